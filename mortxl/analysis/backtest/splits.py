"""The data cut at each origin. This is the one place that keeps the future from a fit."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mortxl.analysis.backtest.options import ORIGIN_STEP, POOL, TEST_YEARS
from mortxl.analysis.preparation import select
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_HORIZON
from mortxl.core.options import Options
from mortxl.data.experience import AGES, POPULATIONS, YEARS, Experience
from mortxl.data.populations import find_populations, place_of
from mortxl.models.shared.weights import YEAR_WEIGHTS


@dataclass(frozen=True)
class Split:
    """`past` and `future` have the same populations and ages."""

    origin: int
    past: Experience
    future: Experience
    #: The positions of the populations that are fitted together.
    pools: tuple[list[int], ...]

    def for_fitting(self, pool: list[int], options: Options) -> tuple[Experience, Options]:
        """All that a model is given. The options select the whole of that data, and no more."""
        data, names = self.past.take(pool), options[POPULATIONS]
        weighted = min(options[YEAR_WEIGHTS] or (), default=self.origin) <= self.origin
        return data, options.updated(
            ages=(int(data.ages[0]), int(data.ages[-1])),
            years=None,
            populations=_names_within(data, names or ()) or None,
            year_weights=options.given.get(YEAR_WEIGHTS.name) if weighted else None,
            output=None,
        )


def splits_of(data: Experience, first_origin: int, options: Options) -> tuple[Split, ...]:
    """One for each origin that has something to be scored on."""
    data = data.select(options[AGES], options[YEARS], options[POPULATIONS])
    _check_origin(data, first_origin)
    step = options[ORIGIN_STEP]
    origins = range(first_origin, data.years[-1], step) if step else [first_origin]
    reach = options[TEST_YEARS] or MAX_HORIZON
    splits = []
    for origin in np.intersect1d(origins, data.years).tolist():
        ahead = (data.years > origin) & (data.years <= origin + reach)
        # Even the choice of ages and populations is made on the past alone.
        past = select(data.take(years=data.years <= origin), options.updated(years=None))
        rows = [data.populations.index(label) for label in past.populations]
        future = data.take(rows, np.isin(data.ages, past.ages), ahead) if ahead.any() else None
        if future is not None and (future.rates > 0).any():
            splits.append(Split(origin, past, future, _pools(past, options[POOL])))
        elif origin == first_origin:
            raise MortxlError(
                f"There is no rate above zero to score in the years tested after {origin}. Choose "
                "an earlier last_fit_year, or more test_years."
            )
    return tuple(splits)


def _check_origin(data: Experience, origin: int) -> None:
    years = data.years
    if not years[0] < origin < years[-1]:
        raise MortxlError(
            f"last_fit_year is {origin}, and the data runs from {years[0]} to {years[-1]}. Choose "
            "a year that leaves some to fit on and some to test on."
        )
    # A year between two labels may lie inside a band, whose later years would then be fitted.
    if origin not in years:
        raise MortxlError(
            f"last_fit_year is {origin}, which is not a year of the data. The nearest are "
            f"{years[years < origin][-1]} and {years[years > origin][0]}."
        )


def _pools(data: Experience, pool: str) -> tuple[list[int], ...]:
    if pool == "all":
        return (list(range(len(data.populations))),)
    if None in data.sexes:
        raise MortxlError(
            f"pool={pool} needs a sex in every label, and "
            f"'{data.populations[data.sexes.index(None)]}' has none. Add one, or set pool=all."
        )
    keys = data.sexes if pool == "countries" else tuple(map(place_of, data.populations))
    return tuple([i for i, own in enumerate(keys) if own == key] for key in dict.fromkeys(keys))


def _names_within(data: Experience, names: Sequence[str]) -> list[str]:
    found = []
    for name in names:
        with suppress(MortxlError):
            find_populations(data.populations, [name])
            found.append(name)
    return found
