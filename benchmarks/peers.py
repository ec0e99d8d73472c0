"""mortxl beside pystmomo and R's gnm, on one thread: England and Wales males, 1961-2011.

pip install pystmomo; apt install r-cran-gnm
python -m benchmarks.peers FOLDER
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pystmomo
from threadpoolctl import threadpool_limits

import mortxl
from benchmarks.timing import grid, seconds
from mortxl.core.tables import Table
from mortxl.formulas import call
from studies.hmd_folder import load, show

REFITS = 20
Row = tuple[object, ...]


def row(work: str, ours: float, peer: str, theirs: float, *deviances: float) -> Row:
    figures = (*deviances, None, None)[:2]
    return work, 1000 * ours, peer, 1000 * theirs, theirs / ours, *figures


def fits(data: mortxl.Experience) -> Iterator[Row]:
    older = data.select(ages=(55, 89))
    cases = [
        ("Poisson Lee-Carter, 0-100", "LC", {}, pystmomo.lc(), data),
        ("APC, 55-89", "APC", {}, pystmomo.apc(), older),
        ("M7, 55-89", "M7", {"link": "log"}, pystmomo.m7("log"), older),
        ("RH, free loading, 55-89", "RH", {"cohort_loading": "free"}, pystmomo.rh(), older),
    ]
    for work, name, options, model, own in cases:
        ours = partial(mortxl.fit, name, own, **options)
        fit = ours()
        weights = fit.runs[0].goodness.used[0].astype(float)
        arrays = own.deaths[0].copy(), own.exposure[0].copy(), own.ages, own.years
        theirs = partial(model.fit, *arrays, wxt=weights)
        assert fit.converged
        deviances = fit.summary()["deviance"], theirs().deviance
        assert name != "LC" or np.isclose(*deviances, rtol=1e-5)
        yield row(work, seconds(ours), "pystmomo", seconds(theirs), *deviances)


def against_gnm(data: mortxl.Experience) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        data.to_frame().to_csv(Path(folder, "cells.csv"))
        script = Path(__file__).with_name("lee_carter_gnm.R")
        printed = subprocess.check_output(["Rscript", script, Path(folder, "cells.csv")])
    theirs, deviance = map(float, printed.split())
    ours = mortxl.fit("LC", data).summary()["deviance"]
    assert np.isclose(ours, deviance, rtol=1e-6)
    time = seconds(lambda: mortxl.fit("LC", data))
    return row("Poisson Lee-Carter, 0-100", time, "gnm", theirs, ours, deviance)


def simulations(data: mortxl.Experience) -> Iterator[Row]:
    ours = mortxl.fit("LC", data, workers=1)
    theirs = pystmomo.lc().fit(data.deaths[0], data.exposure[0], data.ages, data.years)
    yield row(
        "Bootstrap of Lee-Carter, a refit",
        seconds(lambda: ours.simulate(1, uncertainty="bootstrap", refits=REFITS).refits) / REFITS,
        "pystmomo",
        seconds(lambda: pystmomo.semiparametric_bootstrap(theirs, REFITS, seed=1)) / REFITS,
    )
    yield row(
        "1,000 paths of 50 years",
        seconds(lambda: ours.simulate(50, uncertainty="process").collect()),
        "pystmomo",
        seconds(lambda: pystmomo.simulate(theirs, 1000, 50, seed=1)),
    )


def overheads(data: mortxl.Experience) -> Iterator[Row]:
    ranges = grid(data, data.deaths[0]), grid(data, data.exposure[0])
    yield row(
        "LC_FIT from cells to cells",
        seconds(lambda: call("LC_FIT", *ranges)),
        "the bare fit",
        seconds(lambda: mortxl.fit("LC", data)),
    )
    with tempfile.TemporaryDirectory() as folder:
        first = Path(folder, "first.py")
        first.write_text(
            "import json, sys\nfrom mortxl.formulas import call\n"
            "call('LC_FIT', *json.load(open(sys.argv[1])))"
        )
        Path(folder, "ranges.json").write_text(repr(list(ranges)).replace("'", '"'))
        run = partial(subprocess.run, check=True)
        yield row(
            "First LC_FIT in a new process",
            seconds(lambda: run([sys.executable, first, Path(folder, "ranges.json")]), 4),
            "import numpy, scipy.linalg",
            seconds(lambda: run([sys.executable, "-c", "import numpy, scipy.linalg"]), 4),
        )


def main(folder: Path) -> None:
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    data = load(folder, ["GBRTENW"], "male", (0, 100), (1961, 2011))
    mortxl.fit("LC", data).summary()
    with threadpool_limits(1):
        rows = [*fits(data), against_gnm(data), *simulations(data), *overheads(data)]
    header = ["work", "ours, ms", "peer", "theirs, ms", "ratio", "our deviance", "theirs"]
    show("Times", Table(header, rows), digits=2)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
