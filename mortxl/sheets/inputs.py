"""A filled-in template as a flow's inputs, whichever host read its cells."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from mortxl.core.cells import Block, is_blank
from mortxl.core.errors import MortxlError
from mortxl.core.kinds import squash
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.data.reading import READ_OPTIONS, read_sheets
from mortxl.data.workbooks import read_workbook, sheet_names
from mortxl.flows.flow import Flow, InputRow, Inputs, InputSheet
from mortxl.sheets.addresses import Box
from mortxl.sheets.data_sheets import DATA, EXPOSURES
from mortxl.sheets.settings import SETTINGS, read_settings


def sheets_to_read(flow: Flow, present: Iterable[str]) -> dict[str, str]:
    """The sheets that a flow reads: our name for each, and the workbook's own spelling."""
    spelling = {name.strip().casefold(): name for name in present}
    wanted = (SETTINGS, DATA, *(sheet.name for sheet in flow.input_sheets))
    for name in wanted:
        if name.casefold() not in spelling:
            raise MortxlError(
                f"The workbook has no {name} sheet. Start from a template, not a report: the New "
                "workbook button or `mortxl new` makes one."
            )
    return {n: spelling[n.casefold()] for n in (*wanted, EXPOSURES) if n.casefold() in spelling}


def read_inputs(path: Path, flow: Flow, overrides: Options) -> Inputs:
    names = sheets_to_read(flow, sheet_names(path))
    cells = read_workbook(path, list(names.values()))
    return inputs_of({ours: cells[own] for ours, own in names.items()}, flow, overrides, path.name)


def inputs_of(sheets: Mapping[str, Block], flow: Flow, overrides: Options, book: str) -> Inputs:
    """From the cells of each sheet, starting at A1. `overrides` win over the Settings sheet."""
    options, source = read_settings(sheets[SETTINGS])
    options = options.updated(**overrides.given)
    filled = {name: sheets[name] for name in (DATA, EXPOSURES) if has_data(sheets.get(name, []))}
    if DATA not in filled:
        raise MortxlError(
            f"The {DATA} sheet is empty. Paste a table there, or fill it from files with the "
            "Import data button or `mortxl new --data`."
        )
    return Inputs(
        read_sheets(filled, options.only(READ_OPTIONS)),
        options,
        {sheet.name: input_rows(sheet, sheets[sheet.name]) for sheet in flow.input_sheets},
        source=f"{book}. {source}" if source else book,
    )


def check_report_path(path: Path) -> None:
    """Refuse a name that Excel would not open, or that a workbook of inputs already has."""
    if path.suffix.lower() != ".xlsx":
        raise MortxlError(f"A report is an .xlsx file. Call it {path.stem or 'report'}.xlsx.")
    try:
        holds_inputs = path.exists() and SETTINGS in sheet_names(path)
    except MortxlError:
        holds_inputs = False
    if holds_inputs:
        raise MortxlError(f"{path} has a {SETTINGS} sheet, so a report never replaces it.")


def example_tables(flow: Flow, data: Experience) -> dict[str, tuple[InputRow, ...]]:
    """The flow's input sheets as a new workbook has them."""
    return {
        sheet.name: input_rows(sheet, [[c.name for c in sheet.columns], *sheet.examples(data)])
        for sheet in flow.input_sheets
    }


def has_data(cells: Block) -> bool:
    """Whether there is more than a header."""
    rows = (row for row in cells if not all(map(is_blank, row)))
    return next(rows, None) is not None and next(rows, None) is not None


def input_rows(sheet: InputSheet, cells: Block) -> tuple[InputRow, ...]:
    """The rows under the header, in which columns may have been moved or added."""
    top, positions = _header(sheet, cells)
    added = tuple(cell for at, cell in enumerate(cells[top - 1]) if at not in positions.values())
    rows = []
    for number, row in enumerate(cells[top:], top + 1):
        values = {name: row[at] if at < len(row) else None for name, at in positions.items()}
        if not all(map(is_blank, values.values())):
            where = {
                n: f"{sheet.name}!{Box(number, at + 1).address}" for n, at in positions.items()
            }
            rows.append(InputRow(number, values, where, added))
    return tuple(rows)


def _header(sheet: InputSheet, cells: Block) -> tuple[int, dict[str, int]]:
    names = [column.name for column in sheet.columns]
    for number, row in enumerate(cells, 1):
        labels = [squash(str(cell)) for cell in row]
        counts = {name: labels.count(squash(name)) for name in names}
        if 2 * sum(map(bool, counts.values())) > len(names):
            for name, count in counts.items():
                if count != 1:
                    raise MortxlError(
                        f"Row {number} of the {sheet.name} sheet has {count} columns headed "
                        f"{name}, and must have one."
                    )
            return number, {name: labels.index(squash(name)) for name in names}
    raise MortxlError(
        f"The {sheet.name} sheet has no row with the headers {', '.join(names)}. Put them back."
    )
