"""The options that every model has, whatever it declares itself."""

from functools import cache
from typing import Any

from mortxl.analysis.excess import EXCESS_DECAY
from mortxl.core import kinds
from mortxl.core.limits import MAX_PATHS
from mortxl.core.options import Option
from mortxl.data.experience import SELECT_OPTIONS
from mortxl.models.catalogue import models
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
    "paths",
    kinds.integer(1, MAX_PATHS),
    1000,
    "How many paths to simulate. If left out: 1,000, and 10,000 for capital.",
    "simulate",
)
UNCERTAINTY = Option(
    "uncertainty",
    kinds.choice("process", "drift", "bootstrap"),
    "drift",
    "What varies between paths. process: the innovations alone. drift: the time series' drift or "
    "mean as well. bootstrap: the model's parameters too, by refitting.",
    "simulate",
)
RESAMPLE: Option[str | None] = Option(
    "resample",
    kinds.choice("semiparametric", "residual"),
    None,
    "How a bootstrap makes new data: Poisson deaths about the observed ones, or reshuffled "
    "residuals. If left out: the first with counts, the second without.",
    "simulate",
)
REFITS: Option[int | None] = Option(
    "refits",
    kinds.integer(0, 100_000),
    None,
    "How often to refit the model. If left out: 100 for a bootstrap, and 500 for one-year "
    "value-at-risk, which 0 leaves out.",
    "simulate",
)
WORKERS: Option[int | None] = Option(
    "workers",
    kinds.integer(1, 256),
    None,
    "How many cores to use. It changes no number. If left out: chosen by the size of the job.",
    "simulate",
)
SIMULATION_OPTIONS: tuple[Option[Any], ...] = (PATHS, SEED, UNCERTAINTY, RESAMPLE, REFITS, WORKERS)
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


@cache
def model_option_names() -> frozenset[str]:
    """The options that some model declares for itself."""
    return frozenset(option.name for model in models().values() for option in model.options)
