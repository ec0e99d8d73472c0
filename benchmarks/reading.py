"""The processor time and peak memory of reading simulated data. Prints a Markdown table."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import mortxl
from mortxl.core.cells import Block
from mortxl.core.options import Options
from mortxl.data.reading import read_cells

AGES = range(100)
random = np.random.default_rng(1)


def report(name: str, read: Callable[[], object], repeats: int) -> None:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        read()
        times.append(time.process_time() - start)
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"| {name} | {1000 * min(times):,.1f} | {peak / 1e6:.1f} |")


def grid(low: float, high: float) -> Block:
    values = random.uniform(low, high, (101, 51)).round(2).tolist()
    return [["Age", *range(1961, 2012)], *([age, *row] for age, row in enumerate(values))]


def long_table(populations: int) -> Block:
    labels = [(f"P{p}", t, x) for p in range(populations) for t in range(1970, 2020) for x in AGES]
    counts = random.uniform((0, 1e4), (999, 1e5), (len(labels), 2)).round(2).tolist()
    rows = ([*label, *pair] for label, pair in zip(labels, counts, strict=True))
    return [["population", "year", "age", "deaths", "exposure"], *rows]


def main() -> None:
    print("| Input | Time (ms) | Memory (MB) |\n| --- | --- | --- |")
    deaths, exposure = grid(0, 999), grid(1e4, 1e5)
    for name, title in (("full grids", []), ("grids under a title", [["Our study"]])):
        read = partial(read_cells, title + deaths, title + exposure, Options())
        report(f"Two {name}, 101 ages by 51 years", read, 200)
    with tempfile.TemporaryDirectory() as folder:
        for rows in (long_table(2), long_table(20)):
            path = Path(folder) / "data.csv"
            path.write_text("\n".join(",".join(map(str, row)) for row in rows))
            size = f"{len(rows) - 1:,} rows"
            report(f"A range of {size}", partial(read_cells, rows, None, Options()), 5)
            report(f"A CSV file of {size}", partial(mortxl.read, path), 3)


if __name__ == "__main__":
    main()
