"""Every button, and the one way to press it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from mortxl.core.errors import MortxlError
from mortxl.flows.registry import flows
from mortxl_udfs.buttons import actions
from mortxl_udfs.buttons.application import TITLE, status_bar


@dataclass(frozen=True)
class Button:
    """`act` takes the xlwings Book that the button was pressed in."""

    key: str
    label: str
    help: str
    act: Callable[[Any], None]


def buttons() -> Sequence[Button]:
    """In the order that they are shown."""
    return (
        Button(
            "new_workbook",
            "New workbook",
            "Make a workbook with sheets for your settings and data.",
            actions.new_workbook,
        ),
        Button(
            "import_data",
            "Import data",
            "Fill the Data sheet from files of deaths and exposures, or of rates.",
            actions.import_data,
        ),
        *(Button(f.name, f.label, f.help, partial(actions.run, f)) for f in flows().values()),
        Button(
            "export_report",
            "Export report",
            "Save the results as a workbook of plain values and charts, which needs no add-in.",
            actions.export_report,
        ),
    )


def press(key: str) -> None:
    """What Excel calls. A failure ends in one plain message, never a traceback."""
    import xlwings

    book = xlwings.Book.caller()
    try:
        button = next((button for button in buttons() if button.key == key), None)
        if button is None:
            raise MortxlError(f"This mortxl has no button '{key}'. Run: mortxl addin install")
        with status_bar(book.app, button.label):
            button.act(book)
    except MortxlError as error:
        book.app.alert(str(error), TITLE, mode="critical")
    except Exception as error:
        # Excel's own errors have a different class on each platform.
        reason = f"{type(error).__name__}: {str(error)[:300]}"
        book.app.alert(f"The button could not finish. {reason}", TITLE, mode="critical")
