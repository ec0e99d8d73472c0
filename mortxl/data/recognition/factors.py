"""Labels as a few distinct levels and an array of codes, so that each is understood only once."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from mortxl.core.arrays import Integers, Mask

T = TypeVar("T", bound=Hashable)
U = TypeVar("U", bound=Hashable)
V = TypeVar("V", bound=Hashable)


@dataclass(frozen=True)
class Factor(Generic[T]):
    """`codes` index `levels`. In a table they are a column, a row or one code, and broadcast."""

    levels: list[T]
    codes: Integers

    def map(self, convert: Callable[[T], U]) -> "Factor[U]":
        converted = factor([convert(level) for level in self.levels])
        return Factor(converted.levels, converted.codes[self.codes])

    def where(self, test: Callable[[T], object]) -> Mask:
        return np.array([bool(test(level)) for level in self.levels], dtype=bool)[self.codes]

    def take(self, wanted: Any) -> "Factor[T]":
        """Some of the rows, with only the levels that they use."""
        codes = self.codes[wanted]
        used = np.bincount(codes.ravel(), minlength=len(self.levels)) > 0
        if used.all():
            return Factor(self.levels, codes)
        levels = [self.levels[i] for i in np.flatnonzero(used).tolist()]
        return Factor(levels, (np.cumsum(used) - 1)[codes])

    def down(self) -> "Factor[T]":
        return Factor(self.levels, self.codes.reshape(-1, 1))

    def across(self) -> "Factor[T]":
        return Factor(self.levels, self.codes.reshape(1, -1))


def factor(labels: Sequence[T]) -> Factor[T]:
    """Levels are in order of first appearance."""
    positions = {level: i for i, level in enumerate(dict.fromkeys(labels))}
    codes = np.fromiter(map(positions.__getitem__, labels), np.intp, len(labels))
    return Factor(list(positions), codes)


def constant(label: T) -> Factor[T]:
    return Factor([label], np.zeros((1, 1), dtype=np.intp))


def cross(first: Factor[T], second: Factor[U], join: Callable[[T, U], V]) -> Factor[V]:
    """One label for each pair of labels that occurs."""
    if len(second.levels) == 1:
        return first.map(lambda level: join(level, second.levels[0]))
    if len(first.levels) == 1:
        return second.map(lambda level: join(first.levels[0], level))
    width = len(second.levels)
    pairs = first.codes * width + second.codes
    used, codes = np.unique(pairs, return_inverse=True)
    joined = Factor(used.tolist(), codes.reshape(pairs.shape))
    return joined.map(lambda pair: join(first.levels[pair // width], second.levels[pair % width]))
