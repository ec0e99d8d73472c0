"""Typed options: declared once, given as text, a two-column range or keywords."""

import datetime
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Literal, TypeVar

from mortxl.core.cells import Cells, as_block, is_blank, is_error
from mortxl.core.errors import MortxlError, nearest
from mortxl.core.kinds import Kind, squash

T = TypeVar("T")
Step = Literal["read", "select", "fit", "forecast", "simulate", "life", "output"]

# A comma separates options only when another "name=" follows it.
_SEPARATOR = re.compile(r"[;\n]|,(?=\s*[A-Za-z][\w ]{0,40}=)")
_HEADERS = {"name", "option", "options", "setting", "settings"}


@dataclass(frozen=True)
class Option(Generic[T]):
    """One option. A default of None means "chosen from the data", and `help` says how."""

    name: str
    kind: Kind[T]
    default: T
    help: str
    step: Step = "fit"

    def with_default(self, default: T) -> "Option[T]":
        return replace(self, default=default)

    def read(self, value: object) -> T:
        if isinstance(value, datetime.date):
            raise MortxlError(
                f"The option {self.name} is a date ({value:%Y-%m-%d}): Excel turns entries such as "
                "5-85 into dates. Type 5 to 85, or format the cell as text."
            )
        if is_error(value):
            raise MortxlError(f"The option {self.name} is the error {value}. Mend that cell.")
        return self.kind.parse(self.kind.text(value), self.name)


@dataclass(frozen=True)
class Options:
    """What the user gave. `options[SOME_OPTION]` is its typed value, or its default.

    A declaration in `declared` stands in for any other of the same name: that is how a model
    gives a shared option its own default.
    """

    given: Mapping[str, object] = field(default_factory=dict)
    declared: Mapping[str, Option[Any]] = field(default_factory=dict)

    def __getitem__(self, option: Option[T]) -> T:
        own: Option[T] = self.declared.get(option.name, option)
        return own.read(self.given[own.name]) if own.name in self.given else own.default

    def __contains__(self, option: Option[Any]) -> bool:
        return option.name in self.given

    def declare(self, options: Iterable[Option[Any]]) -> "Options":
        """The same values under these declarations alone, each value checked against its own."""
        result = Options(self.given, {option.name: option for option in options})
        for name in result.declared.keys() & self.given.keys():
            result.declared[name].read(self.given[name])
        return result

    def updated(self, **values: object) -> "Options":
        """With these values set; None returns an option to its default."""
        given = {name: v for name, v in {**self.given, **values}.items() if v is not None}
        return Options(given, self.declared)

    def only(self, options: Iterable[Option[Any]]) -> "Options":
        names = {option.name for option in options}
        return Options({n: v for n, v in self.given.items() if n in names}, self.declared)

    def shown(self, option: Option[Any]) -> str:
        """The value in force, as a user would type it."""
        value = self[option]
        return "" if value is None else self.declared.get(option.name, option).kind.show(value)

    def key(self) -> tuple[tuple[str, str], ...]:
        """The given values in a form that can key a cache."""
        return tuple(sorted((name, repr(value)) for name, value in self.given.items()))


def parse_options(cells: Cells, known: Iterable[Option[Any]]) -> Options:
    """Options from text ("ages=55-89; jump_off=actual") or a range of names and values."""
    return options_from(_pairs(cells), known)


def options_from(pairs: Iterable[tuple[str, object]], known: Iterable[Option[Any]]) -> Options:
    """Check each name and value. Several models may declare one name; any of them may accept."""
    by_name: dict[str, list[Option[Any]]] = {}
    given: dict[str, object] = {}
    for written, value in pairs:
        if not by_name:
            for option in known:
                by_name.setdefault(squash(option.name), []).append(option)
        candidates = by_name.get(squash(written))
        if candidates is None:
            hint = nearest(written, (options[0].name for options in by_name.values()))
            raise MortxlError(f"Unknown option '{written.strip()[:40]}'. Did you mean {hint}?")
        if is_blank(value):
            continue
        name, parsed = candidates[0].name, _read_by_any(candidates, value)
        if name in given and _read_by_any(candidates, given[name]) != parsed:
            raise MortxlError(
                f"The option {name} is given twice, as {given[name]} and {value}. Keep one."
            )
        given[name] = value
    return Options(given)


def _read_by_any(candidates: list[Option[Any]], value: object) -> object:
    failures = []
    for option in candidates:
        try:
            return option.read(value)
        except MortxlError as failure:
            failures.append(failure)
    raise failures[0]


def _pairs(cells: Cells) -> Iterator[tuple[str, object]]:
    for number, row in enumerate(as_block(cells), start=1):
        filled = [cell for cell in row if not is_blank(cell)]
        if not filled:
            continue
        if is_error(filled[0]):
            raise MortxlError(f"Row {number} of the options is the error {filled[0]}. Mend it.")
        if all(isinstance(cell, str) and "=" in cell for cell in filled):
            for cell in filled:
                yield from _text_pairs(str(cell))
        elif len(row) == 1 and isinstance(row[0], str):
            yield from _text_pairs(row[0])
        elif len(row) < 2 or not isinstance(row[0], str) or not all(map(is_blank, row[2:])):
            raise MortxlError(
                f"Row {number} of the options is not a name and a value. Give text such as "
                '"ages=55-89; jump_off=actual", or a range of two columns.'
            )
        elif squash(row[0]) not in _HEADERS:
            yield row[0], row[1]


def _text_pairs(text: str) -> Iterator[tuple[str, object]]:
    for part in filter(str.strip, _SEPARATOR.split(text)):
        name, equals, value = part.partition("=")
        if not equals:
            raise MortxlError(
                f"The option '{part.strip()[:40]}' has no value. Write name=value, with ; between "
                "options."
            )
        yield name, value.strip()
