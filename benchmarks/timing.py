"""What the benchmarks share: a clock, and ranges as a sheet would hold them."""

import time
from collections.abc import Callable

import numpy as np

from mortxl import Experience
from mortxl.core.cells import Block
from mortxl.formulas.cache import clear_cache


def seconds(work: Callable[[], object], budget: float = 3.0) -> float:
    """The least time of as many runs as fit in the budget, each with an empty cache."""
    times: list[float] = []
    while sum(times) < budget or len(times) < 2:
        clear_cache()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def grid(data: Experience, values: np.ndarray) -> Block:
    rows = zip(data.ages.tolist(), values.tolist(), strict=True)
    return [["Age", *map(float, data.years)], *([float(age), *row] for age, row in rows)]
