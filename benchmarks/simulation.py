"""Time and peak memory of a large simulation, and the time of a sheet of annuity formulas.

    python benchmarks/simulation.py [--paths N]

Each job runs in a process of its own, whose peak is all the memory it ever held. The exit status
is 1 if any reaches 1 GB. Needs Linux or macOS.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable

import numpy as np

import mortxl
from mortxl.formulas import call

YEARS, LIMIT_MB = 50, 1000


def data() -> mortxl.Experience:
    return mortxl.example("usa").select(ages=(0, 99), years=(1970, 2019), populations="male")


def rate_fans(paths: int) -> object:
    """Nine exact quantiles of each of the 5,000 cells."""
    levels = np.linspace(0.1, 0.9, 9)
    return mortxl.fit("LC", data()).simulate(YEARS, paths=paths).quantiles(levels)


def annuity_fan(paths: int) -> object:
    """A cohort annuity at 65 in each of the 50 years, which takes paths of 104 years."""
    simulation = mortxl.fit("LC", data()).simulate(YEARS, paths=paths)
    return simulation.fan(quantity="annuity", interest=0.03)


def annuity_cells(paths: int) -> object:
    """1,000 ANNUITY formulas, each given its own copy of a forecast of 100 ages by 100 years."""
    grid = call("LC_FORECAST", data().to_table().to_block(), 100)
    cells = [(age, year) for age in range(55, 95) for year in range(2020, 2045)]
    return [call("ANNUITY", [row[:] for row in grid], *cell, 0.03) for cell in cells]


def measure(job: Callable[[int], object], paths: int) -> tuple[float, float]:
    start = time.process_time()
    job(paths)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    return time.process_time() - start, peak


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=100_000)
    paths, peaks = parser.parse_args().paths, []
    for job in (rate_fans, annuity_fan, annuity_cells):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds, peak = pool.apply(measure, (job, paths))
        print(f"{job.__name__:14} {seconds:6.1f} s of CPU {peak:6.0f} MB  {job.__doc__}")
        peaks.append(peak)
    return int(max(peaks) >= LIMIT_MB)


if __name__ == "__main__":
    sys.exit(main())
