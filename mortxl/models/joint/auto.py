"""The ensemble: recent and long trends, of a population and of its group, weighted by hold-outs."""

from collections.abc import Sequence

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array, Integers
from mortxl.core.cells import Cell, plain
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.core.tables import Chart, Exhibit, Table
from mortxl.data.experience import Experience
from mortxl.models.ensemble import judging
from mortxl.models.ensemble.blend import Blend
from mortxl.models.ensemble.evidence import weigh
from mortxl.models.ensemble.holdouts import holdout_error, make_holdouts
from mortxl.models.ensemble.members import MEMBERS
from mortxl.models.ensemble.spread import calibrated
from mortxl.models.ensemble.views import View, make_views
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared.curves import PATH_NOISE
from mortxl.models.shared.weights import cell_weights, enough_weight, own_years
from mortxl.stats.process import Draws

WEIGHTING = Option(
    "weighting",
    kinds.choice("learned", "prior", "equal"),
    "learned",
    "The members' weights: their prior ones adjusted by hold-out errors, the prior ones, or equal.",
)
LONG_TERM_RATE: Option[float | str] = Option(
    "long_term_rate",
    kinds.or_word(kinds.number(-0.1, 0.1), "none"),
    0.015,
    "The yearly improvement that one member assumes whatever the data; none leaves it out.",
)
CONVERGENCE: Option[float | None] = Option(
    "convergence",
    kinds.number(0, 0.03),
    None,
    "The share of its gap to others of its sex that a population closes in a year, at first. "
    "If left out, hold-outs choose 0, 0.5% or 1%.",
)
_FEW_DEATHS = 100


def fit_ensemble(data: Experience, options: Options) -> Estimate:
    trust = cell_weights(data, options)
    year_weights = enough_weight(data, options, 2)
    _check_deaths(data, trust * (year_weights >= 1))
    evidence = weigh(data, trust)
    groups = np.array([data.sexes.index(sex) for sex in data.sexes])
    holdouts = make_holdouts(data, evidence, groups)

    rate = options[LONG_TERM_RATE]
    members = [member for member in MEMBERS if member.window or rate != "none"]
    rate = 0.0 if isinstance(rate, str) else rate
    errors = judging.member_errors(members, holdouts, rate)
    priors = np.array([member.prior for member in members])
    weights = {
        "learned": judging.learned_weights(priors, errors),
        "prior": priors,
        "equal": np.ones(len(members)),
    }[options[WEIGHTING]]
    blend = Blend(members, weights / weights.sum(), options[CONVERGENCE] or 0.0, rate)
    if options[CONVERGENCE] is None:
        blend = judging.with_best_convergence(blend, holdouts)
    forecasts = judging.holdout_forecasts(blend, holdouts)
    spread = calibrated(evidence, holdouts, forecasts)

    summary: dict[str, Cell] = {
        CONVERGENCE.name: blend.convergence,
        "holdout_origins": ", ".join(str(holdout.origin) for holdout in holdouts) or "none",
        "holdout_error": plain(holdout_error(holdouts, forecasts)),
    }
    for member, weight, error in zip(members, blend.weights, errors, strict=True):
        summary |= {f"weight_{member.name}": plain(weight), f"error_{member.name}": plain(error)}
    views = make_views(data, trust, year_weights, spread, groups)
    first_years = _centre(blend, views, evidence.last_years, np.arange(3))
    return Estimate(
        fitted=np.where(own_years(data)[:, None], evidence.smooth, np.nan),
        parameters=evidence.freedom,
        project=lambda options: _projection(blend, views, options[PATH_NOISE]),
        age={
            "level": np.exp(first_years[..., 0]),
            "improvement": -np.expm1(first_years[..., 2] - first_years[..., 1]),
        },
        population={"error_scale": spread.scales},
        summary=summary,
        warnings=_warnings(data, trust, judged=bool(holdouts)),
        exhibits=lambda: [_members_exhibit(blend, priors / priors.sum(), errors)],
    )


