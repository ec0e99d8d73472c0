"""The options that every model has, whatever it declares itself."""

from typing import Any

from mortxl.analysis.excess import EXCESS_DECAY
from mortxl.core import kinds
from mortxl.core.limits import MAX_PATHS
from mortxl.core.options import Option
from mortxl.data.experience import SELECT_OPTIONS
from mortxl.models.protocol import Model
from mortxl.models.shared.log_rates import ZEROS
from mortxl.models.shared.sampling import SEED
from mortxl.models.shared.weights import YEAR_WEIGHTS

OUTPUT = Option(
    "output",
    kinds.choice("mx", "qx"),
    "mx",
    "Central death rates (mx) or probabilities of death (qx).",
    "output",
)
QUANTILE: Option[float | None] = Option(
    "quantile",
    kinds.number(0, 1, strict=True),
    None,
    "A quantile of the simulated rates, such as 0.995, in place of the central forecast.",
    "simulate",
)
PATHS = Option(
    "paths", kinds.integer(1, MAX_PATHS), 1000, "How many paths to simulate.", "simulate"
)
UNCERTAINTY = Option(
    "uncertainty",
    kinds.choice("process", "drift"),
    "drift",
    "What varies between paths. process: the innovations alone. drift: the time series' drift or "
    "mean as well.",
    "simulate",
)
SIMULATION_OPTIONS: tuple[Option[Any], ...] = (PATHS, SEED, UNCERTAINTY)
COMMON_OPTIONS: tuple[Option[Any], ...] = (
    *SELECT_OPTIONS,
    YEAR_WEIGHTS,
    ZEROS,
    EXCESS_DECAY,
    OUTPUT,
    QUANTILE,
    *SIMULATION_OPTIONS,
)


def options_of_model(model: Model) -> tuple[Option[Any], ...]:
    """The model's own options first; its declaration of a common one stands in for that."""
    own = {option.name for option in model.options}
    return (*model.options, *(option for option in COMMON_OPTIONS if option.name not in own))
