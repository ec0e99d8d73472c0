"""Capital for longevity risk: in run-off, over one year, and by Solvency II's standard formula."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mortxl.analysis.fitted_model import FittedModel
from mortxl.analysis.one_year import one_year_values
from mortxl.analysis.options import PATHS, REFITS
from mortxl.analysis.portfolio import Books, Holding
from mortxl.analysis.simulation import Simulation, Steps
from mortxl.analysis.simulation_options import CONFIDENCE
from mortxl.analysis.valuation import Lives, cohort_horizon
from mortxl.core.arrays import Array, Mask
from mortxl.core.errors import MortxlError
from mortxl.life.values import Contract

#: Article 138 of Delegated Regulation (EU) 2015/35: a permanent fall of 20% in mortality.
SOLVENCY_II_FACTOR = 0.8
CAPITAL_PATHS = 10_000
ONE_YEAR_REFITS = 500
MEASURES = ("run_off_var", "run_off_tail", "one_year_var", "solvency_ii")
_STEADY_TAIL = 25
# Beyond what the noise of the two estimates explains.
_CLEARLY_ABOVE = 1.2
_MUCH_OFFSET = 1.05
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Capital:
    """Each array has a value for each book. Capital is the amount above the best estimate."""

    fit: FittedModel
    best_estimate: Array
    #: Each book's best estimate, holding by holding.
    by_holding: list[Array]
    #: By name, as in `MEASURES`. One that could not be made is NaN, and a warning says why.
    measures: dict[str, Array]
    #: The books' values on each path, of shape (path, book).
    run_off: Array
    refits: int
    warnings: tuple[str, ...]
    #: For a book whose populations were fitted apart, the sum of their run-off
    #: values-at-risk, which is the book's if they move as one. NaN for any other book.
    undiversified: Array
    #: Whether the middle of the run-off values, or of the one-year ones, is far from the best.
    off_centre: Mask

    def share(self, measure: str) -> Array:
        """As a fraction of the best estimate."""
        return self.measures[measure] / np.where(self.best_estimate, self.best_estimate, np.nan)

    def warnings_of(self, book: int) -> tuple[str, ...]:
        name, found = self.fit.model.name, []
        run_off, one_year = (self.measures[key][book] for key in ("run_off_var", "one_year_var"))
        if self.undiversified[book] > _MUCH_OFFSET * run_off > 0:
            found.append(
                f"{name} links its populations only as closely as their past yearly changes, so "
                "their risks partly offset. If they moved as one, the portfolio's run-off "
                f"value-at-risk would be {self.undiversified[book] / run_off - 1:.0%} higher."
            )
        if one_year > _CLEARLY_ABOVE * run_off > 0:
            found.append(
                f"{name}'s one-year value-at-risk is above its run-off one: a refit moves the "
                "forecast further than the paths allow for, so the run-off figures are too low."
            )
        if self.off_centre[book]:
            found.append(
                f"{name}'s paths or refits do not centre on its best estimate, so its capital "
                "measures that gap as much as risk. Try other ages, or a simpler model."
            )
        return (*found, *self.warnings)


def assess(
    fit: FittedModel,
    portfolios: Sequence[Sequence[Holding]],
    interest: object,
    progress: Callable[[str, int, int], None] = lambda doing, done, total: None,
) -> Capital:
    """Value annuities at the start of the year after the data, and find their capital."""
    if PATHS not in fit.options:
        fit = fit.under(fit.options.updated(paths=CAPITAL_PATHS))
    options, level = fit.options, fit.options[CONFIDENCE]
    contract = Contract.of(interest, options)
    count, (parts, owners) = len(portfolios), _separate_parts(fit, portfolios)
    books = Books([*portfolios, *parts], fit.data, contract)
    horizon = 1
    if contract.basis == "cohort":
        horizon = cohort_horizon(fit.data, options, books.youngest, 1)
    lives = Lives(fit.data, options, horizon, books.youngest)

    def value(rates: Array) -> Array:
        return books.values(lives(rates))

    central = lives(fit.outlook.rates(horizon))
    best = books.values(central)[0]
    stressed = books.values([table.scaled(SOLVENCY_II_FACTOR) for table in central])[0]
    _check_tail(options[PATHS], level, PATHS.name)
    simulation = Simulation(fit, horizon)
    run_off = simulation.collect(value, partial(progress, f"{fit.model.name}: run-off paths"))
    refitted, warnings = _one_year(
        fit, horizon, value, partial(progress, f"{fit.model.name}: one-year refits")
    )
    if len(run_off) * (1 - level) < _STEADY_TAIL - 1e-9:
        warnings += (f"With {len(run_off):,} paths the tail is rough. Set paths=10000 or more.",)
    one_year, off_centre = np.full(len(best), np.nan), _off_centre(run_off, best)
    if len(refitted):
        # Each refit stands in the middle of its stratum, which is where Hazen's rule places it.
        one_year = np.quantile(refitted, level, axis=0, method="hazen")
        off_centre |= _off_centre(refitted, best)
    levels = (np.quantile(run_off, level, axis=0), tail_mean(run_off, level), one_year, stressed)
    amounts = [found - best for found in levels]
    summed = np.bincount(np.array(owners, dtype=int), amounts[0][count:], count)
    return Capital(
        fit,
        best[:count],
        books.by_holding(central)[:count],
        {name: found[:count] for name, found in zip(MEASURES, amounts, strict=True)},
        run_off[:, :count],
        len(refitted),
        (*simulation.centre.notes, *warnings),
        np.where(np.isin(np.arange(count), owners), summed, np.nan),
        off_centre[:count],
    )


def _separate_parts(
    fit: FittedModel, portfolios: Sequence[Sequence[Holding]]
) -> tuple[list[list[Holding]], list[int]]:
    """Each population's part of a portfolio that spans runs of the model, and whose part it is."""
    parts: list[list[Holding]] = []
    owners: list[int] = []
    for book, holdings in enumerate(portfolios if len(fit.runs) > 1 else ()):
        held: dict[int, list[Holding]] = {}
        for holding in holdings:
            held.setdefault(holding.position_in(fit.data), []).append(holding)
        if len(held) > 1:
            parts += held.values()
            owners += [book] * len(held)
    return parts, owners


