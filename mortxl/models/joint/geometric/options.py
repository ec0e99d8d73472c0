"""The options of GEO."""

from mortxl.core import kinds
from mortxl.core.options import Option

TARGET: Option[str | None] = Option(
    "target",
    kinds.text(),
    None,
    "The one population to model and forecast; the others then only make up the group. If left "
    "out, each is modelled in turn.",
)
COMMON_MODEL = Option(
    "common_model",
    kinds.text(),
    "LC",
    "The model that forecasts the whole group, with any options of its own: RH(clip=3).",
)
AGE_TERM = Option(
    "age_term",
    kinds.flag(),
    True,
    "Whether the trend has its power of age. false sets c4 = 0.",
)
LATEST_PEAK = Option(
    "peak_within",
    kinds.number(0, 50),
    5.0,
    "How many years after the data the trend's bumps may be centred (tau).",
)
STARTS = Option(
    "trend_starts",
    kinds.integer(1, 1000),
    24,
    "From how many starting points the trend is searched for. It has many local optima.",
)
BIRTH_YEAR: Option[int | None] = Option(
    "birth_year",
    kinds.integer(1000, 3000),
    None,
    "The cohort that exhibit=cohort follows. If left out, the one aged 30 in the first forecast "
    "year, or the nearest age.",
    "forecast",
)
