"""From one cube a measure to the Experience: exposures from head counts, and the last checks."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError, some_of
from mortxl.core.limits import MAX_CELLS, check_limit
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.data.options import PER, SEX
from mortxl.data.populations import place_of
from mortxl.data.recognition import plausibility
from mortxl.data.recognition.alignment import aligned
from mortxl.data.recognition.cubes import Cube, cube_of
from mortxl.data.recognition.naming import final_labels
from mortxl.data.recognition.piece import Piece

_ORDER = ("deaths", "births", "mx", "qx", "lx", "fx", "exposure", "initial", "count", "weight")


def experience_of(pieces: Sequence[Piece], options: Options, strict: bool) -> Experience:
    groups = {m: [piece for piece in pieces if piece.measure == m] for m in _ORDER}
    cubes = {m: _between_ends(group) or cube_of(group) for m, group in groups.items() if group}
    notes = [note for piece in pieces for note in piece.notes]
    notes += [note for cube in cubes.values() for note in cube.notes]
    if "lx" in cubes:
        cubes.setdefault("qx", _probabilities_from(cubes.pop("lx"), notes))
    from_counts = _stands_in(cubes)
    cubes = _needed(cubes, notes)
    cubes, said = aligned(cubes, strict and not from_counts)
    first = next(iter(cubes.values()))
    populations, on_sex = final_labels(first.populations, options[SEX])
    notes += [*said, *on_sex]
    values = _derived({measure: cube.values for measure, cube in cubes.items()}, notes)
    years, values = _without_gaps(first, values, notes)
    if all(np.isnan(array).all() for array in values.values()):
        raise MortxlError(f"The table in {pieces[0].name} has labels and no numbers. Fill it in.")
    corners = [piece.corner for piece in pieces]
    data = Experience(
        tuple(populations),
        np.array(first.ages),
        np.array(years),
        values,
        np.array(first.widths),
        open_top=any(cube.open_top for cube in cubes.values()),
        quantile=next((c.quantile for c in corners if c.quantile is not None), None),
        cautions=tuple(dict.fromkeys(text for corner in corners for text in corner.cautions)),
        notes=tuple(dict.fromkeys(notes)),
    )
    if options[PER] != 1 and not data.cautions and data.quantile is None:
        data = _plausible(data, stated_bands=any(a.last for p in pieces for a in p.ages.levels))
    if "exposure" in values and not data.has_counts and {"mx", "qx"} & {*values}:
        return _with_deaths(data)
    return data


def _plausible(data: Experience, stated_bands: bool) -> Experience:
    if data.has_counts:
        plausibility.check_counts(data.deaths, data.exposure, data.ages)
        return data
    if data.values.keys() == {"qx"} and not stated_bands:
        plausibility.check_band_probabilities(data.values["qx"], data.ages, data.age_widths)
    for measure in {"mx", "qx", "fx"} & {*data.values}:
        rates = data.values[measure]
        if (unfilled := plausibility.unfilled_years(rates)).any():
            values = {**data.values, measure: np.where(unfilled[:, None], np.nan, rates)}
            years = some_of(data.years[unfilled.any(axis=0)])
            note = f"Years in which every rate is 0 were taken as missing: {years}."
            data = replace(data, values=values).noting(note)
    return data


def _between_ends(pieces: list[Piece]) -> Cube | None:
    """The mean of head counts that are given for both the start and the end of each year."""
    ends = [[p for p in pieces if p.heading.timing == end] for end in ("start", "end")]
    if pieces[0].measure != "count" or not all(ends) or sum(map(len, ends)) < len(pieces):
        return None
    names = ("the opening count", "the closing count")
    cubes, _ = aligned(dict(zip(names, map(cube_of, ends), strict=True)), strict=True)
    start, end = cubes.values()
    notes = (*start.notes, "The counts at the start and the end of each year were averaged.")
    return replace(start, values=(start.values + end.values) / 2, timing="middle", notes=notes)


def _probabilities_from(survivors: Cube, notes: list[str]) -> Cube:
    """The last age has no later one to compare with, and none follows a column's first zero."""
    alive, later = survivors.values[:, :-1], survivors.values[:, 1:]
    if not alive.size or (later > alive).any():
        raise MortxlError("Survivors, lx, must be given for several ages and never rise with age.")
    q = 1 - np.divide(later, alive, out=np.full(alive.shape, np.nan), where=alive > 0)
    count = max(1, int((alive > 0).any(axis=(0, 2)).sum()))
    notes.append("The table has survivors alone, so qx = 1 - l(x+1) / l(x).")
    ages, widths = survivors.ages[:count], survivors.widths[:count]
    return replace(survivors, ages=ages, widths=widths, open_top=False, values=q[:, :count])


