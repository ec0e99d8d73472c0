"""The life functions for Python. `rates` is data or a forecast; options are keywords."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mortxl.core.arrays import Array
from mortxl.core.cells import to_whole_number
from mortxl.core.errors import MortxlError
from mortxl.core.files import replacing
from mortxl.core.options import Option, Options, options_from
from mortxl.core.tables import Table
from mortxl.data.experience import Experience
from mortxl.life import options as declared
from mortxl.life import quantities
from mortxl.life.export import qx_grid, xtbml
from mortxl.life.fertility import FERTILITY_OPTIONS, total_fertilities
from mortxl.life.improvement import Improvements, converged, improvements_in, projected
from mortxl.life.mortality import Mortality


def life_table(rates: Experience, year: int, **options: object) -> Table:
    """The life table of a year, or with basis="cohort" of those at its first age in that year."""
    mortality, given = _closed(rates, options, declared.TABLE_OPTIONS)
    return quantities.table(mortality, year, given)


def life_expectancy(rates: Experience, age: Any, year: Any, **options: object) -> float | Array:
    """The complete expectation of life. Arrays of ages and years broadcast."""
    mortality, given = _closed(rates, options, declared.EXPECTANCY_OPTIONS)
    return _unwrapped(quantities.expectancies(mortality, age, year, given))


def annuity(
    rates: Experience, age: Any, year: Any, interest: Any, **options: object
) -> float | Array:
    """The value of 1 a year for life. `interest` is a rate, or spot rates by term."""
    mortality, given = _closed(rates, options, declared.ANNUITY_OPTIONS)
    return _unwrapped(quantities.annuities(mortality, age, year, interest, given))


def assurance(
    rates: Experience, age: Any, year: Any, interest: Any, **options: object
) -> float | Array:
    """The value of 1 paid at the end of the year of death, within `term` years if that is set."""
    mortality, given = _closed(rates, options, declared.ASSURANCE_OPTIONS)
    return _unwrapped(quantities.assurances(mortality, age, year, interest, given))


def survival(
    rates: Experience, age: Any, year: Any, duration: Any, **options: object
) -> float | Array:
    """The probability of living `duration` more years."""
    mortality, given = _closed(rates, options, declared.SURVIVAL_OPTIONS)
    return _unwrapped(quantities.survivals(mortality, age, year, duration, given))


def total_fertility(rates: Experience, year: Any, **options: object) -> float | Array:
    """Children per woman, on the fertility rates of a year or of each of several."""
    given = options_from(options.items(), FERTILITY_OPTIONS)
    return _unwrapped(total_fertilities(_experience(rates), year, given))


def qx_table(rates: Experience, **options: object) -> Experience:
    """Probabilities of death at single ages, closed to age 120."""
    return qx_grid(_experience(rates), options_from(options.items(), declared.GRID_OPTIONS))


def write_xtbml(rates: Experience, path: str | Path, **options: object) -> None:
    """Write `qx_table` as an XTbML file, named after the file."""
    text = xtbml(qx_table(rates, **options), Path(path).stem)
    with replacing(path) as temporary:
        temporary.write_bytes(text)


def improvement_rates(
    rates: Experience, earlier: Experience | None = None, **options: object
) -> Improvements:
    """1 - q(x, t) / q(x, t - 1). `earlier` rates, such as fitted ones, add the years before."""
    given = options_from(options.items(), declared.IMPROVEMENT_OPTIONS)
    before = None if earlier is None else _experience(earlier)
    return improvements_in(_experience(rates), before, given)


def improvement_converge(
    improvements: Any, year: int, long_term_rate: Any, **options: object
) -> Improvements:
    """The improvements up to `year`, moving from there to a long-term rate (or rates by age)."""
    return converged(
        Improvements.of(improvements),
        quantities.calendar_year(year),
        Improvements.of(long_term_rate, "long_term_rate"),
        options_from(options.items(), [declared.CONVERGENCE]),
    )


def improvement_apply(
    base: Experience, base_year: int, improvements: Any, horizon: int, **options: object
) -> Experience:
    """A base table's q, improved year by year from `base_year`."""
    return projected(
        _experience(base),
        quantities.calendar_year(base_year, "base_year"),
        Improvements.of(improvements),
        to_whole_number(horizon, "horizon"),
        options_from(options.items(), declared.PROJECTION_OPTIONS),
    )


def _experience(rates: Experience) -> Experience:
    if not isinstance(rates, Experience):
        raise MortxlError("rates must be a forecast, or data from mortxl.read.")
    return rates


def _closed(
    rates: Experience, options: Mapping[str, object], known: Iterable[Option[Any]]
) -> tuple[Mortality, Options]:
    given = options_from(options.items(), known)
    return Mortality.of(_experience(rates), given), given


def _unwrapped(values: Array) -> float | Array:
    return values if values.ndim else float(values)
