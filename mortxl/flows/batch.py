"""Batch: a forecast for each row of the Batch sheet, and a table that compares them."""

from collections.abc import Mapping, Sequence
from contextlib import closing, suppress

from mortxl.analysis.options import WORKERS
from mortxl.core.cells import Cell, is_blank, is_error
from mortxl.core.errors import MortxlError
from mortxl.core.kinds import squash
from mortxl.core.options import Options, options_from, parse_options
from mortxl.data.experience import POPULATIONS, Experience
from mortxl.data.reading import READ_OPTIONS
from mortxl.flows import forecast
from mortxl.flows.batching.cluster import on_cluster
from mortxl.flows.batching.comparison import COMPARED, Run, batch_report
from mortxl.flows.batching.cores import on_this_machine
from mortxl.flows.batching.job import Job, Result
from mortxl.flows.flow import Column, Flow, InputRow, Inputs, InputSheet
from mortxl.flows.options import MODEL
from mortxl.flows.registry import workbook_options
from mortxl.flows.report import SUMMARY, Report
from mortxl.models.catalogue import find_model

_NAME, _OPTIONS = "name", "options"
_SHORT_PERIOD = 20


def _examples(data: Experience) -> list[list[Cell]]:
    rows: list[list[Cell]] = [["base", None, None, None]]
    if len(data.years) > _SHORT_PERIOD:
        recent = f"years={data.years[-_SHORT_PERIOD]}+"
        rows.append(["recent trend", None, None, recent])
    return rows


BATCH = InputSheet(
    "Batch",
    "Each row is a forecast. What a row leaves blank comes from the Settings sheet. Press Run "
    "batch, or save and type this in a terminal: mortxl run <this file> --flow batch",
    (
        Column(_NAME, "A short name for the run and its sheet.", text=True),
        Column(POPULATIONS.name, "Labels, or a word in them, such as female.", text=True),
        Column(MODEL.name, "One of those on the Models sheet."),
        Column(_OPTIONS, "Such as: ages=55 to 89; horizon=40", text=True),
    ),
    _examples,
)


def _run(inputs: Inputs) -> Report:
    rows = inputs.tables.get(BATCH.name)
    if not rows:
        raise MortxlError(f"The {BATCH.name} sheet has no runs. Give each run a row.")
    _check_columns(rows[0].added)
    names = [_name(row) for row in rows]
    refused: dict[int, Result] = {}
    keys: dict[int, str] = {}
    jobs: dict[str, Job] = {}
    for at, row in enumerate(rows):
        try:
            if names[at].casefold() in map(str.casefold, names[:at]):
                raise MortxlError(f"{row.addresses[_NAME]}: An earlier run has this name.")
            job = Job(_options(row, inputs.options))
        except MortxlError as error:
            refused[at] = Result(str(error))
        else:
            keys[at] = job.key(inputs.data)
            jobs[keys[at]] = job
    results, resumed = _results(jobs, inputs)
    runs = [Run(name, refused.get(at) or results[keys[at]]) for at, name in enumerate(names)]
    if all(run.result.error for run in runs):
        raise MortxlError(f"Every run failed. Run {runs[0].name}: {runs[0].result.error}")
    return batch_report(inputs.data, runs, resumed)


def _check_columns(added: Sequence[Cell]) -> None:
    """A column of comments does no harm. One named after a setting would seem to be in force."""
    settings = {squash(option.name): option.name for option in workbook_options()}
    for heading in added:
        if name := settings.get(squash(str(heading))):
            raise MortxlError(
                f"The {BATCH.name} sheet has a column headed {name}, which is not read. Write "
                f"{name}=... in the {_OPTIONS} column, and delete or rename this one."
            )


def _name(row: InputRow) -> str:
    name = row.cells[_NAME]
    if is_blank(name):
        return f"in row {row.number}"
    return f"{name:.15g}" if isinstance(name, float) else " ".join(str(name).split())


def _options(row: InputRow, basis: Options) -> Options:
    """The row's own settings over those of the workbook."""
    given: list[tuple[str, object]] = []
    for column in (POPULATIONS.name, MODEL.name, _OPTIONS):
        cell = row.cells[column]
        try:
            if column != _OPTIONS:
                given.append((column, cell))
            elif is_error(cell) or not is_blank(cell):
                given += parse_options(str(cell), workbook_options()).given.items()
            own = options_from(given, workbook_options())
            find_model(own[MODEL])
            if name := next(iter(own.only((*READ_OPTIONS, WORKERS)).given), None):
                raise MortxlError(f"{name} holds for all runs. Move it to the Settings sheet.")
        except MortxlError as error:
            raise MortxlError(f"{row.addresses[column]}: {error}") from error
    # The runs share out the cores, so each keeps to one.
    return basis.updated(**own.given, **{WORKERS.name: 1})


def _results(jobs: Mapping[str, Job], inputs: Inputs) -> tuple[dict[str, Result], int]:
    """A result for each job, and how many of them an interrupted batch had left."""
    results: dict[str, Result] = {}
    for key in jobs:
        # A damaged file is only a run to be made again.
        with suppress(ValueError, LookupError, TypeError):
            results[key] = Result.from_json(inputs.checkpoint.find(key) or "")
    resumed, to_do = len(results), {key: job for key, job in jobs.items() if key not in results}
    inputs.progress("Running the batch", resumed, len(jobs))
    finishing = (
        on_cluster(inputs.data, to_do, inputs.scheduler)
        if inputs.scheduler and to_do
        else on_this_machine(inputs.data, to_do, inputs.options[WORKERS])
    )
    with closing(finishing):
        for key, text in finishing:
            results[key] = Result.from_json(text)
            if not results[key].error:
                inputs.checkpoint.keep(key, text)
            inputs.progress("Running the batch", len(results), len(jobs))
    return results, resumed


FLOW = Flow(
    name="batch",
    label="Run batch",
    help="Forecast each row of the Batch sheet, and compare the runs in one table.",
    run=_run,
    options=forecast.FLOW.options,
    input_sheets=(BATCH,),
    chart_room={SUMMARY: 1, COMPARED: 1},
    order=90,
    takes_scheduler=True,
)
