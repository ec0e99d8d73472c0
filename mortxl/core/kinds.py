"""The kinds of value that an option can take."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

from mortxl.core.cells import to_number, to_whole_number
from mortxl.core.errors import MortxlError, nearest

T_co = TypeVar("T_co", covariant=True)
Span: TypeAlias = tuple[int | None, int | None]

_SPAN = re.compile(r"([0-9]{1,9})?(?:(-|\u2013|\u2014|to|:|\.\.|\+)([0-9]{1,9})?\+?)?")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}([,._' ][0-9]{3})+")
_LATEST_YEAR = 3000


def squash(text: str) -> str:
    """Text without the case, spaces and joiners that do not matter in a name."""
    return re.sub(r"[\s_-]", "", text).casefold()


@dataclass(frozen=True)
class Kind(Generic[T_co]):
    """`parse(text, option_name)` makes the value; `choices` fills a drop-down list."""

    parse: Callable[[str, str], T_co]
    description: str
    choices: tuple[str, ...] = ()
    joiner: str = ", "

    def text(self, value: Any) -> str:
        """A cell's or a Python caller's value as the text that a user would have typed."""
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, Mapping):
            value = list(value.items())
        if isinstance(value, list | tuple):
            return self.joiner.join(
                ": ".join(map(self.text, item)) if isinstance(item, tuple) else self.text(item)
                for item in value
            )
        if isinstance(value, float):
            return repr(value).removesuffix(".0")
        return "" if value is None else str(value).strip()

    def show(self, value: object) -> str:
        return str(value).lower() if isinstance(value, bool) else self.text(value)


def choice(*choices: str) -> Kind[str]:
    def parse(text: str, name: str) -> str:
        for valid in choices:
            if squash(valid) == squash(text):
                return valid
        raise MortxlError(
            f"{name} cannot be '{text[:40]}'. Did you mean {nearest(text, choices)}? "
            f"It takes {', '.join(choices)}."
        )

    return Kind(parse, ", ".join(choices), choices)


def several(*choices: str) -> Kind[tuple[str, ...]]:
    """Any of the choices, with commas between them, or "none"."""
    one = choice(*choices, "none")

    def parse(text: str, name: str) -> tuple[str, ...]:
        picked = {one.parse(part, name) for part in re.split(r"[,+]", text) if part.strip()}
        return tuple(valid for valid in choices if valid in picked)

    return Kind(parse, f"any of {', '.join(choices)}; or none")


def or_word(kind: Kind[T_co], word: str) -> Kind[T_co | str]:
    """A value of that kind, or one word such as "auto"."""
    return Kind(
        lambda text, name: word if squash(text) == word else kind.parse(text, name),
        f"{kind.description}, or {word}",
        joiner=kind.joiner,
    )


def flag() -> Kind[bool]:
    def parse(text: str, name: str) -> bool:
        if squash(text) in {"true", "yes", "on", "1"}:
            return True
        if squash(text) in {"false", "no", "off", "0"}:
            return False
        raise MortxlError(f"{name} must be true or false, and is '{text[:40]}'.")

    return Kind(parse, "true, false", ("true", "false"))


def _within(low: float, high: float) -> str:
    if math.isinf(high):
        return "" if math.isinf(low) else f" of {low:,.10g} or more"
    return f" from {low:,.10g} to {high:,.16g}"


def integer(low: float = 0, high: float = math.inf) -> Kind[int]:
    description = f"a whole number{_within(low, high)}"

    def parse(text: str, name: str) -> int:
        value = to_whole_number(
            re.sub(r"\D", "", text) if _THOUSANDS.fullmatch(text) else text, name
        )
        if not low <= value <= high:
            raise MortxlError(f"{name} must be {description}, and is {value}.")
        return value

    return Kind(parse, description)


def integers(low: float = 0, high: float = math.inf, count: int = 0) -> Kind[tuple[int, ...]]:
    """A list such as 1,1,0, of `count` numbers if that is given."""
    one = integer(low, high)
    description = f"{count or 'some'} whole numbers{_within(low, high)}, with commas between"

    def parse(text: str, name: str) -> tuple[int, ...]:
        parts = re.split(r"\s*[,x]\s*|\s+", text.strip("()[] ").lower())
        if count and len(parts) != count:
            raise MortxlError(f"{name} must be {description}, and is '{text[:40]}'.")
        return tuple(one.parse(part, name) for part in parts)

    return Kind(parse, description, joiner=",")


def number(low: float = -math.inf, high: float = math.inf, *, strict: bool = False) -> Kind[float]:
    """A number within the bounds; `strict` leaves the bounds themselves out."""
    description = f"a number{_within(low, high)}"
    if strict:
        description = f"a number above {low:g}" + (
            "" if math.isinf(high) else f" and below {high:g}"
        )

    def parse(text: str, name: str) -> float:
        value = to_number(text, name)
        if not (low < value < high if strict else low <= value <= high):
            raise MortxlError(f"{name} must be {description}, and is {value:g}.")
        return value

    return Kind(parse, description)


def span() -> Kind[Span]:
    """55-89, 55 to 89, 55+, to 89 or 65. An end that is left open is None."""

    def parse(text: str, name: str) -> Span:
        found = _SPAN.fullmatch("".join(text.lower().split()))
        if not found or not (found[1] or found[3]):
            raise MortxlError(f"{name} must be a range such as 55 to 89, and is '{text[:40]}'.")
        first, last = (int(end) if end else None for end in (found[1], found[3]))
        if max(first or 0, last or 0) > _LATEST_YEAR:
            raise MortxlError(
                f"{name} is {text}, which looks like a date: Excel turns entries such as 5-85 "
                "into dates. Type 5 to 85, or format the cell as text."
            )
        if first is not None and last is not None and first > last:
            raise MortxlError(f"{name} runs backwards ({text}). Write {last} to {first}.")
        return (first, last) if found[2] else (first, first)

    return Kind(parse, "a range such as 55 to 89", joiner=" to ")


def names() -> Kind[tuple[str, ...]]:
    return Kind(
        lambda text, _: tuple(part.strip() for part in text.split(",") if part.strip()),
        "names, with commas between",
    )


def text() -> Kind[str]:
    return Kind(lambda value, _: value, "text")
