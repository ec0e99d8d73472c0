"""Whether numbers can be what they are said to be. The bounds are wide of any real population."""

import numpy as np

from mortxl.core.arrays import Array, Integers, Mask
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
    in_bounds = (values.max(axis=1) <= highest).all() and values.any(axis=0).all()
    return bool(ages[-1] > _MIDDLE_AGE and in_bounds)


def are_ordinary_counts(deaths: Array, exposure: Array, ages: Integers) -> bool:
    return not (look_swapped(deaths, exposure) or _too_many_die(deaths, exposure, ages))


def _too_many_die(deaths: Array, exposure: Array, ages: Integers) -> bool:
    adults = (ages >= 5) & (ages <= _MIDDLE_AGE)
    deaths, exposure = deaths[..., adults, :], exposure[..., adults, :]
    both = (deaths >= 0) & (exposure > 0)
    many = deaths[both] > _HIGH_IN_MIDDLE_AGE * exposure[both]
    return bool(2 * many.sum() > len(many))


def check_counts(deaths: Array, exposure: Array, ages: Integers) -> None:
    if _too_many_die(deaths, exposure, ages):
        raise MortxlError(
            f"Over a tenth of those aged up to {_MIDDLE_AGE} die each year, in most cells. Are the "
            "exposures in thousands? Head them 'exposure (thousands)', or give person-years. "
            "per=1 takes them as they are."
        )


def check_band_probabilities(q: Array, ages: Integers, widths: Integers) -> None:
    """One-year q at every fifth age, told by a bound at half of Japanese women's five-year q."""
    if widths[0] < 5 or len(ages) < 2:
        return
    old = np.flatnonzero((ages >= _MIDDLE_AGE) & (ages <= 95))[-3:]
    lowest = np.minimum(0.06 * np.exp(0.12 * (ages[old] - 80)), 0.3)
    highest = np.nan_to_num(q[:, old]).max(axis=(0, 2))
    if (low := old[(highest > 0) & (highest < lowest)]).size:
        age, width = ages[low[0]], widths[low[0]]
        raise MortxlError(
            f"The ages go in steps of {width}, and qx at {age} is too low to cover {width} years. "
            f"If it covers one, give every age, or give mx. If it is a band's, write the ages as "
            f"{age} to {age + width - 1}."
        )


def unfilled_years(rates: Array) -> Mask:
    """By population and year: all zeros, where other years show that to be beyond chance.

    A formula that points at blank cells shows 0.
    """
    positive, known = (rates > 0).sum(axis=1), (~np.isnan(rates)).sum(axis=1)
    usual = positive.sum(axis=1) > 0.9 * (known * (positive > 0)).sum(axis=1)
    unfilled: Mask = (positive == 0) & (known >= 8) & usual[:, None]
    return unfilled


def check_sequence(piece: Piece) -> None:
    """2104 between 2013 and 2015 is a slip of the finger, which would move the end of the data."""
    for name, labels in (("age", piece.ages), ("year", piece.years)):
        firsts = np.array([label.first for label in labels.levels])
        middles = (firsts[:-2] + firsts[2:]) // 2
        odd = np.flatnonzero((abs(firsts[2:] - firsts[:-2]) == 2) & (firsts[1:-1] != middles))
        if len(odd) != 1 or len(firsts) < 5 or middles[odd[0]] in firsts:
            continue
        at = int(odd[0]) + 1
        mended = np.where(np.arange(len(firsts)) == at, middles[at - 1], firsts)
        if set(np.diff(mended).tolist()) in ({1}, {-1}):
            cells = np.broadcast_to(labels.codes == at, piece.values.shape)
            row, column = np.argwhere(cells)[0]
            raise MortxlError(
                f"The {name} {firsts[at]} stands between {firsts[at - 1]} and {firsts[at + 1]}, "
                f"for {piece.sheet.at(piece.rows[row], piece.columns[column])}. Mend that label, "
                f"or sort by {name}."
            )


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
        steps = np.diff(sorted({age.first for age in piece.ages.levels}))
        years_covered = np.median(steps) if piece.measure == "qx" and len(steps) else 1
        high = adults & (values > _HIGH_IN_MIDDLE_AGE * years_covered)
        _check_not_row_numbers(piece)
        if 2 * high.sum() > adults.sum() and np.ptp(values[adults]) > 0:
            raise piece.refusal(high, f", too high for a death rate at that age. {advice}")


def _check_not_row_numbers(piece: Piece) -> None:
    """R and pandas number a table's rows, and the rates of the old then seem to be children's."""
    firsts = [age.first for age in piece.ages.levels]
    if (
        not 10 <= len(firsts) <= _MIDDLE_AGE
        or firsts[0] > 1
        or firsts[-1] - firsts[0] >= len(firsts)
    ):
        return
    ages, values = piece.age_of_cells(), np.nan_to_num(piece.values)
    bottom, tenth, top = (np.median(values[ages == firsts[i]]) for i in (0, 9, -1))
    # Children's rates fall with age.
    if 0 < bottom < tenth and top > max(10 * bottom, 0.03):
        raise piece.refusal(
            ages == firsts[-1],
            f", too high for a death rate at age {firsts[-1]}. If those labels only number "
            "the rows, set first_age. per=1 takes them as they are.",
        )


def check_not_transposed(piece: Piece) -> None:
    """A bare block of rates that climbs steeply across and not down has its ages across."""
    values = piece.values
    if min(values.shape) < 3 or not looks_like_rates(values):
        return
    across, down = values[:, -1] > 5 * values[:, 0], values[-1] > 1.5 * values[0]
    if across.all() and not down.any():
        raise MortxlError(
            f"The rates in {piece.name} climb across the columns as they do with age. A block of "
            "numbers alone has its ages down: transpose it, or give its labels."
        )
