"""The description of a flow, from which its button, settings and input sheets derive."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from mortxl.core.cells import Cell
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.flows.checkpoint import Checkpoint
from mortxl.flows.report import Report

#: Called with what is being done, the steps finished and the steps in all.
Progress: TypeAlias = Callable[[str, int, int], None]


def no_progress(doing: str, done: int, total: int) -> None:
    """The progress callback of a caller who is not watching."""


@dataclass(frozen=True)
class Column:
    """A column of an input sheet. A `text` column is formatted so that Excel makes no dates."""

    name: str
    help: str
    text: bool = False
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class InputSheet:
    """A table that the user fills in. `examples(data)` gives the rows of a new workbook."""

    name: str
    help: str
    columns: tuple[Column, ...]
    examples: Callable[[Experience], list[list[Cell]]] = lambda data: []


@dataclass(frozen=True)
class InputRow:
    """A row that is not blank: its cells and their addresses ("Batch!B7"), by column name."""

    number: int
    cells: Mapping[str, Cell]
    addresses: Mapping[str, str]
    #: The headings of columns that the user has added.
    added: tuple[Cell, ...] = ()


@dataclass(frozen=True)
class Inputs:
    """What a flow is given. `data` is as it was read: nothing is selected yet."""

    data: Experience
    options: Options
    #: The rows of each of the flow's input sheets, by the sheet's name.
    tables: Mapping[str, tuple[InputRow, ...]] = field(default_factory=dict)
    progress: Progress = no_progress
    #: Where the data came from, for the audit sheet.
    source: str = ""
    #: Where a long flow may keep finished work, so that an interrupted run resumes.
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    #: The address of a Dask scheduler, for a flow that can use one.
    scheduler: str | None = None


@dataclass(frozen=True)
class Flow:
    """`name` is what --flow takes, `label` is on the button, and `order` places the button."""

    name: str
    label: str
    help: str
    run: Callable[[Inputs], Report]
    #: The Settings sheet lists these. The options for reading and selecting data, and the
    #: models' own, are always listed.
    options: tuple[Option[Any], ...] = ()
    input_sheets: tuple[InputSheet, ...] = ()
    #: A button cannot make charts, so the template holds this many ready on each sheet named.
    chart_room: Mapping[str, int] = field(default_factory=dict)
    order: int = 100
    takes_scheduler: bool = False
