"""Three elliptical bumps and a power of x: Christiansen, Spodarev and Unseld (2015), (3).

    g(x,t) = sum of c_i exp(-Q_i(x,t) / 2) + c_4 |x - b|^-p + d

Five parameters are linear, and are solved for inside a search over the other 17 (Kaufman, 1975).
"""

from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Array

_BUMPS = 3
_NARROWEST, _WIDEST = 1.0, 1e4
_STEEPEST_POWER = 12.0
_FARTHEST = 300.0
# Without this cost, two huge bumps can cancel on the data and part company beyond it.
_HEIGHT_COST = 1e-5
_SCREENING_POINTS, _SCREENING_STEPS, _FINALISTS = 900, 15, 4
_MOST_STEPS, _TOLERANCE = 1000, 1e-5


@dataclass(frozen=True)
class EllipticSurface:
    """`shape` holds each bump's t, x, two log lambdas and angle, then b and p if there is a power.

    `heights` are the bumps', then the constant, then the power's where it is largest in `x_seen`.
    """

    shape: Array
    heights: Array
    x_seen: Array
    converged: bool

    def at(self, x: Array, t: Array) -> Array:
        """Shape (x, t)."""
        across, along = (v.ravel() for v in np.meshgrid(x, t, indexing="ij"))
        columns = _Columns(self.shape, across, along, self.x_seen)
        return np.reshape(self.heights @ columns.values, (len(x), len(t)))

    @property
    def parameters(self) -> dict[str, float]:
        """By the paper's symbols."""
        bumps = self.shape[: 5 * _BUMPS].reshape(_BUMPS, 5)
        groups = {
            "c": self.heights[:_BUMPS],
            "alpha": bumps[:, 4] % np.pi,
            "lambda": np.exp(bumps[:, 2:4]).ravel(),
            "mu": bumps[:, :2].ravel(),
        }
        named = {f"{n}{i}": v for n, group in groups.items() for i, v in enumerate(group, 1)}
        named |= {"d": self.heights[_BUMPS], "c4": 0.0}
        if len(self.shape) > 5 * _BUMPS:
            b, p = self.shape[-2:]
            peak = np.exp((-p * _log_distance(self.x_seen, b)).max())
            named |= {"c4": self.heights[-1] / peak, "b": b, "p": p}
        return {name: float(value) for name, value in named.items()}


def fit_elliptic_surface(
    x: Array, t: Array, values: Array, *, latest_peak: float, power: bool, starts: int
) -> EllipticSurface:
    """Least squares on a grid (x, t) with NaN for gaps. No bump is centred after `latest_peak`.

    Many starts take a few steps on a sample of the points, and the best go on with them all.
    """
    rows, columns = np.nonzero(~np.isnan(values))
    points = np.array([x[rows], t[columns], values[rows, columns]])
    widths = -2 * np.log([_WIDEST, _NARROWEST])
    across = (x[0] - _FARTHEST, x[-1] + _FARTHEST)
    bump = [(t[0] - _FARTHEST, latest_peak), across, widths, widths, (-np.inf, np.inf)]
    bounds = np.array(bump * _BUMPS + [across, (-_STEEPEST_POWER, _STEEPEST_POWER)] * power).T
    rng = np.random.default_rng(0)
    sample = points[:, rng.permutation(len(rows))[:_SCREENING_POINTS]]
    screened: list[tuple[float, Array]] = []
    for i in range(starts):
        shape = np.clip(_start(x, t, power, rng), *bounds)
        if i > starts // 2:
            # A poor optimum usually has one term astray, so the later starts redraw only one.
            redrawn = np.arange(len(shape)) // 5 == i % (_BUMPS + power)
            shape = np.where(redrawn, shape, screened[0][1])
        shape = _descend(shape, sample, x, bounds, _SCREENING_STEPS)[0].shape
        screened.append((_Trial(shape, points, x).loss, shape))
        screened.sort(key=lambda found: found[0])
    finals = [_descend(shape, points, x, bounds, _MOST_STEPS) for _, shape in screened[:_FINALISTS]]
    best, converged = min(finals, key=lambda found: found[0].loss)
    return EllipticSurface(best.shape, best.heights, x, converged)


def _start(x: Array, t: Array, power: bool, rng: np.random.Generator) -> Array:
    shape = []
    for _ in range(_BUMPS):
        widths = np.array([np.ptp(t), np.ptp(x)]) * np.exp(rng.uniform(-2.3, -0.5, 2))
        centre = rng.uniform(t[0], t[-1]), rng.uniform(x[0], x[-1])
        shape += [*centre, *-2 * np.log(widths), rng.uniform(-0.8, 0.8)]
    beyond = rng.uniform(2, 30)
    poles = (x[0] - beyond, 2), (x[-1] + beyond, 2), (rng.uniform(x[0], x[-1]), -2)
    return np.array([*shape, *poles[rng.integers(len(poles))] * power])


