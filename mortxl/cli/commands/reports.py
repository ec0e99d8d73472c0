"""demo, new and run: the workbook's jobs, with no Excel."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from mortxl.cli.settings import Settings
from mortxl.core.errors import MortxlError
from mortxl.core.files import check_output
from mortxl.core.options import Options, parse_options
from mortxl.data.examples import example
from mortxl.data.experience import AGES, POPULATIONS, YEARS
from mortxl.data.reading import READ_OPTIONS, read_files
from mortxl.flows.checkpoint import Checkpoint
from mortxl.flows.flow import Flow, Inputs, Progress, no_progress
from mortxl.flows.options import MODEL
from mortxl.flows.registry import DEFAULT_FLOW, find_flow, flows, run_flow, workbook_options
from mortxl.flows.suggestions import suggested_settings
from mortxl.models.catalogue import find_model

_DEMO_DATA = "denmark"

FlowName = Annotated[str, typer.Option("--flow", help=f"What to run: {', '.join(flows())}.")]


def register(app: typer.Typer) -> None:
    for command in (demo, new, run):
        app.command()(command)


def demo(
    output: Annotated[Path, typer.Option("--output", "-o", help="The report to write.")] = Path(
        "mortxl-demo.xlsx"
    ),
    flow: FlowName = DEFAULT_FLOW,
    settings: Settings = None,
) -> None:
    """Forecast the bundled Danish data, and write the report."""
    from mortxl.sheets.inputs import example_tables

    data, chosen = example(_DEMO_DATA), find_flow(flow)
    options = Options(suggested_settings(data)).updated(**_options(settings).given)
    _check_report(output, [])
    inputs = Inputs(data, options, example_tables(chosen, data), source="Bundled example data")
    _report(chosen, inputs, output, [])


def new(
    book: Annotated[
        Path, typer.Argument(help="The workbook to make: .xlsx, or .xlsm for buttons.")
    ],
    more: Annotated[list[Path] | None, typer.Argument(metavar="", hidden=True)] = None,
    data: Annotated[
        list[Path] | None,
        typer.Option("--data", metavar="FILE...", help="Files of deaths and exposures, or rates."),
    ] = None,
    settings: Settings = None,
) -> None:
    """Make a workbook to fill in, or one filled from data files."""
    from mortxl.sheets.data_sheets import source_text
    from mortxl.sheets.template import template_book
    from mortxl_udfs.buttons.new_workbook import SUFFIXES, check_new, save_template

    if (more or data) and book.suffix.lower() not in SUFFIXES and book.is_file():
        raise MortxlError("Name the new workbook first: mortxl new book.xlsx --data FILE...")
    if more and not data:
        raise MortxlError(f"Put --data before the data files: mortxl new {book} --data FILE...")
    check_new(book)
    files, options = [*(data or ()), *(more or ())], _options(settings)
    find_model(options[MODEL])
    reading = options.only(READ_OPTIONS if files else ())
    experience = read_files(files, reading) if files else None
    if experience:
        experience.select(options[AGES], options[YEARS], options[POPULATIONS])  # Or it refuses.
    # The Data sheet holds the files as they were understood, so it is not read that way again.
    kept = {name: str(value) for name, value in options.given.items() if name not in reading.given}
    source = source_text(experience, files) if experience else ""
    save_template(template_book(experience, kept, source), book)
    print(f"Wrote {book}. Check its Settings sheet, then: mortxl run {book}")


def run(
    book: Annotated[Path, typer.Argument(help="A workbook made by `mortxl new`.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The report to write. BOOK-report.xlsx, if left out."),
    ] = None,
    flow: FlowName = DEFAULT_FLOW,
    settings: Settings = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run a batch on.")
    ] = None,
) -> None:
    """Run a workbook's settings on its data, and write a report. The workbook is not changed."""
    from mortxl.sheets.inputs import read_inputs

    chosen = find_flow(flow)
    if scheduler and not chosen.takes_scheduler:
        raise MortxlError(f"The flow {chosen.name} uses no scheduler. Add --flow batch.")
    ending = "report" if chosen.name == DEFAULT_FLOW else f"{chosen.name}-report"
    output = output or book.parent / f"{book.stem}-{ending}.xlsx"
    _check_report(output, [book])
    inputs = read_inputs(book, chosen, _options(settings))
    inputs = replace(inputs, checkpoint=Checkpoint.beside(book, chosen.name), scheduler=scheduler)
    try:
        _report(chosen, inputs, output, [book])
    except KeyboardInterrupt:
        if inputs.checkpoint.holds_work:
            print("The finished runs are kept. Run the same command to resume.", file=sys.stderr)
        raise


def _options(settings: list[str] | None) -> Options:
    return parse_options("; ".join(settings or ()), workbook_options())


def _check_report(output: Path, books: list[Path]) -> None:
    from mortxl.sheets.inputs import check_report_path

    check_output(output, books)
    check_report_path(output)


def _report(flow: Flow, inputs: Inputs, output: Path, books: list[Path]) -> None:
    from mortxl.sheets.writer import write_report

    with _progress_bar() as progress:
        report = run_flow(flow, replace(inputs, progress=progress))
        progress("Writing the report", 0, 1)
        write_report(report, output, books)
    inputs.checkpoint.discard()
    for warning in report.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if report.failures:
        raise MortxlError(f"Wrote {output}, but {report.failures} of its runs failed.")
    print(f"Wrote {output}")


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich import console, markup, progress

    with progress.Progress(console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting")
        yield lambda doing, done, total: bar.update(
            task, description=markup.escape(doing), completed=done, total=total
        )
