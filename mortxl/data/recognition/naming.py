"""Naming populations after their file, sheet or section, where their own labels do not do."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mortxl.core.errors import MortxlError, some_of
from mortxl.data.populations import place_of, sex_of
from mortxl.data.recognition.headings import RATES, heading_of
from mortxl.data.recognition.piece import Piece, population_label

_COUNTRY_CODE = re.compile(r"[A-Z]{3,7}(_[A-Z0-9]{2,5})?")
UNNAMED = "all"


def with_places(pieces: Sequence[Piece]) -> list[Piece]:
    measures: dict[int, set[str | None]] = {}
    for piece in pieces:
        measures.setdefault(id(piece.sheet.source), set()).add(piece.measure)
    pieces = [_placed(p, _code(p, measures[id(p.sheet.source)])) for p in pieces]
    clash = _first_clash(pieces)
    if clash is None:
        return pieces
    sources = [piece.sheet.source for piece in clash]
    if sources[0].optional and sources[0].sheet_name != sources[1].sheet_name:
        names = dict.fromkeys(piece.sheet.source.sheet_name for piece in pieces)
        raise MortxlError(f"Several sheets hold such data: {some_of(names, 8)}. Choose with sheet.")
    if clash[0].context.rest == clash[1].context.rest:
        return [_placed(p, heading_of(p.sheet.source.file_stem).rest) for p in pieces]
    return [_placed(piece, piece.context.rest) for piece in pieces]


def _code(piece: Piece, measures: set[str | None]) -> str | None:
    """DNK.csv is about DNK. A file of deaths alone stays unnamed, to pair with its exposures."""
    stem = piece.sheet.source.file_stem
    is_whole = bool(measures & RATES) or {"deaths", "exposure"} <= measures
    is_code = _COUNTRY_CODE.fullmatch(stem) and heading_of(stem).rest == stem.replace("_", " ")
    return stem if is_whole and is_code and stem not in {"DATA", "INPUT"} else None


def _placed(piece: Piece, name: str | None) -> Piece:
    if not name:
        return piece
    labels = piece.populations.map(lambda p: p if place_of(p) else population_label(name, p))
    return replace(piece, populations=labels)


def _first_clash(pieces: Sequence[Piece]) -> tuple[Piece, Piece] | None:
    """Two tables that give one measure for the same population, year and age."""
    if len({piece.measure for piece in pieces}) == len(pieces):
        return None
    seen: dict[tuple[str | None, str, int], list[tuple[Piece, set[int]]]] = {}
    for piece in pieces:
        ages = {age.first for age in piece.ages.levels}
        for population in (p for p in piece.populations.levels if not place_of(p)):
            for year in {year.first for year in piece.years.levels}:
                earlier = seen.setdefault((piece.measure, population, year), [])
                for other, its_ages in earlier:
                    if not ages.isdisjoint(its_ages):
                        return other, piece
                earlier.append((piece, ages))
    return None


def final_labels(labels: Sequence[str], sex: str | None) -> tuple[list[str], tuple[str, ...]]:
    """`sex` labels the populations that state none. It never overrules a label."""
    named = [(p if sex_of(p) else population_label(p, sex)) or UNNAMED for p in labels]
    if len(set(named)) < len(named):
        raise MortxlError(f"Two populations would share a label: {some_of(named)}. Rename one.")
    sexes = set(map(sex_of, named))
    if sex and sex not in sexes:
        raise MortxlError(
            f"sex={sex} contradicts the data, which is labelled {some_of(named, 3)}. Leave sex "
            "out, or mend the label."
        )
    note = f"sex={sex} does not pick populations; populations={sex} does."
    return named, (note,) * (sex is not None and len(sexes) > 1)
