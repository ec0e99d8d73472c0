"""Each population's index, and its match to the trend: sections 3.2 and 4.2."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from mortxl.core.arrays import Array, Integers, Mask
from mortxl.core.errors import MortxlError, some_of
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.data.populations import find_one_population
from mortxl.models.joint.shape_invariant import options as own
from mortxl.models.protocol import Repair
from mortxl.models.shared.bilinear import Bilinear, choose_method, fit_bilinear
from mortxl.models.shared.sampling import FIT_SEED
from mortxl.models.shared.weights import temper, year_weights, years_with_data
from mortxl.stats.arima import fit_arima
from mortxl.stats.arma import Order, choose_arma, fit_arma
from mortxl.stats.common_shape import CommonShape, fit_common_shape
from mortxl.stats.local_linear import bandwidth_for, local_linear
from mortxl.stats.process import interpolate
from mortxl.stats.resampling import resample_arma, resample_random_walk
from mortxl.stats.shape_matching import Curve, Matcher, Shapes

FEWEST_YEARS = 5


@dataclass(frozen=True)
class Index:
    """A population's Lee-Carter fit over its own `years`, which are `present` among the data's."""

    present: Mask
    years: Integers
    lee_carter: Bilinear
    #: kt, with partly weighted years pulled toward its trend.
    kt: Array
    bandwidth: float

    @cached_property
    def smoother(self) -> Array:
        return local_linear(self.years * 1.0, self.years * 1.0, self.bandwidth)

    def resampled(self, order: Order | str, count: int, rng: np.random.Generator) -> Array:
        """Shape (resample, year). Left to choose, it takes uneven years as a random walk."""
        if isinstance(order, str) and np.ptp(np.diff(self.years)):
            return resample_random_walk(self.kt, self.years, count, rng)
        automatic = partial(choose_arma, most_differences=1)
        fit = automatic if isinstance(order, str) else partial(fit_arma, order=order)
        process = fit_arima(self.kt[None], self.years, fit)
        series = resample_arma(process.models[0], count, rng)
        times = self.years[0] + process.step * np.arange(series.shape[1])
        return interpolate(series, times, self.years)

    def repairs(self, data: Experience, position: int) -> list[Repair]:
        placed = []
        for repair in self.lee_carter.repairs:
            cells = np.zeros(data.shape, bool)
            cells[position][:, self.present] = repair.cells[0]
            placed.append(Repair(cells, repair.rule))
        return placed


@dataclass(frozen=True)
class Alignment:
    data: Experience
    options: Options
    indices: Sequence[Index]
    #: The smoothed indices.
    curves: Matcher
    trend: Curve
    shapes: Shapes
    #: The position of the reference population, or else how the common trend was found.
    source: int | CommonShape
    #: The populations that the trend was made from.
    contributing: Mask

    @property
    def reference(self) -> int | None:
        return self.source if isinstance(self.source, int) else None

    @cached_property
    def r_squared(self) -> Array:
        return self.curves.r_squared(self.trend, self.shapes)

    @property
    def flagged(self) -> Mask:
        return self.r_squared < self.options[own.OUTLIER_BELOW]

    @cached_property
    def fitted(self) -> Array:
        """(population, year): the matched trend, going on as the smooth index where that ends."""
        times, fitted = self.curves.times, np.full(self.curves.values.shape, np.nan)
        on_trend = self.trend.covers(self.shapes.reference_times(times)) > 1 - 1e-9
        gaps = self.shapes.applied(self.trend, times) - self.curves.values
        for i, index in enumerate(self.indices):
            known = on_trend[i] & index.present
            known = known if known.any() else index.present
            gap = np.interp(index.years, times[known], gaps[i, known])
            fitted[i, index.present] = self.curves.values[i, index.present] + gap
        return fitted

    @property
    def extrapolated_from(self) -> Integers:
        """For each population, the first forecast year that lies beyond the trend's end."""
        shapes = self.shapes
        end = shapes.centre + shapes.stretch * (self.trend.times[-1] - shapes.centre + shapes.delay)
        years: Integers = np.floor(np.maximum(end, self.curves.ends[1]) + 1e-6).astype(int) + 1
        return years

    @cached_property
    def resampled(self) -> dict[int, Shapes]:
        """Their (14) and (15): each index is resampled, and matched again to the same trend."""
        count, order = self.options[own.RESAMPLES], self.options[own.RESAMPLE_ORDER]
        streams = np.random.default_rng(self.options[FIT_SEED]).spawn(len(self.indices))
        found = {}
        for i, (index, rng) in enumerate(zip(self.indices, streams, strict=True)):
            if i == self.reference:
                continue
            series = index.resampled(order, count, rng)
            # Like any Lee-Carter index, a resampled one is centred.
            series += index.kt.mean() - series.mean(axis=1, keepdims=True)
            curves = replace(self.curves.only([i]), values=series @ index.smoother.T)
            found[i] = curves.refine(self.trend, self.shapes.take(np.full(count, i)), 0.02)
        return found


def align(data: Experience, options: Options) -> Alignment:
    indices = [_index(data, options, i, present) for i, present in enumerate(years_with_data(data))]
    present = np.array([index.present for index in indices])
    smooth = np.zeros(present.shape)
    smooth[present] = np.concatenate([index.smoother @ index.kt for index in indices])
    curves = Matcher(
        times=data.years * 1.0,
        values=smooth,
        weights=present * year_weights(data, options),
        with_shift=options[own.SHAPE_PARAMETERS] == 4,
        overlap=options[own.OVERLAP],
        penalty=options[own.STRETCH_PENALTY],
    )
    result = partial(Alignment, data, options, indices, curves)
    name = options[own.REFERENCE]
    if name is not None:
        reference = find_one_population(data.populations, name, own.REFERENCE.name)
        index, itself = indices[reference], np.arange(len(indices)) == reference
        years = np.arange(index.years[0], index.years[-1] + 1.0)
        trend = Curve(years, local_linear(index.years * 1.0, years, index.bandwidth) @ index.kt)
        shapes = curves.match(trend).replaced(itself, curves.only(itself).unchanged())
        return result(trend, shapes, reference, itself)

    def around_trend_of(kept: Mask) -> Alignment:
        bandwidth = float(np.median([indices[i].bandwidth for i in np.flatnonzero(kept)])) / 2
        common = fit_common_shape(curves.only(kept), bandwidth)
        shapes = common.shapes
        if not kept.all():
            shapes = curves.match(common.curve).replaced(kept, shapes)
        return result(common.curve, shapes, common, kept)

    first = around_trend_of(np.ones(len(indices), bool))
    if options[own.OUTLIERS] == "keep" or not first.flagged.any():
        return first
    if first.flagged.all():
        raise MortxlError(
            f"Every population is flagged as an outlier ({some_of(data.populations, 3)}), which "
            "leaves no trend. Lower outlier_below, or set outliers=keep."
        )
    return around_trend_of(~first.flagged)


def _index(data: Experience, options: Options, position: int, present: Mask) -> Index:
    one = data.take([position], years=present)
    if len(one.years) < FEWEST_YEARS:
        raise MortxlError(
            f"SHAPE needs at least {FEWEST_YEARS} years of data, and {one.populations[0]} has "
            f"{len(one.years)}. Leave it out with populations=."
        )
    found = fit_bilinear(one, options, choose_method(one, options))
    bandwidth = bandwidth_for(one.years * 1.0, min(options[own.SMOOTHING_DF], len(one.years) / 2))
    return Index(present, one.years, found, temper(found.kt[0], one, options), bandwidth)
