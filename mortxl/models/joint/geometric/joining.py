"""Whole probabilities from the group's and the differences: a step that the paper does not take.

A difference keeps the size that it had in the data while the group's q falls, and returns to the
constant d as the bumps fade. The plain sum can so reach 0, or undo decades of improvement.
"""

from dataclasses import dataclass, replace

import numpy as np

from mortxl.core.arrays import Array, Integers

_NEIGHBOURS, _YEARS_AVERAGED = 2, 5
_MARGIN = 1.1
#: How far a forecast's log ratio may lie from the latest: a leeway, and so much for each year.
_LEEWAY, _YEARLY = 0.2, 0.03
#: The least share of the group's q, and of its 1 - q, that a population is left with.
_LEAST_SHARE = 0.1


@dataclass(frozen=True)
class Ratios:
    """The bounds (population, age, 1 or year) on a population's q over its group's."""

    lowest: Array
    highest: Array
    #: The ratio of the last years, or NaN if they have no data.
    latest: Array

    def ahead(self, horizon: int) -> "Ratios":
        """Narrower at first, so that q cannot leap to a ratio that was last seen long ago."""
        reach = np.exp(_LEEWAY + _YEARLY * np.arange(1, horizon + 1))
        lowest, highest = self.latest / reach, self.latest * reach
        return replace(
            self, lowest=np.fmax(self.lowest, lowest), highest=np.fmin(self.highest, highest)
        )

    def held(self, group: Array, differences: Array) -> Array:
        highest = np.minimum(self.highest * group, _ceiling(group))
        q: Array = np.clip(group + differences, self.lowest * group, highest)
        return q


def ratios_seen(ages: Integers, group: Array, differences: Array) -> Ratios:
    """A little beyond the extremes of the data's ratios, averaged over a few ages and years."""
    known = ~np.isnan(differences) & (group > 0)
    near = np.abs(ages[:, None] - ages) <= _NEIGHBOURS
    excess, cells = (
        np.lib.stride_tricks.sliding_window_view(near @ values, _YEARS_AVERAGED, -1).sum(axis=-1)
        for values in (np.where(known, differences / np.where(known, group, 1), 0), known * 1.0)
    )
    means = 1 + excess / np.where(cells > 0, cells, np.nan)
    lowest, highest = (extreme(means, axis=-1, keepdims=True) for extreme in (np.nanmin, np.nanmax))
    return Ratios(*np.maximum([lowest / _MARGIN, highest * _MARGIN, means[..., -1:]], _LEAST_SHARE))


def scattered(q: Array, noise: Array) -> Array:
    """The sum, down to half of q. Below that it bends, so that it nears 0 without reaching it."""
    bent = q**2 / np.maximum(-4 * noise, 2 * q)
    result: Array = np.minimum(np.where(noise < -q / 2, bent, q + noise), _ceiling(q))
    return result


def _ceiling(q: Array) -> Array:
    ceiling: Array = 1 - _LEAST_SHARE * np.maximum(1 - q, 1e-6)
    return ceiling
