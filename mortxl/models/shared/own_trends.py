"""What each population adds to a common surface: ax + bxi kti, as in Xu (3.39) and (3.48)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError, some_of
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Repair
from mortxl.models.shared.bilinear import Bilinear, fit_bilinear
from mortxl.models.shared.pooling import repairs_within
from mortxl.models.shared.projection import PeriodTerm
from mortxl.models.shared.weights import temper, weighted_process
from mortxl.stats.arima import fit_arima
from mortxl.stats.arma import Arma, regress_ar1
from mortxl.stats.process import Process, interpolate
from mortxl.stats.random_walk import RandomWalk

OWN_INDEX = Option(
    "own_index",
    kinds.choice("ar1", "yule_walker", "random_walk"),
    "ar1",
    "How each population's own index is forecast. ar1: it returns to zero, at a pace found by "
    "least squares. yule_walker: likewise, but sooner if it has a trend. random_walk: it stays "
    "where it ended.",
    "forecast",
)

_SLOWEST_REVERSION = 0.99
_LARGEST_UNWINDING = np.log(2)
_LARGEST_TERM = np.log(100)
_LARGEST_EXPONENT = 100


@dataclass(frozen=True)
class OwnTrends:
    """`ax` and `bxi` are (population, age), and `kti` is (population, year)."""

    data: Experience
    ax: Array
    bxi: Array
    kti: Array
    #: `kti` as a time series should see it, under `year_weights`.
    series: Array
    repairs: list[Repair]
    fit_warnings: list[str]

    @property
    def predictor(self) -> Array:
        return self.ax[:, :, None] + self.bxi[:, :, None] * self.kti[:, None, :]

    @property
    def trend_parameters(self) -> int:
        return self.bxi.size + self.kti.size - 2 * len(self.kti)

    @property
    def persistence(self) -> dict[str, Array]:
        """Each index's AR(1) coefficient, unbounded, the share it explains, and Yule-Walker's."""
        years = self.data.years
        even = np.arange(years[0], years[-1] + 1, np.gcd.reduce(np.diff(years)))
        series = interpolate(self.series, years, even)
        before, after = series[:, :-1], series[:, 1:]
        slope = (before * after).sum(axis=1) / np.maximum((before**2).sum(axis=1), 1e-300)
        misfit = ((after - slope[:, None] * before) ** 2).sum(axis=1)
        explained = 1 - misfit / np.maximum((after**2).sum(axis=1), 1e-300)
        quicker = np.array([_yule_walker(row).ar[0] for row in series])
        return {"kti_ar1": slope, "kti_ar1_explained": explained, "kti_yule_walker": quicker}

    def term(self, options: Options) -> PeriodTerm:
        """The own indices as one process, so that their innovations are correlated."""
        fit: Callable[[Array, Integers], Process] = _driftless_walk
        if options[OWN_INDEX] != "random_walk":
            fit = partial(
                fit_arima, fit=regress_ar1 if options[OWN_INDEX] == "ar1" else _yule_walker
            )
        process = weighted_process(self.kti, self.data, options, fit)
        return PeriodTerm(np.eye(len(self.bxi))[:, :, None] * self.bxi, process)

    def forecast_warnings(self, options: Options) -> list[str]:
        return self._adrift() + (self._unwinding() if options[OWN_INDEX] != "random_walk" else [])

    def _unwinding(self) -> list[str]:
        """In a small population the own term fits noise, which the forecast then takes away."""
        change = np.minimum(-self.bxi * self.series[:, -1:], _LARGEST_EXPONENT)
        population, age = np.unravel_index(np.abs(change).argmax(), change.shape)
        if abs(change[population, age]) < _LARGEST_UNWINDING:
            return []
        return [
            f"As the own index kti returns to zero, it multiplies the rate at age "
            f"{self.data.ages[age]} ({self.data.populations[population]}) by "
            f"{np.exp(change[population, age]):.2g}. Check that this is believable: where deaths "
            "are few, it is noise. SJLC has no such term."
        ]

    def _adrift(self) -> list[str]:
        adrift = self.persistence["kti_ar1"] >= _SLOWEST_REVERSION
        if not adrift.any():
            return []
        names = some_of(np.array(self.data.populations)[adrift], 3)
        return [
            f"The own index kti does not revert for {names}: its AR(1) coefficient is "
            f"{_SLOWEST_REVERSION} or more. The forecast ends a divergence that the data shows no "
            "sign of ending. Consider fitting such a population apart."
        ]


def fit_own_trends(data: Experience, options: Options, method: str, common: Array) -> OwnTrends:
    """Lee-Carter for each population about `common`, an (age, year) surface of log rates."""
    fits, repairs, too_thin = [], [], []
    for i, label in enumerate(data.populations):
        own = data.take([i])
        fit = _by_likelihood(own, options, common) if method == "poisson" else None
        if fit is None:
            fit = fit_bilinear(own, options, "svd", offset=common)
            too_thin += [label] * (method == "poisson")
        fits.append(fit)
        repairs += repairs_within(data, i, fit.repairs)
    kti = np.concatenate([fit.kt for fit in fits])
    warning = (
        f"The likelihood has no sound maximum for the own term of {some_of(too_thin, 3)}, so that "
        "term is fitted by SVD. Look for ages with few deaths, or for a wrong cell."
    )
    return OwnTrends(
        data,
        ax=np.array([fit.ax for fit in fits]),
        bxi=np.concatenate([fit.bx for fit in fits]),
        kti=kti,
        series=temper(kti, data, options),
        repairs=repairs,
        fit_warnings=[warning] * bool(too_thin),
    )


def _by_likelihood(data: Experience, options: Options, common: Array) -> Bilinear | None:
    """None if the term runs off to infinity: with no trend to follow, it can chase a few zeros."""
    try:
        fit = fit_bilinear(data, options, "poisson", offset=common)
    except MortxlError:
        return None
    return fit if fit.converged and np.abs(fit.bx.T @ fit.kt).max() < _LARGEST_TERM else None


def _driftless_walk(series: Array, years: Integers) -> RandomWalk:
    shocks, last = np.diff(series) / np.sqrt(np.diff(years)), series[:, -1]
    return RandomWalk(last, np.zeros_like(last), shocks @ shocks.T / shocks.shape[1], span=np.inf)


def _yule_walker(series: Array) -> Arma:
    """An AR(1) about zero whose coefficient is the autocorrelation, which is always below 1."""
    slope = series[1:] @ series[:-1] / (series @ series or 1)
    residuals = series[1:] - slope * series[:-1]
    sigma = float(np.sqrt(residuals @ residuals / (len(residuals) - 1)))
    return replace(regress_ar1(series), ar=np.array([slope]), sigma=sigma, residuals=residuals)
