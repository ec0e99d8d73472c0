"""Matching a curve to a shifted, stretched and scaled reference (Haerdle and Marron, 1990).

    y(t) = scale reference(centre - delay + (t - centre) / stretch) + shift

The stretch is about the curve's own centre: about time 0 it could not be told from the delay.
"""

from dataclasses import dataclass, replace

import numpy as np

from mortxl.core.arrays import Array, Mask
from mortxl.core.errors import MortxlError

MOST_STRETCH = 2.0

_STRETCHES = np.geomspace(1 / MOST_STRETCH, MOST_STRETCH, 15)
_STRETCH_STEP = float(np.log(_STRETCHES[1] / _STRETCHES[0]))
_MOST_DELAYS = 300
_DIRECTIONS = np.array(
    [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1)]
)
_MOST_MOVES = 200


@dataclass(frozen=True)
class Curve:
    times: Array
    values: Array

    def at(self, times: Array) -> Array:
        """Level beyond the ends."""
        values: Array = np.interp(times, self.times, self.values)
        return values

    def covers(self, times: Array) -> Array:
        """1 on the curve, falling to 0 over one unit beyond it, so that a loss has no jumps."""
        covered: Array = np.clip(
            1 + np.minimum(times - self.times[0], self.times[-1] - times), 0, 1
        )
        return covered


@dataclass(frozen=True)
class Shapes:
    """Arrays of one shape, with an entry for each curve or candidate."""

    centre: Array
    delay: Array
    stretch: Array
    scale: Array
    shift: Array
    #: The mean squared difference, penalised; infinite if the overlap is too short.
    loss: Array

    def reference_times(self, times: Array) -> Array:
        """With a last axis for `times`."""
        centre, delay, stretch = (v[..., None] for v in (self.centre, self.delay, self.stretch))
        return centre - delay + (times - centre) / stretch

    def applied(self, reference: Curve, times: Array) -> Array:
        values = reference.at(self.reference_times(times))
        return self.scale[..., None] * values + self.shift[..., None]

    def take(self, index: object) -> "Shapes":
        return Shapes(**{name: values[index] for name, values in vars(self).items()})

    def replaced(self, where: Mask, others: "Shapes") -> "Shapes":
        """With `others` in the places that `where` marks."""
        fields = {name: values.copy() for name, values in vars(self).items()}
        for name, values in fields.items():
            values[where] = getattr(others, name)
        return Shapes(**fields)


