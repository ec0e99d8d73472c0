"""A workbook's tables and defined names, as references that the engine can follow."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from mortxl.sheets.addresses import Box
from mortxl.sheets.package import Package
from mortxl.sheets.stored_cells import box_at

_STRUCTURED = re.compile(r"([^\[\]!']+)(?:\[(.*)\])?", re.DOTALL)
_ITEM = re.compile(r"\[((?:'.|[^\]])*)\]")


class UnsupportedError(Exception):
    """A formula uses something that the engine lacks. The message names it."""


def sheet_named(scope: str, otherwise: str = "") -> str:
    """The sheet meant by what stands before a reference's "!", in lower case."""
    return (scope.strip("'").replace("''", "'") or otherwise).casefold()


@dataclass(frozen=True)
class ListedTable:
    sheet: str
    box: Box
    header_rows: int
    total_rows: int
    columns: tuple[str, ...]

    @classmethod
    def of(cls, sheet: str, table: Element) -> "ListedTable":
        columns = table.iterfind("{*}tableColumns/{*}tableColumn")
        return cls(
            sheet,
            box_at(table.attrib["ref"]),
            int(table.get("headerRowCount", 1)),
            int(table.get("totalsRowCount", 0)),
            tuple(column.attrib["name"].casefold() for column in columns),
        )

    def address(self, specifier: str, row: int) -> str:
        """The cells that Table[specifier] means in a formula on `row`."""
        box = self.box
        first, last = box.top + self.header_rows, box.bottom - self.total_rows
        spans = {
            "#all": (box.top, box.bottom),
            "#data": (first, last),
            "#headers": (box.top, first - 1),
            "#totals": (last + 1, box.bottom),
            "#this row": (max(row, first), min(row, last)),
        }
        items = _ITEM.findall(specifier) if specifier.startswith("[") else [specifier]
        items = [item.casefold() for item in items if item]
        rows = [spans[item] for item in items if item in spans] or [spans["#data"]]
        names = [re.sub("'(.)", r"\1", item) for item in items if item not in spans]
        top, bottom = min(top for top, _ in rows), max(bottom for _, bottom in rows)
        if top > bottom or not set(names) <= set(self.columns):
            raise UnsupportedError(f"the table reference [{specifier}]")
        at = [self.columns.index(name) for name in names] or [0, box.width - 1]
        return Box(top, box.left + min(at), bottom - top + 1, max(at) - min(at) + 1).on(self.sheet)


class References:
    def __init__(self, package: Package) -> None:
        self._tables = {
            table.attrib["displayName"].casefold(): ListedTable.of(sheet, table)
            for sheet, part in package.sheets().items()
            for table in map(package.tree, package.related(part, "table").values())
        }
        book = package.tree(package.workbook)
        titles = [sheet.attrib["name"].casefold() for sheet in book.iterfind("{*}sheets/{*}sheet")]
        self._names: dict[tuple[str, str], str] = {}
        for name in book.iterfind("{*}definedNames/{*}definedName"):
            scope = titles[int(name.attrib["localSheetId"])] if name.get("localSheetId") else ""
            self._names[scope, name.attrib["name"].casefold()] = name.text or "#REF!"

    def table_cells(self, reference: str, row: int) -> str | None:
        match = _STRUCTURED.fullmatch(reference)
        table = self._tables.get(match[1].casefold()) if match else None
        return table.address(match[2] or "", row) if match and table else None

    def definition(self, reference: str, sheet: str) -> str | None:
        """What a name stands for in a formula on `sheet`."""
        scope, _, name = reference.casefold().rpartition("!")
        return self._names.get((sheet_named(scope, sheet), name)) or self._names.get(("", name))
