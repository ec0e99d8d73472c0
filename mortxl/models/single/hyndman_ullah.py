"""Hyndman and Ullah (2007): smooth each year, take principal components, forecast their scores."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array, Integers, Mask
from mortxl.core.cells import Cell
from mortxl.core.errors import MortxlError, some_of
from mortxl.core.options import Option, Options
from mortxl.core.tables import Chart, Exhibit, Table
from mortxl.data.experience import Experience
from mortxl.data.grids import grid_table
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared import curves as shared
from mortxl.models.shared.holdout import HOLDOUT_YEARS, first_break, holdout_sums
from mortxl.models.shared.jump_off import JUMP_OFF
from mortxl.models.shared.projection import PeriodTerm
from mortxl.models.shared.score_series import SCORE_OPTIONS, score_process
from mortxl.models.shared.smoothing import CONCAVE, SMOOTHING_OPTIONS, Smoothed, smooth_years
from mortxl.models.shared.weights import year_weights
from mortxl.stats.components import Components, l1_median, pursuit_errors

COMPONENTS: Option[int | str | None] = Option(
    "components",
    kinds.or_word(kinds.integer(1, 50), "auto"),
    None,
    "How many components; auto chooses by hold-out. If left out: 6, or all that the data allows.",
)
DECAY = replace(
    shared.DECAY,
    kind=kinds.or_word(shared.DECAY.kind, "auto"),
    default=0.1,
    help=f"{shared.DECAY.help} auto chooses it by hold-out.",
)
ROBUST = Option(
    "robust",
    kinds.flag(),
    False,
    "Whether to centre on the L1 median, and leave outlying years out of components and forecast.",
)
OUTLIER_THRESHOLD = Option(
    "outlier_threshold",
    kinds.number(0, strict=True),
    3.0,
    "With robust, a year is outlying if its squared error passes the median by this many times the "
    "median's square root.",
)
BOX_COX: Option[float | None] = Option(
    "box_cox",
    kinds.number(0, 1),
    None,
    "The Box-Cox power of the rates; 0 is the logarithm. If left out: 0, or 0.4 for fertility.",
)
MISSING_YEARS = Option(
    "missing_years",
    kinds.choice("skip", "fill"),
    "skip",
    "Years with no data or no weight: skip them, or fill them by the five-year moving average.",
)

_FERTILITY_POWER = 0.4
_MOST_TRIED = 10
_DECAYS = (0.0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5)
_FILL_REACH = 2


@dataclass(frozen=True)
class _Series:
    """Smooth curves (year, age), with the observed ones and the years' weights."""

    years: Integers
    curves: Array
    observed: Array
    weights: Array

    def take(self, years: Mask | slice) -> "_Series":
        return _Series(*(array[years] for array in vars(self).values()))


