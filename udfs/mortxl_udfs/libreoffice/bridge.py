"""Runs inside LibreOffice's Python, which may be old and has none of mortxl's packages.

The installer copies this file into the user's profile, with the worker's command filled in.
"""

from __future__ import annotations

import contextlib
import datetime
import json
import math
import os
import re
import struct
import subprocess
from collections.abc import Iterator
from typing import Any

COMMAND: list[str] = []
#: Starts the worker's reply. A stray line taken for one would give each formula another's result.
REPLY = "mortxl-reply:"

# Calc keeps an error as a NaN with the error's number in its low bits.
_QUIET_NAN = 0x7FF8 << 48
_VALUE_ERROR = struct.unpack("<d", struct.pack("<Q", _QUIET_NAN | 519))[0]
_ERRORS = {
    503: "#NUM!",
    519: "#VALUE!",
    521: "#NULL!",
    524: "#REF!",
    525: "#NAME?",
    532: "#DIV/0!",
    32767: "#N/A",
}
_DATE_CELLS, _FORMULA_CELLS = 2, 16
_TOKEN = re.compile(r"\"[^\"]*\"|'[^']*'|[\w.]*\(|\S")
_worker: subprocess.Popen[bytes] | None = None


def evaluate(name: str, one_value: bool, required: int, given: Any) -> tuple[tuple[Any, ...], ...]:
    """The first `required` of the `given` arguments may not be skipped."""
    zeros = {at for at in range(required) if given[at] == 0}
    refusal = _skipped(name, zeros) if zeros else ""
    request = json.dumps([name, _cells(given), refusal]).encode() + b"\n"
    # The second try is with a new worker.
    reply = _ask(request) or _ask(request)
    if reply:
        rows = json.loads(reply)
    else:
        reason = "mortxl's Python did not answer. Run mortxl doctor in a terminal."
        rows = [[None] if one_value else [None, reason]]
    return tuple(tuple(map(_for_calc, row)) for row in rows)


def _ask(request: bytes) -> bytes:
    """The worker's reply, or nothing if it has died."""
    global _worker
    with contextlib.suppress(OSError):
        _worker = _worker or _start()
        assert _worker.stdin and _worker.stdout
        _worker.stdin.write(request)
        _worker.stdin.flush()
        for line in _worker.stdout:
            reply: bytes = line.partition(REPLY.encode())[2]
            if reply.endswith(b"\n"):
                return reply
    if _worker:
        with contextlib.suppress(OSError), _worker:
            _worker.kill()
    _worker = None
    return b""


def _start() -> subprocess.Popen[bytes]:
    # LibreOffice points these at its own Python.
    own = ("PYTHONPATH", "PYTHONHOME", "LD_LIBRARY_PATH")
    return subprocess.Popen(
        COMMAND,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={name: value for name, value in os.environ.items() if name not in own},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _skipped(name: str, zeros: set[int]) -> str:
    """Calc passes a skipped argument as 0, a valid age or interest, and does not say which cell
    is calling. So a 0 is believed only while no formula skips that argument.
    """
    for sheet in _open_sheets():
        search = sheet.createSearchDescriptor()
        search.SearchRegularExpression = True
        search.SearchString = rf"{name}\((\s*|[\s\S]*[,;]\s*)[,;)]"
        found = sheet.queryContentCells(_FORMULA_CELLS).findAll(search)
        for cell in found.getCells() if found else ():
            if zeros & set(skips(cell.getFormula(), name)):
                return (
                    f"{cell.AbsoluteName.replace('$', '')} skips an argument that {name} needs. "
                    "Fill it in, and press Ctrl+Shift+F9."
                )
    return ""


def _open_sheets() -> Iterator[Any]:
    import uno  # type: ignore[import-not-found]

    # Unlike the desktop, this knows a document that is still loading.
    events = "/singletons/com.sun.star.frame.theGlobalEventBroadcaster"
    for document in uno.getComponentContext().getByName(events):
        if hasattr(document, "getSheets"):
            yield from document.getSheets()


def skips(formula: str, name: str) -> Iterator[int]:
    """The positions, from 0, of the arguments that a formula's calls of one function skip."""
    calls, previous = [("", 0)], ""
    for token in _TOKEN.findall(formula):
        opener, position = calls[-1]
        if opener == f"{name}(" and token in (";", ")") and previous.endswith((";", "(")):
            yield position
        if token.endswith(("(", "{")):
            calls.append((token.upper(), 0))
        elif token in (")", "}") and opener:
            calls.pop()
        elif token == ";":
            calls[-1] = opener, position + 1
        previous = token


def _cells(argument: Any) -> Any:
    if isinstance(argument, tuple):
        return [_cells(item) for item in argument]
    if hasattr(argument, "getCellRange"):
        return _range_cells(argument.getCellRange())
    if isinstance(argument, float) and math.isnan(argument):
        return _error_text(struct.unpack("<Q", struct.pack("<d", argument))[0] & 0xFFFF)
    return None if argument == "" else argument


def _range_cells(area: Any) -> list[list[Any]]:
    area = _used_part(area)
    rows = [list(row) for row in area.getDataArray()]
    for down, row in enumerate(rows):
        for across, cell in enumerate(row):
            if cell is None:
                row[across] = _error_text(area.getCellByPosition(across, down).getError())
            elif cell == "":
                row[across] = None
    corner = area.getRangeAddress()
    for cell in area.queryContentCells(_DATE_CELLS).getCells():
        place = cell.getCellAddress()
        with contextlib.suppress(OverflowError):
            rows[place.Row - corner.StartRow][place.Column - corner.StartColumn] = _date(cell)
    return rows


def _date(cell: Any) -> dict[str, str]:
    """Days count from a date that the document chooses, and only forms lead to the document."""
    start = cell.getSpreadsheet().getDrawPage().getForms().getParent().NullDate
    day = datetime.date(start.Year, start.Month, start.Day) + datetime.timedelta(cell.getValue())
    return {"date": day.isoformat()}


def _used_part(area: Any) -> Any:
    """A:E means the rows in use, not a million of them, and 1:5 the columns in use."""
    sheet, given = area.getSpreadsheet(), area.getRangeAddress()
    whole = sheet.getRangeAddress()
    down, across = given.EndRow - given.StartRow, given.EndColumn - given.StartColumn
    if down < whole.EndRow and across < whole.EndColumn:
        return area
    cursor = sheet.createCursor()
    cursor.gotoEndOfUsedArea(False)
    used = cursor.getRangeAddress()
    down = used.EndRow if down == whole.EndRow else down
    across = used.EndColumn if across == whole.EndColumn else across
    return area.getCellRangeByPosition(0, 0, across, down)


def _error_text(number: int) -> str:
    return _ERRORS.get(number, f"Err:{number}" if 100 <= number <= 999 else "#VALUE!")


def _for_calc(cell: Any) -> Any:
    if cell is None:
        return _VALUE_ERROR
    return cell if isinstance(cell, str) else float(cell)


# LibreOffice lists these in its macro dialog. Basic reaches `evaluate` without that.
g_exportedScripts = ()  # noqa: N816
