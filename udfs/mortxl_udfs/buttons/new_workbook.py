"""Saving a new template, with or without its buttons."""

from pathlib import Path
from typing import Any

from mortxl.core.errors import MortxlError
from mortxl.core.files import check_output
from mortxl.sheets import painting

SUFFIXES = (".xlsx", ".xlsm")


def check_new(path: Path) -> None:
    """A workbook may hold hours of work, so a new one never takes its place."""
    if path.suffix.lower() not in SUFFIXES:
        raise MortxlError(f"Call the workbook {path.stem}.xlsx, or {path.stem}.xlsm for buttons.")
    if path.exists():
        raise MortxlError(f"{path} already exists. Choose another name, or delete it first.")
    check_output(path)


def save_template(book: Any, path: Path) -> None:
    if path.suffix.lower() == ".xlsm":
        from mortxl_udfs.excel.macro_book import save_with_macros

        save_with_macros(book, path)
    else:
        painting.save(book, path)
