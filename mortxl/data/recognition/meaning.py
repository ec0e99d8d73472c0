"""What each piece's numbers are, and in what unit. What is assumed goes into the notes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mortxl.core.errors import MortxlError
from mortxl.core.options import Options
from mortxl.data.options import MEASURE, PER
from mortxl.data.recognition import plausibility
from mortxl.data.recognition.headings import AT_RISK, RATES, VAGUE
from mortxl.data.recognition.piece import Piece

UNMARKED = "Unmarked rates were taken as central rates, mx."
COUNTS = frozenset({"deaths", "births", "exposure", "initial", "count"})
# Exposure is some tens of times the deaths; two tables of rates are far closer than this.
_LEAST_EXPOSURE_PER_DEATH = 3
_MULTIPLES = {"thousands": 1000, "millions": 10**6}
_IN_A_YEAR = {"months": 12, "weeks": 365.25 / 7, "days": 365.25}


def settle(pieces: Sequence[Piece], options: Options) -> list[Piece]:
    """The pieces with a definite measure, as rates per 1 or as plain counts."""
    several = len({id(piece.context) for piece in pieces}) > 1
    named = [_named(piece, options, several) for piece in pieces]
    needed = _without_spare_rates([_assumed(piece) for piece in _paired(named, options)])
    return [_in_units(piece, options) for piece in needed]


def _without_spare_rates(pieces: list[Piece]) -> list[Piece]:
    """A working sheet has its crude rates and their logarithms under the counts."""
    found = {piece.measure for piece in pieces}
    if "deaths" not in found or not found & AT_RISK:
        return pieces
    counted = {p for piece in pieces if piece.measure == "deaths" for p in piece.populations.levels}
    kept, spare = [], set()
    for piece in pieces:
        if piece.measure in RATES - {"fx"} and {*piece.populations.levels} <= counted | {""}:
            spare.add(str(piece.measure))
        else:
            kept.append(piece)
    if spare:
        note = f"Not needed beside deaths and exposures: {', '.join(sorted(spare))}."
        kept[0] = replace(kept[0], notes=(*kept[0].notes, note))
    return kept


def _meaning(piece: Piece, measure: str | None, *notes: str) -> Piece:
    heading = piece.heading._replace(measure=measure)
    return replace(piece, heading=heading, notes=(*piece.notes, *notes))


def _per(piece: Piece, options: Options) -> int | None:
    given, headed = options[PER], piece.heading.per
    if headed and given not in {None, 1, headed}:
        raise MortxlError(
            f"per={given} contradicts the header in {piece.name}, which says per {headed:,}. Leave "
            "per out, or mend the header."
        )
    return given or headed or piece.context.per


def _named(piece: Piece, options: Options, several: bool) -> Piece:
    """The header decides, then the option, then the title, then the argument's place."""
    stated, asked, role = piece.measure, options[MEASURE], piece.sheet.source.role
    if stated == "exposure" and piece.context.measure == "initial":
        return _meaning(piece, "initial")
    if stated not in VAGUE:
        if asked in RATES and stated in RATES and asked != stated:
            return _meaning(
                piece, stated, f"measure={asked} was not used: the header says {stated}."
            )
        return piece
    titled = _titled(piece, options)
    is_stock = any(year.side for year in piece.years.levels)
    if role == "exposure":
        is_stock = is_stock or "count" in {titled, asked} or stated == "number"
        return _meaning(piece, "count" if is_stock else "initial" if titled == "initial" else role)
    if role and asked in AT_RISK:
        asked = None
    if asked and not (several and titled in AT_RISK | {"deaths"} and asked in COUNTS | RATES):
        return _meaning(piece, asked)
    if piece.context.measure == "other" and not role:
        raise MortxlError(
            f"The title or name of {piece.name} says that it holds improvements, residuals or "
            "chances of survival. Give death rates, or set measure=mx or measure=qx if it does."
        )
    if stated == "rate" and titled not in RATES:
        return piece
    if titled and not (role and titled in AT_RISK):
        said = (f"The title or name of {piece.name} says that it holds {titled}.",)
        return _meaning(piece, titled, *said * (titled in RATES))
    if role:
        plausibility.check_not_rates(piece, _per(piece, options) not in {None, 1})
        return _meaning(piece, role)
    return _meaning(piece, "count" if is_stock or stated == "number" else None)


