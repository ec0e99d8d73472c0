"""Series that revert to the lowest among them: Kleinow and Vellekoop.

    k(t+1,c) - k(t,c) = mu + zeta (k(t,c) - k(t-1,c)) + lambda (min k(t) - k(t,c)) + sigma Z(t+1,c)

Z has one common factor, so that corr(Z_c, Z_d) = rho_c rho_d.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError
from mortxl.stats.process import Draws, correlated_normals, interpolate, matrix_root

#: The terms, with the symbols of their coefficients.
SYMBOLS = {"drift": "mu", "ar": "zeta", "reversion": "lambda"}

_ALMOST_ONE = 0.999
_LOWEST = np.array([-np.inf, -_ALMOST_ONE, 0.0])
_HIGHEST = np.array([np.inf, _ALMOST_ONE, _ALMOST_ONE])
_FEWEST_CHANGES = 6
_MOST_SEARCHES = 5
_PATHS_FOR_THE_MEAN = 2000


@dataclass(frozen=True)
class MinimumReversion:
    """`coefficients` is (term, series), in the order of SYMBOLS. All are per `step` of time."""

    last: Array
    last_change: Array
    coefficients: Array
    sigma: Array
    rho: Array
    step: int = 1
    #: The sampling covariance of the flattened coefficients, if they are estimates.
    covariance: Array | None = None

    @property
    def reversion(self) -> Array:
        return np.asarray(self.coefficients[2])

    @property
    def correlation(self) -> Array:
        return _one_factor_correlation(self.rho)

    @property
    def figures(self) -> Mapping[str, list[float]]:
        rows = (*self.coefficients, self.sigma, self.rho)
        names = (*SYMBOLS.values(), "sigma", "rho")
        return {name: row.tolist() for name, row in zip(names, rows, strict=True)}

    @cached_property
    def _root(self) -> Array:
        return self.sigma[:, None] * matrix_root(self.correlation)

    def paths(self, horizon: int, draws: Draws | None) -> Array:
        steps = -(-horizon // self.step)
        paths = self._mean(steps) if draws is None else self._random(steps, draws)
        return interpolate(paths, np.arange(steps + 1) * self.step, np.arange(1, horizon + 1))

    def _mean(self, steps: int) -> Array:
        """Shocks lower the minimum on average, so the path without them is not the mean path."""
        if not self.reversion.any():
            return self._run(self.coefficients, np.zeros((1, len(self.last), steps)))
        fixed = Draws(_PATHS_FOR_THE_MEAN // 2, np.random.default_rng(0))
        shocks = correlated_normals(self._root, steps, fixed)
        mirrored = self._run(self.coefficients, np.concatenate([shocks, -shocks]))
        mean: Array = mirrored.mean(axis=0, keepdims=True)
        return mean

    def _random(self, steps: int, draws: Draws) -> Array:
        shocks, coefficients = correlated_normals(self._root, steps, draws), self.coefficients
        if draws.parameters and self.covariance is not None:
            errors = correlated_normals(matrix_root(self.covariance), 1, draws)
            drawn = coefficients.T + errors.reshape(draws.paths, 3, -1).transpose(0, 2, 1)
            coefficients = np.clip(drawn, _LOWEST, _HIGHEST).transpose(2, 0, 1)
        return self._run(coefficients, shocks)

    def _run(self, coefficients: Array, shocks: Array) -> Array:
        """Shape (path, series, 1 + step), starting with the last values."""
        mu, zeta, reversion = coefficients
        levels = np.empty((shocks.shape[2] + 1, *shocks.shape[:2]))
        levels[0], change = self.last, self.last_change
        for i, shock in enumerate(shocks.transpose(2, 0, 1)):
            behind = levels[i].min(axis=1, keepdims=True) - levels[i]
            change = mu + zeta * change + reversion * behind + shock
            levels[i + 1] = levels[i] + change
        return levels.transpose(1, 2, 0)


@dataclass(frozen=True)
class ReversionFit:
    process: MinimumReversion
    #: Standard errors by symbol and series; NaN for a parameter that is off or on its bound.
    errors: Mapping[str, Array]
    #: Without the constant in 2 pi, as in the paper.
    loglik: float
    parameters: int
    observations: int
    converged: bool

    @property
    def typical_sigma(self) -> float:
        """The root of the mean variance, which is what the paper's tables show."""
        return float(np.sqrt(np.mean(self.process.sigma**2)))

    @property
    def bic(self) -> float:
        return self.parameters * float(np.log(self.observations)) - 2 * self.loglik


