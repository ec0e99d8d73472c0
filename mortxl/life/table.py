"""The life table of one year or one cohort."""

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.core.tables import Table
from mortxl.life.expectancy import expectancy_by_age, one_year_columns, survivors
from mortxl.life.mortality import Mortality

RADIX = 100_000


def table_of(
    mortality: Mortality, year: int, basis: str, abridged: bool = False, age: int | None = None
) -> Table:
    """The table from `age`, or from the first age. A cohort is the one of that age in `year`.

    `ax` is the time lived in an age or band by those who die in it.
    """
    age = mortality.first_age if age is None else age
    years, ages = np.array([year]), np.arange(age, mortality.top_age + 1)
    m = mortality.rates(age, years, basis)
    q, lived = one_year_columns(m, ages, np.ones_like(ages), mortality.sex)
    expectancy = expectancy_by_age(q, lived)[:, 0]
    alive = RADIX * survivors(q)[:-1, 0]
    closed = mortality.from_closure(age, years, basis)[:, 0]
    m, q, lived = m[:, 0], q[:, 0], lived[:, 0]
    starts = np.arange(len(ages))
    if abridged:
        starts = np.flatnonzero((ages % 5 == 0) | (ages == 1) | (ages == age) | (ages == ages[-1]))
        q, lived = _in_bands(q, lived, starts)
        m = q / lived
    widths = np.diff(starts, append=len(ages))
    alive, expectancy = alive[starts], expectancy[starts]
    time_of_death = np.divide(lived - widths * (1 - q), q, out=widths / 2, where=q > 0)
    from_closure = np.logical_or.reduceat(closed, starts)
    calendar = year + starts * (basis == "cohort")
    extended = np.where(mortality.years_past_end(calendar), f"beyond={mortality.beyond}", "given")
    return Table.of_columns(
        {
            "age": ages[starts],
            "mx": m,
            "qx": q,
            "ax": time_of_death,
            "lx": alive,
            "dx": alive * q,
            "Lx": alive * lived,
            "Tx": alive * expectancy,
            "ex": expectancy,
            "source": np.where(from_closure, "closure", extended),
        }
    )


def _in_bands(q: Array, lived: Array, starts: Integers) -> tuple[Array, Array]:
    bands = list(zip(np.split(q, starts[1:]), np.split(lived, starts[1:]), strict=True))
    return (
        np.array([1 - np.prod(1 - dying) for dying, _ in bands]),
        np.array([survivors(dying[:, None])[:-1, 0] @ years for dying, years in bands]),
    )
