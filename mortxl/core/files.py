"""Writing files: whole or not at all, and CSV in which text stays text."""

import csv
import errno
import io
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from mortxl.core.cells import Block, Cell
from mortxl.core.errors import MortxlError

#: Text that starts with one of these is run as a formula when a spreadsheet opens a CSV file.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

_ADVICE = {
    errno.ENOSPC: "The disk is full.",
    errno.EACCES: "Close it if it is open elsewhere, or choose a folder that you can write to.",
    errno.ENOENT: "Its folder does not exist.",
}


def check_output(path: str | Path, inputs: Iterable[str | Path] = ()) -> None:
    """Refuse a place that cannot take the output. Call it early to fail before a long job."""
    target = Path(path)
    if target.exists() and not target.is_file():
        raise MortxlError(f"{target} is not a file. Give the output a file's name.")
    if not target.absolute().parent.is_dir():
        raise MortxlError(f"Cannot write {target}. {_ADVICE[errno.ENOENT]}")
    if target.exists() and any(Path(i).exists() and target.samefile(i) for i in inputs):
        raise MortxlError(f"{target} is an input, and is never replaced. Choose another output.")


@contextmanager
def replacing(path: str | Path, inputs: Iterable[str | Path] = ()) -> Iterator[Path]:
    """A temporary path to write to, which becomes `path` only if the block succeeds."""
    check_output(path, inputs)
    target = Path(path).resolve()
    temporary = target.with_name(f".mortxl-{secrets.token_hex(6)}{target.suffix}")
    try:
        # A rename would replace a read-only file without a word.
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "read-only")
        temporary.touch(exist_ok=False)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        advice = _ADVICE.get(error.errno or 0, f"{error.strerror or error}.")
        raise MortxlError(f"Cannot write {path}, so nothing was changed. {advice}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_csv(block: Block, stream: TextIO) -> None:
    """UTF-8 with every digit. Text that a spreadsheet would run gains a leading apostrophe."""
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(encoding="utf-8", newline="")
    csv.writer(stream, lineterminator="\n").writerows(map(_inert, row) for row in block)


def _inert(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    text = cell.replace("\r", "\n")
    runs = cell.startswith(FORMULA_STARTS) or cell.lstrip().startswith(FORMULA_STARTS)
    return f"'{text}" if runs else text