def _log_distance(x: Array, b: float) -> Array:
    distance: Array = np.log(np.maximum(np.abs(x - b), 1e-6))
    return distance


class _Columns:
    """The functions that the heights multiply, (function, point)."""

    def __init__(self, shape: Array, x: Array, t: Array, x_seen: Array) -> None:
        centre_t, centre_x, first, second, angle = (
            shape[: 5 * _BUMPS].reshape(_BUMPS, 5, 1).swapaxes(0, 1)
        )
        self._cos, self._sin = np.cos(angle), np.sin(angle)
        self._u = self._cos * (t - centre_t) - self._sin * (x - centre_x)
        self._v = self._sin * (t - centre_t) + self._cos * (x - centre_x)
        self._pull_u, self._pull_v = np.exp(first) * self._u, np.exp(second) * self._v
        # The floor keeps far tails from becoming subnormal numbers, which are slow.
        exponent = np.maximum((self._pull_u * self._u + self._pull_v * self._v) / -2, -100)
        functions = [np.exp(exponent), np.ones(len(x))]
        self._x, self._power = x, shape[5 * _BUMPS :]
        if len(self._power):
            b, p = self._power
            peak = (-p * _log_distance(x_seen, b)).max()
            functions.append(np.exp(-p * _log_distance(x, b) - peak))
        self.values = np.vstack(functions)

    def slopes(self, heights: Array) -> Array:
        """Of the surface in each shape parameter, (parameter, point)."""
        u, v, pull_u, pull_v = self._u, self._v, self._pull_u, self._pull_v
        of_exponent = [
            self._cos * pull_u + self._sin * pull_v,
            self._cos * pull_v - self._sin * pull_u,
            pull_u * u / -2,
            pull_v * v / -2,
            pull_u * v - pull_v * u,
        ]
        bumps = heights[:_BUMPS, None] * self.values[:_BUMPS]
        slopes: Array = (np.stack(of_exponent, 1) * bumps[:, None]).reshape(5 * _BUMPS, -1)
        if not len(self._power):
            return slopes
        (b, p), term = self._power, heights[-1] * self.values[-1]
        logs = _log_distance(self._x, b)
        return np.vstack([slopes, term * p * np.sign(self._x - b) * np.exp(-logs), -term * logs])


class _Trial:
    """A shape with its best heights."""

    def __init__(self, shape: Array, points: Array, x_seen: Array) -> None:
        x, t, values = points
        self.shape, self._columns = shape, _Columns(shape, x, t, x_seen)
        basis = self._columns.values
        cost = len(values) * np.where(np.arange(len(basis)) < _BUMPS, _HEIGHT_COST, 1e-12)
        self._gram = basis @ basis.T + np.diag(cost)
        self.heights = np.linalg.solve(self._gram, basis @ values)
        self._residuals = values - self.heights @ basis
        self.loss = float(self._residuals @ self._residuals + cost @ self.heights**2)

    def normal_equations(self) -> tuple[Array, Array]:
        slopes = self._columns.slopes(self.heights)
        cross = self._columns.values @ slopes.T
        matrix = slopes @ slopes.T - cross.T @ np.linalg.solve(self._gram, cross)
        return matrix, slopes @ self._residuals


def _descend(
    shape: Array, points: Array, x_seen: Array, bounds: Array, most_steps: int
) -> tuple[_Trial, bool]:
    """Levenberg-Marquardt steps within the bounds, and whether the loss stopped falling."""
    best, damping, small_steps = _Trial(shape, points, x_seen), 0.1, 0
    scale = np.full(len(shape), 1e-9)
    for _ in range(most_steps):
        matrix, downhill = best.normal_equations()
        free = np.where(downhill > 0, best.shape < bounds[1], best.shape > bounds[0])
        scale = np.maximum(scale / 2, matrix.diagonal() + 1e-9)
        while True:
            step = np.zeros(len(shape))
            damped = (matrix + np.diag(damping * scale))[np.ix_(free, free)]
            step[free] = np.linalg.solve(damped, downhill[free])
            trial = _Trial(np.clip(best.shape + step, *bounds), points, x_seen)
            if trial.loss < best.loss:
                break
            damping *= 5
            if damping > 1e9:
                return best, True
        small_steps = small_steps + 1 if trial.loss > best.loss * (1 - _TOLERANCE) else 0
        best, damping = trial, max(damping / 4, 1e-9)
        if small_steps == 3:
            return best, True
    return best, False
