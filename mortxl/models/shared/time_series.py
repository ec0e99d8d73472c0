"""The time-series models of period indices and cohort effects, as the options choose them."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array, Integers
from mortxl.core.cells import Cell
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.shared.weights import weighted_process
from mortxl.stats.arima import Arima, fit_arima
from mortxl.stats.arma import Order, choose_arma, fit_arma
from mortxl.stats.process import Process
from mortxl.stats.random_walk import fit_random_walk

_FEWEST_YEARS = 3


def _parse_order(text: str, name: str) -> Order | str:
    if kinds.squash(text) == "auto":
        return "auto"
    p, d, q = kinds.integers(0, 5, count=3).parse(text, name)
    if d > 2:
        raise MortxlError(f"{name} can have at most 2 differences, and has {d}.")
    return p, d, q


_ORDER = kinds.Kind(_parse_order, "p,d,q or auto", joiner=",")

PERIOD_MODEL = Option(
    "period_model",
    kinds.choice("random_walk", "arima"),
    "random_walk",
    "How the period indices are forecast: a random walk with drift, or ARIMA.",
    "forecast",
)
PERIOD_ORDER: Option[Order | str] = Option(
    "period_order",
    _ORDER,
    "auto",
    "The ARIMA order of the period indices. Giving one sets period_model=arima.",
    "forecast",
)
LOOK_BACK: Option[int | None] = Option(
    "look_back",
    kinds.integer(_FEWEST_YEARS),
    None,
    "How many of the last years the period indices' time series is fitted to. All, if left out.",
    "forecast",
)
COHORT_ORDER: Option[Order | str] = Option(
    "cohort_order",
    _ORDER,
    (1, 1, 0),
    "The ARIMA order of the cohort effect, with a mean or a drift.",
    "forecast",
)
PERIOD_OPTIONS = (PERIOD_MODEL, PERIOD_ORDER, LOOK_BACK)


def recent_process(
    series: Array, data: Experience, options: Options, fit: Callable[[Array, Integers], Process]
) -> Process:
    """`fit(series, years)` within `look_back`, and under `year_weights`."""
    window = options[LOOK_BACK]

    def within_window(series: Array, years: Integers) -> Process:
        if window is None:
            return fit(series, years)
        kept = years > years[-1] - window
        if np.count_nonzero(kept) < _FEWEST_YEARS:
            raise MortxlError(f"look_back={window} leaves under {_FEWEST_YEARS} years. Raise it.")
        return fit(series[:, kept], years[kept])

    return weighted_process(series, data, options, within_window)


def period_process(series: Array, data: Experience, options: Options) -> Process:
    """The process for period indices of shape (index, year)."""
    order = options[PERIOD_ORDER]
    ordered = PERIOD_ORDER in options and order != "auto"
    if options[PERIOD_MODEL] == "arima" or (ordered and PERIOD_MODEL not in options):
        return recent_process(series, data, options, partial(arima_process, order=order))
    if ordered:
        raise MortxlError("period_order needs period_model=arima. Change one of the two.")
    return recent_process(series, data, options, fit_random_walk)


def arima_process(series: Array, times: Integers, order: Order | str) -> Arima:
    fit = choose_arma if isinstance(order, str) else partial(fit_arma, order=order)
    return fit_arima(series, times, fit)


def period_summary(process: Process, names: Sequence[str], options: Options) -> dict[str, Cell]:
    """`process_summary` of the main period indices, with `period_model` as it was used."""
    summary = process_summary(process, names)
    if "process" in process.figures and PERIOD_MODEL.name in options.declared:
        summary[PERIOD_MODEL.name] = "arima"
    return summary


def process_summary(process: Process, names: Sequence[str]) -> dict[str, Cell]:
    """Rows such as "kt_drift", for series with these names."""
    return {
        f"{name}_{figure}": values[i]
        for i, name in enumerate(names)
        for figure, values in process.figures.items()
    }
