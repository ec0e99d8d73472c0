"""The Settings sheet: the rows that a new one has, and reading one that a user has edited."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from mortxl.core.cells import Block, Cell, is_blank, to_whole_number
from mortxl.core.errors import MortxlError, some_of
from mortxl.core.kinds import squash
from mortxl.core.options import Option, Options, options_from
from mortxl.data.experience import SELECT_OPTIONS
from mortxl.data.reading import READ_OPTIONS
from mortxl.data.recognition.numerals import UNCALCULATED
from mortxl.flows.options import HORIZON, MODEL
from mortxl.flows.registry import flows, workbook_options
from mortxl.models.catalogue import find_model, models
from mortxl.sheets.addresses import Box

SETTINGS = "Settings"
#: Goes up only when a release could misread a later workbook. Every earlier format stays readable.
FORMAT_VERSION = 1
FORMAT_LABEL, SOURCE_LABEL = "Template format", "Data source"
HEADER = ("Setting", "Value", "If left blank", "What it does")

_MAIN, _PARTICULAR = "Model and data", "For particular models"
_SECTIONS = {
    "select": _MAIN,
    "fit": "Fitting",
    "forecast": "Forecasting",
    "simulate": "Simulation",
    "life": "Life tables and values",
    "output": "Results",
    "read": "Reading and importing data",
}


@dataclass(frozen=True)
class Setting:
    """A row of a new Settings sheet."""

    name: str
    default: str
    help: str
    choices: tuple[str, ...]


@dataclass(frozen=True)
class Entry:
    """A named row of a Settings sheet as it now stands, and its value's cell."""

    name: str
    value: Cell
    box: Box


def sections() -> dict[str, list[Setting]]:
    """Every option of the flows and the models, under headings."""
    of_flows = [option for flow in flows().values() for option in flow.options]
    general = _by_name([MODEL, HORIZON, *SELECT_OPTIONS, *of_flows, *READ_OPTIONS])
    of_models = _by_name([option for model in models().values() for option in model.options])
    titles = (*_SECTIONS.values(), *(flow.label for flow in flows().values()), _PARTICULAR)
    found: dict[str, list[Setting]] = {title: [] for title in titles}
    for name, options in general.items():
        title = _MAIN if options[0] in (MODEL, HORIZON) else _SECTIONS[options[0].step]
        users = [f.label for f in flows().values() if any(o.name == name for o in f.options)]
        found[users[0] if len(users) == 1 else title].append(
            _setting(options + of_models.pop(name, []), "")
        )
    for name, options in sorted(of_models.items()):
        users = [m.name for m in models().values() if any(o.name == name for o in m.options)]
        if 2 * len(users) > len(models()):
            found[_SECTIONS[options[0].step]].append(_setting(options, ""))
        else:
            found[_PARTICULAR].append(_setting(options, f" For {some_of(users, 12)}."))
    return {title: settings for title, settings in found.items() if settings}


def _by_name(options: list[Option[Any]]) -> dict[str, list[Option[Any]]]:
    named: dict[str, list[Option[Any]]] = {}
    for option in options:
        named.setdefault(option.name, []).append(option)
    return named


def _setting(options: list[Option[Any]], users: str) -> Setting:
    """One row for all the declarations of a name."""
    defaults = {"not set" if o.default is None else o.kind.show(o.default) for o in options}
    choices = [choice for option in options for choice in option.kind.choices]
    return Setting(
        options[0].name,
        (defaults.pop() or "none") if len(defaults) == 1 else "varies",
        options[0].help + users,
        tuple(dict.fromkeys(choices)) if all(o.kind.choices for o in options) else (),
    )


def entries(cells: Block) -> Iterator[Entry]:
    """The rows under the headers Setting and Value, wherever those have been moved to."""
    for top, row in enumerate(cells):
        labels = [squash(str(cell)) for cell in row]
        if "setting" in labels and "value" in labels:
            names, values = labels.index("setting"), labels.index("value")
            for number, below in enumerate(cells[top + 1 :], top + 2):
                name, value = (below[i] if i < len(below) else None for i in (names, values))
                yield Entry("" if is_blank(name) else str(name), value, Box(number, values + 1))
            return
    raise MortxlError(
        f"The {SETTINGS} sheet has no row with the headers Setting and Value. Put them back above "
        "the settings, or start again from a new workbook."
    )


def read_settings(cells: Block) -> tuple[Options, str]:
    """The options that are set, and what the sheet says of the data's source."""
    given = [entry for entry in entries(cells) if not is_blank(entry.value)]
    # The format comes first: a later one may have settings that this release does not know.
    given.sort(key=lambda entry: squash(entry.name) != squash(FORMAT_LABEL))
    pairs: list[tuple[str, object]] = []
    source = ""
    for entry in given:
        try:
            if entry.value == UNCALCULATED:
                raise MortxlError("This formula was never calculated. Open the workbook and save.")
            if squash(entry.name) == squash(FORMAT_LABEL):
                _check_format(entry.value)
            elif squash(entry.name) == squash(SOURCE_LABEL):
                source = str(entry.value)
            else:
                pairs.append((entry.name, entry.value))
                _check(pairs)
        except MortxlError as error:
            raise MortxlError(f"{SETTINGS}!{entry.box.address}: {error}") from error
    return options_from(pairs, workbook_options()), source


def _check_format(value: object) -> None:
    version = to_whole_number(value, FORMAT_LABEL)
    if version > FORMAT_VERSION:
        raise MortxlError(
            f"This workbook has template format {version}, and this mortxl reads up to "
            f"{FORMAT_VERSION}. Update mortxl."
        )


def _check(pairs: list[tuple[str, object]]) -> None:
    """Refuse the last of the pairs, by itself or for clashing with an earlier one."""
    if not pairs[-1][0]:
        raise MortxlError("This value has no setting's name beside it. Name it, or clear it.")
    find_model(options_from(pairs, workbook_options())[MODEL])
