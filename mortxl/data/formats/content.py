"""A file's bytes, within the limits on size, and its text."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

from mortxl.core import limits
from mortxl.core.errors import MortxlError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CHUNK = 1 << 22
SPLIT_IT = "Split the file, or keep only the data that you need."


def read_bytes(path: Path) -> bytes:
    """Unpacked, if the file is gzipped."""
    what = f"bytes in {path.name}"
    try:
        limits.check_limit(path.stat().st_size, limits.MAX_FILE_BYTES, what, SPLIT_IT)
        with path.open("rb") as file:
            # A pipe has no size to check beforehand.
            chunks = iter(lambda: file.read(_CHUNK), b"")
            raw = bytearray()
            for chunk in chunks:
                raw += chunk
                limits.check_limit(len(raw), limits.MAX_FILE_BYTES, what, SPLIT_IT)
    except MortxlError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise MortxlError(f"Cannot read {path}: {reason}. Check the file's name.") from error
    return _unpacked(bytes(raw), path.name) if raw.startswith(b"\x1f\x8b") else bytes(raw)


def _unpacked(raw: bytes, name: str) -> bytes:
    """Measured in a first pass that keeps nothing, so that a refusal costs no memory."""
    try:
        size = 0
        with gzip.open(io.BytesIO(raw)) as file:
            while chunk := file.read(_CHUNK):
                size += len(chunk)
                limits.check_limit(size, limits.MAX_FILE_BYTES, f"bytes in {name}", SPLIT_IT)
        return gzip.decompress(raw)
    except (OSError, EOFError, zlib.error) as error:
        raise MortxlError(f"{name} is a damaged gzip file. Download or pack it again.") from error


def decode(raw: bytes, name: str, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding had to be assumed."""
    encoding = next((e for mark, e in _MARKS.items() if raw.startswith(mark)), encoding)
    start = raw[:2000]
    if encoding is None and 4 * start.count(0) > len(start):
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    notes: tuple[str, ...] = ()
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError as error:
        raise MortxlError(f"Unknown encoding '{encoding}'. Name one such as cp1250.") from error
    except ValueError as error:
        if encoding:
            raise MortxlError(f"{name} is not {encoding} text. Save it as CSV UTF-8.") from error
        text = raw.decode("utf-8", errors="replace")
        broken, whole = text.count("\ufffd"), len(raw) - len(text)
        notes = (f"{name} is UTF-8 text with {broken} damaged characters.",)
        if whole < 4 * broken:
            text = raw.decode("cp1252", errors="replace")
            notes = (f"{name} was read as Western European text (encoding=cp1252).",)
    if "\0" in text.rstrip("\0") or raw.startswith(b"%PDF"):
        raise MortxlError(f"{name} is not text or a workbook. Save the data as CSV or .xlsx.")
    return text.rstrip("\0\x1a"), notes