def _titled(piece: Piece, options: Options) -> str | None:
    """The measure in the title, if the numbers bear it out: a title may be about the study."""
    titled = piece.context.measure
    if titled in {None, "number", "value", "other"}:
        return None
    like_rates = plausibility.looks_like_rates(piece.values)
    if titled in COUNTS:
        return None if like_rates or options[PER] not in {None, 1} else titled
    return titled if like_rates or _per(piece, options) or not piece.sheet.source.role else None


def _paired(pieces: list[Piece], options: Options) -> list[Piece]:
    """Unmarked counts beside deaths are exposures, and the other way about."""
    unmarked = [
        piece
        for piece in pieces
        if piece.measure is None
        and not _per(piece, options)
        and not plausibility.looks_like_rates(piece.values)
    ]
    found = {piece.measure for piece in pieces} - {None, "weight"}
    guesses: dict[int, str] = {}
    if found == {"deaths"} or (found and found <= AT_RISK):
        guesses = dict.fromkeys(map(id, unmarked), "exposure" if "deaths" in found else "deaths")
    elif len(pieces) == len(unmarked) == 2:
        small, large = sorted(unmarked, key=_typical)
        if _typical(large) > _LEAST_EXPOSURE_PER_DEATH * _typical(small):
            guesses = {id(small): "deaths", id(large): "exposure"}
    return [
        _meaning(p, guesses[id(p)], f"The numbers in {p.name} were taken as {guesses[id(p)]}.")
        if id(p) in guesses
        else p
        for p in pieces
    ]


def _typical(piece: Piece) -> float:
    return float(np.abs(np.nan_to_num(piece.values / piece.values.size, posinf=0, neginf=0)).sum())


def _assumed(piece: Piece) -> Piece:
    if piece.measure not in VAGUE:
        return piece
    if plausibility.looks_like_fertility(piece):
        note = (
            "The rates rise and fall over the childbearing ages, and were taken as fertility, fx."
        )
        return _meaning(piece, "fx", note)
    return _meaning(piece, "mx", UNMARKED)


def _in_units(piece: Piece, options: Options) -> Piece:
    measure = piece.measure or ""
    if measure.startswith("log_"):
        plausibility.check_logs(piece)
        piece = replace(piece, values=np.exp(piece.values))
        note = "The numbers were taken as natural logarithms of rates."
        return _checked_rates(_meaning(piece, measure.removeprefix("log_"), note), None, options)
    plausibility.check_signs(piece)
    if piece.dashes.any():
        meant = "zero" if measure in COUNTS else "missing"
        values = np.where(piece.dashes, 0.0 if measure in COUNTS else np.nan, piece.values)
        note = f"A dash in place of {measure} was taken as {meant}."
        piece = replace(piece, values=values, notes=(*piece.notes, note))
    if measure in RATES:
        return _checked_rates(piece, _per(piece, options), options)
    unit = piece.heading.unit
    if unit in _MULTIPLES and measure in COUNTS:
        values, done = piece.values * _MULTIPLES[unit], f"multiplied by {_MULTIPLES[unit]:,}"
    elif unit in _IN_A_YEAR and measure in {"exposure", "initial"}:
        values, done = piece.values / _IN_A_YEAR[unit], f"divided by {_IN_A_YEAR[unit]:g}"
    else:
        return piece
    note = f"The numbers in {piece.name} that are in {unit} were {done}."
    return replace(piece, values=values, notes=(*piece.notes, note))


def _checked_rates(piece: Piece, per: int | None, options: Options) -> Piece:
    if per and per > 1:
        # One basis may serve both the data per 1,000 and a forecast made from it.
        if plausibility.is_per_one(piece, per):
            note = f"The rates were not divided by {per:,}: they are already per 1."
        else:
            piece, note = replace(piece, values=piece.values / per), f"Rates were per {per:,}."
        piece = replace(piece, notes=(*piece.notes, note))
    plausibility.check_rates(piece, trusted=options[PER] == 1 or bool(piece.corner.cautions))
    return piece