def _centre(blend: Blend, views: Sequence[View], last_years: Integers, ahead: Integers) -> Array:
    """Log rates so many years after each population's last, where 0 gives its level."""
    total = np.zeros(())
    for view in views:
        steps = (last_years - view.last_years)[:, None] + ahead
        logs = np.dstack([view.trends.level, blend.logs(view.trends, int(steps.max()))])
        total = total + view.share * np.take_along_axis(logs, steps[:, None], axis=2)
    return total


def _projection(blend: Blend, views: Sequence[View], noise: str) -> Projection:
    origin = int(views[0].last_years.min())

    def logs_of(view: View, horizon: int, draws: Draws | None) -> Array:
        span = origin + horizon - int(view.last_years.min())
        logs = view.share * blend.logs(view.trends, span)[None]
        if draws is not None:
            logs = logs + np.sqrt(view.share) * view.spread.paths(span, draws, noise)
        for population, late in enumerate(view.last_years - view.last_years.min()):
            if late:
                ahead = np.maximum(np.arange(span) - late, 0)
                logs[:, population] = logs[:, population][..., ahead]
        return logs[..., -horizon:]

    def rates(horizon: int, draws: Draws | None) -> Array:
        logs = logs_of(views[0], horizon, draws)
        for view in views[1:]:
            logs += logs_of(view, horizon, draws)
        return np.exp(logs, out=logs)

    return Projection(rates=rates, origin=origin)


def _check_deaths(data: Experience, trust: Array) -> None:
    years_with_deaths = ((data.rates > 0) & (trust > 0)).any(axis=1).sum(axis=1)
    if years_with_deaths.min() < 2:
        raise MortxlError(
            f"{data.populations[years_with_deaths.argmin()]} has deaths in under two years of "
            "full weight, so it has no trend. Widen the ages or years, or leave it out with "
            "populations=."
        )


def _warnings(data: Experience, trust: Array, *, judged: bool) -> list[str]:
    warnings = []
    if not judged:
        warnings.append(
            "There are too few years for a hold-out, so the members keep their prior weights and "
            "the fan has its usual width."
        )
    if data.has_counts:
        deaths = np.nansum(data.deaths * trust, axis=(1, 2))
        if deaths.min() < _FEW_DEATHS:
            warnings.append(
                f"{data.populations[deaths.argmin()]} has only {deaths.min():.0f} deaths, so its "
                "forecast rests more on the ensemble's assumptions than on its own data."
            )
    return warnings


def _members_exhibit(blend: Blend, priors: Array, errors: Array) -> Exhibit:
    table = Table.of_columns(
        {
            "member": [member.name for member in blend.members],
            "window": [member.window for member in blend.members],
            "prior_weight": priors,
            "holdout_error": errors,
            "weight": blend.weights,
        }
    )
    return Exhibit(
        "members",
        "The members of the ensemble",
        table,
        (Chart("Weights", "member", "Member", "Weight", ("prior_weight", "weight"), kind="bar"),),
        note="A past year's weight falls by a factor of e in each window. The error is the mean "
        "absolute error of log rates, averaged over nearby ages, up to 15 years ahead.",
        formats={"window": "0.0", "holdout_error": "0.0000", "*": "0.0%"},
    )


MODELS = (
    Model(
        name="AUTO",
        title="the ensemble",
        equation="log m(x,T+h) = level(x) + cohort effect + the sum over the years of the "
        "members' weighted changes",
        constraints="the weights sum to 1; in the far future all populations improve alike",
        source="mortxl's own",
        advice="The one to use if you do not need a named model: the lowest errors in our "
        "backtests, with fans as wide as real errors.",
        fit=fit_ensemble,
        options=(WEIGHTING, LONG_TERM_RATE, CONVERGENCE, PATH_NOISE.with_default("observed")),
        joint=True,
        ragged=True,
        min_years=4,
    ),
)
