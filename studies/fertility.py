"""HU's time series for fertility, compared: python studies/fertility.py FERTILITY_FOLDER

Every CODE.csv.gz in the folder is forecast for 15 years, from every tenth year since 1965.
"""

import sys
from pathlib import Path

import numpy as np
from hmd_folder import show

import mortxl
from mortxl.core.tables import Table

HORIZON, FAR, FIRST_ORIGIN, FEWEST_YEARS = 15, 30, 1965, 20
MODELS = ("damped", "arima", "random_walk")


def trials(data: mortxl.Experience) -> list[list[tuple[float, float, float]]]:
    """By origin and model: the error in total fertility, the coverage, and the far upper bound."""
    first, last = int(data.years[0]), int(data.years[-1])
    found = []
    for origin in range(last - HORIZON, max(first + FEWEST_YEARS, FIRST_ORIGIN) - 1, -10):
        fit = mortxl.fit("HU", data, years=(first, origin))
        actual = data.age_widths @ data.select(years=(origin + 1, origin + HORIZON)).rates[0]
        each = []
        for model in MODELS:
            centre = data.age_widths @ fit.forecast(HORIZON, period_model=model).rates[0]
            paths = fit.simulate(FAR, period_model=model, paths=500).collect()[:, 0]
            low, high = np.quantile(data.age_widths @ paths, [0.025, 0.975], axis=0)
            inside = (low[:HORIZON] < actual) & (actual < high[:HORIZON])
            each.append((np.abs(centre - actual).mean(), inside.mean(), high[-1]))
        found.append(each)
    return found


if __name__ == "__main__":
    files = sorted(Path(sys.argv[1]).glob("*.csv.gz"))
    results = np.array([trial for file in files for trial in trials(mortxl.read(file))])
    rows = [
        (model, *own[:, :2].mean(axis=0), np.median(own[:, 2]), own[:, 2].max())
        for model, own in zip(MODELS, results.swapaxes(0, 1), strict=True)
    ]
    header = ("period_model", "error", "coverage", "median upper bound", "highest")
    show(f"{len(results)} forecasts of total fertility, {len(files)} files", Table(header, rows), 2)
