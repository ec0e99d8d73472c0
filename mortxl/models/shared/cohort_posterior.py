"""The posterior of a two-population age-period-cohort model, by Markov chain Monte Carlo.

Time runs in steps of the age bands' width. The first population has the period effect R_k and the
cohort effect R_g; the second has R_k - S_k and R_g - S_g. R_k is a drift times the step, plus a
walk, so that the drift is drawn together with the effects that it trades off against.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from mortxl.core.arrays import Array, Integers
from mortxl.stats.latent_poisson import LatentPoisson
from mortxl.stats.marginal_jump import Jump
from mortxl.stats.paired_series import Pair

# The priors, for steps of one year.
AGE_SD = 2.0
DRIFT_SD = 0.1
PERIOD_GUESS = (0.02, 0.01)
COHORT_GUESS = (0.015, 0.01)

WARM_UP = 100
_TUNING_STEPS = (20, 50, WARM_UP)
#: From (R, S) to the two populations' effects.
TO_POPULATIONS = np.array([[1.0, 0.0], [1.0, -1.0]])


@dataclass(frozen=True)
class Posterior:
    """Samples, along the first axis. `period` holds the walk and S_k; `cohort`, R_g and S_g."""

    ax: Array
    drift: Array
    period: Array
    cohort: Array
    period_pair: Pair
    cohort_pair: Pair

    @property
    def kt(self) -> Array:
        """Shape (sample, population, step)."""
        trend = self.drift[:, None, None] * np.arange(self.period.shape[2])
        kt: Array = TO_POPULATIONS @ self.period + trend
        return kt

    @property
    def gc(self) -> Array:
        gc: Array = TO_POPULATIONS @ self.cohort
        return gc

    def log_rates(self, first: int = 0) -> Array:
        """Shape (sample, population, age, step), from the step `first` on."""
        born = _cohorts(self.ax.shape[2], self.period.shape[2])[:, first:]
        logs: Array = self.gc[:, :, born] + self.ax[..., None] + self.kt[:, :, None, first:]
        return logs

    def take(self, samples: Integers | slice) -> "Posterior":
        arrays = (self.ax, self.drift, self.period, self.cohort)
        ax, drift, period, cohort = (array[samples] for array in arrays)
        pairs = self.period_pair.take(samples), self.cohort_pair.take(samples)
        return Posterior(ax, drift, period, cohort, *pairs)

    def mean(self) -> "Posterior":
        arrays = (self.ax, self.drift, self.period, self.cohort)
        ax, drift, period, cohort = (array.mean(axis=0, keepdims=True) for array in arrays)
        pairs = self.period_pair.mean(), self.cohort_pair.mean()
        return Posterior(ax, drift, period, cohort, *pairs)

    def carried_on(self, steps: int, noise: Array | None = None) -> "Posterior":
        """With so many more years and cohorts. `noise` (sample, 4, step) is standard normal."""
        first, second = (None, None) if noise is None else (noise[:, :2], noise[:, 2:])
        return replace(
            self,
            period=self.period_pair.carried_on(self.period, steps, first),
            cohort=self.cohort_pair.carried_on(self.cohort, steps, second),
        )


def run_chains(
    deaths: Array, exposure: Array, width: int, chains: int, seed: int
) -> Iterator[Posterior]:
    """The state of every chain at each step after the warm-up, without end.

    The arrays are (population, age, step), with no exposure in a cell that is missing.
    """
    _, ages, years = deaths.shape
    rng = np.random.default_rng(seed)
    centres = _age_centres(deaths, exposure)
    seen = exposure > 0
    model = LatentPoisson(
        _design(ages, years)[seen.ravel()],
        deaths[seen],
        (exposure * np.exp(centres)[..., None])[seen],
        levels=2 * ages,
        level_precision=AGE_SD**-2,
        point=np.zeros(np.count_nonzero(seen)),
    )
    pairs = [
        Pair.dispersed(chains, np.sqrt(width) * np.array(guess), rng, walks=walks)
        for guess, walks in ((PERIOD_GUESS, True), (COHORT_GUESS, False))
    ]
    size, split = model.design.shape[1], 2 * (ages + years)
    blocks = (slice(2 * ages, split), slice(split, size - 1))
    matrix = np.empty((chains, size - 2 * ages, size - 2 * ages))

    def precision() -> Array:
        matrix.fill(0)
        for pair, block in zip(pairs, blocks, strict=True):
            bands = pair.precision((block.stop - block.start) // 2)
            rows = np.arange(block.start, block.stop) - 2 * ages
            for offset in range(bands.shape[2]):
                inside = len(rows) - offset
                matrix[:, rows[:inside], rows[offset:]] = bands[:, :inside, offset]
        matrix[:, -1, -1] = (DRIFT_SD * width) ** -2
        return matrix

    def series(block: slice) -> Array:
        in_turns: Array = effects[:, block].reshape(chains, -1, 2)
        return in_turns.swapaxes(1, 2)

    model = model.at_mode(precision().mean(axis=0))
    mean, spread = model.gaussian(precision(), rng.standard_normal((1, chains, size)))
    effects = mean + spread[0]
    jumps: list[Jump] = []
    history: list[list[Array]] = []
    for step in itertools.count(1):
        effects = model.step(effects, precision(), rng)
        pairs = [pair.updated(series(at), rng) for pair, at in zip(pairs, blocks, strict=True)]
        for i, jump in enumerate(jumps):
            pairs[i], effects = jump.made(model, pairs[i], effects, blocks[i], rng)
        if step > WARM_UP:
            ax = effects[:, : 2 * ages].reshape(chains, 2, ages) + centres
            yield Posterior(ax, effects[:, -1], series(blocks[0]), series(blocks[1]), *pairs)
            continue
        history.append([effects, *(pair.coordinates() for pair in pairs)])
        if step in _TUNING_STEPS:
            recent, *coordinates = map(np.vstack, zip(*history[step // 3 :], strict=True))
            model = model.about(recent.mean(axis=0))
            jumps = [Jump.fitted_to(each) for each in coordinates]


def gathered(states: list[Posterior]) -> Posterior:
    """All the samples of the first chain, then those of the second, and so on."""

    def join(items: list[object], name: str) -> Array:
        return np.concatenate(np.stack([getattr(item, name) for item in items], axis=1))

    def join_pairs(pairs: list[Pair]) -> Pair:
        return replace(pairs[0], ar=join([*pairs], "ar"), covariance=join([*pairs], "covariance"))

    ax, drift, kt, gc = (join([*states], name) for name in ("ax", "drift", "period", "cohort"))
    period = join_pairs([state.period_pair for state in states])
    return Posterior(ax, drift, kt, gc, period, join_pairs([state.cohort_pair for state in states]))


def _cohorts(ages: int, years: int) -> Integers:
    """Each (age, step) cell's position among the cohorts."""
    return np.arange(years) - np.arange(ages)[:, None] + ages - 1


