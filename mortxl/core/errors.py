"""The one exception that a user's mistake raises."""

import difflib
from collections.abc import Iterable

CELL_TEXT_LIMIT = 255


def fit_cell(text: str) -> str:
    """Cut the middle out of text too long for a cell, since a message ends with its advice."""
    if len(text) <= CELL_TEXT_LIMIT:
        return text
    half = (CELL_TEXT_LIMIT - 5) // 2
    return f"{text[:half]} ... {text[-half:]}"


class MortxlError(ValueError):
    """Bad input or an impossible request. The message fits a cell and says what to do."""

    def __init__(self, message: str) -> None:
        super().__init__(fit_cell(" ".join(message.split())))


def nearest(word: str, valid: Iterable[str]) -> str:
    """The valid word most like `word`, for a "did you mean". Swapped letters come first."""
    typed = word.lower()

    def likeness(other: str) -> tuple[bool, float]:
        ratio = difflib.SequenceMatcher(None, typed, other.lower()).ratio()
        return typed[:1] == other[:1].lower() and sorted(typed) == sorted(other.lower()), ratio

    return max(valid, key=likeness)


def some_of(items: Iterable[object], most: int = 5) -> str:
    """A list for a message: "a, b, c and 12 more"."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
