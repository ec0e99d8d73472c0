"""Life table columns from central rates of shape (..., age, any), the top age being open."""

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.data.conversions import m_to_q


def survivors(q: Array) -> Array:
    """The chance of reaching each age, and the one after the last, from the first."""
    alive = np.ones((*q.shape[:-2], q.shape[-2] + 1, q.shape[-1]))
    np.cumprod(1 - q, axis=-2, out=alive[..., 1:, :])
    return alive


def one_year_columns(
    m: Array, ages: Integers, widths: Integers, sex: str | None
) -> tuple[Array, Array]:
    """The probability of death at each age, and the years lived in it by each who enters it."""
    q = m_to_q(m, ages, widths, sex)
    q[..., -1, :] = 1.0
    # L = d / m at every age. With no deaths the whole band is lived, and the open one has no end.
    lived = np.empty_like(q)
    lived[...] = widths[:, None]
    lived[..., -1, :] = np.inf
    np.divide(q, m, out=lived, where=m != 0)
    return q, lived


def first_age_expectancy(m: Array, ages: Integers, widths: Integers, sex: str | None) -> Array:
    """Life expectancy at the first age, of shape (..., any), with L = l / m at the top age."""
    q, lived = one_year_columns(m, ages, widths, sex)
    expectancy: Array = (survivors(q[..., :-1, :]) * lived).sum(axis=-2)
    return expectancy


def expectancy_by_age(q: Array, lived: Array) -> Array:
    """Life expectancy at every age. Working down from the top needs no survivors to divide by."""
    expectancy = lived.copy()
    for row in range(q.shape[-2] - 2, -1, -1):
        expectancy[..., row, :] += (1 - q[..., row, :]) * expectancy[..., row + 1, :]
    return expectancy
