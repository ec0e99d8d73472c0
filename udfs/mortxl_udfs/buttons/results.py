"""A Report written in place. Range names record which cells are ours, and only those change."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from mortxl.core.errors import MortxlError
from mortxl.flows.flow import Flow
from mortxl.flows.registry import flows, input_sheets
from mortxl.flows.report import Report
from mortxl.sheets import slots
from mortxl.sheets.addresses import CHART_DATA, NAME_PREFIX, Box, in_template, on_sheet, sheet_names
from mortxl.sheets.data_sheets import DATA, EXPOSURES
from mortxl.sheets.layout import Page, lay_out
from mortxl.sheets.settings import SETTINGS
from mortxl.sheets.template import MODELS
from mortxl_udfs.buttons import cells, charts, styling

_MADE_BY = f"{NAME_PREFIX}made_by_"


@dataclass
class ResultSheet:
    """A sheet of the open workbook, and the names on it that are ours."""

    sheet: Any
    names: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, sheet: Any) -> "ResultSheet":
        names = {name.name.rpartition("!")[2]: name for name in sheet.names}
        return cls(sheet, {key: name for key, name in names.items() if key.startswith(NAME_PREFIX)})

    def areas(self) -> Iterator[Box]:
        """Where earlier results stand now, after any rows or columns that the user inserted."""
        for key, name in self.names.items():
            if not key.startswith((slots.SLOT_PREFIX, _MADE_BY)) and "#REF!" not in name.refers_to:
                yield cells.box_of(name.refers_to_range)

    def rename(self, boxes: dict[str, Box]) -> None:
        """A name that stays is pointed anew, so formulas that use it never break."""
        for key, name in self.names.items():
            if key not in boxes and not key.startswith(slots.SLOT_PREFIX):
                name.delete()
        for key, box in boxes.items():
            self.sheet.names.add(on_sheet(self.sheet.name, key), f"={box.on(self.sheet.name)}")


def last_flow(book: Any) -> Flow | None:
    """The flow whose results the active sheet shows."""
    names = ResultSheet.of(book.sheets.active).names
    return next((flow for flow in flows().values() if _MADE_BY + flow.name in names), None)


def write_results(book: Any, flow: Flow, report: Report) -> list[str]:
    """Check every sheet, then write. Gives whatever the user should be told."""
    reserved = (SETTINGS, DATA, EXPOSURES, MODELS, CHART_DATA, *(s.name for s in input_sheets()))
    names = sheet_names((in_template(flow.name, sheet.name) for sheet in report.sheets), reserved)
    pages = lay_out(report, names)
    present = {sheet.name.casefold(): ResultSheet.of(sheet) for sheet in book.sheets}
    kept = {page.name.casefold(): page for page in pages}
    stale = [s for key, s in present.items() if key not in kept and _MADE_BY + flow.name in s.names]
    for key in filter(present.__contains__, kept):
        _check_free(present[key], kept[key])
        _check_writable(present[key])
    for target in stale:
        _check_writable(target)
    written = list(zip(_sheets_for(book, pages, present), pages, strict=True))
    for target, page in written:
        _write_values(target, page, flow)
    for target in stale:
        _retire(target)
    remarks = [remark for target, page in written for remark in _finish(target, page)]
    written[0][0].sheet.activate()
    return remarks


def _sheets_for(book: Any, pages: list[Page], present: dict[str, ResultSheet]) -> list[ResultSheet]:
    """Every sheet is made and shown before any is changed, since Excel may refuse either."""
    targets: list[ResultSheet] = []
    for page in pages:
        after = targets[-1].sheet if targets else book.sheets.active
        try:
            target = present.get(page.name.casefold())
            targets.append(target or ResultSheet(book.sheets.add(page.name, after=after)))
            if not targets[-1].sheet.visible:
                targets[-1].sheet.visible = True
        except Exception as error:
            raise MortxlError(
                f"The sheet {page.name} cannot be added or shown. If the workbook is protected, "
                "unprotect it and press the button again. The earlier results are unchanged."
            ) from error
    return targets


def _retire(target: ResultSheet) -> None:
    """A sheet that this run has no use for is hidden, unless the user has something on it."""
    sheet = target.sheet
    _clear(target, {})
    charts.show(sheet, Page(sheet.name, stacked=False), target.names)
    ready = sum(key.startswith(slots.SLOT_PREFIX) for key in target.names)
    if len(sheet.shapes) <= ready and not any(_entries(sheet.used_range)):
        sheet.visible = False


def _entries(block: Any) -> list[str]:
    """Formulas, since one that shows nothing is the user's all the same."""
    formulas = block.formula
    return [formulas] if isinstance(formulas, str) else [f for row in formulas for f in row]


def _check_free(target: ResultSheet, page: Page) -> None:
    """Refuse before anything is written if the results would cover a cell of the user's."""
    ours, used = list(target.areas()), cells.box_of(target.sheet.used_range)
    for area in page.areas:
        box = area.box.overlap(used)
        if box is None or any(own.overlap(box) == box for own in ours):
            continue
        near = [own for own in ours if own.overlap(box)]
        entries = _entries(target.sheet.range(box.address))
        for (row, column), entry in zip(box.cells(), entries, strict=True):
            if entry and not any(own.holds(row, column) for own in near):
                raise MortxlError(
                    f"The results need cell {Box(row, column).address} of the sheet {page.name}, "
                    "which holds something of yours. Move it, best to a sheet of your own, and "
                    "press the button again. Nothing was changed."
                )


def _clear(target: ResultSheet, names: dict[str, Box]) -> None:
    """Cells are emptied, never deleted, so references to them survive."""
    for box in list(target.areas()):
        target.sheet.range(box.address).clear()
    target.rename(names)


def _check_writable(target: ResultSheet) -> None:
    """Write a cell of ours back, as the one test of protection that works on every platform."""
    sheet, box = target.sheet, next(target.areas(), Box(1, 1))
    try:
        cells.write(sheet, box.top, box.left, cells.read(sheet, Box(box.top, box.left)))
    except Exception as error:
        raise MortxlError(
            f"The sheet {sheet.name} cannot be written to. Unprotect it, and press the button "
            "again. Nothing was changed."
        ) from error


def _write_values(target: ResultSheet, page: Page, flow: Flow) -> None:
    _clear(target, {area.name: area.box for area in page.areas} | {_MADE_BY + flow.name: Box(1, 1)})
    for area in page.areas:
        cells.write(target.sheet, area.box.top, area.box.left, area.cells)


def _finish(target: ResultSheet, page: Page) -> list[str]:
    """Looks and charts. The values are all in place by now, whatever Excel makes of these."""
    remarks = []
    for step in (styling.apply, partial(charts.show, names=target.names), styling.decorate):
        try:
            remarks += step(target.sheet, page) or []
        except Exception as error:
            remarks.append(
                f"The values on {page.name} are right, but its charts or formats may not be: "
                f"{str(error)[:100]}"
            )
    return remarks
