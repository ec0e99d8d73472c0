"""Compare models: a backtest's league table, its errors by horizon, and the divergence chart."""

from mortxl.analysis.backtest.entrants import Entrant, entrants_of
from mortxl.analysis.backtest.options import BACKTEST_OPTIONS, BASELINE, COVERAGE_PATHS
from mortxl.analysis.backtest.run import Backtest, run_backtest
from mortxl.analysis.options import PATHS, SIMULATION_OPTIONS
from mortxl.analysis.preparation import select
from mortxl.core import kinds
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.flows.audit import extent
from mortxl.flows.exhibits import backtests
from mortxl.flows.flow import Flow, Inputs
from mortxl.flows.options import MODEL
from mortxl.flows.report import SUMMARY, Report
from mortxl.models.catalogue import find_model, models
from mortxl.models.protocol import Model
from mortxl.models.shared.shocks import shock_excess

MODELS: Option[str | None] = Option(
    "models",
    kinds.text(),
    None,
    "The models to compare, with commas between and a model's own options in brackets after it. "
    "If left out: the chosen model, and every quick one that takes this data.",
    "output",
)
LAST_FIT_YEAR: Option[int | None] = Option(
    "last_fit_year",
    kinds.integer(1),
    None,
    "The last year that the compared models see. If left out, the last ten years are kept for the "
    "test, or the last third if that is less.",
    "output",
)

_USUAL_TEST_YEARS = 10


def _run(inputs: Inputs) -> Report:
    options = inputs.options
    data = select(inputs.data, options)
    entrants = _entrants(data, options)
    origin = options[LAST_FIT_YEAR] or _usual_origin(data)
    result = run_backtest(entrants, inputs.data, origin, options, inputs.progress)
    if all(record.outline is None for record in result.records):
        first = result.records[0]
        raise MortxlError(f"No model could be tested. {first.label}: {first.remarks[0]}")
    settings = {
        MODELS.name: ", ".join(entrant.label for entrant in entrants),
        LAST_FIT_YEAR.name: origin,
        BASELINE.name: entrants[result.baseline].label,
        PATHS.name: options.declare([COVERAGE_PATHS])[PATHS],
    }
    subtitle = f"{extent(data)}; {_origins(result)}"
    warnings = (*_shocks(data, result), *_warnings(result))
    return Report(subtitle, backtests.sheets(result), warnings, data, settings)


def _entrants(data: Experience, options: Options) -> tuple[Entrant, ...]:
    if options[MODELS]:
        return entrants_of(options[MODELS])
    quick = [model.name for model in models().values() if not model.slow and _takes(model, data)]
    return entrants_of([[find_model(options[MODEL]).name, options[BASELINE], *quick]])


def _takes(model: Model, data: Experience) -> bool:
    """A joint model has nothing to add for a single population."""
    count, (fewest, most) = len(data.populations), model.populations
    return (
        (not model.joint or max(fewest, 2) <= count <= (most or count))
        and (data.has_counts or not model.needs_counts)
        and (model.fertility or not data.is_fertility)
    )


def _usual_origin(data: Experience) -> int:
    years = data.years
    kept = min(_USUAL_TEST_YEARS, max((years[-1] - years[0]) // 3, 1))
    return int(years[years <= years[-1] - kept].max(initial=years[0]))


def _origins(result: Backtest) -> str:
    first, *later = (split.origin for split in result.splits)
    if not later:
        return f"fitted to {first}"
    return f"fitted to each of {len(later) + 1} origins, {first} to {later[-1]}"


def _shocks(data: Experience, result: Backtest) -> list[str]:
    """The last ten years, which are tested unless the user says otherwise, may hold a pandemic."""
    tested = {year for split in result.splits for year in split.future.years.tolist()}
    shocks = sorted(tested.intersection(data.years[shock_excess(data).any(axis=0)].tolist()))
    if not shocks:
        return []
    return [
        f"The years tested hold a shock in {shocks[0]}, which favours models that forecast high "
        "mortality. To test without it, end years before then."
    ]


def _warnings(result: Backtest) -> tuple[str, ...]:
    """Each model's own are on their sheet, since many models would bury the league table."""
    warnings = result.warnings()
    general = [warning for model, warning in warnings if model == "all"]
    count = len({model for model, _ in warnings} - {"all"})
    pointer = (
        f"{count} of the {len(result.records)} models failed or gave a warning: see the "
        f"{backtests.REMARKS} sheet."
    )
    return (*general, *[pointer] * bool(count))


FLOW = Flow(
    name="compare",
    label="Compare models",
    help="Fit several models to the earlier years, and rank their forecasts of the later ones.",
    run=_run,
    options=(MODEL, MODELS, LAST_FIT_YEAR, *BACKTEST_OPTIONS, *SIMULATION_OPTIONS),
    chart_room={SUMMARY: 2, backtests.ERRORS: 4, backtests.DIVERGENCE: 2},
    order=60,
)
