"""Seeded paths from any fit, made in blocks so that their number does not bound the memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mortxl.analysis.fitted_model import FittedModel, check_horizon
from mortxl.analysis.options import PATHS, QUANTILE, UNCERTAINTY
from mortxl.core.arrays import Array
from mortxl.core.limits import MAX_ARRAY_VALUES, check_limit
from mortxl.core.tables import Exhibit
from mortxl.data.experience import Experience
from mortxl.models.shared.sampling import SEED
from mortxl.stats.process import Draws

# Each block has a random stream of its own. Changing the size would change every seeded result.
BLOCK_PATHS = 100
_VALUES_IN_MEMORY = 60_000_000


class Simulation:
    def __init__(self, fit: FittedModel, horizon: int) -> None:
        self.fit, self.horizon = fit, check_horizon(horizon)
        self.paths, self.seed = fit.options[PATHS], fit.options[SEED]
        self.years = fit.outlook.years(self.horizon)

    def draws(self, block: int, paths: int = BLOCK_PATHS) -> Draws:
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(block,)))
        return Draws(paths, rng, parameters=self.fit.options[UNCERTAINTY] != "process")

    def blocks(self) -> Iterator[Array]:
        """Central rates of shape (path, population, age, year), a block of paths at a time."""
        for block, first in enumerate(range(0, self.paths, BLOCK_PATHS)):
            yield self.fit.outlook.rates(self.horizon, self.draws(block))[: self.paths - first]

    def collect(self, quantity: Callable[[Array], Array] = lambda rates: rates) -> Array:
        """`quantity` of each block of central rates, joined along the first axis, the path."""
        result = np.empty(0)
        for block, rates in enumerate(self.blocks()):
            values = quantity(rates)
            if not block:
                size = self.paths * values[0].size
                check_limit(size, MAX_ARRAY_VALUES, "simulated values", "Ask for fewer paths.")
                result = np.empty((self.paths, *values.shape[1:]))
            result[block * BLOCK_PATHS :][: len(values)] = values
        return result

    def quantiles(self, levels: Sequence[float]) -> Array:
        """Exact quantiles of the central rates, of shape (level, population, age, year)."""
        shape = (*self.fit.data.shape[:2], len(self.years))
        result = np.empty((len(levels), np.prod(shape)))
        width = max(_VALUES_IN_MEMORY // self.paths, 1)
        for first in range(0, result.shape[1], width):
            cells = slice(first, first + width)
            values = self.collect(partial(_some_cells, cells))
            result[:, cells] = np.quantile(values, levels, axis=0, overwrite_input=True)
            del values
        return result.reshape(len(levels), *shape)

    def quantile(self, level: float) -> Experience:
        """A grid of each cell's quantile. It is no scenario, so life functions refuse it."""
        level = QUANTILE.read(level) or 0.0
        centre = self.fit.central_forecast(self.horizon)
        result = self.fit.as_result(self.quantiles([level])[0], self.years)
        return replace(result, quantile=level, cautions=centre.cautions, notes=centre.notes)

    def exhibits(self) -> list[Exhibit]:
        """The model's own tables and charts of its forecast."""
        return self.fit.exhibits(self.horizon, self.draws(0, min(self.paths, 10 * BLOCK_PATHS)))


def _some_cells(cells: slice, rates: Array) -> Array:
    return rates.reshape(len(rates), -1)[:, cells]
