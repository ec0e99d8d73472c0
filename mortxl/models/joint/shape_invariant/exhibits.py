"""The tables and pictures of Fang, Haerdle and Park."""

from dataclasses import replace

import numpy as np

from mortxl.core.tables import Chart, Exhibit, Table
from mortxl.models.joint.shape_invariant.alignment import Alignment
from mortxl.models.joint.shape_invariant.forecast import IndexForecast
from mortxl.models.shared.exhibits import exhibit_name, fan_exhibit, lines_exhibit
from mortxl.stats.process import Draws

_UNIT = "Lee-Carter index kt"
_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_SURFACE_POINTS = 21
_BINS = 11


def fit_exhibits(found: Alignment) -> list[Exhibit]:
    """The pictures of one match are of the shortest series, which is what the model is for."""
    lengths = {i: len(index.years) for i, index in enumerate(found.indices) if i != found.reference}
    shortest = min(lengths, key=lengths.__getitem__)
    smooth = np.where(found.curves.weights > 0, found.curves.values, np.nan)
    lines = dict(zip(found.data.populations, smooth, strict=True))
    note = "Each index sums to 0 over its own years."
    return [
        lines_exhibit("indices", "The smoothed indices", _UNIT, found.data.years, lines, note),
        _trend(found),
        *_losses(found, shortest),
        _bootstrap(found),
        *_histograms(found, shortest),
    ]


def _trend(found: Alignment) -> Exhibit:
    trend, shapes, curves = found.trend, found.shapes, found.curves
    years = np.arange(np.ceil(trend.times[0]), trend.times[-1] + 1e-9).astype(int)
    lines = {"Trend": trend.at(years * 1.0)}
    if not isinstance(found.source, int):
        start = found.source.start
        lines["Starting trend"] = np.interp(years, start.times, start.values, np.nan, np.nan)
    moved, behind = shapes.reference_times(curves.times), np.zeros(len(years), int)
    for i in np.flatnonzero(shapes.scale).tolist():
        own = found.indices[i].present
        values = (curves.values[i, own] - shapes.shift[i]) / shapes.scale[i]
        line = np.interp(years, moved[i, own], values, np.nan, np.nan)
        behind += found.contributing[i] & ~np.isnan(line)
        lines[found.data.populations[i]] = line
    note = "The trend has a calendar of its own, and its ends may rest on a single population."
    exhibit = lines_exhibit("trend", "The indices, moved onto the trend", _UNIT, years, lines, note)
    table = Table.of_columns({"Year": years, "Populations in trend": behind, **lines})
    return replace(exhibit, table=table, formats={"Populations in trend": "0", "*": "0.00"})


def _losses(found: Alignment, position: int) -> list[Exhibit]:
    """Figures 5 and 6: the valley along which a delay and a shift stand in for each other."""
    curve, trend = found.curves.only([position]), found.trend
    name, shapes = found.data.populations[position], found.shapes.take(position)
    delays = np.unique(np.round(curve.delays(trend)))
    best = curve.evaluate(trend, delays[None], np.full((1, 1), shapes.stretch)).take(0)
    best = best.take(np.isfinite(best.loss))
    profile = Table.of_columns({"Delay": best.delay, "Loss": best.loss, "Scale": best.scale})
    title = f"Loss by delay: {name}"
    chart = Chart(title, "Delay", "Delay in years", "Loss", ("Loss",), log_y=bool(best.loss.all()))
    note = "The loss by delay is at the fitted stretch, with the best scale for each delay."

    delays = best.delay[:: max(len(best.delay) // _SURFACE_POINTS, 1)]
    times = replace(shapes, delay=delays).reference_times(curve.times)
    weights = trend.covers(times) * curve.weights
    gaps = curve.values - shapes.scale * trend.at(times)
    reach = np.abs(np.average(gaps, axis=1, weights=weights)).max() if len(delays) else 1.0
    shifts = np.linspace(-reach, reach, _SURFACE_POINTS)
    losses = ((gaps - shifts[:, None, None]) ** 2 * weights).sum(axis=2) / weights.sum(axis=1)
    rows = [(shift, *row) for shift, row in zip(shifts, np.sqrt(losses).tolist(), strict=True)]
    return [
        Exhibit("loss", title, profile, (chart,), note, {"Delay": "0", "*": "0.000"}),
        Exhibit(
            "loss_surface",
            f"Loss by shift and delay: {name}",
            Table(("Shift \\ delay", *delays.astype(int).tolist()), rows),
            note="The loss surface is a root mean square, at the fitted scale and stretch.",
            formats={"*": "0.0"},
            heat="sequential",
        ),
    ]


def _parameters(found: Alignment) -> tuple[str, ...]:
    return ("scale", "delay", "stretch", *["shift"] * found.curves.with_shift)


def _bootstrap(found: Alignment) -> Exhibit:
    rows = [
        (
            found.data.populations[i],
            name,
            getattr(found.shapes, name)[i],
            getattr(drawn, name).std(ddof=1),
            *np.quantile(getattr(drawn, name), _LEVELS),
        )
        for i, drawn in found.resampled.items()
        for name in _parameters(found)
    ]
    header = ("population", "parameter", "estimate", "sd", *(f"{q:.0%}" for q in _LEVELS))
    note = "The bootstrap redraws each index's ARIMA residuals, and matches it to the same trend."
    title = "Bootstrap of the shape parameters"
    return Exhibit("bootstrap", title, Table(header, rows), (), note, {"*": "0.000"})


def _histograms(found: Alignment, position: int) -> list[Exhibit]:
    exhibits = []
    for name in _parameters(found):
        counts, edges = np.histogram(getattr(found.resampled[position], name), _BINS)
        middles = np.round((edges[1:] + edges[:-1]) / 2, 3)
        table = Table.of_columns({name: middles, "Resamples": counts})
        title = f"Bootstrap of the {name}: {found.data.populations[position]}"
        chart = Chart(title, name, name.capitalize(), "Resamples", ("Resamples",), kind="bar")
        exhibits.append(Exhibit(f"histogram_{name}", title, table, (chart,), "", {name: "0.00"}))
    return exhibits


def forecast_exhibits(forecast: IndexForecast, horizon: int, draws: Draws) -> list[Exhibit]:
    found, exhibits = forecast.alignment, []
    end = int(found.data.years[-1]) + horizon
    paths, centre = (forecast.paths(end - forecast.origin, d) for d in (draws, None))
    for i, (population, index) in enumerate(
        zip(found.data.populations, found.indices, strict=True)
    ):
        ahead = np.arange(index.years[-1] + 1, end + 1)
        own = centre[0, i, -len(ahead) :]
        lines = {"Matched trend": np.append(found.fitted[i, index.present], own)}
        if draws.parameters and i in found.resampled:
            edges = own + np.quantile(forecast.resampled_errors(i, ahead), (0.05, 0.95), axis=0)
            lines |= {"Bootstrap alone, 5%": edges[0], "Bootstrap alone, 95%": edges[1]}
        exhibits.append(
            fan_exhibit(
                exhibit_name("fan", population),
                f"{population}: trend extrapolated from {found.extrapolated_from[i]}",
                _UNIT,
                np.append(index.years, ahead),
                index.lee_carter.kt[0],
                paths[:, i, -len(ahead) :],
                lines,
                "",
            )
        )
    return exhibits
