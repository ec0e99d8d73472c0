"""A predictor as a sum of terms, each a product of vectors indexed by an axis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mortxl.core.arrays import Array, Integers


@dataclass(frozen=True)
class Factor:
    """One value for each level of `axis`: a starting point if `free`, and otherwise a constant.

    With a `basis` (levels x fewer columns), a free factor moves only within that basis's span.
    That makes a spline, or a linear restriction which the starting point must satisfy.
    """

    name: str
    axis: str
    values: Array
    free: bool = True
    basis: Array | None = None


#: A product of factors. No name may appear twice in a predictor.
Term: TypeAlias = Sequence[Factor]


def predict(
    terms: Sequence[Term], values: Mapping[str, Array], axes: Mapping[str, Integers]
) -> Array:
    """The predictor, where `axes` gives each cell's level on each axis."""
    total: Array = np.zeros(())
    for first, *others in terms:
        product = values[first.name][axes[first.axis]]
        for factor in others:
            product = product * values[factor.name][axes[factor.axis]]
        total = total + product
    return total
