"""Results as tables, and descriptions of the charts over them. Nothing here draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from mortxl.core.cells import Block, plain
from mortxl.core.limits import MAX_OUTPUT_CELLS, check_limit

#: In place of a number format, for a column of unlike values: each takes the format that suits it.
MIXED = "mixed"

_EMPTY = ""


@dataclass(frozen=True)
class Table:
    """A header row over rows of the same width. None and NaN are empty cells."""

    header: Sequence[Any]
    rows: Sequence[Sequence[Any]]

    @classmethod
    def of_columns(cls, columns: Mapping[Any, Any]) -> "Table":
        """From named lists or arrays of one length."""
        lists = [c.tolist() if hasattr(c, "tolist") else list(c) for c in columns.values()]
        return cls(list(columns), list(zip(*lists, strict=True)))

    def column(self, name: object) -> list[Any]:
        position = list(self.header).index(name)
        return [row[position] for row in self.rows]

    def to_block(self) -> Block:
        size = len(self.header) * len(self.rows)
        check_limit(size, MAX_OUTPUT_CELLS, "cells in the result", "Ask for less at a time.")
        # Most cells are empty or finite floats, and x - x == 0 finds those without a call.
        return [
            [x if (type(x) is float and x - x == 0) or x is _EMPTY else plain(x) for x in row]
            for row in (self.header, *self.rows)
        ]

    def to_frame(self) -> Any:
        """A pandas DataFrame."""
        import pandas

        return pandas.DataFrame(list(self.rows), columns=list(self.header))


def side_by_side(tables: Sequence[Table]) -> Table:
    """One table of several, with an empty column between neighbours."""
    height = max(len(table.rows) for table in tables)
    lines: list[list[Any]] = [[] for _ in range(height + 1)]
    for table in tables:
        padding = [[""] * len(table.header)] * (height - len(table.rows))
        for line, row in zip(lines, (table.header, *table.rows, *padding), strict=True):
            line.extend(("", *row) if line else row)
    return Table(lines[0], lines[1:])


@dataclass(frozen=True)
class Chart:
    """A chart over the columns of an exhibit's table, which it names by their headers.

    `series` are lines (or bars); `points` are markers alone; `bands` are the lower and upper
    columns of a fan's shaded ranges, widest first.
    """

    title: str
    x: str
    x_title: str
    y_title: str
    series: tuple[str, ...] = ()
    points: tuple[str, ...] = ()
    bands: tuple[tuple[str, str], ...] = ()
    kind: Literal["line", "bar"] = "line"
    log_y: bool = False


@dataclass(frozen=True)
class Exhibit:
    """A titled table with its charts. `name` is a stable lower-case key, such as "bic_table".

    `formats` holds Excel number formats by column header, with "*" for all other numbers.
    `heat` colours a grid's values: "diverging" about zero, or "sequential".
    """

    name: str
    title: str
    table: Table
    charts: tuple[Chart, ...] = ()
    note: str = ""
    formats: Mapping[str, str] = field(default_factory=dict)
    heat: Literal["diverging", "sequential"] | None = None
