"""Graduation: each year's crude rates replaced by a smooth curve, or by a law of mortality."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortxl.analysis.goodness import Goodness
from mortxl.analysis.options import OUTPUT
from mortxl.analysis.parts import PART, rates_table
from mortxl.analysis.preparation import check_experience, select
from mortxl.core import kinds
from mortxl.core.arrays import Array, Mask
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options, options_from
from mortxl.core.tables import Table
from mortxl.data.experience import SELECT_OPTIONS, UNDATED, Experience
from mortxl.data.grids import NOT_CONVERGED
from mortxl.life.graduation_laws import LAWS, fit_law
from mortxl.models.shared.jump_off import FEWEST_RATES
from mortxl.models.shared.log_rates import ZEROS
from mortxl.models.shared.smoothing import (
    CONCAVE,
    SMOOTHER,
    SMOOTHING_OPTIONS,
    exposure_or_stand_in,
    smooth_years,
)

LAW: Option[str | None] = Option(
    "law",
    kinds.choice(*LAWS),
    None,
    "A law of mortality to fit to each year. If left out, the rates are smoothed.",
)
GRADUATION_PART = replace(
    PART,
    kind=kinds.choice("fitted", "summary"),
    help="fitted: the graduated rates. summary: each year's parameters and goodness of fit.",
)
GRADUATION_OPTIONS: tuple[Option[Any], ...] = (
    *(LAW, *SMOOTHING_OPTIONS, CONCAVE),
    *(*SELECT_OPTIONS, ZEROS, OUTPUT),
)

_WHOLE_LIFE = (1, 60)
_Figures = dict[tuple[int, int], dict[str, object]]


@dataclass(frozen=True)
class Graduation:
    rates: Experience
    #: A row for each population and year.
    summary: Table

    def table(self, options: Options) -> Table:
        return self.summary if options[GRADUATION_PART] == "summary" else rates_table(self.rates)


def graduate(data: Experience, **options: object) -> Graduation:
    """Smooth each year over age, or fit it with the `law` named."""
    check_experience(data)
    return graduation_of(data, options_from(options.items(), GRADUATION_OPTIONS))


def graduation_of(data: Experience, options: Options) -> Graduation:
    data, law = select(data, options), options[LAW]
    if data.is_fertility and (law or options[OUTPUT] == "qx"):
        raise MortxlError("The data is fertility, and law and output=qx are for mortality.")
    if law and SMOOTHER in options:
        raise MortxlError("law and smoother are two ways to graduate. Give one of them.")
    exposure = exposure_or_stand_in(data)
    present = np.asarray((exposure > 0).any(axis=1))
    _check_enough(data, exposure, present, law)
    rates, figures = _by_law(data, law, exposure, present) if law else _smooth(data, options)
    rates = np.where(present[:, None, :], rates, np.nan)
    measure = "fx" if data.is_fertility else options[OUTPUT]
    failed = any(own.get("converged") is False for own in figures.values())
    graduated = replace(
        data,
        values={measure: data.to_q(rates) if measure == "qx" else rates},
        cautions=(*data.cautions, *[NOT_CONVERGED] * failed),
    )
    return Graduation(graduated, _summary(data, rates, exposure, present, figures))


def _check_enough(data: Experience, exposure: Array, present: Mask, law: str | None) -> None:
    top = data.ages[-1] + data.age_widths[-1] - 1
    if law == "heligman_pollard" and (data.ages[0] > _WHOLE_LIFE[0] or top < _WHOLE_LIFE[1]):
        raise MortxlError(
            f"Heligman-Pollard describes the whole of life, and needs ages {_WHOLE_LIFE[0]} to "
            f"{_WHOLE_LIFE[1]} at least. For ages {data.ages[0]} to {top}, try law=makeham."
        )
    fewest = len(LAWS[law].bounds) + 1 if law else FEWEST_RATES
    counts = ((data.rates > 0) & (exposure > 0) & (data.ages > 0)[:, None]).sum(axis=1)
    for population, year in np.argwhere(present & (counts < fewest)):
        when = "" if data.years[year] == UNDATED else f" in {data.years[year]}"
        raise MortxlError(
            f"{data.populations[population]} has {counts[population, year]} rates above zero{when}"
            f", and this graduation needs {fewest}. Give more ages, or choose other years."
        )


def _smooth(data: Experience, options: Options) -> tuple[Array, _Figures]:
    smoothed = smooth_years(data, options.only(GRADUATION_OPTIONS))
    repaired = np.zeros(data.shape, int) + sum(repair.cells for repair in smoothed.repairs)
    figures: _Figures = {
        (i, j): {"smoother": options[SMOOTHER], **smoothed.summary, "cells_repaired": count}
        for (i, j), count in np.ndenumerate(repaired.sum(axis=1))
    }
    return np.exp(smoothed.logs), figures


def _by_law(data: Experience, law: str, exposure: Array, present: Mask) -> tuple[Array, _Figures]:
    rates = np.full(data.shape, np.nan)
    figures: _Figures = {}
    for i, j in np.argwhere(present).tolist():
        crude, lives = np.nan_to_num(data.rates[i, :, j]), exposure[i, :, j]
        found = fit_law(LAWS[law], crude, lives, data.ages, data.age_widths, data.sexes[i])
        rates[i, :, j] = found.rates
        figures[i, j] = {"law": law, **found.parameters, "converged": found.converged}
        figures[i, j]["at_bounds"] = ", ".join(found.at_bounds)
    return rates, figures


def _summary(
    data: Experience, rates: Array, exposure: Array, present: Mask, figures: _Figures
) -> Table:
    residuals = Goodness(data, rates, (exposure > 0).astype(float)).residuals()
    rows: list[dict[str, object]] = []
    for i, j in np.argwhere(present).tolist():
        lives, own = exposure[i, :, j], residuals[i, :, j]
        signs = np.sign(own[~np.isnan(own)])
        rows.append(
            {
                "population": data.populations[i],
                "year": None if data.years[j] == UNDATED else data.years[j],
                **figures[i, j],
                "observations": np.count_nonzero(lives),
                "deviance": np.nansum(own**2) if data.has_counts else None,
                "actual_over_expected": np.nansum(lives * data.rates[i, :, j])
                / (lives @ rates[i, :, j]),
                "sign_changes": np.count_nonzero(signs[1:] * signs[:-1] < 0),
                **({"notes": " ".join(data.notes) * (not rows)} if data.notes else {}),
            }
        )
    return Table(list(rows[0]), [list(row.values()) for row in rows])
