"""Forecasts for every model whose predictor is a level plus loadings on time series."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Projection, Repair
from mortxl.models.shared.jump_off import JUMP_OFF, observed_jump_off
from mortxl.models.shared.links import to_predictor, to_rates
from mortxl.models.shared.time_series import PERIOD_OPTIONS, period_summary, process_summary
from mortxl.stats.process import Draws, Process

#: What a model declares if it forecasts by `project` and `period_process`.
PROJECTION_OPTIONS = (JUMP_OFF, *PERIOD_OPTIONS)


@dataclass(frozen=True)
class PeriodTerm:
    """Indices that follow one process, with `loadings` (index, age) or (index, population, age).

    `names` label the process's figures in the summary; with none, they are left out.
    """

    loadings: Array
    process: Process
    names: Sequence[str] = ()


@dataclass(frozen=True)
class CohortTerm:
    """The estimated `effects` of `cohorts`, which `process` carries on to the younger ones."""

    loading: Array | float
    cohorts: Integers
    effects: Array
    process: Process

    def surface(self, ages: Integers, years: Integers, draws: Draws | None) -> Array:
        """Shape (path, 1 or population, age, year)."""
        born = years - ages[:, None]
        first, last = min(born.min(), self.cohorts[0]), self.cohorts[-1]
        known = np.interp(np.arange(first, last + 1), self.cohorts, self.effects)
        future = self.process.paths(max(int(born.max() - last), 1), draws)[:, 0]
        effects = np.hstack([np.broadcast_to(known, (len(future), len(known))), future])
        surface: Array = effects[:, None, born - first] * np.asarray(self.loading)[..., None]
        return surface


def project(
    data: Experience,
    options: Options,
    level: Array | float,
    periods: Sequence[PeriodTerm],
    cohort: CohortTerm | None = None,
    link: str = "log",
) -> Projection:
    """`level` broadcasts to (population, age). The first period term is the main one."""
    populations, ages, _ = data.shape
    loadings = np.concatenate(
        [
            np.broadcast_to(
                term.loadings.reshape(len(term.loadings), -1, ages),
                (len(term.loadings), populations, ages),
            )
            for term in periods
        ]
    ).reshape(-1, populations * ages)
    base = np.broadcast_to(level, (populations, ages))
    repairs: list[Repair] = []
    if options[JUMP_OFF] != "fitted":
        observed, repairs = observed_jump_off(data, options)
        last = np.concatenate([term.process.last for term in periods])
        base = to_predictor(observed, link) - (last @ loadings).reshape(populations, ages)
        if cohort is not None:
            base = base - cohort.surface(data.ages, data.years[-1:], None)[0, :, :, 0]
    # With the level as one more loading, on a constant index, a single product makes every path.
    design = np.vstack([base.reshape(1, -1), loadings]).T

    def rates(horizon: int, draws: Draws | None) -> Array:
        paths = [term.process.paths(horizon, draws) for term in periods]
        indices = np.concatenate([np.ones((len(paths[0]), 1, horizon)), *paths], axis=1)
        predictor = (design @ indices).reshape(-1, populations, ages, horizon)
        if cohort is not None:
            predictor += cohort.surface(data.ages, data.years[-1] + np.arange(horizon) + 1, draws)
        return to_rates(predictor, link, overwrite=True)

    summary = period_summary(periods[0].process, periods[0].names, options)
    for term in periods[1:]:
        summary |= process_summary(term.process, term.names)
    if cohort is not None:
        summary |= process_summary(cohort.process, ["gc"])
    return Projection(rates=rates, summary=summary, repairs=repairs)
