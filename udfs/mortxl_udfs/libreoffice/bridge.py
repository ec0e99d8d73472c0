"""Runs inside LibreOffice's Python, which may be old and has none of mortxl's packages.

The installer copies this file into the user's profile, with the worker's command filled in.
"""

from __future__ import annotations

import contextlib
import json
import math
import os
import struct
import subprocess
from typing import Any

COMMAND: list[str] = []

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
_worker: subprocess.Popen[bytes] | None = None


def evaluate(name: str, one_value: bool, arguments: Any) -> tuple[tuple[Any, ...], ...]:
    request = json.dumps([name, [_cells(argument) for argument in arguments]]).encode() + b"\n"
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
        reply: bytes = _worker.stdout.readline()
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
    return rows


def _used_part(area: Any) -> Any:
    """A:E means the rows in use, not a million of them."""
    sheet, address = area.getSpreadsheet(), area.getRangeAddress()
    if address.EndRow - address.StartRow < sheet.getRangeAddress().EndRow:
        return area
    cursor = sheet.createCursor()
    cursor.gotoEndOfUsedArea(False)
    last_row = cursor.getRangeAddress().EndRow
    return area.getCellRangeByPosition(0, 0, address.EndColumn - address.StartColumn, last_row)


def _error_text(number: int) -> str:
    return _ERRORS.get(number, f"Err:{number}" if 100 <= number <= 999 else "#VALUE!")


def _for_calc(cell: Any) -> Any:
    if cell is None:
        return _VALUE_ERROR
    return cell if isinstance(cell, str) else float(cell)


# LibreOffice lists these in its macro dialog. Basic reaches `evaluate` without that.
g_exportedScripts = ()  # noqa: N816
