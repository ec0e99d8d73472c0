"""Whether numbers can be what they are said to be. The bounds are wide of any real population."""

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError
from mortxl.data.recognition.piece import Piece

LARGEST = 1e15
# A handful of people at the oldest ages can give a central rate of 6.
_HIGHEST_RATE = 12
_OLD_AGE = 90
_MIDDLE_AGE = 60
_HIGH_IN_MIDDLE_AGE = 0.1


def looks_like_rates(values: Array) -> bool:
    if (values > _HIGHEST_RATE).any():
        return False
    known = values[np.isfinite(values) & (values != 0)]
    return bool((known % 1).any() and 2 * (known < 0.7).sum() > len(known))


def are_ordinary_death_rates(values: Array, ages: Integers) -> bool:
    """Whether a grid is so far inside every bound here that none needs checking."""
    highest = np.where(ages <= _MIDDLE_AGE, _HIGH_IN_MIDDLE_AGE, 1)
    return bool(ages[-1] > _MIDDLE_AGE and (values.max(axis=1) <= highest).all())


def look_swapped(deaths: Array, exposure: Array) -> bool:
    both = (deaths > 0) & (exposure > 0)
    if 2 * np.count_nonzero(both & (deaths >= exposure)) <= np.count_nonzero(both):
        return False
    return bool(deaths[both].sum() >= exposure[both].sum())


def looks_like_fertility(piece: Piece) -> bool:
    """Death rates do not peak near 30 and all but vanish by 50."""
    firsts = [age.first for age in piece.ages.levels]
    if not (10 <= min(firsts) <= 20 and 44 <= max(firsts) <= _MIDDLE_AGE):
        return False
    ages, values = piece.age_of_cells(), np.clip(np.nan_to_num(piece.values), 0, LARGEST)
    peak, late = values[(ages >= 20) & (ages < 35)], values[ages >= 44]
    return bool(peak.size and peak.mean() > max(4 * late.mean(), 0.01))


def is_per_one(piece: Piece, per: int) -> bool:
    """Whether these are plausible rates as they stand, and far too low once divided."""
    if not looks_like_rates(piece.values):
        return False
    top = min(max(age.first for age in piece.ages.levels), 100)
    lowest = 0.005 if piece.measure == "fx" else 5e-6 * np.exp(0.08 * top)
    return bool(np.nanmax(piece.values) / per < lowest)


def check_not_rates(piece: Piece, has_per: bool) -> None:
    if has_per or looks_like_rates(piece.values):
        raise MortxlError(
            f"With exposures, {piece.name} should hold deaths, and it looks like rates. Set "
            "measure=mx or measure=qx if it is rates, or measure=deaths."
        )


def check_logs(piece: Piece) -> None:
    high = piece.values > np.log(_HIGHEST_RATE)
    known = piece.values[~np.isnan(piece.values)]
    if high.any() or (known.size and (known >= 0).all()):
        problem = ", too high for the logarithm of a rate. Set measure to what the numbers are."
        raise piece.refusal(high if high.any() else piece.values >= 0, problem)


def check_signs(piece: Piece) -> None:
    negative = piece.values < 0
    if negative.any():
        if piece.measure in {"mx", "qx"} and negative.sum() > (piece.values > 0).sum():
            problem = (
                ", and most are negative. For natural logarithms of rates, set measure=log_mx."
            )
        else:
            problem = f", and {piece.measure} cannot be negative. Mend it, or clear it if missing."
        raise piece.refusal(negative, problem)
    if (huge := piece.values > LARGEST).any() and not piece.corner.cautions:
        raise piece.refusal(huge, ", which is too large. Mend that cell.")


def check_rates(piece: Piece, trusted: bool) -> None:
    """`trusted` rates may be as high as they like, short of a probability above 1."""
    values = piece.values
    above = values > 1
    advice = (
        "For rates per 1,000 or 100,000 set per; for deaths give exposures too. "
        "per=1 takes them as they are."
    )
    if piece.measure == "qx" and above.any():
        problem = ", and a probability cannot exceed 1. Mend it, or set per (such as per=1000)."
        raise piece.refusal(above, problem)
    if trusted or piece.corner.quantile is not None:
        return
    ages = piece.age_of_cells()
    if above.any():
        young = ages < _OLD_AGE
        wild = (above & young) | (values > _HIGHEST_RATE)
        known = values[~np.isnan(values)]
        are_whole = len(known) > 9 and not (known % 1).any()
        # A few such cells are a small population's bad luck, which the quality table lists.
        if are_whole or 50 * wild.sum() > len(known) or (wild & (values > 100)).any():
            cells = wild if wild.any() else above
            raise piece.refusal(cells, f", too high for a rate. {advice}")
    if piece.measure != "fx":
        adults = (ages >= 5) & (ages <= _MIDDLE_AGE) & (values > 0)
        high = adults & (values > _HIGH_IN_MIDDLE_AGE)
        if 2 * high.sum() > adults.sum() and np.ptp(values[adults]) > 0:
            raise piece.refusal(high, f", too high for a death rate at that age. {advice}")
