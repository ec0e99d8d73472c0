"""The options of SHAPE."""

from mortxl.core import kinds
from mortxl.core.options import Option
from mortxl.models.shared.time_series import PERIOD_ORDER
from mortxl.stats.arma import Order

REFERENCE: Option[str | None] = Option(
    "reference_population",
    kinds.text(),
    None,
    "The population whose index the others follow. If left out, they follow a common trend.",
)
SHAPE_PARAMETERS = Option(
    "shape_parameters",
    kinds.integer(3, 4),
    3,
    "3: a scale, a delay and a stretch of time. 4: a vertical shift as well.",
)
SMOOTHING_DF = Option(
    "smoothing_df",
    kinds.number(2, 100),
    6.0,
    "The degrees of freedom of each smoothed index, up to half its number of years.",
)
OVERLAP = Option(
    "overlap",
    kinds.number(0.2, 1),
    0.75,
    "The least share of a population's years that must fall on the trend once they are moved.",
)
STRETCH_PENALTY = Option(
    "stretch_penalty",
    kinds.number(0, 1000),
    10.0,
    "How firmly the stretch is held near 1, where the data cannot tell it from the scale. 0 gives "
    "plain least squares.",
)
OUTLIER_BELOW = Option(
    "outlier_below",
    kinds.number(0, 1),
    0.9,
    "A population is flagged as an outlier if its r_squared against the trend is below this.",
)
OUTLIERS = Option(
    "outliers",
    kinds.choice("keep", "leave_out"),
    "keep",
    "Whether flagged populations help to shape the common trend. They are forecast either way.",
)
RESAMPLES = Option(
    "index_resamples",
    kinds.integer(20, 10_000),
    500,
    "How many times each index is resampled, for the spread of its shape parameters.",
)
RESAMPLE_ORDER: Option[Order | str] = Option(
    "index_order",
    PERIOD_ORDER.kind,
    "auto",
    "The ARIMA order whose residuals are drawn to resample each index.",
)
