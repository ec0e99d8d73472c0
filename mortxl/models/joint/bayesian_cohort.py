"""Cairns, Blake, Dowd, Coughlan and Khalaf-Allah (2011): a small population beside a large one."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array, Integers
from mortxl.core.cells import Cell
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_ARRAY_VALUES, check_limit
from mortxl.core.options import Option, Options
from mortxl.core.tables import Exhibit, Table
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model, Projection, Repair
from mortxl.models.shared.cohort_posterior import Posterior, gathered, run_chains
from mortxl.models.shared.cohorts import clipped_cohorts
from mortxl.models.shared.jump_off import JUMP_OFF, observed_jump_off
from mortxl.models.shared.sampling import FIT_SEED
from mortxl.models.shared.weights import own_years, temper
from mortxl.stats.chains import diagnose
from mortxl.stats.process import Draws, correlated_normals, interpolate

CHAINS = Option("chains", kinds.integer(2, 16), 4, "How many Markov chains to run.")
SAMPLES: Option[int | None] = Option(
    "samples",
    kinds.integer(20, 20_000),
    None,
    "How many samples each chain keeps after its warm-up. If left out: 250, doubled until the "
    "chains have mixed, up to 4000.",
)

_ROUNDS = (250, 500, 1000, 2000, 4000)
_HIGHEST_R_HAT = 1.05
_LOWEST_EFFECTIVE_SIZE = 100
_MOST_EFFECTS = 2000
_COPIES_IN_MEMORY = 10
_MUCH_LARGER = 1.5


@dataclass(frozen=True)
class _Mixing:
    """Of the time series' parameters first, and then of every effect."""

    r_hat: Array
    effective_size: Array

    @property
    def enough(self) -> bool:
        agree = self.r_hat.max() < _HIGHEST_R_HAT
        return bool(agree and self.effective_size.min() >= _LOWEST_EFFECTIVE_SIZE)


def fit_bayesian_cohort(data: Experience, options: Options) -> Estimate:
    # The priors steady the cohorts with few cells, so none is clipped.
    weights = clipped_cohorts(data, options.updated(clip=0)).weights * ~np.isnan(data.rates)
    width = int(data.age_widths[0])
    steps = (data.years - data.years[0]) // width
    deaths, exposure = (np.where(weights > 0, v, 0) * weights for v in (data.deaths, data.exposure))
    totals = deaths.sum(axis=(1, 2))
    if not totals.all():
        raise MortxlError(f"{data.populations[totals.argmin()]} has no deaths in these cells.")
    effects, chains = 4 * (len(data.ages) + int(steps[-1])), options[CHAINS]
    check_limit(effects, _MOST_EFFECTS, "effects to sample", "Fit fewer ages or years.")
    held = _COPIES_IN_MEMORY * effects * chains * (options[SAMPLES] or 1)
    check_limit(held, MAX_ARRAY_VALUES, "sampled values", "Lower samples or chains.")
    shocks = _discounted(data, options, deaths, exposure)
    grids = np.zeros((2, *data.shape[:2], steps[-1] + 1))
    grids[..., steps] = deaths, exposure * np.exp(shocks)[:, None]
    states = run_chains(grids[0], grids[1], width, chains, options[FIT_SEED])
    posterior, mixing = _sample(states, options, width)
    mean, parameters = posterior.mean(), _parameters(posterior, width)
    cohorts = data.years[0] - data.ages[-1] + width * np.arange(mean.cohort.shape[2])
    summary: dict[str, Cell] = {
        "r_hat": float(mixing.r_hat.max()),
        "effective_sample_size": round(float(mixing.effective_size.min())),
        **{name: float(values.mean()) for name, values in parameters.items()},
        SAMPLES.name: len(posterior.drift) // chains,
    }
    warnings = []
    if not mixing.enough:
        warnings.append(
            f"The chains have not mixed: R-hat should be under {_HIGHEST_R_HAT} and the effective "
            f"sample size at least {_LOWEST_EFFECTIVE_SIZE}. Raise samples, or narrow the ages."
        )
    if totals[1] > _MUCH_LARGER * totals[0]:
        warnings.append(
            f"The first population leads, and {data.populations[0]} is the smaller. To swap them, "
            f"set populations={data.populations[1]}, {data.populations[0]}."
        )
    return Estimate(
        fitted=np.exp(mean.log_rates()[0][..., steps] + shocks[:, None]),
        parameters=2 * (len(data.ages) + len(steps) + len(cohorts) - 3),
        project=lambda options: _project(data, options, posterior),
        converged=mixing.enough,
        age={"ax": mean.ax[0], "ax_sd": posterior.ax.std(axis=0)},
        period={"kt": mean.kt[0][:, steps] + shocks, "kt_sd": posterior.kt.std(axis=0)[:, steps]},
        cohort={"gc": mean.gc[0], "gc_sd": posterior.gc.std(axis=0)},
        cohorts=cohorts,
        summary=summary,
        warnings=warnings,
        exhibits=lambda: [_posterior_table(parameters, mixing)],
    )