def _design(ages: int, years: int) -> Any:
    """Cells by effects: both ax; the walk and S_k in turns; R_g and S_g in turns; the drift."""
    population, age, year = np.indices((2, ages, years)).reshape(3, -1)
    period = 2 * (ages + year)
    cohort = 2 * (ages + years + _cohorts(ages, years)[age, year])
    cohorts, ones = ages + years - 1, np.ones_like(year)
    drift = 2 * (ages + years + cohorts) * ones
    columns = [population * ages + age, period, period + 1, cohort, cohort + 1, drift]
    values = np.concatenate([ones, ones, -population, ones, -population, year]).astype(float)
    rows = np.tile(np.arange(len(year)), len(columns))
    return scipy.sparse.csr_array((values, (rows, np.concatenate(columns))))


def _age_centres(deaths: Array, exposure: Array) -> Array:
    """The means of ax's wide prior: the pooled log rate of each age, at each population's level."""
    died, lived = deaths.sum(axis=(0, 2)), exposure.sum(axis=(0, 2))
    ages, known = np.arange(len(died)), died > 0
    pooled = np.interp(ages, ages[known], np.log(died[known] / lived[known]))
    levels = deaths.sum(axis=(1, 2)) / (exposure.sum(axis=2) @ np.exp(pooled))
    centres: Array = pooled + np.log(levels)[:, None]
    return centres
