"""The template: Settings, Data, each flow's input sheets, and the catalogue of models."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation

from mortxl.core.cells import Block, Cell
from mortxl.data.experience import Experience
from mortxl.flows.exhibits.labels import capitalised
from mortxl.flows.flow import InputSheet
from mortxl.flows.options import MODEL
from mortxl.flows.registry import input_sheets
from mortxl.flows.suggestions import suggested_settings
from mortxl.models.catalogue import models
from mortxl.sheets import looks, painting
from mortxl.sheets.addresses import Box, column_letters
from mortxl.sheets.columns import label_columns, storable
from mortxl.sheets.data_sheets import data_cells
from mortxl.sheets.layout import HEADER_ROW, ROW_POINTS
from mortxl.sheets.result_sheets import add_result_sheets
from mortxl.sheets.settings import (
    FORMAT_LABEL,
    FORMAT_VERSION,
    HEADER,
    SETTINGS,
    SOURCE_LABEL,
    Setting,
    sections,
)

MODELS = "Models"
BUTTONS_NAME = "mortxl_buttons"

_STEPS = (
    "1. Put deaths and exposures, or rates, on the Data sheet: a long table, or a grid of ages by "
    "years (with exposures on their own sheet).",
    "2. Change the yellow cells as you need.   3. Press a button, or save and run: mortxl run "
    "<this file>",
)
_SETTINGS_WIDTHS = {1: 24, 2: 28, 3: 17, 4: 84, 5: 2, 6: 22}
_MODEL_WIDTHS = {1: 17, 2: 32, 3: 13, 4: 64, 5: 40}
_ENTRY_ROWS = 100
_TAB_COLOUR = "FFC000"
_LEFT_HEADER = replace(looks.HEADER, align="left")
_TEXT = replace(looks.BODY, align="left", wrap=True)
_HELP = replace(_TEXT, size=10, colour=looks.GREY)
_TEXT_ENTRY = replace(looks.ENTRY, number_format="@")
_SOURCE_ENTRY = replace(looks.ENTRY, size=9, wrap=True)


def template_book(
    data: Experience | None = None, settings: Mapping[str, str] | None = None, source: str = ""
) -> Any:
    """An openpyxl workbook. `settings` go over those suggested for the data."""
    book = painting.new_book("mortxl workbook")
    values = {**suggested_settings(data), **(settings or {})}
    _add_settings(_input_sheet(book, SETTINGS), values, source)
    for name, cells in data_cells(data).items():
        _add_data(_input_sheet(book, name), cells)
    for table in input_sheets():
        _add_table(_input_sheet(book, table.name), table, table.examples(data) if data else [])
    _add_models(painting.new_sheet(book, MODELS))
    add_result_sheets(book)
    return book


def _input_sheet(book: Any, name: str) -> Any:
    sheet = painting.new_sheet(book, name)
    sheet.sheet_properties.tabColor = _TAB_COLOUR
    return sheet


def _row(sheet: Any, row: int, cells: Sequence[Cell], styles: Sequence[looks.Look]) -> None:
    """One row, made tall enough for its wrapped text."""
    lines = 1
    for column, (cell, look) in enumerate(zip(cells, styles, strict=True), 1):
        painting.paint(sheet, Box(row, column), look)
        if look.wrap:
            room = (sheet.column_dimensions[column_letters(column)].width - 2) * 11.5 / look.size
            lines = max(lines, len(textwrap.wrap(str(cell or ""), int(room))))
    painting.put(sheet, row, 1, [list(map(storable, cells))])
    sheet.row_dimensions[row].height = min(ROW_POINTS * lines + 3, 400)


def _heading(sheet: Any, title: str, lines: Sequence[str]) -> None:
    painting.paint(sheet, Box(1, 1), looks.TITLE)
    painting.paint(sheet, Box(2, 1, len(lines)), looks.NOTE)
    painting.put(sheet, 1, 1, [[text] for text in (title, *lines)])
    painting.set_sizes(sheet, {}, {1: 24})
    painting.fit_to_width(sheet)
    sheet.freeze_panes = Box(HEADER_ROW + 1, 1).address
    sheet.print_title_rows = f"{HEADER_ROW}:{HEADER_ROW}"


def _add_settings(sheet: Any, values: Mapping[str, str], source: str) -> None:
    _heading(sheet, "mortxl settings", _STEPS)
    painting.set_sizes(sheet, _SETTINGS_WIDTHS, {})
    _row(sheet, HEADER_ROW, HEADER, [_LEFT_HEADER] * len(HEADER))
    listed = sections()
    known = {setting.name for settings in listed.values() for setting in settings}
    if others := [Setting(name, "", "", ()) for name in values if name not in known]:
        listed["Other settings"] = others
    listed["About this workbook"] = [
        Setting(SOURCE_LABEL, "", "Where the data came from. It is copied to the audit sheet.", ()),
        Setting(FORMAT_LABEL, "", "The version of this layout. Leave it as it is.", ()),
    ]
    values = {**values, SOURCE_LABEL: source, FORMAT_LABEL: str(FORMAT_VERSION)}
    row = HEADER_ROW
    for title, settings in listed.items():
        row += 1
        _row(sheet, row, [title, None, None, None], [replace(looks.HEADING, fill="E8EDF5")] * 4)
        for setting in settings:
            row += 1
            cells = (setting.name, values.get(setting.name), setting.default, setting.help)
            entry = _SOURCE_ENTRY if setting.name == SOURCE_LABEL else _TEXT_ENTRY
            _row(sheet, row, cells, (_TEXT, entry, _HELP, _HELP))
            _drop_down(sheet, Box(row, 2), setting.name, setting.choices)
    buttons = Box(HEADER_ROW + 1, len(_SETTINGS_WIDTHS), 26).on(SETTINGS)
    sheet.parent.defined_names[BUTTONS_NAME] = DefinedName(BUTTONS_NAME, attr_text=buttons)
    sheet.print_area = Box(1, 1, row, len(HEADER)).address
    sheet.page_setup.orientation = "portrait"


def _drop_down(sheet: Any, box: Box, name: str, choices: Sequence[str]) -> None:
    """A list that offers and does not insist, since a later release may know more choices."""
    if name == MODEL.name:
        source = Box(HEADER_ROW + 1, 1, len(models())).on(MODELS)
    elif choices:
        source = '"{}"'.format(",".join(choices))
    else:
        return
    sheet.add_data_validation(DataValidation("list", source, allow_blank=True, sqref=box.address))


def _add_data(sheet: Any, cells: Block) -> None:
    sheet.sheet_view.showGridLines = True
    if not cells:
        return
    width = len(cells[0])
    painting.paint(sheet, Box(1, 1, 1, width), replace(looks.HEADER, align="right", wrap=False))
    painting.paint(sheet, Box(1, 1), _LEFT_HEADER)
    painting.put(sheet, 1, 1, cells)
    labels = label_columns(cells)
    painting.set_sizes(sheet, {**dict.fromkeys(range(2, width + 1), 11), 1: 22, labels: 22}, {})
    sheet.freeze_panes = Box(2, labels + 1).address
    sheet.print_title_rows, sheet.page_setup.scale = "1:1", 60
    sheet.print_title_cols = f"A:{column_letters(labels)}"


def _add_table(sheet: Any, table: InputSheet, rows: Block) -> None:
    widths = {at: 34 if column.text else 22 for at, column in enumerate(table.columns, 1)}
    _heading(sheet, table.name, textwrap.wrap(table.help, int(1.1 * sum(widths.values())))[:2])
    painting.set_sizes(sheet, widths, {})
    _row(sheet, HEADER_ROW - 1, [column.help for column in table.columns], [_HELP] * len(widths))
    _row(sheet, HEADER_ROW, [column.name for column in table.columns], [_LEFT_HEADER] * len(widths))
    for at, column in enumerate(table.columns, 1):
        box = Box(HEADER_ROW + 1, at, max(len(rows), _ENTRY_ROWS))
        painting.paint(sheet, box, _TEXT_ENTRY if column.text else looks.ENTRY)
        _drop_down(sheet, box, column.name, column.choices)
    painting.put(sheet, HEADER_ROW + 1, 1, [list(map(storable, row)) for row in rows])


def _add_models(sheet: Any) -> None:
    _heading(sheet, "Models", ["Choose one on the Settings sheet."])
    painting.set_sizes(sheet, _MODEL_WIDTHS, {})
    header = ("Model", "Name", "Populations", "When to choose it", "Source")
    _row(sheet, HEADER_ROW, header, [_LEFT_HEADER] * len(header))
    for row, model in enumerate(models().values(), HEADER_ROW + 1):
        fits = "together" if model.joint else "each alone"
        cells = (model.name, capitalised(model.title), fits, model.advice, model.source)
        _row(sheet, row, cells, (replace(_TEXT, bold=True), _TEXT, _TEXT, _HELP, _HELP))
