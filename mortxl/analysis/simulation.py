"""Seeded paths from any fit, made in blocks so that their number does not bound the memory."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import TypeAlias

import numpy as np

from mortxl.analysis.bootstrap import Refits, refit_each, resampled
from mortxl.analysis.fitted_model import FittedModel, check_horizon
from mortxl.analysis.options import PATHS, QUANTILE, REFITS, UNCERTAINTY, WORKERS
from mortxl.analysis.outlook import Outlook
from mortxl.analysis.simulation_options import (
    FAN_OPTIONS,
    QUANTILES,
    QUANTITY_OPTIONS,
    SAMPLE_PATHS,
)
from mortxl.analysis.valuation import Quantity
from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError
from mortxl.core.files import replacing, write_csv
from mortxl.core.limits import MAX_ARRAY_VALUES, check_limit
from mortxl.core.options import options_from
from mortxl.core.tables import Exhibit, Table
from mortxl.data.experience import Experience
from mortxl.data.grids import age_labels, corner_text, with_cautions
from mortxl.models.shared.sampling import SEED
from mortxl.stats.process import Draws, interpolate

# Each block has a random stream of its own. Changing the size would change every seeded result.
BLOCK_PATHS = 100
BOOTSTRAP_REFITS = 100
_VALUES_IN_MEMORY = 60_000_000
_VALUES_WORTH_THREADS = 20_000_000
_MOST_THREADS = 4
_MOST_CENTRES = 500

#: Called, on the caller's own thread, with the steps finished and the steps in all.
Steps: TypeAlias = Callable[[int, int], None]


def stream(seed: int, purpose: str, number: int) -> np.random.Generator:
    """Random numbers for one refit, apart from those of every block of paths."""
    return np.random.default_rng([seed, number, *purpose.encode()])


class Simulation:
    """Nothing is kept: each method makes the same paths again from the seed."""

    def __init__(self, fit: FittedModel, horizon: int) -> None:
        self.fit, self.horizon = fit, check_horizon(horizon)
        self.paths, self.seed = fit.options[PATHS], fit.options[SEED]
        self.years = fit.outlook.years(self.horizon)

    def __repr__(self) -> str:
        return f"Simulation({self.fit.model.name}, {self.paths} paths, to {self.years[-1]})"

    def reaching(self, horizon: int) -> "Simulation":
        """The same paths, to another horizon."""
        other = Simulation(self.fit, horizon)
        other.refits = self.refits
        return other

    def draws(self, block: int, paths: int = BLOCK_PATHS) -> Draws:
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(block,)))
        return Draws(paths, rng, parameters=self.fit.options[UNCERTAINTY] != "process")

    @cached_property
    def refits(self) -> Refits[Outlook]:
        """The bootstrap's refits, which share the paths between them. None, without one."""
        if self.fit.options[UNCERTAINTY] != "bootstrap":
            return Refits((), ())
        count = min(self.fit.options[REFITS] or BOOTSTRAP_REFITS, self.paths)
        samples = (resampled(self.fit, stream(self.seed, "bootstrap", i)) for i in range(count))
        return refit_each(self.fit, samples, _checked_outlook)

    @cached_property
    def centre(self) -> Experience:
        """The central forecast, with the cautions and warnings that hold for the paths too."""
        centre = self.fit.central_forecast(self.horizon).noting(*self.refits.warnings)
        return replace(centre, cautions=(*centre.cautions, *self.refits.cautions))

    def blocks(self, size: int = BLOCK_PATHS) -> Iterator[Array]:
        """Central rates of shape (path, population, age, year), `size` paths at a time."""
        if size < 1:
            raise MortxlError("A block needs at least one path.")
        held: list[Array] = []
        for rates in self._each_block(lambda rates: rates):
            held.append(rates)
            if sum(map(len, held)) >= size:
                joined = held[0] if len(held) == 1 else np.concatenate(held)
                whole = len(joined) - len(joined) % size
                yield from np.split(joined[:whole], whole // size)
                held = [joined[whole:]] if whole < len(joined) else []
        if held:
            yield np.concatenate(held)

    def collect(
        self, quantity: Callable[[Array], Array] | None = None, steps: Steps | None = None
    ) -> Array:
        """`quantity` of each block of central rates, joined along the first axis, the path."""
        result = np.empty(0)
        for block, values in enumerate(self._each_block(quantity or (lambda rates: rates))):
            if not block:
                size = self.paths * values[0].size
                check_limit(size, MAX_ARRAY_VALUES, "simulated values", "Ask for fewer paths.")
                result = np.empty((self.paths, *values.shape[1:]))
            result[block * BLOCK_PATHS :][: len(values)] = values
            if steps:
                steps(block * BLOCK_PATHS + len(values), self.paths)
        return result

    def quantiles(self, levels: Sequence[float]) -> Array:
        """Exact quantiles of the central rates, of shape (level, population, age, year)."""
        shape = (len(self.years), *self.fit.data.shape[:2])
        result = np.empty((len(levels), np.prod(shape)))
        width = min(max(_VALUES_IN_MEMORY // self.paths, 1), result.shape[1])
        held = np.empty((width, self.paths))
        # The cells are taken year by year, so that a pass simulates only as far as it needs.
        for first in range(0, result.shape[1], width):
            cells = np.arange(first, min(first + width, result.shape[1]))
            years, populations, ages = np.unravel_index(cells, shape)
            shorter = self.reaching(max(int(self.years[years[-1]] - self.fit.data.years[-1]), 1))
            values = held[: len(cells)]
            blocks = shorter._each_block(itemgetter((..., populations, ages, years)))
            for block, some in enumerate(blocks):
                values[:, block * BLOCK_PATHS :][:, :BLOCK_PATHS] = some.T
            result[:, cells] = _row_quantiles(values, levels)
        return result.reshape(len(levels), *shape).transpose(0, 2, 3, 1)

    def quantile(self, level: float) -> Experience:
        """A grid of each cell's quantile. It is no scenario, so life functions refuse it."""
        level = QUANTILE.read(level) or 0.0
        centre = self.centre
        result = self.fit.as_result(self.quantiles([level])[0], self.years)
        return replace(result, quantile=level, cautions=centre.cautions, notes=centre.notes)

    def values(self, **options: object) -> Array:
        """A `quantity` at an `age` on every path, of shape (path, population, year)."""
        given = options_from(options.items(), QUANTITY_OPTIONS).given
        quantity = Quantity(self.fit, self.horizon, self.fit.options.updated(**given))
        return self.reaching(quantity.reach).collect(quantity)

    def fan(self, **options: object) -> Table:
        """What `MORT_SIMULATE` shows: a `quantity` by year, as `quantiles` or `sample_paths`."""
        chosen = self.fit.options.updated(**options_from(options.items(), FAN_OPTIONS).given)
        quantity, shown = Quantity(self.fit, self.horizon, chosen), chosen[SAMPLE_PATHS]
        longer = self.reaching(quantity.reach)
        columns: dict[object, Array] = {
            f"central {quantity.label}": quantity(self.fit.outlook.rates(quantity.reach))[0]
        }
        if shown is None:
            lone = chosen[QUANTILE]
            levels = chosen[QUANTILES] if lone is None or QUANTILES in chosen else (lone,)
            values = longer.collect(quantity)
            columns["mean"] = values.mean(axis=0)
            columns |= dict(zip(levels, np.quantile(values, levels, axis=0), strict=True))
        elif shown > self.paths:
            raise MortxlError(f"sample_paths is {shown}, and paths only {self.paths}. Raise paths.")
        else:
            blocks = range(-(-shown // BLOCK_PATHS))
            values = np.concatenate([quantity(longer._block(block)) for block in blocks])
            columns |= {f"path {i}": path for i, path in enumerate(values[:shown], start=1)}
        populations = self.fit.data.populations
        labels = {"population": np.repeat(populations, self.horizon)} if populations[1:] else {}
        year = with_cautions("year", longer.centre.cautions)
        labels[year] = np.tile(quantity.years, len(populations))
        return Table.of_columns(labels | {name: grid.ravel() for name, grid in columns.items()})

    def to_csv(self, path: str | Path) -> None:
        """Every path's grid, under `path` and `population` columns, in the measure of `output`."""
        data, measure = self.fit.data, next(iter(self.centre.values))
        labels = [(name, age) for name in data.populations for age in age_labels(data)]
        with replacing(path) as temporary, temporary.open("w", encoding="utf-8") as file:
            corner = corner_text(self.centre, measure)
            write_csv([["path", "population", corner, *self.years.tolist()]], file)
            for number, rates in enumerate(self.blocks(1), start=1):
                grid = (data.to_q(rates) if measure == "qx" else rates).reshape(len(labels), -1)
                cells = np.where(np.isnan(grid), None, grid).tolist()  # type: ignore[call-overload]
                write_csv(
                    [[number, *at, *row] for at, row in zip(labels, cells, strict=True)], file
                )

    def exhibits(self) -> list[Exhibit]:
        """The model's own tables and charts of its forecast."""
        return self.fit.exhibits(self.horizon, self.draws(0, min(self.paths, 10 * BLOCK_PATHS)))

    def _block(self, block: int) -> Array:
        draws, outlooks = self.draws(block), self.refits.results
        if not outlooks:
            rates = self.fit.outlook.rates(self.horizon, draws)
        else:
            # The refits take turns, each making as many paths as leaves a turn for all.
            most = self.paths / len(outlooks)
            each = max(n for n in range(1, BLOCK_PATHS + 1) if BLOCK_PATHS % n == 0 and n <= most)
            turns = enumerate(draws.rng.spawn(BLOCK_PATHS // each), block * BLOCK_PATHS // each)
            parts = [
                outlooks[turn % len(outlooks)].rates(
                    self.horizon, replace(draws, paths=each, rng=rng)
                )
                for turn, rng in turns
            ]
            rates = np.concatenate(parts) * self._recentring
        return rates[: self.paths - block * BLOCK_PATHS]

    @cached_property
    def _recentring(self) -> Array:
        """The factors that put the median of the refits' central forecasts on the fit's own.

        Resampled data has lost what the model misses, such as the last year's true level. The
        refits show how far a forecast can stray, but may all stray to one side.
        """
        centres = [each.rates(self.horizon)[0] for each in self.refits.results[:_MOST_CENTRES]]
        middle = np.maximum(np.median(centres, axis=0), np.finfo(float).tiny)
        factors: Array = self.fit.outlook.rates(self.horizon) / middle
        return factors

    def _each_block(self, quantity: Callable[[Array], Array]) -> Iterator[Array]:
        """In order. Threads suffice, since NumPy releases the lock for work of this size."""

        def work(block: int) -> Array:
            return quantity(self._block(block))

        # The first block is made alone, which settles the refits and whatever else is made once.
        yield work(0)
        later, workers = range(1, -(-self.paths // BLOCK_PATHS)), self._workers()
        if workers == 1:
            yield from map(work, later)
            return
        with ThreadPoolExecutor(workers) as pool:
            waiting: deque[Future[Array]] = deque()
            for block in later:
                waiting.append(pool.submit(work, block))
                if len(waiting) > workers:
                    yield waiting.popleft().result()
            yield from (future.result() for future in waiting)

    def _workers(self) -> int:
        populations, ages, _ = self.fit.data.shape
        block = BLOCK_PATHS * populations * ages * len(self.years)
        if block * self.paths / BLOCK_PATHS < _VALUES_WORTH_THREADS:
            return self.fit.options[WORKERS] or 1
        room = max(_VALUES_IN_MEMORY // (4 * block), 1)
        return self.fit.options[WORKERS] or min(os.cpu_count() or 1, _MOST_THREADS, room)


def _checked_outlook(refit: FittedModel, position: int) -> Outlook:
    refit.outlook.rates(1)
    return refit.outlook


def _row_quantiles(values: Array, levels: Sequence[float]) -> Array:
    """As `np.quantile`, which takes several times as long as sorting the rows in place."""
    values.sort(axis=1)
    count = values.shape[1]
    return interpolate(values, np.arange(count), np.array(levels) * (count - 1)).T
