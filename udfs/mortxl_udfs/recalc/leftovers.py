"""What must go from a workbook that has lost its formulas, or Excel would ask about it."""

import re
from collections.abc import Mapping
from xml.sax.saxutils import escape, unescape

from mortxl.sheets.package import Package
from mortxl.sheets.stored_cells import box_at
from mortxl_udfs.recalc.references import sheet_named

_PLAIN_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"
_SPILL = re.compile(r"_xlfn\.ANCHORARRAY\(('(?:[^']|'')+'|[^'!()]+)!([$A-Z0-9]+)\)")
_COLUMN_FORMULA = r"<(calculatedColumnFormula|totalsRowFormula)\b[^>]*>.*?</\1>"
_BUTTONS = r'<((?:\w+:)?\w+Anchor)\b(?:(?!</\1>).)*?name="mortxl buttons".*?</\1>'
_QUOTES = {"&apos;": "'", "&quot;": '"'}


def remove_leftovers(package: Package, spills: Mapping[str, str]) -> None:
    """`spills` has each formula's cells by its place, as "sheet!a1"."""
    book = package.workbook
    package.set_type(book, _PLAIN_TYPE)
    for kind in ("calcChain", "vbaProject"):
        package.remove(book, kind)
    for sheet in package.sheets().values():
        for table in package.related(sheet, "table").values():
            package.replace(table, _COLUMN_FORMULA, "")
        for drawing in package.related(sheet, "drawing").values():
            package.replace(drawing, _BUTTONS, "")
    _unlink_addin(package)

    def cells(match: re.Match[str]) -> str:
        sheet = sheet_named(unescape(match[1], _QUOTES))
        place = f"{sheet}!{box_at(match[2]).address}".casefold()
        return escape(spills[place]) if place in spills else match[0]

    # A chart follows a spill through a name, which now needs the cells themselves.
    package.parts[book] = _SPILL.sub(cells, package.text(book)).encode()


def _unlink_addin(package: Package) -> None:
    """Only if it is the one link: links are numbered, and charts may use the others."""
    links = package.related(package.workbook, "externalLink").values()
    targets = [" ".join(package.targets(link)).lower() for link in links]
    if targets and all("mortxl.xlam" in target for target in targets):
        package.remove(package.workbook, "externalLink")
        package.replace(package.workbook, r"<externalReferences>.*?</externalReferences>", "")
        package.replace(package.workbook, r"\[\d+\]!", "")
