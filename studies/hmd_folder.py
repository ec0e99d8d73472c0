"""The studies' data: a folder of CODE.csv.gz files with year, age, sex, deaths and exposure."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas

from mortxl.core.tables import Table
from mortxl.data.experience import Experience

#: The 13 countries of Xu (2014).
XU = "AUS CAN GBRTENW FIN FRATNP ITA ESP SWE CHE USA JPN DNK NLD"


def load(
    folder: Path, codes: Sequence[str], sex: str, ages: tuple[int, int], years: tuple[int, int]
) -> Experience:
    """One sex of several countries, each over the part of `years` that it has."""
    all_ages, all_years = np.arange(ages[0], ages[1] + 1), np.arange(years[0], years[1] + 1)
    files = [pandas.read_csv(folder / f"{code}.csv.gz") for code in codes]
    values = {
        name: np.array(
            [
                rows[rows["sex"] == sex]
                .pivot(index="age", columns="year", values=name)
                .reindex(index=all_ages, columns=all_years)
                for rows in files
            ]
        )
        for name in ("deaths", "exposure")
    }
    return Experience(tuple(f"{code} {sex}" for code in codes), all_ages, all_years, values)


def show(title: str, table: Table, digits: int = 4) -> None:
    print(f"\n{title}\n{table.to_frame().round(digits).to_string(index=False, na_rep='')}")
