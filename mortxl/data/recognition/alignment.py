"""Putting the measures on the same populations, ages and years: by label, never by position."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mortxl.core.errors import MortxlError, some_of
from mortxl.data.experience import UNDATED
from mortxl.data.populations import place_of, sex_of
from mortxl.data.recognition.cubes import Cube
from mortxl.data.recognition.meaning import COUNTS
from mortxl.data.recognition.piece import population_label


def aligned(cubes: dict[str, Cube], strict: bool) -> tuple[dict[str, Cube], tuple[str, ...]]:
    """What the measures have in common. If `strict`, they must have everything in common."""
    if len(cubes) == 1:
        return cubes, ()
    cubes, notes = _same_open_age(_same_labels(cubes))
    if not strict:
        cubes, notes = _same_bands(cubes, notes)
    names = " and ".join(cubes)
    common: dict[str, list[Any]] = {}
    for axis in ("populations", "ages", "years"):
        each = [getattr(cube, axis) for cube in cubes.values()]
        shared = set(each[0]).intersection(*each[1:])
        common[axis] = [label for label in each[0] if label in shared]
        lacking = sorted({label for labels in each for label in labels} - shared)
        if lacking and (strict or not shared):
            found = " and ".join(f"{m} has {_span(x)}" for m, x in zip(cubes, each, strict=True))
            raise MortxlError(f"The {axis} do not match: {found}. Give the same {axis} in each.")
        if lacking:
            notes += (f"Left out, as not in both {names}: {axis} {_span(lacking)}.",)
    result = {measure: _taken(cube, **common) for measure, cube in cubes.items()}
    closed = slice(-1 if any(cube.open_top for cube in result.values()) else None)
    if len({tuple(cube.widths[closed]) for cube in result.values()}) > 1:
        bands = zip(common["ages"], *(cube.widths for cube in result.values()), strict=True)
        age = next(age for age, *widths in bands if len(set(widths)) > 1)
        raise MortxlError(f"The age bands of {names} do not match at {age}. Give the same in each.")
    for year in common["years"]:
        if len(ends := {cube.periods.get(year, year) for cube in result.values()}) > 1:
            spans = " and ".join(
                f"{year}-{end}" if end > year else f"{year}" for end in sorted(ends)
            )
            raise MortxlError(
                f"The periods of {names} do not match: {spans}. Give the same in each."
            )
    if len({cube.open_top for cube in result.values()}) > 1:
        notes += (f"Age {common['ages'][-1]} is open in one of {names}, and was taken as open.",)
    return result, notes


def _span(labels: Sequence[Any]) -> str:
    if isinstance(labels[0], str):
        return some_of((label or "no label" for label in labels), 3)
    if len(labels) > 2 and len(labels) == labels[-1] - labels[0] + 1:
        return f"{labels[0]} to {labels[-1]}"
    return some_of(labels, 4) if list(labels) != [UNDATED] else "0"


def _taken(cube: Cube, populations: list[str], ages: list[int], years: list[int]) -> Cube:
    if (populations, ages, years) == (cube.populations, cube.ages, cube.years):
        return cube
    places = []
    for own, wanted in ((cube.populations, populations), (cube.ages, ages), (cube.years, years)):
        position = {label: i for i, label in enumerate(own)}
        places.append([position[label] for label in wanted])
    return replace(
        cube,
        populations=populations,
        ages=ages,
        widths=[cube.widths[i] for i in places[1]],
        open_top=cube.open_top and ages[-1] == cube.ages[-1],
        years=years,
        values=cube.values[np.ix_(*places)],
    )


def _same_labels(cubes: dict[str, Cube]) -> dict[str, Cube]:
    """A table that names no place, or no sex, takes them from the table that it is paired with."""
    labels = list(dict.fromkeys(p for cube in cubes.values() for p in cube.populations))
    if all(len(cube.populations) == len(labels) for cube in cubes.values()):
        return cubes
    places = {place_of(label).casefold(): place_of(label) for label in reversed(labels)}
    named = [place for place in places.values() if place]
    sexes = set(map(sex_of, labels)) - {None}
    lone_sex = next(iter(sexes)) if len(sexes) == 1 else "total" if "total" in sexes else None
    spelling: dict[tuple[str, str | None], str] = {}

    def completed(label: str) -> str:
        place = place_of(label) or (named[0] if len(named) == 1 else "")
        sex = sex_of(label) or lone_sex
        is_whole = (place, sex) == (place_of(label), sex_of(label))
        own = label if is_whole else population_label(place, sex)
        return spelling.setdefault((place.casefold(), sex), own)

    result = {}
    for measure, cube in cubes.items():
        renamed = list(map(completed, cube.populations))
        distinct = len(set(renamed)) == len(renamed)
        result[measure] = replace(cube, populations=renamed) if distinct else cube
    return result


def _same_open_age(cubes: dict[str, Cube]) -> tuple[dict[str, Cube], tuple[str, ...]]:
    """Deaths to 100+ beside a population to 85+ are added up from 85."""
    tops = [cube.ages[-1] for cube in cubes.values() if cube.open_top]
    notes: tuple[str, ...] = ()
    result = dict(cubes)
    for measure, cube in cubes.items():
        if not tops or min(tops) not in cube.ages[:-1]:
            continue
        if measure not in COUNTS or not cube.open_top:
            raise MortxlError(
                f"The ages do not match: one table ends at {min(tops)}+ and {measure} goes on to "
                f"{cube.ages[-1]}. End both at the same age."
            )
        top = cube.ages.index(min(tops))
        values = cube.values[:, : top + 1].copy()
        values[:, top] = cube.values[:, top:].sum(axis=1)
        widths = cube.widths[: top + 1]
        result[measure] = replace(cube, ages=cube.ages[: top + 1], widths=widths, values=values)
        notes += (f"The {measure} from age {min(tops)} were added up into {min(tops)}+.",)
    return result, notes


def _same_bands(
    cubes: dict[str, Cube], notes: tuple[str, ...]
) -> tuple[dict[str, Cube], tuple[str, ...]]:
    """Counts by single age are added up into the other table's bands, if they fill them all."""
    coarse = min(cubes.values(), key=lambda cube: len(cube.ages))
    end = coarse.ages[-1] + (1 if coarse.open_top else coarse.widths[-1])
    result = dict(cubes)
    for measure, cube in cubes.items():
        inside = slice(bisect_left(cube.ages, coarse.ages[0]), bisect_left(cube.ages, end))
        ages = cube.ages[inside]
        if measure not in COUNTS or ages == coarse.ages or not {*coarse.ages} <= {*ages}:
            continue
        is_open = cube.open_top and ages[-1] == cube.ages[-1]
        reaches = is_open or ages[-1] + cube.widths[inside][-1] == end
        if reaches and is_open == coarse.open_top:
            starts = np.searchsorted(ages, coarse.ages)
            values = np.add.reduceat(cube.values[:, inside], starts, axis=1)
            result[measure] = replace(
                cube, ages=coarse.ages, widths=coarse.widths, open_top=is_open, values=values
            )
            notes += (f"Ages of {measure} were added up into the other table's age bands.",)
    return result, notes
