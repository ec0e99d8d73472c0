"""A workbook that carries its own VBA: formulas and sheet buttons with no add-in loaded."""

from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from mortxl.core.files import replacing
from mortxl.sheets import looks
from mortxl.sheets.package import OFFICE_RELATIONS, Package
from mortxl.sheets.stored_cells import box_at
from mortxl.sheets.template import BUTTONS_NAME
from mortxl_udfs.excel.addin import FIXED_SETTINGS
from mortxl_udfs.excel.controls import Control, controls
from mortxl_udfs.excel.project import WORKBOOK_PROJECT, add_settings_sheet, embed_project
from mortxl_udfs.machine import Machine

_SHAPES = "http://schemas.openxmlformats.org/drawingml/2006/spreadsheetDrawing"
_DRAWING_TYPE = "application/vnd.openxmlformats-officedocument.drawing+xml"
# The schema puts a sheet's drawing before the first of these.
_AFTER_DRAWING = ("<legacyDrawing", "<tableParts", "</worksheet>")
_EMU_PER_POINT = 12_700
_WIDTH, _HEIGHT, _PITCH = (points * _EMU_PER_POINT for points in (112, 22, 27))


def save_with_macros(
    book: Any, path: Path, pack: Callable[[Any], Package] = Package.of_book
) -> None:
    """Save an openpyxl workbook as .xlsm, with buttons down from its name mortxl_buttons."""
    # xlwings turns to INTERPRETER last, so a colleague's own installation comes before this one.
    settings = {"INTERPRETER": Machine.current().interpreter_for_workbooks(), **FIXED_SETTINGS}
    add_settings_sheet(book, WORKBOOK_PROJECT, settings).sheet_state = "hidden"
    package = pack(book)
    embed_project(package, addin=False)
    if BUTTONS_NAME in book.defined_names:
        title, address = next(book.defined_names[BUTTONS_NAME].destinations)
        box = box_at(address)
        shapes = (_shape(control, n) for n, control in enumerate(controls(addin=False)))
        _draw(package, package.sheets()[title], _group(list(shapes), box.top, box.left))
    with replacing(path) as temporary:
        temporary.write_bytes(package.to_bytes())


def _draw(package: Package, sheet: str, shapes: str) -> None:
    if not package.related(sheet, "drawing"):
        empty = f'<wsDr xmlns="{_SHAPES}"></wsDr>'.encode()
        relation = f"{OFFICE_RELATIONS}/drawing"
        key = package.add("xl/drawings/buttons.xml", empty, _DRAWING_TYPE, sheet, relation)
        text = package.text(sheet)
        end = min(text.index(tag) for tag in _AFTER_DRAWING if tag in text)
        link = f'<drawing xmlns:r="{OFFICE_RELATIONS}" r:id="{key}"/>'
        package.parts[sheet] = (text[:end] + link + text[end:]).encode()
    (drawing,) = package.related(sheet, "drawing").values()
    package.replace(drawing, "(?=</wsDr>)", shapes)


def _group(shapes: list[str], top: int, left: int) -> str:
    """One group, so that the buttons keep their spacing whatever the heights of the rows."""
    size = f'cx="{_WIDTH}" cy="{_PITCH * (len(shapes) - 1) + _HEIGHT}"'
    return (
        '<oneCellAnchor xmlns:a="http://schemas.openxmlformats.org/drawingml/2006/main">'
        f"<from><col>{left - 1}</col><colOff>0</colOff><row>{top - 1}</row><rowOff>0</rowOff>"
        f"</from><ext {size}/><grpSp><nvGrpSpPr>"
        '<cNvPr id="1000" name="mortxl buttons"/><cNvGrpSpPr/>'
        f'</nvGrpSpPr><grpSpPr><a:xfrm><a:off x="0" y="0"/><a:ext {size}/><a:chOff x="0" y="0"/>'
        f"<a:chExt {size}/></a:xfrm></grpSpPr>{''.join(shapes)}</grpSp><clientData/>"
        "</oneCellAnchor>"
    )


def _shape(control: Control, position: int) -> str:
    return (
        f'<sp macro="[0]!{control.procedure(addin=False)}" textlink=""><nvSpPr>'
        f'<cNvPr id="{1001 + position}" name="mortxl_{control.key}" '
        f"descr={quoteattr(control.help)}/><cNvSpPr/></nvSpPr><spPr><a:xfrm>"
        f'<a:off x="0" y="{position * _PITCH}"/><a:ext cx="{_WIDTH}" cy="{_HEIGHT}"/></a:xfrm>'
        '<a:prstGeom prst="roundRect"><a:avLst/></a:prstGeom>'
        f'<a:solidFill><a:srgbClr val="{looks.NAVY}"/></a:solidFill><a:ln><a:noFill/></a:ln></spPr>'
        '<txBody><a:bodyPr lIns="0" tIns="0" rIns="0" bIns="0" anchor="ctr"/><a:lstStyle/><a:p>'
        '<a:pPr algn="ctr"/><a:r><a:rPr lang="en-GB" sz="1000" b="1"><a:solidFill>'
        '<a:srgbClr val="FFFFFF"/></a:solidFill><a:latin typeface="Calibri"/></a:rPr>'
        f"<a:t>{escape(control.label)}</a:t></a:r></a:p></txBody></sp>"
    )