def fit_minimum_reversion(
    series: Array, times: Integers, terms: Collection[str], separate: Collection[str] = ()
) -> ReversionFit:
    """Maximum likelihood on (series, time). The terms in `separate` differ by series.

    Whatever the terms, it takes the changes that follow another, so that fits can be compared.
    """
    gaps, changes = np.diff(times), np.diff(series)
    step = int(gaps.min())
    usable = (gaps[1:] == step) & (gaps[:-1] == step)
    if np.count_nonzero(usable) < _FEWEST_CHANGES:
        raise MortxlError(
            f"The period model needs {_FEWEST_CHANGES} runs of three evenly spaced years, and the "
            f"data has {np.count_nonzero(usable)}. Give more years, with fewer gaps."
        )
    if changes.std(axis=1).min() < 1e-9 * np.abs(series).max():
        raise MortxlError(
            "A period index changes by the same amount every year, so its variance cannot be "
            "estimated. Give observed data, not a forecast."
        )
    behind = (series.min(axis=0) - series)[:, 1:-1]
    regressors = np.array([np.ones_like(behind), changes[:, :-1], behind])[..., usable]
    likelihood = _Likelihood(changes[:, 1:][:, usable], regressors, terms, separate)
    point, converged = likelihood.maximise()
    coefficients, sigma, rho = likelihood.unpack(point)
    covariance = likelihood.covariance(point)
    errors = np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), np.nan))
    errors = errors.reshape(5, -1)
    errors[3] *= sigma
    process = MinimumReversion(
        last=series[:, -1],
        last_change=changes[:, -1] * step / gaps[-1],
        coefficients=coefficients,
        sigma=sigma,
        rho=rho if rho.sum() >= 0 else -rho,
        step=step,
        covariance=covariance[: coefficients.size, : coefficients.size],
    )
    return ReversionFit(
        process=process,
        errors=dict(zip(process.figures, errors, strict=True)),
        loglik=-likelihood.evaluate(point)[0],
        parameters=len(point),
        observations=len(series) * int(usable.sum()),
        converged=converged,
    )


def _one_factor_correlation(rho: Array) -> Array:
    return np.outer(rho, rho) + np.diag(1 - rho**2)


class _Likelihood:
    """A point holds the free parameters, each scaled to a standard error of about 1.

    `_expand` maps it to (mu, zeta, lambda, log sigma, rho) by series.
    """

    def __init__(
        self, changes: Array, regressors: Array, terms: Collection[str], separate: Collection[str]
    ) -> None:
        self._changes, self._regressors = changes, regressors
        count, size = changes.shape
        scale = changes.std(axis=1)
        information = ((regressors / scale[:, None]) ** 2).sum(axis=2)
        blocks = []
        for term, own in zip(SYMBOLS, information, strict=True):
            block = np.eye(count) if term in separate else np.ones((count, 1))
            # A series that is always the lowest says nothing about its own reversion.
            block = block[:, (own @ block > 0) & (term in terms)]
            blocks.append(block / np.sqrt(own @ block))
        correlation = np.corrcoef(changes)
        values, vectors = np.linalg.eigh(correlation)
        rho = np.clip(0.8 * np.sqrt(values[-1]) * vectors[:, -1], -0.9, 0.9)
        # Two series show only the product of their loadings, which are then made equal in size.
        loadings = np.eye(count) if count > 2 else np.sign(vectors[:, -1:])
        blocks += [np.eye(count) / np.sqrt(2 * size), loadings / np.sqrt(size)]
        self._expand: Array = scipy.linalg.block_diag(*blocks)
        start = np.concatenate([changes.mean(axis=1), np.zeros(2 * count), np.log(scale), rho])
        self._start = np.linalg.lstsq(self._expand, start)[0]
        kind, unit = np.abs(self._expand).argmax(axis=0) // count, np.abs(self._expand).max(axis=0)
        self._low = np.append(_LOWEST, [np.log(scale.min()) - 10, -_ALMOST_ONE])[kind] / unit
        self._high = np.append(_HIGHEST, [np.log(scale.max()) + 10, _ALMOST_ONE])[kind] / unit

    def unpack(self, point: Array) -> tuple[Array, Array, Array]:
        full = (self._expand @ point).reshape(5, -1)
        return full[:3], np.exp(full[3]), full[4]

    def evaluate(self, point: Array) -> tuple[float, Array]:
        """Minus the log-likelihood, and its gradient."""
        coefficients, sigma, rho = self.unpack(point)
        size = self._changes.shape[1]
        expected = (coefficients[:, :, None] * self._regressors).sum(axis=0)
        shocks = (self._changes - expected) / sigma[:, None]
        correlation = _one_factor_correlation(rho)
        inverse = np.linalg.inv(correlation)
        whitened = inverse @ shocks
        squares = (whitened * shocks).sum(axis=1)
        value = size * (np.log(sigma).sum() + np.linalg.slogdet(correlation)[1] / 2)
        by_correlation = size * inverse - whitened @ whitened.T
        gradient = np.vstack(
            [
                -(self._regressors * whitened).sum(axis=2) / sigma,
                size - squares,
                by_correlation @ rho - by_correlation.diagonal() * rho,
            ]
        )
        return float(value + squares.sum() / 2), gradient.ravel() @ self._expand

    def maximise(self) -> tuple[Array, bool]:
        point = self._start
        # L-BFGS-B can stall near a bound, and then goes on if it is started afresh.
        for _ in range(_MOST_SEARCHES):
            found = scipy.optimize.minimize(
                self.evaluate,
                point,
                jac=True,
                method="L-BFGS-B",
                bounds=scipy.optimize.Bounds(self._low, self._high),
                options={"ftol": 1e-14, "gtol": 1e-5, "maxiter": 3000, "maxcor": 30},
            )
            point = found.x
            if np.abs(np.clip(point - found.jac, self._low, self._high) - point).max() < 0.01:
                return point, True
        return point, False

    def covariance(self, point: Array) -> Array:
        """From the observed information. A parameter on its bound counts as known."""
        nudge = 1e-5
        free = (point > self._low + nudge) & (point < self._high - nudge)
        steps = nudge * np.eye(len(point))[free]
        slopes = [self.evaluate(point + h)[1] - self.evaluate(point - h)[1] for h in steps]
        hessian = np.array(slopes)[:, free] / (2 * nudge)
        inverse = np.linalg.pinv(hessian + hessian.T, rcond=1e-9, hermitian=True) * 2
        covariance: Array = self._expand[:, free] @ inverse @ self._expand[:, free].T
        return covariance
