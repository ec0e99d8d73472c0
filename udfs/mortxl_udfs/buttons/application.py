"""Excel itself: its status bar, its settings while results are written, and its dialogs."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from mortxl.flows.flow import Progress

TITLE = "mortxl"

_WHILE_WRITING = {"screen_updating": False, "calculation": "manual", "enable_events": False}
_DATA_FILTER = "All files (*.*),*.*"
_BOOK_FILTERS = {
    ".xlsx": "Excel workbook (*.xlsx),*.xlsx",
    ".xlsm": "Workbook with buttons (*.xlsm),*.xlsm",
}
# Texts reach these scripts as arguments, never as code.
_MAC_OPEN = """on run arguments
activate
set found to ""
repeat with one in (choose file with prompt (item 1 of arguments) with multiple selections allowed)
set found to found & POSIX path of one & linefeed
end repeat
return found
end run"""
_MAC_SAVE = """on run arguments
activate
set one to choose file name with prompt (item 1 of arguments) default name (item 2 of arguments)
return POSIX path of one
end run"""


@contextmanager
def status_bar(app: Any, doing: str) -> Iterator[None]:
    app.status_bar = f"{TITLE}: {doing}"
    try:
        yield
    finally:
        app.status_bar = False


def progress_in(app: Any) -> Progress:
    def show(doing: str, done: int, total: int) -> None:
        share = f" ({done / total:.0%})" if total > 1 else ""
        app.status_bar = f"{TITLE}: {doing[:200]}{share}"

    return show


@contextmanager
def held_still(app: Any) -> Iterator[None]:
    """No redrawing, recalculation or events. Each is restored whatever happens."""
    with ExitStack() as restore:
        for name, value in _WHILE_WRITING.items():
            restore.callback(setattr, app, name, getattr(app, name))
            setattr(app, name, value)
        yield


def confirm(app: Any, question: str) -> bool:
    return bool(app.alert(question, TITLE, buttons="yes_no") == "yes")


def ask_for_files(app: Any, prompt: str) -> list[Path]:
    """An empty list if the user cancels."""
    if sys.platform == "darwin":
        return _ask_mac(_MAC_OPEN, prompt)
    chosen = app.api.GetOpenFilename(FileFilter=_DATA_FILTER, Title=prompt, MultiSelect=True)
    return [Path(name) for name in chosen or ()]


def ask_where_to_save(app: Any, prompt: str, name: str, suffixes: tuple[str, ...]) -> Path | None:
    """None if the user cancels. The first of `suffixes` is added to a name that has none."""
    if sys.platform == "darwin":
        chosen = next(iter(_ask_mac(_MAC_SAVE, prompt, name + suffixes[0])), None)
    else:
        kinds = ",".join(_BOOK_FILTERS[suffix] for suffix in suffixes)
        chosen = app.api.GetSaveAsFilename(name, kinds, 1, prompt)
    if not chosen:
        return None
    path = Path(chosen)
    return path if path.suffix.lower() in _BOOK_FILTERS else path.with_name(path.name + suffixes[0])


def _ask_mac(script: str, *arguments: str) -> list[Path]:
    command = ["/usr/bin/osascript", "-e", script, *arguments]
    answer = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    return [Path(line) for line in answer.stdout.splitlines() if line]
