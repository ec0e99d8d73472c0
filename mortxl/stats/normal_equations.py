"""The Newton engine's equations, summed over axes and never built from a design matrix.

Factors on one axis give a block-diagonal part of the Hessian, with a small block for each level.
The largest such part (the pivot) is eliminated first, which leaves a small dense system.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement, permutations

import numpy as np
import scipy

from mortxl.core.arrays import Array, Integers
from mortxl.stats.terms import Factor, Term


@dataclass(frozen=True)
class Step:
    changes: Mapping[str, Array]
    #: The fall in deviance that the quadratic approximation expects.
    promised: float


class Design:
    """Where each free factor sits in the equations."""

    def __init__(self, terms: Sequence[Term], axes: Mapping[str, Integers]) -> None:
        self.axes = axes
        self.term_of = {factor.name: term for term in terms for factor in term}
        free = [factor for term in terms for factor in term if factor.free]
        groups = [[f for f in free if f.axis == axis and f.basis is None] for axis in axes]
        self.pivot = max(groups, key=lambda group: sum(len(f.values) for f in group))
        self.rest = [f for f in free if not any(f is other for other in self.pivot)]
        self.levels = len(self.pivot[0].values) if self.pivot else 0
        self.places: dict[str, slice] = {}
        self.size = 0
        for factor in self.rest:
            width = len(factor.values) if factor.basis is None else factor.basis.shape[1]
            self.places[factor.name] = slice(self.size, self.size + width)
            self.size += width
        self._pair_levels: dict[tuple[str, str], Integers] = {}
        self._grid = _grid_axes(terms, axes)
        whole = [term for term in terms if all(f.free and f.basis is None for f in term)]
        self._products = [term for term in whole if len(term) == 2]
        self._sums = {term[0].axis: term[0] for term in whole if len(term) == 1}

    def unseen_moves(self, values: Mapping[str, Array]) -> list[Array]:
        """Moves that leave a + b k as it is, by their part outside the pivot.

        One scales b up and k down; another adds a constant to k and takes b from a.
        """
        moves = []
        # Two products can trade a trend along a curved ridge, which pinning makes slower to walk.
        for term in self._products if len(self._products) == 1 else ():
            b, k = (factor.name for factor in term)
            moves.append({b: values[b], k: -values[k]})
            for first, second in permutations(term):
                if first.axis in self._sums:
                    a = self._sums[first.axis].name
                    moves.append({a: -values[first.name], second.name: np.ones(1)})
        parts = np.zeros((len(moves), self.size))
        for part, move in zip(parts, moves, strict=True):
            for name in move.keys() & self.places.keys():
                part[self.places[name]] = move[name]
        return [part for part in parts if part.any()]

    def equations(
        self, values: Mapping[str, Array], score: Array, information: Array
    ) -> "Equations":
        return Equations(self, values, score, information)

    def totals(self, factor: Factor, cells: Array) -> Array:
        """Sums of `cells` by the factor's parameters."""
        sums = self._by_level(factor, cells)
        return sums if factor.basis is None else sums @ factor.basis

    def cross_totals(self, row: Factor, column: Factor, cells: Array) -> Array:
        """Sums of `cells` by the parameters of two factors."""
        shape = len(row.values), len(column.values)
        key = row.axis, column.axis
        sums: Array
        if row.axis == column.axis:
            sums = np.diag(self._by_level(row, cells))
        elif key == self._grid:
            sums = cells.reshape(shape)
        elif key[::-1] == self._grid:
            sums = cells.reshape(shape[::-1]).T
        else:
            if key not in self._pair_levels:
                self._pair_levels[key] = self.axes[row.axis] * shape[1] + self.axes[column.axis]
            sums = np.bincount(self._pair_levels[key], cells, math.prod(shape)).reshape(shape)  # type: ignore[assignment]
        if row.basis is not None:
            sums = row.basis.T @ sums
        return sums if column.basis is None else sums @ column.basis

    def _by_level(self, factor: Factor, cells: Array) -> Array:
        levels = len(factor.values)
        sums: Array
        if self._grid is None or factor.axis not in self._grid:
            sums = np.bincount(self.axes[factor.axis], cells, levels)  # type: ignore[assignment]
        elif factor.axis == self._grid[0]:
            sums = cells.reshape(levels, -1) @ np.ones(len(cells) // levels)
        else:
            sums = np.ones(len(cells) // levels) @ cells.reshape(-1, levels)
        return sums


def _grid_axes(terms: Sequence[Term], axes: Mapping[str, Integers]) -> tuple[str, str] | None:
    """The axes of the rows and columns, if the cells are a whole grid: its sums need no index."""
    sizes = {factor.axis: len(factor.values) for term in terms for factor in term}
    for rows, columns in permutations(sizes, 2):
        count = len(axes[rows])
        if sizes[rows] * sizes[columns] == count and np.array_equal(
            axes[rows] * sizes[columns] + axes[columns], np.arange(count)
        ):
            return rows, columns
    return None


@dataclass
class _Hessian:
    """Minus the Hessian: [[blocks, border], [border', dense]]."""

    blocks: Array  # (level, pivot factor, pivot factor)
    border: Array  # (level, pivot factor, other parameter)
    dense: Array

    def copy(self) -> "_Hessian":
        return _Hessian(self.blocks.copy(), self.border.copy(), self.dense.copy())


class Equations:
    """The score and the information at one point, ready to be solved at any damping."""

    def __init__(
        self, design: Design, values: Mapping[str, Array], score: Array, information: Array
    ) -> None:
        self._design = design
        self._by_cell = {
            factor.name: values[factor.name][design.axes[factor.axis]]
            for term in design.term_of.values()
            if len(term) > 1
            for factor in term
        }
        free, width = design.pivot + design.rest, len(design.pivot)
        self._pivot_score = np.zeros((design.levels, width))
        self._rest_score = np.zeros(design.size)
        for i, factor in enumerate(free):
            total = design.totals(factor, self._times_others(score, factor))
            if i < width:
                self._pivot_score[:, i] = total
            else:
                self._rest_score[design.places[factor.name]] = total

        self._expected = _Hessian(
            np.zeros((design.levels, width, width)),
            np.zeros((design.levels, width, design.size)),
            np.zeros((design.size, design.size)),
        )
        weighted = [self._times_others(information, factor) for factor in free]
        for i, j in combinations_with_replacement(range(len(free)), 2):
            self._add(self._expected, i, j, self._times_others(weighted[i], free[j]))

        # A level with no data has no information, and any positive scale leaves it where it is.
        block_scale = np.diagonal(self._expected.blocks, axis1=1, axis2=2)
        dense_scale = np.diagonal(self._expected.dense).copy()
        self._block_scale = np.where(block_scale > 0, block_scale, 1.0)
        self._dense_scale = np.where(dense_scale > 0, dense_scale, 1.0)
        # Along an unseen move the exact Hessian is not definite, however near the maximum.
        for move in design.unseen_moves(values):
            held = dense_scale * move
            self._expected.dense += held[:, None] * (held / (held @ move or 1))

        self._observed = self._expected
        for i, j in combinations(range(len(free)), 2):
            if design.term_of[free[i].name] is design.term_of[free[j].name]:
                if self._observed is self._expected:
                    self._observed = self._expected.copy()
                self._add(self._observed, i, j, self._times_others(-score, free[i], free[j]))

    def _times_others(self, cells: Array, *factors: Factor) -> Array:
        """`cells` times the predictor's derivative in these factors of one term."""
        for other in self._design.term_of[factors[0].name]:
            if all(other is not factor for factor in factors):
                cells = cells * self._by_cell[other.name]
        return cells

    def _add(self, hessian: _Hessian, i: int, j: int, cells: Array) -> None:
        design, width = self._design, len(self._design.pivot)
        row, column = ((design.pivot + design.rest)[position] for position in (i, j))
        if j < width:
            hessian.blocks[:, i, j] += design.totals(row, cells)
            hessian.blocks[:, j, i] = hessian.blocks[:, i, j]
        elif i < width:
            place = design.places[column.name]
            hessian.border[:, i, place] += design.cross_totals(row, column, cells)
        else:
            rows, columns = design.places[row.name], design.places[column.name]
            hessian.dense[rows, columns] += design.cross_totals(row, column, cells)
            if i != j:
                hessian.dense[columns, rows] = hessian.dense[rows, columns].T

    def solve(self, damping: float, *, exact: bool) -> Step | None:
        """A step by the observed (`exact`) or expected information; None if not definite."""
        design, hessian = self._design, self._observed if exact else self._expected
        width = len(design.pivot)
        blocks = hessian.blocks + damping * self._block_scale[:, :, None] * np.eye(width)
        whiten = _inverse_cholesky(blocks)
        if whiten is None:
            return None
        pivot_step = (whiten @ self._pivot_score[:, :, None]).ravel()
        rest_step = self._rest_score
        if design.size:
            border = (whiten @ hessian.border).reshape(-1, design.size)
            reduced = hessian.dense - border.T @ border
            reduced.flat[:: design.size + 1] += damping * self._dense_scale
            right = self._rest_score - pivot_step @ border
            _, rest_step, failed = scipy.linalg.lapack.dposv(reduced.T, right, lower=True)
            if failed:
                return None
            pivot_step = pivot_step - border @ rest_step
        pivot_step = (pivot_step.reshape(design.levels, 1, width) @ whiten)[:, 0, :]

        changes = {factor.name: pivot_step[:, i] for i, factor in enumerate(design.pivot)}
        for factor in design.rest:
            change = rest_step[design.places[factor.name]]
            changes[factor.name] = change if factor.basis is None else factor.basis @ change
        promised = np.vdot(
            pivot_step, self._pivot_score + damping * self._block_scale * pivot_step
        ) + rest_step @ (self._rest_score + damping * self._dense_scale * rest_step)
        return Step(changes, float(promised)) if math.isfinite(promised) else None


def _inverse_cholesky(blocks: Array) -> Array | None:
    """Lower triangular W with W B W' = I for each small block B, all blocks at once.

    For a hundred blocks of two by two, this takes a fraction of the time of numpy.linalg.
    """
    whiten = np.zeros_like(blocks)
    for i in range(blocks.shape[1]):
        earlier = whiten[:, :i, :i]
        shared = (earlier * blocks[:, None, i, :i]).sum(axis=2)
        remainder = blocks[:, i, i] - (shared * shared).sum(axis=1)
        if not (remainder > 0).all():
            return None
        whiten[:, i, i] = remainder**-0.5
        whiten[:, i, :i] = -(shared[:, :, None] * earlier).sum(axis=1) * whiten[:, i, i, None]
    return whiten
