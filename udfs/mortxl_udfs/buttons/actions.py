"""What each button does. Each computes first and writes last."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from mortxl.core.options import Options
from mortxl.flows.checkpoint import Checkpoint
from mortxl.flows.flow import Flow
from mortxl.flows.registry import DEFAULT_FLOW, find_flow, run_flow
from mortxl.flows.report import Report
from mortxl.sheets.inputs import check_report_path, inputs_of, sheets_to_read
from mortxl.sheets.template import template_book
from mortxl.sheets.writer import write_report
from mortxl_udfs.buttons import application, cells
from mortxl_udfs.buttons.importing import import_files
from mortxl_udfs.buttons.new_workbook import SUFFIXES, check_new, save_template
from mortxl_udfs.buttons.results import last_flow, write_results


def new_workbook(book: Any) -> None:
    path = application.ask_where_to_save(book.app, "Save the new workbook", "mortality", SUFFIXES)
    if path:
        check_new(path)
        save_template(template_book(), path)
        book.app.books.open(str(path))


def import_data(book: Any) -> None:
    names = sheets_to_read(find_flow(DEFAULT_FLOW), (sheet.name for sheet in book.sheets))
    files = application.ask_for_files(book.app, "Choose deaths and exposures, or rates")
    if files:
        import_files(book, names, files)


def run(flow: Flow, book: Any) -> None:
    report = _report(flow, book)
    application.progress_in(book.app)("Writing the results", 0, 1)
    with application.held_still(book.app):
        remarks = write_results(book, flow, report)
    _checkpoint(flow, book).discard()
    if report.failures:
        remarks.insert(0, f"{report.failures} of the runs failed. The warnings say why.")
    if remarks:
        book.app.alert("\n".join(remarks), application.TITLE, mode="info")


def export_report(book: Any) -> None:
    """The report of the flow whose results are in view, or else the forecast, run afresh."""
    flow = last_flow(book) or find_flow(DEFAULT_FLOW)
    name = f"{Path(book.name).stem}-{flow.name}-report"
    path = application.ask_where_to_save(book.app, f"Save the {flow.name} report", name, (".xlsx",))
    if not path:
        return
    check_report_path(path)
    if not path.exists() or application.confirm(book.app, f"{path} already exists. Replace it?"):
        write_report(_report(flow, book), path, filter(None, [_file_of(book)]))
        _checkpoint(flow, book).discard()
        book.app.books.open(str(path))


def _report(flow: Flow, book: Any) -> Report:
    """As `mortxl run` makes it, from the cells as they now stand."""
    book.app.calculate()
    names = sheets_to_read(flow, (sheet.name for sheet in book.sheets))
    sheets = {ours: book.sheets[own] for ours, own in names.items()}
    blocks = {name: cells.read(sheet, cells.used_box(sheet)) for name, sheet in sheets.items()}
    inputs = replace(
        inputs_of(blocks, flow, Options(), book.name),
        progress=application.progress_in(book.app),
        checkpoint=_checkpoint(flow, book),
    )
    return run_flow(flow, inputs)


def _checkpoint(flow: Flow, book: Any) -> Checkpoint:
    return Checkpoint.beside(_file_of(book), flow.name)


def _file_of(book: Any) -> Path | None:
    """None for a workbook that is not saved, or is only in the cloud."""
    import xlwings

    try:
        path = Path(book.fullname)
    except xlwings.XlwingsError:
        return None
    return path if path.is_absolute() and path.is_file() else None
