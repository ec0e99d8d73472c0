"""Fans: a quantity's history, its central forecast and the spread of simulated paths."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mortxl.analysis.fit import Fit
from mortxl.analysis.fitted_model import FittedModel
from mortxl.analysis.options import OUTPUT, UNCERTAINTY
from mortxl.analysis.simulation import Simulation
from mortxl.core.arrays import Array, Integers
from mortxl.core.tables import Chart, Exhibit, Table
from mortxl.data.experience import Experience
from mortxl.flows.exhibits.indicators import Indicators
from mortxl.flows.flow import Progress

LEVELS = (0.025, 0.1, 0.25, 0.75, 0.9, 0.975)
EDGES = tuple(f"{100 * level:g}%" for level in LEVELS)
BANDS = tuple(zip(EDGES[:3], EDGES[:2:-1], strict=True))
_USUAL_AGES = {False: (25, 45, 65, 85), True: (20, 25, 30, 35)}
_UNCERTAINTY = {
    "process": "the randomness of future years alone",
    "drift": "the randomness of future years and the uncertainty of the trend",
    "bootstrap": "the randomness of future years and the uncertainty of all parameters",
}


@dataclass(frozen=True)
class Fans:
    """Arrays of shape (population, quantity, year), over every year from the first to the last.

    The quantities are the indicators, then the rates at `ages`. `edges` leads with the level.
    """

    years: Integers
    ages: Integers
    observed: Array
    fitted: Array
    centre: Array
    edges: Array

    def exhibit(
        self, name: str, title: str, at: tuple[int, int], y_title: str, digits: str, note: str
    ) -> Exhibit:
        columns = {
            "Year": self.years,
            "Observed": self.observed[at],
            "Fitted": self.fitted[at],
            "Forecast": self.centre[at],
            **dict(zip(EDGES, self.edges[:, at[0], at[1]], strict=True)),
        }
        lines = ("Forecast", "Fitted")
        chart = Chart(title, "Year", "Year", y_title, lines, ("Observed",), BANDS)
        return Exhibit(name, title, Table.of_columns(columns), (chart,), note, {"*": digits})


def make_fans(fit: Fit, paths: Simulation, indicators: Indicators, progress: Progress) -> Fans:
    data, ahead = fit.data, paths.years
    years = np.arange(data.years[0], ahead[-1] + 1)
    ages = _ages_to_show(data)

    def quantities(rates: Array, when: Integers) -> Array:
        each = [indicators.of(rates[..., i, :, :], i, when) for i in range(len(data.populations))]
        shown = data.to_q(rates) if fit.options[OUTPUT] == "qx" else rates
        return np.concatenate([np.stack(each, axis=-3), shown[..., ages, :]], axis=-2)

    def on_calendar(values: Array, when: Integers) -> Array:
        placed = np.full((*values.shape[:-1], len(years)), np.nan)
        placed[..., when - years[0]] = values
        return placed

    fitted = fit.on_data_grid([run.estimate.fitted for run in fit.runs])
    simulated = paths.collect(
        partial(quantities, when=ahead), partial(progress, "Simulating paths")
    )
    return Fans(
        years,
        ages,
        on_calendar(quantities(data.rates, data.years), data.years),
        on_calendar(quantities(fitted, data.years), data.years),
        on_calendar(quantities(fit.outlook.rates(paths.horizon)[0], ahead), ahead),
        on_calendar(np.quantile(simulated, LEVELS, axis=0), ahead),
    )


def spread_note(fit: FittedModel, paths: Simulation) -> str:
    kind = fit.options[UNCERTAINTY]
    return (
        f"Ranges come from {paths.paths:,} simulated paths (seed {paths.seed}). They allow for "
        f"{_UNCERTAINTY.get(kind, kind)}, and assume that the model is right."
    )


def _ages_to_show(data: Experience) -> Integers:
    """The positions of four round ages that span the data."""
    first, last = data.ages[0], data.ages[-1]
    wanted = np.array(_USUAL_AGES[data.is_fertility])
    if wanted[0] < first or wanted[-1] > last:
        step = 5 if last - first >= 20 else 1
        low, high = -(-first // step), last // step
        wanted = step * np.round(np.linspace(low, high, len(wanted)))
    return np.unique(np.searchsorted(data.ages, wanted, side="right") - 1)
