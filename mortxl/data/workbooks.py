"""A workbook's sheets as blocks of cells. Nothing in it is run, and no XML entity is expanded."""

import datetime
import io
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mortxl.core import limits
from mortxl.core.cells import Block, Cell
from mortxl.core.errors import MortxlError, some_of
from mortxl.data.formats import markup
from mortxl.data.formats.content import read_bytes
from mortxl.data.recognition.numerals import UNCALCULATED

__all__ = ["UNCALCULATED", "Workbook", "is_workbook", "read_workbook", "sheet_names"]

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def sheet_names(path: str | Path) -> list[str]:
    return Workbook(read_bytes(Path(path)), Path(path).name).names


def read_workbook(path: str | Path, names: Sequence[str] | None = None) -> dict[str, Block]:
    """The named sheets, or all, each from A1.

    A blank is None, an error cell is its text, and a formula with no value is `UNCALCULATED`.
    """
    book = Workbook(read_bytes(Path(path)), Path(path).name)
    return book.read(book.names if names is None else names)


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _COMPOUND))


class Workbook:
    """An .xlsx, .xlsm, .ods or .xls file, told by its content."""

    def __init__(self, raw: bytes, name: str) -> None:
        self.name = name
        self._archive: zipfile.ZipFile | None = None
        self._surveys: dict[str, markup.Survey] | None = None
        with self._reading():
            shown = self._open_xls(raw) if raw.startswith(_COMPOUND) else self._open_zip(raw)
        self.names = list(shown)
        self.visible = [sheet for sheet, is_shown in shown.items() if is_shown]

    def _open_xls(self, raw: bytes) -> dict[str, bool]:
        # Calamine cannot tell an error cell from a blank, and there is no XML to look it up in.
        import xlrd

        self._book: Any = xlrd.open_workbook(
            file_contents=raw,
            logfile=io.StringIO(),
            ragged_rows=True,
            ignore_workbook_corruption=True,
        )
        return {sheet.name: not sheet.visibility for sheet in self._book.sheets()}

    def _open_zip(self, raw: bytes) -> dict[str, bool]:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._archive = zipfile.ZipFile(io.BytesIO(raw))
        markup.check_archive(self._archive, self.name)
        parts = {part.lower() for part in self._archive.namelist()}
        if "content.xml" in parts:
            self._surveys = markup.survey_ods(self._archive)
        elif "xl/workbook.xml" not in parts:
            raise MortxlError(
                f"{self.name} is a zip archive or an .xlsb file. Unpack it, or save it as .xlsx."
            )
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        return {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def find(self, wanted: str) -> str | None:
        """A sheet's name as the workbook spells it."""
        alike = (n for n in self.names if n.strip().casefold() == wanted.strip().casefold())
        return wanted if wanted in self.names else next(alike, None)

    def read(self, names: Sequence[str]) -> dict[str, Block]:
        found = [self.find(name) for name in names]
        if None in found:
            raise self.no_sheet(names[found.index(None)])
        wanted = list(filter(None, found))
        with self._reading():
            if self._archive is None:
                return {name: self._xls_block(name) for name in wanted}
            surveys = self._surveys or markup.survey_xlsx(self._archive, wanted)
            size = sum(surveys[name].height * surveys[name].width for name in wanted)
            limits.check_limit(size, limits.MAX_CELLS, f"cells in {self.name}", "Choose a sheet.")
            return {name: self._block(name, surveys[name]) for name in wanted}

    def no_sheet(self, name: str) -> MortxlError:
        return MortxlError(
            f"{self.name} has no sheet '{name[:40]}'. Its sheets are {some_of(self.names, 8)}."
        )

    def _block(self, name: str, survey: markup.Survey) -> Block:
        rows = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        width = max(survey.width, len(rows[0]) if rows else 0)
        rows += [[]] * (survey.height - len(rows))
        block = [[*map(_cell, row), *[None] * (width - len(row))] for row in rows]
        for (row, column), text in survey.faults.items():
            block[row][column] = text
        return block

    def _xls_block(self, name: str) -> Block:
        import xlrd

        def cell(kind: int, value: Any) -> Cell:
            if kind == xlrd.XL_CELL_ERROR:
                return str(xlrd.error_text_from_code.get(value, "#N/A"))
            if kind == xlrd.XL_CELL_DATE:
                return _cell(xlrd.xldate_as_datetime(value, self._book.datemode))
            return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else _cell(value)

        sheet = self._book.sheet_by_name(name)
        rows = (
            list(map(cell, sheet.row_types(r), sheet.row_values(r))) for r in range(sheet.nrows)
        )
        return [[*row, *[None] * (sheet.ncols - len(row))] for row in rows]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (MortxlError, KeyboardInterrupt, SystemExit, ImportError):
            raise
        # A damaged file can fail anywhere in the readers, and a panic in Rust is no Exception.
        except BaseException as error:
            raise MortxlError(
                f"{self.name} cannot be read as a workbook: it is damaged, has a password or is "
                "another kind of file. Save it again as .xlsx, without a password."
            ) from error


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime.time | datetime.timedelta):
        return str(value)
    cell: Cell = None if value == "" else value
    return cell
