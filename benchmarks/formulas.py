"""The time of each model's formulas at their defaults, from cells to cells with an empty cache.

python -m benchmarks.formulas FOLDER
"""

import sys
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.timing import grid, seconds
from mortxl.core.tables import Table
from mortxl.formulas import call
from mortxl.models.catalogue import models
from studies.hmd_folder import XU, load, show

YEARS = (1961, 2011)


def each_model(folder: Path) -> Table:
    rows = []
    for model in models().values():
        countries = ["GBRTENW", "NLD"][: 1 + model.joint]
        data = load(folder, countries, "male", (55, 89), YEARS).to_table().to_block()
        fit, forecast = (
            seconds(partial(call, f"{model.name}_{verb}", data, *more), 0.3)
            for verb, more in (("FIT", []), ("FORECAST", [30]))
        )
        rows.append((model.name, len(countries), 1000 * fit, 1000 * forecast, model.slow))
    return Table(["model", "populations", "X_FIT, ms", "X_FORECAST, ms", "says slow"], rows)


def sheets(folder: Path) -> Table:
    data = load(folder, ["GBRTENW"], "male", (0, 100), YEARS)
    ranges = grid(data, data.deaths[0]), grid(data, data.exposure[0])
    many = load(folder, XU.split(), "male", (0, 89), (1948, 1994)).to_table().to_block()

    def fit_on_threads(threads: int | None) -> float:
        with threadpool_limits(threads):
            return seconds(partial(call, "RH_FORECAST", ranges[0], 30, ranges[1]))

    times = {
        "AUTO_FORECAST, 13 populations, ages 0-89": seconds(
            lambda: call("AUTO_FORECAST", many, 15)
        ),
        "The same, for a quantile": seconds(
            lambda: call("AUTO_FORECAST", many, 15, "quantile=95%")
        ),
        "RH_FORECAST, ages 0-100, one BLAS thread": fit_on_threads(1),
        "The same, BLAS threads as installed": fit_on_threads(None),
    }
    return Table(["work", "ms"], [(work, 1000 * time) for work, time in times.items()])


if __name__ == "__main__":
    show("Ages 55-89, 1961-2011", each_model(Path(sys.argv[1])), digits=0)
    show("Sheets", sheets(Path(sys.argv[1])), digits=1)