def _discounted(data: Experience, options: Options, deaths: Array, exposure: Array) -> Array:
    """Shape (population, year): the part of a partly weighted year's level that is set aside.

    It is an offset, so that neither the period effects nor their time series see it.
    """
    rates = deaths.sum(axis=2, keepdims=True) / (exposure.sum(axis=2, keepdims=True) + 1e-300)
    levels = []
    for died, expected in zip(deaths.sum(axis=1), (rates * exposure).sum(axis=1), strict=True):
        known = died > 0
        logs = np.log(died[known] / expected[known])
        levels.append(np.interp(data.years, data.years[known], logs))
    shocks: Array = np.array(levels) - temper(np.array(levels), data, options)
    return shocks


def _sample(states: Iterator[Posterior], options: Options, width: int) -> tuple[Posterior, _Mixing]:
    kept: list[Posterior] = []
    wanted = options[SAMPLES]
    for count in _ROUNDS if wanted is None else (wanted,):
        kept += islice(states, count - len(kept))
        posterior = gathered(kept)
        watched = [*_parameters(posterior, width).values(), posterior.ax, posterior.gc]
        watched.append(posterior.kt[..., 1:])
        columns = [values.reshape(options[CHAINS], count, -1) for values in watched]
        mixing = _Mixing(*diagnose(np.concatenate(columns, axis=2)))
        if mixing.enough:
            break
    return posterior, mixing


def _parameters(posterior: Posterior, width: int) -> dict[str, Array]:
    """Samples of the time series' parameters. The drift is by calendar year; the rest, by step."""
    period, cohort = posterior.period_pair, posterior.cohort_pair
    return {
        "kt_drift": posterior.drift / width,
        "kt_sigma": period.sigma[:, 0],
        "kt_spread_ar1": period.ar[:, 1, 0],
        "kt_spread_sigma": period.sigma[:, 1],
        "kt_correlation": period.correlation,
        "gc_ar1": cohort.ar[:, 0, 0],
        "gc_ar2": cohort.ar[:, 0, 1],
        "gc_sigma": cohort.sigma[:, 0],
        "gc_spread_ar1": cohort.ar[:, 1, 0],
        "gc_spread_ar2": cohort.ar[:, 1, 1],
        "gc_spread_sigma": cohort.sigma[:, 1],
        "gc_correlation": cohort.correlation,
    }


def _posterior_table(parameters: dict[str, Array], mixing: _Mixing) -> Exhibit:
    header = ("parameter", "mean", "sd", "2.5%", "97.5%", "r_hat", "effective_sample_size")
    rows = [
        (name, values.mean(), values.std(), *np.quantile(values, [0.025, 0.975]), r_hat, round(n))
        for (name, values), r_hat, n in zip(
            parameters.items(), mixing.r_hat, mixing.effective_size, strict=False
        )
    ]
    return Exhibit("posterior", "Posterior of the time series' parameters", Table(header, rows))


def _project(data: Experience, options: Options, posterior: Posterior) -> Projection:
    """The centre is the posterior's expected log rate. A path takes one sample, and goes on."""
    width, known = int(data.age_widths[0]), posterior.period.shape[2]
    last_years: Integers = np.where(own_years(data), data.years, data.years[0]).max(axis=1)
    origin, ends = int(last_years.min()), (last_years - data.years[0]) // width
    first, mean = int(ends.min()), posterior.mean()
    shift = np.zeros((*data.shape[:2], 1))
    repairs: list[Repair] = []
    if options[JUMP_OFF] != "fitted":
        observed, repairs = observed_jump_off(data, options)
        shift[..., 0] = observed - mean.log_rates()[0][[0, 1], :, ends]
    expected: dict[int, Array] = {}

    def centre(steps: int) -> Array:
        if steps not in expected:
            expected[steps] = posterior.carried_on(steps).mean().log_rates(first)
        return expected[steps]

    def paths(steps: int, draws: Draws) -> Array:
        noise = correlated_normals(np.eye(4), steps, draws)
        if draws.parameters:
            samples = draws.rng.integers(len(posterior.drift), size=draws.paths)
            return posterior.take(samples).carried_on(steps, noise).log_rates(first)
        each = mean.take(np.zeros(draws.paths, int)).carried_on(steps, noise).log_rates(first)
        return each - mean.carried_on(steps).log_rates(first) + centre(steps)

    def rates(horizon: int, draws: Draws | None) -> Array:
        steps = max(first + -(-horizon // width) + 1 - known, 0)
        logs: Array = (centre(steps) if draws is None else paths(steps, draws)) + shift
        if width > 1:
            logs = interpolate(logs, width * np.arange(logs.shape[3]), np.arange(horizon + 1))
        return np.exp(logs[..., 1 : horizon + 1])

    return Projection(rates=rates, origin=origin, repairs=repairs)


MODELS = (
    Model(
        name="CBDCK",
        title="the Bayesian two-population age-period-cohort model",
        equation="log m(x,t,i) = ax(i) + kt(i) + gc(i); the spreads kt(1) - kt(2) and gc(1) - "
        "gc(2) revert to 0",
        constraints="kt(1) starts at 0; the priors fix the other levels and trends",
        source="Cairns, Blake, Dowd, Coughlan and Khalaf-Allah (2011); Xu (2014), section 3.3.4",
        advice="For a small population or a portfolio at pension ages, beside a large one like it, "
        "which goes first. The small one may have gaps and fewer years.",
        fit=fit_bayesian_cohort,
        options=(CHAINS, SAMPLES, FIT_SEED, JUMP_OFF),
        joint=True,
        populations=(2, 2),
        ragged=True,
        needs_counts=True,
        min_ages=3,
        min_years=5,
        slow=True,
    ),
)
