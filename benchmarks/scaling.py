"""What ten times the populations, paths or rows costs, on simulated data.

python -m benchmarks.scaling
"""

import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

import mortxl
from benchmarks.timing import seconds
from mortxl.core.tables import Table
from mortxl.formulas import call
from mortxl.formulas.cache import clear_cache
from studies.hmd_folder import show

Work = Callable[[], object]


def simulated(populations: int) -> mortxl.Experience:
    usa = mortxl.example("usa").select((0, 89), (1970, 2019), "female")
    exposure = np.full((populations, *usa.shape[1:]), 1e5)
    deaths = np.random.default_rng(1).poisson(exposure * usa.rates)
    labels = tuple(f"region {i}" for i in range(populations))
    return mortxl.Experience(labels, usa.ages, usa.years, {"deaths": deaths, "exposure": exposure})


def forecast(model: str, populations: int) -> Work:
    data = simulated(populations)
    return lambda: mortxl.fit(model, data).forecast(30)


def annuity_fan(paths: int) -> Work:
    fit = mortxl.fit("LC", simulated(1), workers=1)
    return lambda: fit.simulate(10, paths=paths).fan(quantity="annuity", interest=0.03)


def long_table(populations: int) -> Work:
    return partial(call, "MORT_DATA", simulated(populations).to_table().to_block(), "view=summary")


def ten_times(work: Work) -> None:
    """A short run is likelier to fall in a quiet moment, so both sizes are timed for as long."""
    for _ in range(10):
        clear_cache()
        work()


def megabytes(work: Work) -> float:
    clear_cache()
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    cases = [
        *((f"{m}, 4 to 40 populations", partial(forecast, m), 4) for m in ("LC", "JWT", "AUTO")),
        ("A fan of annuities, 1,000 to 10,000 paths", annuity_fan, 1000),
        ("A long table, 18,000 to 180,000 rows", long_table, 4),
    ]
    rows = []
    for name, make, size in cases:
        small, large = make(size), make(10 * size)
        time, more_time = seconds(partial(ten_times, small)) / 10, seconds(large)
        memory, more_memory = megabytes(small), megabytes(large)
        rows.append((name, 1000 * more_time, more_time / time, more_memory, more_memory / memory))
    show("Ten times the work", Table(["work", "ms", "times", "MB", "times "], rows), digits=1)


if __name__ == "__main__":
    main()
