"""Population labels: the sex that one states, and picking populations by name."""

import re
from collections.abc import Sequence

from mortxl.core.errors import MortxlError, some_of

_SEX_WORD = re.compile(r"(?<![a-z])(female|male|total)s?(?![a-z])", re.IGNORECASE)


def sex_of(label: str) -> str | None:
    """The sex in a label: "female", "male", "total", or None if it names none or both."""
    words = [word.lower() for word in _SEX_WORD.findall(label)]
    sexes = set(words) - {"total"}
    if sexes:
        return sexes.pop() if len(sexes) == 1 else None
    return "total" if words else None


def place_of(label: str) -> str:
    """The label without its sex."""
    return " ".join(_SEX_WORD.sub(" ", label).split()).strip(" _-,")


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", _SEX_WORD.sub(lambda found: found[1], text).casefold())


def find_populations(labels: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Positions of the populations named, in the order named.

    A name is a whole label, or else words that labels contain: "female" picks every female.
    """
    positions: list[int] = []
    for name in wanted:
        words = _words(name)
        found = (
            [i for i, label in enumerate(labels) if label == name]
            or [i for i, label in enumerate(labels) if _words(label) == words]
            or [i for i, label in enumerate(labels) if words and {*words} <= {*_words(label)}]
        )
        if not found:
            raise MortxlError(
                f"No population is called '{name[:40]}'. The data has {some_of(labels)}."
            )
        positions += [i for i in found if i not in positions]
    return positions


def find_one_population(labels: Sequence[str], name: str, option: str) -> int:
    """The position of the one population that an option names."""
    found = find_populations(labels, [name])
    if len(found) > 1:
        matches = some_of(labels[i] for i in found)
        raise MortxlError(f"{option}={name[:40]} could mean {matches}. Name one of them.")
    return found[0]