def _stands_in(cubes: dict[str, Cube]) -> bool:
    events = {"deaths", "births", "mx", "qx", "fx"} & {*cubes}
    return bool(events) and "count" in cubes and not {"exposure", "initial"} & {*cubes}


def _needed(cubes: dict[str, Cube], notes: list[str]) -> dict[str, Cube]:
    """One kind of exposure: central as given, or else initial, or else from head counts."""
    cubes = dict(cubes)
    if _stands_in(cubes):
        cubes["exposure"] = _exposure_from(cubes.pop("count"), notes)
    if {"births", "fx"} & {*cubes} and {"deaths", "mx", "qx"} & {*cubes}:
        raise MortxlError("The data mixes mortality with fertility. Give one at a time.")
    if "births" in cubes:
        cubes = {measure: _of_mothers(cube) for measure, cube in cubes.items()}
    spare = {"initial", "count"} if "exposure" in cubes else set()
    if unused := [measure for measure in cubes if measure in spare]:
        notes.append(f"Not needed beside deaths and exposures: {', '.join(unused)}.")
    return {measure: cube for measure, cube in cubes.items() if measure not in spare}


def _of_mothers(cube: Cube) -> Cube:
    """The HFD's births are headed "Total" and its exposures "Female": neither is a population."""
    places = list(map(place_of, cube.populations))
    return replace(cube, populations=places) if len(set(places)) == len(places) else cube


def _exposure_from(counts: Cube, notes: list[str]) -> Cube:
    if counts.timing not in {"start", "end"}:
        notes.append("Population counts were taken as mid-year counts, and stand for exposures.")
        return counts
    before, after = counts.sides or (counts.values, counts.values)
    opening = np.flatnonzero(np.diff(counts.years) == 1)
    day = "1 January" if counts.timing == "start" else "31 December"
    if not len(opening):
        raise MortxlError(
            f"Exposures need the population on {day} of two years running. Add the other year, or "
            "head the numbers exposure to use them as they are."
        )
    notes.append(f"Exposure is the mean of the population on {day} at each end of the year.")
    years = [counts.years[i] + (counts.timing == "end") for i in opening.tolist()]
    return replace(counts, years=years, values=(after[..., opening] + before[..., opening + 1]) / 2)


def _derived(values: dict[str, Array], notes: list[str]) -> dict[str, Array]:
    if "initial" in values:
        initial = values.pop("initial")
        if "deaths" not in values and "qx" in values:
            values["deaths"] = values["qx"] * initial
        if "deaths" not in values:
            raise MortxlError("Initial exposures need their deaths. Give those too.")
        _check_not_swapped(values["deaths"], initial)
        values["exposure"] = np.maximum(initial - values["deaths"] / 2, 0)
        notes.append("Central exposure is the initial exposure less half the deaths.")
    if "births" in values:
        births = values.pop("births")
        if "exposure" not in values:
            return {"count": births} | values
        rates = np.full(births.shape, np.nan)
        np.divide(births, values["exposure"], out=rates, where=values["exposure"] > 1e-9)
        values["fx"] = rates
    if "deaths" in values and "exposure" in values:
        _check_not_swapped(values["deaths"], values["exposure"])
    return values


def _check_not_swapped(deaths: Array, exposure: Array) -> None:
    if plausibility.look_swapped(deaths, exposure):
        raise MortxlError(
            "The deaths are as many as the exposures or more in most cells. Are the two swapped, "
            "or the exposures in thousands? Give deaths first, then exposures in person-years."
        )


def _with_deaths(data: Experience) -> Experience:
    values = {**data.values, "deaths": data.rates * data.exposure}
    note = "Deaths were calculated as the central rate times the exposure."
    return replace(data, values=values).noting(note)


def _without_gaps(
    cube: Cube, values: dict[str, Array], notes: list[str]
) -> tuple[list[int], dict[str, Array]]:
    """A year that is absent becomes a year of missing cells, so that time keeps its pace."""
    step = math.gcd(*(b - a for a, b in pairwise(cube.years))) or 1
    years = list(range(cube.years[0], cube.years[-1] + 1, step))
    if cube.periods or len(years) == len(cube.years):
        return cube.years, values
    shape = (len(cube.populations), len(cube.ages), len(years))
    check_limit(
        math.prod(shape), MAX_CELLS, "cells by population, age and year", "Check the years."
    )
    notes.append(f"Years with no data are missing: {some_of(sorted({*years} - {*cube.years}))}.")
    spread = {measure: np.full(shape, np.nan) for measure in values}
    for measure, array in values.items():
        spread[measure][..., np.searchsorted(years, cube.years)] = array
    return years, spread
