"""Import data: files into the Data sheet, and settings that suit them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mortxl.core.cells import Block
from mortxl.core.kinds import squash
from mortxl.data.experience import SELECT_OPTIONS, Experience
from mortxl.data.reading import READ_OPTIONS, read_files
from mortxl.flows.audit import extent
from mortxl.flows.options import HORIZON, MODEL
from mortxl.flows.suggestions import suggested_settings
from mortxl.models.catalogue import find_model
from mortxl.sheets import looks
from mortxl.sheets.addresses import Box
from mortxl.sheets.data_sheets import DATA, EXPOSURES, data_cells, source_text
from mortxl.sheets.inputs import has_data
from mortxl.sheets.settings import SETTINGS, SOURCE_LABEL, entries, read_settings
from mortxl_udfs.buttons import application, cells, styling


def import_files(book: Any, names: Mapping[str, str], files: Sequence[Path]) -> None:
    """`names` has the workbook's own spelling of each input sheet."""
    sheets = {ours: book.sheets[own] for ours, own in names.items()}
    held = {name: cells.read(sheet, cells.used_box(sheet)) for name, sheet in sheets.items()}
    options, _ = read_settings(held[SETTINGS])
    data = read_files(files, options.only(READ_OPTIONS))
    blocks = data_cells(data)
    model = find_model(options[MODEL])
    chosen_for_fertility = model.fertility and model.name != MODEL.default
    settings = _settings_for(data, files, keep_model=chosen_for_fertility or not data.is_fertility)
    question = f"Replace what the {DATA} and {EXPOSURES} sheets hold now? This cannot be undone."
    replacing = any(has_data(held.get(name, [])) for name in blocks)
    if replacing and not application.confirm(book.app, question):
        return
    with application.held_still(book.app):
        for name, block in blocks.items():
            if name in sheets or block:
                _fill(sheets.get(name) or book.sheets.add(name, after=sheets[DATA]), block)
        for entry in entries(held[SETTINGS]):
            if squash(entry.name) in settings:
                _set(sheets[SETTINGS].range(entry.box.address), settings[squash(entry.name)])
    book.app.alert(
        f"Imported {extent(data)}. The settings ages, years and populations were reset to suit it.",
        application.TITLE,
        mode="info",
    )


def _settings_for(data: Experience, files: Sequence[Path], *, keep_model: bool) -> dict[str, str]:
    """The options for reading are cleared: they have been applied, and must not be again."""
    settings = dict.fromkeys((option.name for option in (*READ_OPTIONS, *SELECT_OPTIONS)), "")
    settings |= suggested_settings(data) | {SOURCE_LABEL: source_text(data, files)}
    del settings[HORIZON.name]
    if keep_model:
        del settings[MODEL.name]
    return {squash(name): value for name, value in settings.items()}


def _set(cell: Any, text: str) -> None:
    cell.number_format = "@"
    cell.value = text


def _fill(sheet: Any, block: Block) -> None:
    sheet.used_range.clear()
    if block:
        cells.write(sheet, 1, 1, block)
        header = sheet.range(Box(1, 1, 1, len(block[0])).address)
        styling.paint(header, replace(looks.HEADER, wrap=False))
