"""One axis of ages from the labels met: bands, open groups, subtotals and gaps."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from mortxl.core.errors import some_of
from mortxl.data.recognition.labels import Age


@dataclass(frozen=True)
class AgeAxis:
    firsts: list[int]
    widths: list[int]
    open_top: bool
    #: Where each label goes. Subtotals and open groups below the top have no place.
    positions: dict[Age, int]
    subtotals: list[Age]
    notes: tuple[str, ...]


def age_axis(labels: Iterable[Age]) -> AgeAxis:
    meant = _meant(list(dict.fromkeys(labels)))
    top = max(age.first for age in meant.values())
    early = sorted({age for age in meant.values() if age.edge and age.first < top}, key=_order)
    closed = {age for age in meant.values() if age not in early}
    subtotals = sorted((age for age in closed if age.last and _covers(age, closed)), key=_order)
    kept = closed.difference(subtotals)
    stated = {age.first: age.last + 1 - age.first for age in kept if age.last}
    firsts = sorted({age.first for age in kept})
    widths = [stated.get(first, 1) for first in firsts] if stated else _implied_widths(firsts)
    notes = []
    if not stated and max(widths) > 1:
        notes.append(f"The ages {some_of(firsts, 4)} were taken as the first ages of bands.")
    if early or subtotals:
        notes.append(
            f"Age groups that overlap finer ones were left out: {some_of(early + subtotals)}."
        )
    open_top = any(age.edge for age in kept)
    if open_top and len(widths) > 1:
        widths[-1] = widths[-2]
    width_of = dict(zip(firsts, widths, strict=True))
    if absent := _absent(firsts, widths):
        notes.append(f"Ages with no row are missing data: {some_of(absent)}.")
        width_of = dict(sorted((width_of | absent).items()))
    place = {first: i for i, first in enumerate(width_of)}
    positions = {label: place[age.first] for label, age in meant.items() if age in kept}
    left_out = [label for label, age in meant.items() if age in subtotals]
    return AgeAxis([*width_of], [*width_of.values()], open_top, positions, left_out, tuple(notes))


def _order(age: Age) -> tuple[int, int]:
    return age.first, age.last or 0


def _meant(labels: list[Age]) -> dict[Age, Age]:
    """Each label as its neighbours show it to be meant, with "+" as the only edge."""
    meant = dict(zip(labels, labels, strict=True))
    special = [age for age in labels if age.edge or age.last]
    if not special:
        return meant
    firsts = {age.first for age in labels}
    ends = {age.last or age.first for age in labels if not age.edge}
    bands = [age for age in labels if age.last]
    # In 0-1, 1-5, 5-10 each band stops short of its second number.
    joins = sum(
        age.last in firsts and not _covers(age._replace(last=(age.last or 0) - 1), labels, age)
        for age in bands
    )
    exclusive = joins > 0 and joins >= len(bands) - 1 and (joins > 1 or len(bands) == 1)
    for age in special:
        if age.last and exclusive:
            meant[age] = Age(age.first, age.last - 1 if age.last - 1 > age.first else None)
        elif age.edge == ">":
            meant[age] = Age(age.first + (age.first in ends), edge="+")
        elif age.edge == "-":
            is_top = age.first == max(firsts) and len(firsts) > 1
            meant[age] = Age(age.first, edge="+" if is_top else "")
    return meant


def _covers(band: Age, labels: Iterable[Age], itself: Age | None = None) -> bool:
    """Whether a narrower or later label starts inside a band."""
    first, last = _order(band)
    return any(
        first < age.first <= last
        or (age.first == first and (age.last or first) < max(last, first + 1))
        for age in labels
        if age != (itself or band)
    )


def _implied_widths(firsts: list[int]) -> list[int]:
    """0, 1, 5, 10 are the starts of bands; in 55, 56, 58 an age is missing."""
    gaps = [b - a for a, b in pairwise(firsts)]
    if len(set(gaps)) <= 1:
        return [*gaps, *gaps[-1:]] or [1]
    wide = [
        gap % 5 == 0 or (first, gap) == (1, 4) for first, gap in zip(firsts, gaps, strict=False)
    ]
    beside = zip([False, *wide], wide, [*wide[1:], False], strict=False)
    widths = [
        g if is_wide and (a or b) else 1 for g, (a, is_wide, b) in zip(gaps, beside, strict=True)
    ]
    return [*widths, widths[-1]]


def _absent(firsts: list[int], widths: list[int]) -> dict[int, int]:
    """The first ages and widths of the rows that would fill the gaps."""
    absent: dict[int, int] = {}
    for first, width, following in zip(firsts, widths, firsts[1:], strict=False):
        for start in range(first + width, following, width):
            absent[start] = min(width, following - start)
    return absent
