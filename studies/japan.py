"""Fang and Haerdle's results for Japan: python studies/japan.py HMD_FOLDER FERTILITY_FOLDER"""

import sys
from pathlib import Path

import numpy as np
from hmd_folder import load, show

import mortxl
from mortxl.core.tables import Table
from mortxl.stats.significance import diebold_mariano

AGES, YEARS, FIRST_FORECAST = (0, 100), (1947, 2009), 1990
PUBLISHED_SHARES = {
    "female": (96.5, 3.1, 0.2, 0.1, 0.0, 0.0),
    "male": (97.0, 2.0, 0.4, 0.3, 0.1, 0.1),
    "fertility": (58.9, 31.0, 8.5, 1.2, 0.2, 0.1),
}
# The slides state neither the scale nor the smoother that they used for fertility.
FERTILITY_BASES = (
    *({}, {"smoother": "l1"}, {"smoother": "none"}, {"ages": "15-49"}),
    *({"robust": True}, {"box_cox": 0}, {"box_cox": 1}),
)
FORECASTERS = {
    "LC": ("LC", {"method": "svd"}),
    "LC, actual jump-off": ("LC", {"method": "svd", "jump_off": "actual"}),
    "HU, ARIMA": ("HU", {"period_model": "arima"}),
    "HU, random walk": ("HU", {}),
}


def variance_shares(series: dict[str, mortxl.Experience]) -> Table:
    rows = []
    for name, data in series.items():
        rows.append((name, "published", *PUBLISHED_SHARES[name]))
        for options in FERTILITY_BASES if data.is_fertility else ({},):
            shares = mortxl.fit("HU", data, **options).exhibits()[0].table.column("share")
            rows.append((name, str(options or "defaults"), *(100 * np.array(shares))))
    return Table(("series", "basis", *range(1, 7)), rows)


def one_step_errors(data: mortxl.Experience, model: str, options: dict[str, str]) -> np.ndarray:
    """Absolute errors of log rates (year, age), each year forecast from all the years before."""
    errors = []
    for year in range(FIRST_FORECAST, YEARS[1] + 1):
        forecast = mortxl.fit(model, data, years=(YEARS[0], year - 1), **options).forecast(1)
        errors.append(np.log(forecast.rates / data.select(years=(year, year)).rates).ravel())
    return np.abs(errors)


def comparison(data: mortxl.Experience) -> Table:
    errors = {name: one_step_errors(data, *how) for name, how in FORECASTERS.items()}
    rows = []
    for name, own in errors.items():
        gain = errors["LC"] - own
        verdict = diebold_mariano(gain.mean(axis=1))
        wins = [int((gain.mean(axis=axis) > 0).sum()) for axis in (1, 0)]
        # The slides' alternative is one-sided: that Lee-Carter's errors are the larger.
        p_value = verdict.p_value / 2 if verdict.statistic > 0 else 1 - verdict.p_value / 2
        rows.append((name, own.mean(), *wins, verdict.statistic, f"{p_value:.1g}"))
    return Table(("model", "mae", "years better than LC", "ages better", "dm", "p"), rows)


if __name__ == "__main__":
    hmd, fertility = map(Path, sys.argv[1:3])
    sexes = {sex: load(hmd, ["JPN"], sex, AGES, YEARS) for sex in ("female", "male")}
    births = mortxl.read(fertility / "JPN.csv.gz").select(years=YEARS)
    show("Variance explained, %", variance_shares({**sexes, "fertility": births}), 1)
    explained = mortxl.fit("LC", sexes["female"], method="svd").summary()["variance_explained"]
    print(f"Lee-Carter explains {explained:.1%} for females (published: 96.1%).")
    for sex, data in sexes.items():
        show(f"One step ahead, {sex}, 1990 to 2009 (published: p < 0.01)", comparison(data), 3)