def fit_hyndman_ullah(data: Experience, options: Options, *, weighted: bool) -> Estimate:
    power = options[BOX_COX]
    if power is None:
        power = _FERTILITY_POWER * data.is_fertility
    smoothed, series = _smoothed(data, options, power)
    errors, outlying = _outlying(series, data, options)
    if outlying.any():
        aside = np.isin(data.years, series.years[outlying])
        smoothed, series = _smoothed(data, options, power, aside)
    usual = series.take(~outlying)
    count, decay, trials = _choose(usual, data, options, options[DECAY] if weighted else 0.0)
    found = _decompose(usual, data, options, count, decay)
    smooth = series.curves[np.isin(series.years, data.years)]
    scores = (found.basis * data.age_widths) @ (smooth - found.centre).T
    # The years whose scores are extrapolated, as data for the time series.
    measure = "fx" if data.is_fertility else "mx"
    rates = shared.curve_rates(series.curves, power).T[None]
    curves = replace(data, years=series.years, values={measure: rates})
    names = list(shared.named("kt", scores))

    def forecast(options: Options) -> Projection:
        process, used = score_process(found, curves.take(years=~outlying), options)
        chances = usual.weights * shared.recency_of(usual.years, decay)
        scatter = shared.Scatter((usual.curves - found.curves)[None], chances, smoothed.variance)
        terms, origin = [PeriodTerm(found.basis, process, names)], int(usual.years[-1])
        projection = shared.project_curves(
            data, options, found.centre, terms, scatter, power=power, origin=origin
        )
        return replace(projection, summary={**projection.summary, **used})

    def exhibits() -> list[Exhibit]:
        grid = grid_table(curves, measure)
        shown = [_shares(found), Exhibit("smoothed", "Rates smoothed over age", grid), *trials]
        return [*shown, _errors(series.years, errors, outlying)] if options[ROBUST] else shown

    summary: dict[str, Cell] = {
        "variance_explained": float(found.shares.sum()),
        **{f"variance_share_{i}": share for i, share in enumerate(found.shares.tolist(), start=1)},
        **smoothed.summary,
        COMPONENTS.name: count,
        BOX_COX.name: power,
    }
    if weighted:
        summary[DECAY.name] = decay
    if options[ROBUST]:
        summary["outlying_years"] = some_of(series.years[outlying], 35) or "none"
    if options[MISSING_YEARS] == "fill":
        summary["filled_years"] = some_of(np.setdiff1d(series.years, data.years), 35) or "none"
    late = f"The last year is outlying, so the forecast starts from {usual.years[-1]}."
    return Estimate(
        fitted=shared.curve_rates(found.centre + scores.T @ found.basis, power).T[None],
        parameters=len(data.ages) + shared.free_parameters(count, *data.shape[1:]),
        project=forecast,
        age={"ax": found.centre, **shared.named("bx", found.basis)},
        period=shared.named("kt", scores),
        summary=summary,
        warnings=[*smoothed.warnings, *[late] * bool(outlying[-1])],
        repairs=smoothed.repairs,
        exhibits=exhibits,
    )


def _smoothed(
    data: Experience, options: Options, power: float, aside: Mask | bool = False
) -> tuple[Smoothed, _Series]:
    smoothed = smooth_years(data, options, keep_zeros=power > 0, aside=aside)
    counts = (data.rates > 0) & (data.values.get("weight", np.ones(data.shape)) != 0)
    logs = np.log(np.where(counts, data.rates, np.nan))
    smooth, observed = (shared.to_curves(grid[0].T, power) for grid in (smoothed.logs, logs))
    series = _Series(data.years, smooth, observed, year_weights(data, options))
    return smoothed, _filled(series) if options[MISSING_YEARS] == "fill" else series


def _filled(series: _Series) -> _Series:
    """Each missing year gets the mean of the curves within two years of it."""
    step = int(np.gcd.reduce(np.diff(series.years)))
    years = np.arange(series.years[0], series.years[-1] + 1, step)
    near = (np.abs(years[:, None] - series.years) <= _FILL_REACH * step) * series.weights
    if not near.any(axis=1).all():
        raise MortxlError(
            f"A five-year moving average cannot fill {some_of(years[~near.any(axis=1)])}: no year "
            "near enough has data. Set missing_years=skip."
        )
    curves = near @ series.curves / near.sum(axis=1, keepdims=True)
    observed, weights = np.full(curves.shape, np.nan), np.ones(len(years))
    known = np.isin(years, series.years)
    curves[known], observed[known], weights[known] = series.curves, series.observed, series.weights
    return _Series(years, curves, observed, weights)


def _count(series: _Series, options: Options) -> int:
    wanted = options[COMPONENTS]
    years, ages = series.curves.shape
    given = None if isinstance(wanted, str) else wanted
    return shared.component_count(COMPONENTS.name, given, ages, years)


