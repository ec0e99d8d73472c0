"""Several ARIMA series as one process, with their innovations correlated."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError
from mortxl.stats.arma import Arma
from mortxl.stats.process import Draws, correlated_normals, interpolate, matrix_root

_MOST_FILLED = 1 / 3


@dataclass(frozen=True)
class Arima:
    """`step` is the time between values. Paths are interpolated to every unit of time."""

    models: Sequence[Arma]
    step: int = 1
    _forecasts: dict[int, tuple[Array, Array, Array]] = field(default_factory=dict, repr=False)

    @property
    def last(self) -> Array:
        return np.array([model.series[-1] for model in self.models])

    @property
    def figures(self) -> Mapping[str, list[float] | list[str]]:
        return {
            "process": [model.label for model in self.models],
            "coefficients": [_coefficients(model) for model in self.models],
            "sigma": [model.sigma for model in self.models],
        }

    @cached_property
    def _root(self) -> Array:
        shared = min(len(model.residuals) for model in self.models)
        residuals = np.array([model.residuals[-shared:] for model in self.models])
        unit = residuals / np.maximum(np.linalg.norm(residuals, axis=1, keepdims=True), 1e-300)
        return matrix_root(unit @ unit.T)

    def _forecast(self, steps: int) -> tuple[Array, Array, Array]:
        """The centre; the effect of a standard error in the mean; the effect of each shock."""
        if steps not in self._forecasts:
            each = [(model, *model.forecast(steps)) for model in self.models]
            self._forecasts[steps] = (
                np.array([centre for _, centre, _, _ in each]),
                np.array([model.mean_error * slope for model, _, slope, _ in each]),
                np.array([m.sigma * r.T for m, _, _, r in each]),
            )
        return self._forecasts[steps]

    def paths(self, horizon: int, draws: Draws | None) -> Array:
        steps = -(-horizon // self.step)
        centre, mean_effect, shock_effect = self._forecast(steps)
        paths = centre[None]
        if draws is not None:
            shocks = correlated_normals(self._root, steps, draws)
            paths = paths + (shocks.transpose(1, 0, 2) @ shock_effect).transpose(1, 0, 2)
            mean_error = correlated_normals(self._root, 1, draws)
            if draws.parameters:
                paths = paths + mean_error * mean_effect
        if self.step == 1:
            return paths
        start = np.broadcast_to(self.last[:, None], (*paths.shape[:2], 1))
        times = np.arange(steps + 1) * self.step
        return interpolate(np.concatenate([start, paths], 2), times, np.arange(1, horizon + 1))


def fit_arima(series: Array, times: Integers, fit: Callable[[Array], Arma]) -> Arima:
    """Apply `fit` (`choose_arma`, or `fit_arma` with an order) to each row of (series, time).

    A few gaps in the times are bridged by straight lines.
    """
    step = int(np.gcd.reduce(np.diff(times))) or 1
    even = np.arange(times[0], times[-1] + 1, step)
    if len(even) - len(times) > _MOST_FILLED * len(even):
        raise MortxlError(
            f"An autoregressive model needs evenly spaced years, and {len(even) - len(times)} of "
            f"the {len(even)} from {times[0]} to {times[-1]} are absent. Choose years without "
            "such gaps, or a model that forecasts by a random walk."
        )
    return Arima([fit(row) for row in interpolate(series, times, even)], step)


def _coefficients(model: Arma) -> str:
    named = [(f"ar{i}", value) for i, value in enumerate(model.ar, 1)]
    named += [(f"ma{i}", value) for i, value in enumerate(model.ma, 1)]
    named += [("drift" if model.differences else "mean", model.mean)] * model.constant
    return ", ".join(f"{name} {value:.6g}" for name, value in named) or "none"
