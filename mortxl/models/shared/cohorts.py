"""Years of birth: which are estimated, the constraints on their effects, and their forecast."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array, Integers, Mask
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate
from mortxl.models.shared.likelihood import cohorts_of
from mortxl.models.shared.noise import worth_in_deaths
from mortxl.models.shared.projection import CohortTerm
from mortxl.models.shared.time_series import COHORT_ORDER, arima_process
from mortxl.models.shared.weights import cell_weights, year_weights
from mortxl.stats.splines import walk_behind
from mortxl.stats.terms import Factor
from mortxl.stats.weighted_process import WeightedProcess, fit_weighted, weight_levels

CLIP: Option[int | None] = Option(
    "clip",
    kinds.integer(0, 100),
    None,
    "How many of the oldest and of the youngest cohorts get no weight. If left out: 3, or 1 with "
    "age bands.",
)
_THIN_DEATHS = 100
THIN_COHORTS = Option(
    "thin_cohorts",
    kinds.choice("smooth", "keep"),
    "smooth",
    f"Whether the forecast smooths the effects of cohorts with under {_THIN_DEATHS} deaths, or "
    "keeps their noise for life.",
    "forecast",
)
#: What a model declares if it uses `clipped_cohorts`, `Cohorts.steadied` and `Cohorts.term`.
COHORT_OPTIONS = (CLIP, COHORT_ORDER, THIN_COHORTS)
#: The same, where the effects have no linear or quadratic trend and so return to their mean.
STATIONARY_COHORT_OPTIONS = (CLIP, COHORT_ORDER.with_default((2, 0, 0)), THIN_COHORTS)

_FEWEST_COHORTS = 5


@dataclass(frozen=True)
class Cohorts:
    """Effects `gc` have a value for each of `years`, of which only the `estimated` count."""

    years: Integers
    #: Each (age, year) cell's position among `years`.
    positions: Integers
    estimated: Mask
    #: Below 1 for a cohort that only partly weighted years bring out of the clip; 0 if clipped.
    trust: Array
    #: The cells' weights, in the data's shape, with 0 in the clipped cohorts.
    weights: Array
    clip: int
    #: The weighted deaths to expect in each (age, year) cell.
    deaths: Array

    @property
    def count(self) -> int:
        return int(self.estimated.sum())

    def factor(self, start: Array | None = None, *, trendless: bool = False) -> Factor:
        """The effects, for `fit_terms`. If `trendless`, they keep the linear trend of `start`."""
        values = np.zeros(len(self.years)) if start is None else start
        if not trendless:
            return Factor("gc", "cohort", values)
        slope = self.trust * (self.years - np.average(self.years, weights=self.trust))
        # Each column moves one cohort, and the youngest makes up the trend.
        youngest = int(slope.argmax())
        basis = np.eye(len(slope))
        basis[youngest] = -slope / slope[youngest]
        return Factor("gc", "cohort", values, basis=np.delete(basis, youngest, axis=1))

    def trend(self, gc: Array, degree: int) -> Array:
        """The polynomial to take from gc to leave it orthogonal to 1, c, ... c^degree."""
        powers = np.vander((self.years - self.years.mean()) / len(self.years), degree + 1)
        root, kept = np.sqrt(self.trust), self.estimated
        scaled = (powers * root[:, None])[kept]
        trend: Array = powers @ np.linalg.lstsq(scaled, (gc * root)[kept])[0]
        return trend

    @property
    def thin(self) -> Mask:
        deaths = np.bincount(self.positions.ravel(), self.deaths.ravel())
        return self.estimated & (deaths < _THIN_DEATHS)

    def steadied(self, loading: Array | float, gc: Array, options: Options) -> Array:
        """gc to forecast from: a thin cohort's is drawn toward its neighbours' as it is noisy."""
        if options[THIN_COHORTS] == "keep" or not self.thin.any():
            return gc
        information = self.deaths * np.reshape(loading, (-1, 1)) ** 2
        precision = np.bincount(self.positions.ravel(), information.ravel()).astype(float)
        return np.where(self.thin, walk_behind(np.nan_to_num(gc), precision), gc)

    def added_to(self, estimate: Estimate, gc: Array) -> Estimate:
        """With the cohort block and the weights, and no fitted rates in the clipped cohorts."""
        return replace(
            estimate,
            fitted=np.where(self.estimated[self.positions], estimate.fitted, np.nan),
            cohort={"gc": np.where(self.estimated, gc, np.nan)},
            cohorts=self.years,
            weights=self.weights,
            summary={
                **estimate.summary,
                CLIP.name: self.clip,
                "cohorts_with_few_deaths": int(self.thin.sum()),
            },
        )

    def term(self, loading: Array | float, gc: Array, options: Options) -> CohortTerm:
        """The term for `project`. The clipped young cohorts are forecast, as unborn ones are."""
        years, effects = self.years[self.estimated], gc[self.estimated]
        trust, fit = self.trust[self.estimated], partial(arima_process, order=options[COHORT_ORDER])
        process = fit_weighted(effects[None], years, trust, fit)
        if isinstance(process, WeightedProcess):
            effects = process.expected(effects[None], years)[0]
        return CohortTerm(loading, years, effects, process)


def clipped_cohorts(data: Experience, options: Options) -> Cohorts:
    """The cohorts of all the data's populations together. Refuses a grid that cannot follow one."""
    width = _check_grid(data)
    years, positions = cohorts_of(data)
    clip = options[CLIP]
    if clip is None:
        clip = 3 if width == 1 else 1
    by_year, trust = year_weights(data, options), np.zeros(len(years))
    for share, kept in weight_levels(by_year):
        born = years[positions[:, kept]]
        trust += share * (years >= born.min() + clip * width) * (years <= born.max() - clip * width)
    trust = trust.round(12)
    weights = cell_weights(data, options) * np.minimum(trust[positions] / by_year, 1)
    seen = ((weights > 0) & ~np.isnan(data.rates)).any(axis=0)
    estimated = np.bincount(positions[seen], minlength=len(years)) > 0
    trust *= estimated
    if (trusted := np.count_nonzero(trust == 1)) < _FEWEST_COHORTS:
        raise MortxlError(
            f"A cohort effect needs {_FEWEST_COHORTS} cohorts, and clip={clip} leaves "
            f"{trusted} of the {len(years)}. Lower clip, or give more ages and years."
        )
    deaths = (weights * worth_in_deaths(data)).sum(axis=0)
    return Cohorts(years, positions, estimated, trust, weights, clip, deaths)


def _check_grid(data: Experience) -> int:
    """The width of the age bands, which must be the step between the years too."""
    width, step = int(data.age_widths[0]), int(np.gcd.reduce(np.diff(data.years)))
    uneven = data.age_widths != width
    if uneven.any():
        raise MortxlError(
            f"A cohort model needs age bands of one width, and that of age {data.ages[0]} is "
            f"{width} but that of age {data.ages[uneven][0]} is {data.age_widths[uneven][0]}. "
            "Narrow the ages, or choose a model with no cohort effect."
        )
    if step != width:
        raise MortxlError(
            f"A cohort model follows each year of birth down a diagonal, so ages and years must "
            f"move in the same steps. Here ages move by {width} and years by {step}. Regroup the "
            "data, or choose a model with no cohort effect."
        )
    return width
