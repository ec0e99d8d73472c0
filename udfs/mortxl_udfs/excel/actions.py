"""The Self-test and Help buttons."""

import sys
import tempfile
import webbrowser
from pathlib import Path

import xlwings

from mortxl.sheets.self_test import self_test_book
from mortxl_udfs.excel.help_page import help_page
from mortxl_udfs.excel.macro_book import save_with_macros
from mortxl_udfs.excel.vba import SELF_TEST_NAME


def self_test(*, embedded: bool) -> None:
    """Open the self-test. If `embedded`, no add-in need be loaded: it carries its own VBA."""
    app = xlwings.Book.caller().app
    if sys.platform == "darwin":
        message = "The buttons work. Formulas need Excel for Windows, or LibreOffice."
        app.alert(message, title="mortxl")
        return
    # Excel cannot open two workbooks of one name, so each run has its own.
    suffix = ".xlsm" if embedded else ".xlsx"
    with tempfile.NamedTemporaryFile(prefix=f"{SELF_TEST_NAME}-", suffix=suffix, delete=False) as f:
        path = Path(f.name)
    live = self_test_book()
    if embedded:
        save_with_macros(live.book, path, pack=lambda _: live.package())
    else:
        path.write_bytes(live.package().to_bytes())
    app.books.open(str(path))


def show_help() -> None:
    page = Path(tempfile.mkdtemp(prefix="mortxl-"), "mortxl-help.html")
    page.write_text(help_page(), encoding="utf-8")
    webbrowser.open(page.as_uri())
