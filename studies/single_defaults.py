"""How the single-population models fare elsewhere: python studies/single_defaults.py HMD_FOLDER"""

import sys
from pathlib import Path

import numpy as np
from hmd_folder import load, show

import mortxl
from mortxl.core.tables import Table
from mortxl.data.experience import Experience
from mortxl.data.grids import RUNS_AWAY
from mortxl.life.expectancy import first_age_expectancy
from mortxl.models.catalogue import models

SEXES = ("female", "male")
WINDOWS = (((55, 89), (1961, 2011)), ((20, 89), (1970, 2010)), ((0, 100), (1961, 2004)))
RH_OPTIONS: tuple[dict[str, str], ...] = (
    {},
    {"cohort_trend": "free"},
    {"cohort_loading": "free"},
)
PENSION_MODELS = ("CBD", "M6", "M7", "M8")
GROUPS = {"small": ("ISL", "LUX"), "large": ("GBRTENW", "FRATNP", "JPN", "USA")}


def convergence(folder: Path) -> None:
    codes = sorted(path.name.split(".")[0] for path in folder.glob("*.csv.gz"))
    rows = []
    for ages, years in WINDOWS:
        sexes = [load(folder, codes, sex, ages, years) for sex in SEXES]
        # A free loading is slow to fail, and is tried on the first window alone.
        for options in RH_OPTIONS[: 3 if ages == WINDOWS[0][0] else 2]:
            fits = [
                mortxl.fit("RH", d.take([i]), **options) for d in sexes for i in range(len(codes))
            ]
            held = sum(fit.runs[0].estimate.summary["cohort_trend"] == "none" for fit in fits)
            wild = sum(RUNS_AWAY in fit.forecast(30).cautions for fit in fits)
            rows.append((ages, options, len(fits), sum(f.converged for f in fits), held, wild))
    header = ("ages", "options", "fits", "converged", "trend held", "run away in 30 years")
    show("Renshaw-Haberman", Table(header, rows))


def _expectancy(data: Experience, exposure: np.ndarray) -> float:
    """At the first age, on the rates of the first ten years pooled."""
    deaths = np.nansum(data.rates[0, :, :10] * exposure, axis=1, keepdims=True)
    rates = deaths / np.nansum(exposure, axis=1, keepdims=True)
    return float(first_age_expectancy(rates, data.ages, data.age_widths, data.sexes[0])[0])


def defaults(folder: Path) -> None:
    rows = []
    for name in (name for name, model in models().items() if not model.joint):
        ages = (60, 95) if name in PENSION_MODELS else (0, 100)
        row: list[object] = [name, ages]
        for codes in GROUPS.values():
            errors, flagged = [], 0
            for code, sex in ((code, sex) for code in codes for sex in SEXES):
                forecast = mortxl.fit(name, load(folder, [code], sex, ages, (1961, 2004))).forecast(
                    30
                )
                later = load(folder, [code], sex, ages, (2005, 2014))
                exposure = later.exposure[0]
                errors.append(abs(_expectancy(forecast, exposure) - _expectancy(later, exposure)))
                flagged += bool(forecast.cautions)
            row += [max(errors), f"{flagged} of {len(errors)}"]
        rows.append(row)
    header = ["model", "ages", *(f"{g} {n}" for g in GROUPS for n in ("worst error", "flagged"))]
    show("Life expectancy in 2005-2014, forecast from 1961-2004", Table(header, rows), 1)


def pivots(folder: Path) -> None:
    rows = []
    for code, sex in (("GBRTENW", "male"), ("FRATNP", "female"), ("JPN", "female")):
        past, later = (load(folder, [code], sex, (55, 89), y) for y in ((1961, 2000), (2001, 2015)))
        for pivot in (None, 89, 130, 170):
            fit = mortxl.fit("M8", past, pivot_age=pivot)
            summary, error = fit.summary(), np.abs(np.log(fit.forecast(15).rates / later.rates))
            rows.append((f"{code} {sex}", summary["pivot_age"], summary["deviance"], error.mean()))
    show("M8", Table(("population", "pivot_age", "deviance", "error in log m"), rows), 2)


if __name__ == "__main__":
    for study in (defaults, pivots, convergence):
        study(Path(sys.argv[1]))