def tail_mean(values: Array, level: float) -> Array:
    """The mean of the highest 1 - `level` of the values, along the first axis."""
    weights = np.clip(np.arange(1, len(values) + 1) - level * len(values), 0, 1)
    mean: Array = weights @ np.sort(values, axis=0) / weights.sum()
    return mean


def _off_centre(values: Array, best: Array) -> Mask:
    """Whether the best estimate lies outside the middle two thirds of the values."""
    low, high = np.quantile(values, (1 / 6, 5 / 6), axis=0)
    outside: Mask = np.maximum(low - best, best - high) > _ROUNDING * best
    return outside


def _one_year(
    fit: FittedModel, horizon: int, value: Callable[[Array], Array], progress: Steps
) -> tuple[Array, tuple[str, ...]]:
    """The values (refit, book), of which there may be none, and any warnings."""
    count, level = fit.options[REFITS], fit.options[CONFIDENCE]
    if count == 0:
        return np.empty(0), ()
    if count is None and fit.model.slow:
        reason = f"a fit of {fit.model.name} takes seconds. Set refits={ONE_YEAR_REFITS} for it."
        return np.empty(0), (f"No one-year value-at-risk: {reason}",)
    total = count or max(ONE_YEAR_REFITS, _fewest(level))
    try:
        _check_tail(total, level, REFITS.name)
        refits = one_year_values(fit, horizon, total, value, lambda done: progress(done, total))
    except MortxlError as error:
        return np.empty(0), (f"No one-year value-at-risk. {error}",)
    return np.array(refits.results), tuple(f"One year: {text}" for text in refits.warnings)


def _fewest(level: float) -> int:
    return int(np.ceil(1 / (1 - level) - 1e-6))


def _check_tail(count: int, level: float, name: str) -> None:
    if count < _fewest(level):
        raise MortxlError(
            f"{count:,} {name} do not reach the {100 * level:g}% level. Set {name} to "
            f"{_fewest(level):,} or more."
        )
