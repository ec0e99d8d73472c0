"""Maximum likelihood for ax + bx kt + b0x gc, whose likelihood has a long and curved ridge.

As t = c + x, a trend s in kt can be traded against one in gc while bx - b0x shrinks as 1/s. From
the wrong side Newton's method creeps along that ridge for ever, so the fit starts on both sides.
The ridge is smooth in 1/s, even through 0, where its two ends meet. So a start that is still
creeping is moved to the top by a search in 1/s.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from mortxl.core.arrays import Array
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.shared.bilinear import fit_bilinear
from mortxl.models.shared.cohorts import Cohorts
from mortxl.models.shared.likelihood import TermFit, fit_terms
from mortxl.models.shared.links import LINK
from mortxl.stats.terms import Factor, Term

_STEPS_IN_A_ROUND = 12
_STEPS_ACROSS = 4
_ROUNDS = 12
_ROUNDS_WITH_A_SEARCH = (1, 3, 6)
_MOST_STEPS = 300
# In units of the present 1/s: how far the search looks, and how near to 0 it may come.
_REACH = 1.5
_NEAREST = 0.002


@dataclass(frozen=True)
class Ridge:
    data: Experience
    options: Options
    cohorts: Cohorts
    free_loading: bool

    def without_cohort_trend(self) -> TermFit:
        return self._climb(self._lee_carter, _MOST_STEPS, trend_held=True)

    def summit(self) -> TermFit:
        """Take both starts on, a few steps at a time, until the one in the lead has converged."""
        start = self._lee_carter
        other_side = self._traded(start, -2 * self.slope(start["kt"]))
        fits = [self._climb(values, _STEPS_IN_A_ROUND) for values in (other_side, start)]
        for lap in range(_ROUNDS):
            fits.sort(key=lambda fit: fit.deviance)
            if fits[0].converged:
                break
            if lap in _ROUNDS_WITH_A_SEARCH:
                fits[0] = self._searched(fits[0])
            fits = [fit if fit.converged else self._resumed(fit) for fit in fits]
        return min(fits, key=lambda fit: fit.deviance)

    def slope(self, kt: Array) -> float:
        years = self.data.years - self.data.years.mean()
        return float(kt @ years / (years @ years))

    @cached_property
    def _lee_carter(self) -> dict[str, Array]:
        method = "poisson" if self.data.has_counts else "svd"
        start = fit_bilinear(self.data, self.options, method, link=self.options[LINK])
        ages = len(start.ax)
        bx, kt = start.bx[0] * ages, start.kt[0] / ages
        b0x = bx if self.free_loading else np.ones(ages)
        return {"ax": start.ax, "bx": bx, "kt": kt, "b0x": b0x, "gc": 0.0 * self.cohorts.years}

    def _traded(self, values: Mapping[str, Array], slope: float) -> dict[str, Array]:
        """With this slope added to kt and taken from gc, which cancels where bx = b0x."""
        ages, years = self.data.ages, self.data.years
        return {
            **values,
            "ax": values["ax"] - slope * values["b0x"] * (ages - ages.mean()),
            "kt": values["kt"] + slope * (years - years.mean()),
            "gc": values["gc"] - slope * (self.cohorts.years - years.mean() + ages.mean()),
        }

    def _stretched(self, values: Mapping[str, Array], factor: float) -> dict[str, Array]:
        """The point of the ridge at which kt's trend is so many times what it is in `values`."""
        b0x = values["b0x"]
        scale = values["bx"] @ b0x / (b0x @ b0x)
        bx, kt = values["bx"] / scale, (values["kt"] - values["kt"].mean()) * scale
        ax = values["ax"] + values["bx"] * values["kt"].mean()
        moved = {**values, "ax": ax, "bx": b0x + (bx - b0x) / factor, "kt": kt}
        return self._traded(moved, (factor - 1) * self.slope(kt))

    def _searched(self, fit: TermFit) -> TermFit:
        """The best of some fits across the ridge, each with the cohort effect's trend held."""
        tried = {1.0: fit}

        def deviance(place: float) -> float:
            place = float(np.copysign(max(abs(place), _NEAREST), place))
            nearest = min(tried, key=lambda known: abs(known - place))
            start = self._stretched(tried[nearest].values, nearest / place)
            tried[place] = self._climb(start, _STEPS_ACROSS, trend_held=True)
            return tried[place].deviance

        scipy.optimize.minimize_scalar(
            deviance,
            bounds=(-_REACH, _REACH),
            method="bounded",
            options={"xatol": 0.01, "maxiter": 10},
        )
        best = min(tried.values(), key=lambda fit: fit.deviance)
        steps = sum(fit.iterations for fit in tried.values())
        return replace(best, converged=False, iterations=steps)

    def _resumed(self, fit: TermFit) -> TermFit:
        further = self._climb(fit.values, _STEPS_IN_A_ROUND)
        return replace(further, iterations=fit.iterations + further.iterations)

    def _climb(
        self, start: Mapping[str, Array], steps: int, *, trend_held: bool = False
    ) -> TermFit:
        terms: list[Term] = [
            [Factor("ax", "age", start["ax"])],
            [Factor("bx", "age", start["bx"]), Factor("kt", "year", start["kt"])],
            [
                Factor("b0x", "age", start["b0x"], self.free_loading),
                self.cohorts.factor(start["gc"], trendless=trend_held),
            ],
        ]
        link, weights = self.options[LINK], self.cohorts.weights
        return fit_terms(
            self.data, self.options, terms, link=link, weights=weights, max_iterations=steps
        )
