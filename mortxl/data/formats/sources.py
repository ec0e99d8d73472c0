"""Files as sources for recognition: one for a text file, and one for each sheet of a workbook."""

from collections.abc import Sequence
from pathlib import Path

from mortxl.core.options import Options
from mortxl.data.formats.content import decode, read_bytes
from mortxl.data.formats.delimited import split_text
from mortxl.data.options import ENCODING, SHEET
from mortxl.data.recognition.sheet import Source
from mortxl.data.workbooks import Workbook, is_workbook

_SUFFIXES = frozenset({".gz", ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods"})


def file_sources(paths: Sequence[Path], options: Options) -> list[Source]:
    contents = [(path, read_bytes(path)) for path in paths]
    books = {path: Workbook(raw, path.name) for path, raw in contents if is_workbook(raw)}
    wanted = _wanted_sheets(options[SHEET], list(books.values()))
    sources = []
    for path, raw in contents:
        if path in books:
            sources += _sheets(books[path], _stem(path), wanted)
        else:
            sources.append(_text(raw, path, options[ENCODING]))
    return sources


def _stem(path: Path) -> str:
    while path.suffix.lower() in _SUFFIXES:
        path = Path(path.stem)
    return path.name


def _text(raw: bytes, path: Path, encoding: str | None) -> Source:
    text, notes = decode(raw, path.name, encoding)
    rows, lines, delimiter = split_text(text, path.name)
    stem = _stem(path)
    return Source(rows, path.name, "text", "", stem, delimiter=delimiter, lines=lines, notes=notes)


def _wanted_sheets(text: str | None, books: list[Workbook]) -> list[str]:
    if text is None or not books:
        return []
    is_one = any(book.find(text) for book in books)
    names = [text] if is_one else [name.strip() for name in text.split(",") if name.strip()]
    for name in names:
        if not any(book.find(name) for book in books):
            raise books[0].no_sheet(name)
    return names


def _sheets(book: Workbook, stem: str, wanted: list[str]) -> list[Source]:
    named = [name for name in wanted if book.find(name)]
    if (wanted and not named and len(book.names) > 1) or not book.names:
        raise book.no_sheet(wanted[0] if wanted else "")
    sheets = book.read(named or book.visible or book.names)
    optional = not named and len(sheets) > 1
    return [
        Source(rows, f"the sheet {name} in {book.name}", "sheet", name, stem, optional=optional)
        for name, rows in sheets.items()
    ]