def _outlying(series: _Series, data: Experience, options: Options) -> tuple[Array, Mask]:
    """Each year's squared error about the robust components, and whether it is too large."""
    if not options[ROBUST]:
        return np.zeros(len(series.years)), np.zeros(len(series.years), bool)
    widths = data.age_widths.astype(float)
    centred = series.curves - l1_median(series.curves, widths, series.weights)
    # Each component passes through one year's curve, so a short series can spare only a few.
    count = min(_count(series, options), max(len(centred) // 4, 1))
    errors = pursuit_errors(centred, widths, count)
    typical = np.median(errors)
    outlying = errors > typical + options[OUTLIER_THRESHOLD] * np.sqrt(typical) + 1e-9
    if np.count_nonzero(~outlying) < 3:
        raise MortxlError("Under 3 years are not outlying. Give more years, or set robust=false.")
    return errors, outlying


def _decompose(
    series: _Series, data: Experience, options: Options, count: int, decay: float
) -> Components:
    recency = shared.recency_of(series.years, decay)
    return shared.components_of(
        series.curves, data, count, series.weights, recency, robust=options[ROBUST]
    )


def _choose(
    series: _Series, data: Experience, options: Options, decay: float | str
) -> tuple[int, float, list[Exhibit]]:
    """The order and the decay, and the table of the trials if there were any."""
    count, automatic = _count(series, options), options[COMPONENTS] == "auto"
    if not automatic and not isinstance(decay, str):
        return count, decay, []
    shortest = first_break(options, len(series.years))
    most = min(_MOST_TRIED if automatic else count, len(data.ages), shortest - 1)
    orders = np.arange(1 if automatic else most, most + 1)
    decays = _DECAYS if isinstance(decay, str) else (decay,)
    observed = np.where(series.weights[:, None] >= 1, series.observed, np.nan)

    def trial(decay: float, size: int) -> Components:
        return _decompose(series.take(slice(size)), data, options, most, decay)

    breaks = range(shortest, len(series.years))
    sums = np.array(
        [holdout_sums(partial(trial, each), breaks, series.years, observed) for each in decays]
    )[:, orders - 1]
    row, column = np.unravel_index(sums.argmin(), sums.shape)
    rows = [(n, each, sums[i, j]) for i, each in enumerate(decays) for j, n in enumerate(orders)]
    note = f"Forecasts from each year since {series.years[shortest - 1]}. The least sum is chosen."
    table = Table(("components", "decay", "ssse"), rows)
    trials = Exhibit("holdout", "Hold-out sums of squared errors", table, note=note)
    return int(orders[column]) if automatic else count, decays[row], [trials]


def _shares(found: Components) -> Exhibit:
    numbers = np.arange(len(found.shares)) + 1
    columns = {"component": numbers, "share": found.shares, "cumulative": found.shares.cumsum()}
    title, formats = "Variance explained", {"share": "0.0%", "cumulative": "0.0%"}
    return Exhibit("variance", title, Table.of_columns(columns), formats=formats)


def _errors(years: Integers, errors: Array, outlying: Mask) -> Exhibit:
    table = Table.of_columns({"year": years, "error": errors, "outlying": outlying})
    title = "Distance from the robust components"
    chart = Chart(title, "year", "Year", "Integrated squared error", ("error",), kind="bar")
    return Exhibit("outliers", title, table, (chart,))


_HU = Model(
    name="HU",
    title="the Hyndman-Ullah functional model",
    equation="smoothed log m(x,t) = ax + bx1 kt1 + ... + bxJ ktJ + e(x,t)",
    constraints="the bx are orthogonal over age, each with a square that integrates to 1",
    source="Hyndman and Ullah (2007); Xu (2014), section 3.2.5",
    advice="For all ages, where the pattern of change has itself changed, and for fertility. "
    "robust=true sets wars and epidemics aside.",
    fit=partial(fit_hyndman_ullah, weighted=False),
    options=(
        *(COMPONENTS, ROBUST, OUTLIER_THRESHOLD, *SMOOTHING_OPTIONS, CONCAVE, BOX_COX),
        *(MISSING_YEARS, HOLDOUT_YEARS, JUMP_OFF, *SCORE_OPTIONS, shared.PATH_NOISE),
    ),
    fertility=True,
)
MODELS = (
    _HU,
    replace(
        _HU,
        name="HUW",
        title="the weighted Hyndman-Ullah model",
        source="Shang, Booth and Hyndman (2011), as given by Fang and Härdle",
        advice="HU with more weight on recent years, whose age pattern it then follows closely.",
        fit=partial(fit_hyndman_ullah, weighted=True),
        options=(DECAY, *_HU.options),
    ),
)
