"""Partly weighted years: a weight of w mixes the forecasts with and without them as w to 1 - w.

The start rests on the last year or two whatever their weight in a regression, so a weight that
acted only there would leave most of a discounted shock in the forecast.
"""

from dataclasses import dataclass, replace

from mortxl.core.arrays import Array, Integers
from mortxl.data.experience import Experience
from mortxl.models.ensemble.evidence import weigh
from mortxl.models.ensemble.spread import Spread
from mortxl.models.ensemble.trends import Trends
from mortxl.stats.weighted_process import weight_levels


@dataclass(frozen=True)
class View:
    """What one set of years shows, with each of them counted in full."""

    share: float
    trends: Trends
    spread: Spread

    @property
    def last_years(self) -> Integers:
        return self.trends.evidence.last_years


def make_views(
    data: Experience, trust: Array, year_weights: Array, spread: Spread, groups: Integers
) -> list[View]:
    """The first view has every year."""
    if (year_weights >= 1).all():
        return [View(1.0, Trends(spread.evidence, groups), spread)]
    views = []
    for share, kept in weight_levels(year_weights):
        evidence = weigh(data.take(years=kept), trust[..., kept] / year_weights[kept])
        views.append(View(share, Trends(evidence, groups), replace(spread, evidence=evidence)))
    return views