@dataclass(frozen=True)
class Matcher:
    """Curves `values` (curve, time), each on the times where its `weights` are above 0.

    `overlap` is the least share of a curve's weight that must fall on the reference; or, of a
    curve longer than the reference, that share of the reference. The scale is never negative.

    On a nearly straight curve, scale and stretch do the same job. So the loss is multiplied by
    exp(penalty log(stretch)^2), which leaves an exact match alone.
    """

    times: Array
    values: Array
    weights: Array
    with_shift: bool
    overlap: float
    penalty: float = 0.0

    @property
    def centres(self) -> Array:
        first, last = self.ends
        return (first + last) / 2

    @property
    def ends(self) -> tuple[Array, Array]:
        own = np.where(self.weights > 0, self.times, np.nan)
        return np.nanmin(own, axis=1), np.nanmax(own, axis=1)

    def unchanged(self) -> Shapes:
        """The parameters that leave each curve as it is."""
        zeros = np.zeros(len(self.values))
        return Shapes(self.centres, zeros, zeros + 1, zeros + 1, zeros, zeros)

    def only(self, curves: Mask | list[int]) -> "Matcher":
        weights = self.weights[curves]
        used = weights.any(axis=0)
        return replace(
            self,
            times=self.times[used],
            values=self.values[curves][:, used],
            weights=weights[:, used],
        )

    def evaluate(self, reference: Curve, delay: Array, stretch: Array) -> Shapes:
        """The best scale and shift for each candidate in arrays of shape (1 or curve, candidate).

        One row of `weights` may serve many curves, which then share all that does not need them.
        """
        first, last = self.ends
        centre = (first + last)[:, None] / 2
        moved = Shapes(centre, delay, stretch, delay, delay, delay).reference_times(self.times)
        x, w = reference.at(moved), reference.covers(moved) * self.weights[:, None]
        y, wx = self.values[:, :, None], w * x
        total = np.maximum(w.sum(axis=2), 1e-300)
        mx, mxx = wx.sum(axis=2) / total, (wx * x).sum(axis=2) / total
        my, myy, mxy = ((a @ b)[..., 0] / total for a, b in ((w, y), (w, y * y), (wx, y)))
        if self.with_shift:
            mxx, myy, mxy = mxx - mx**2, myy - my**2, mxy - mx * my
        scale = np.where(mxx > 1e-12 * np.ptp(reference.values) ** 2, np.maximum(mxy, 0), 0)
        scale /= np.maximum(mxx, 1e-300)
        reach = np.minimum(np.ptp(reference.times) * stretch / (last - first)[:, None], 1)
        enough = total >= self.overlap * reach * self.weights.sum(axis=1)[:, None] - 1e-9
        loss = np.maximum(myy - scale * mxy, 0) * np.exp(self.penalty * np.log(stretch) ** 2)
        loss = np.where(enough, loss, np.inf)
        shift = (my - scale * mx) * self.with_shift
        return Shapes(*np.broadcast_arrays(centre, delay, stretch, scale, shift, loss))

    def delays(self, reference: Curve) -> Array:
        """Shape (1 or curve, candidate): delays that put the curve's centre anywhere in reach."""
        count = min(int(2 * np.ptp(reference.times)) + 1, _MOST_DELAYS)
        margin = np.ptp(self.times) / 4
        places = np.linspace(reference.times[0] - margin, reference.times[-1] + margin, count)
        return self.centres[:, None] - places

    def match(self, reference: Curve, tolerance: float = 1e-4) -> Shapes:
        """The best of a grid of delays and stretches, refined."""
        delays = self.delays(reference)
        by_stretch = [
            _best(self.evaluate(reference, delays, np.full((1, 1), stretch)))
            for stretch in _STRETCHES
        ]
        joined = {n: np.stack([vars(s)[n] for s in by_stretch], 1) for n in vars(by_stretch[0])}
        start = _best(Shapes(**joined))
        if not np.isfinite(start.loss).all():
            raise MortxlError("No delay lets the curves overlap as far as asked. Lower overlap.")
        return self.refine(reference, start, tolerance)

    def refine(self, reference: Curve, start: Shapes, tolerance: float = 1e-4) -> Shapes:
        """A compass search for all curves at once, until the delay is known to `tolerance`."""
        best, size = start, np.ones((len(start.delay), 1))
        for _ in range(_MOST_MOVES):
            delay = best.delay[:, None] + size * _DIRECTIONS[:, 0]
            stretch = best.stretch[:, None] * np.exp(size * _STRETCH_STEP * _DIRECTIONS[:, 1])
            tried = self.evaluate(reference, delay, np.clip(stretch, *_STRETCHES[[0, -1]]))
            best = _best(tried)
            stayed = ~(best.loss < tried.loss[:, 0] * (1 - 1e-9))
            size = np.where(stayed[:, None], size / 4, np.minimum(size * 1.5, 2))
            size = np.where(np.isinf(best.loss)[:, None], 2, size)
            if size.max() < tolerance:
                break
        return best

    def r_squared(self, reference: Curve, shapes: Shapes) -> Array:
        """The share of each curve's variance over the overlap that its match explains."""
        weights = reference.covers(shapes.reference_times(self.times)) * self.weights
        weights = weights / weights.sum(axis=1, keepdims=True)
        centred = self.values - (weights * self.values).sum(axis=1, keepdims=True)
        missed = (weights * (self.values - shapes.applied(reference, self.times)) ** 2).sum(axis=1)
        share: Array = 1 - missed / np.maximum((weights * centred**2).sum(axis=1), 1e-300)
        return share


def _best(candidates: Shapes) -> Shapes:
    return candidates.take((np.arange(len(candidates.loss)), candidates.loss.argmin(axis=1)))
