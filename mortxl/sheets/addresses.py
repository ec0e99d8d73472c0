"""Rectangles of cells, and names that Excel accepts for sheets and ranges."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from mortxl.flows.report import AUDIT, SUMMARY

CHART_DATA = "Chart data"
#: Marks the range names that are ours.
NAME_PREFIX = "mortxl_"

_SHEET_NAME_LIMIT = 31
_NOT_IN_A_SHEET_NAME = re.compile(r"[\\/*?:\[\]\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def column_letters(column: int) -> str:
    rest, last = divmod(column - 1, 26)
    return (column_letters(rest) if rest else "") + chr(ord("A") + last)


def on_sheet(sheet: str, reference: str) -> str:
    return "'{}'!{}".format(sheet.replace("'", "''"), reference)


@dataclass(frozen=True)
class Box:
    """A rectangle of cells. Rows and columns count from 1."""

    top: int
    left: int
    height: int = 1
    width: int = 1

    @property
    def bottom(self) -> int:
        return self.top + self.height - 1

    @property
    def right(self) -> int:
        return self.left + self.width - 1

    @property
    def address(self) -> str:
        return self._address("")

    def on(self, sheet: str) -> str:
        """The absolute reference, with its sheet."""
        return on_sheet(sheet, self._address("$"))

    def overlap(self, other: "Box") -> "Box | None":
        top, left = max(self.top, other.top), max(self.left, other.left)
        height = min(self.bottom, other.bottom) - top + 1
        width = min(self.right, other.right) - left + 1
        return Box(top, left, height, width) if height > 0 and width > 0 else None

    def cells(self) -> Iterator[tuple[int, int]]:
        for row in range(self.top, self.bottom + 1):
            for column in range(self.left, self.right + 1):
                yield row, column

    def holds(self, row: int, column: int) -> bool:
        return self.top <= row <= self.bottom and self.left <= column <= self.right

    def _address(self, mark: str) -> str:
        corners = dict.fromkeys(((self.top, self.left), (self.bottom, self.right)))
        return ":".join(f"{mark}{column_letters(column)}{mark}{row}" for row, column in corners)


def sheet_names(wanted: Iterable[str], reserved: Iterable[str] = ()) -> list[str]:
    """A valid name for each sheet, distinct whatever the case, and none of `reserved`."""
    taken = {"history", *(name.casefold() for name in reserved)}
    names = []
    for text in wanted:
        stem = " ".join(_NOT_IN_A_SHEET_NAME.sub(" ", text).split()).strip("' ") or "Sheet"
        name, copy = _shortened(stem, ""), 1
        while name.casefold() in taken:
            copy += 1
            name = _shortened(stem, f" ({copy})")
        taken.add(name.casefold())
        names.append(name)
    return names


def in_template(flow: str, sheet: str) -> str:
    """A result sheet's name in the template, where each flow has its own summary and audit."""
    return f"{flow.capitalize()} {sheet.lower()}" if sheet in (SUMMARY, AUDIT) else sheet


def _shortened(stem: str, suffix: str) -> str:
    # Excel counts UTF-16 units, of which some characters take two.
    units = stem.encode("utf-16-le")[: 2 * (_SHEET_NAME_LIMIT - len(suffix))]
    return units.decode("utf-16-le", errors="ignore").rstrip("' ") + suffix


def range_name(wanted: str, taken: set[str]) -> str:
    """A valid name that is not in `taken`, and is added to it."""
    stem = NAME_PREFIX + re.sub(r"[^a-z0-9]+", "_", wanted.lower()).strip("_")[:200]
    name, copy = stem, 1
    while name in taken:
        copy += 1
        name = f"{stem}_{copy}"
    taken.add(name)
    return name
