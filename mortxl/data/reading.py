"""The two ways in: a formula's ranges, and files."""

import csv
import gzip
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mortxl.core.cells import Cells, as_block, is_blank
from mortxl.core.errors import MortxlError
from mortxl.core.options import Options
from mortxl.data.experience import MEASURES, UNDATED, Experience
from mortxl.data.options import FIRST_YEAR, MEASURE, PER, READ_OPTIONS, SEX
from mortxl.data.populations import sex_of

__all__ = ["READ_OPTIONS", "SEX", "read_cells", "read_files"]


def read_cells(data: Cells, exposures: Cells, options: Options) -> Experience:
    """A formula's `data` and `exposures` as they are understood. Nothing is selected yet."""
    if exposures is None:
        return _read([(as_block(data), options[MEASURE] or "mx", "")], options)
    return _read([(as_block(data), "deaths", ""), (as_block(exposures), "exposure", "")], options)


def read_files(paths: Sequence[str | Path], options: Options) -> Experience:
    """Files as they are understood. Nothing is selected yet."""
    tables: list[Any] = []
    for path in map(Path, paths):
        raw = path.read_bytes()
        lines = (gzip.decompress(raw) if path.suffix == ".gz" else raw).decode().splitlines()
        if "Last modified" in lines[0]:
            measure = "deaths" if "Deaths" in lines[0] else "exposure" if "Expo" in lines[0] else ""
            tables.append(([x.split() for x in lines[2:]], measure or "mx", lines[0].split(",")[0]))
        else:
            code = path.name.split(".")[0]
            tables.append((list(csv.reader(lines)), options[MEASURE] or "mx", code))
    return _read(tables, options)


def _read(tables: list[Any], options: Options) -> Experience:
    try:
        return _assemble(tables, options)
    except (ValueError, TypeError, IndexError, KeyError) as error:
        raise MortxlError(f"The data is not a grid or a long table: {error}") from error


def _assemble(tables: list[Any], options: Options) -> Experience:
    records = []
    corner = ""
    for (header, *rows), measure, place in tables:
        names = [str(cell).lower() for cell in header]
        if "age" in names and {"year", "rate", *MEASURES} & {*names}:
            for row in rows:
                r = dict(zip(names, row, strict=True))
                label = f"{r.get('population', place)} {r.get('sex', '')}"
                at = (r["age"], r.get("year", options[FIRST_YEAR] or UNDATED))
                for name, value in r.items():
                    if name in {"rate", *MEASURES}:
                        records.append((measure if name == "rate" else name, label, *at, value))
                    elif name in {"female", "male", "total"}:
                        records.append((measure, f"{label.strip()} {name}", *at, value))
            continue
        k = int(names[0] == "population")
        corner = names[k]
        words = corner.split("[")[0]
        measure = next((word for word in words.split() if word in MEASURES), measure)
        for row in rows:
            label = row[0] if k else sex_of(words) or ""
            cells = zip(header[k + 1 :], row[k + 1 :], strict=True)
            records += [(measure, label, row[k], year, value) for year, value in cells]
    kinds, labels, ages, years, values = zip(*records, strict=True)
    sex = options[SEX] or ""
    labels = tuple((x if sex_of(x) else f"{x} {sex}").strip() or "all" for x in labels)
    populations = list(dict.fromkeys(labels))
    age, a = np.unique([int(re.split(r"\D", str(x))[0]) for x in ages], return_inverse=True)
    year, y = np.unique([int(x) for x in years], return_inverse=True)
    grids = {k: np.full((len(populations), len(age), len(year)), np.nan) for k in set(kinds)}
    for kind, label, i, j, value in zip(kinds, labels, a, y, values, strict=True):
        if not is_blank(value) and value != ".":
            grids[kind][populations.index(label), i, j] = float(value) / (options[PER] or 1)
    quantile, cautions = re.search(r"quantile ([\d.]+)", corner), re.search(r"\[(.*)\]", corner)
    return Experience(
        tuple(populations),
        age,
        year,
        grids,
        open_top=any(str(x).endswith("+") for x in set(ages)),
        quantile=float(quantile[1]) if quantile else None,
        cautions=tuple(cautions[1].split("; ")) if cautions else (),
    )
