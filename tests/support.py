"""What tests share: the reference data, which may be absent, and LibreOffice, likewise."""

import functools
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from mortxl.data.experience import Experience

SHARED = Path(os.environ.get("MORTXL_REFERENCE", Path(__file__).parents[2] / "shared"))
XU_COUNTRIES = "AUS CAN GBRTENW FIN FRATNP ITA ESP SWE CHE USA JPN DNK NLD".split()  # noqa: SIM905


def require(present, reason):
    """Skip on a user's machine; fail in CI, where nothing may be missing."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def shared(path):
    require((SHARED / path).exists(), f"needs the reference data ({path}); set MORTXL_REFERENCE")
    return SHARED / path


def soffice():
    require(shutil.which("soffice"), "needs LibreOffice (soffice) on the PATH")
    return shutil.which("soffice")


def reference(name):
    """One of R's results, such as "stmomo_lc_GBRTENW_male"."""
    return json.loads(shared(f"reference/{name}.json").read_text(encoding="utf-8"))


@functools.cache
def _country(code):
    import pandas

    return pandas.read_csv(shared(f"data/hmd/{code}.csv.gz"))


def hmd(*populations, ages, years):
    """HMD counts for labels such as "NLD male", loaded without the product's readers."""
    ages, years = np.arange(ages[0], ages[1] + 1), np.arange(years[0], years[1] + 1)

    def grid(label, column):
        code, sex = label.split()
        rows = _country(code)
        wide = rows[rows["sex"] == sex].pivot(index="age", columns="year", values=column)
        return wide.reindex(index=ages, columns=years).to_numpy()

    values = {name: [grid(label, name) for label in populations] for name in ("deaths", "exposure")}
    return Experience(populations, ages, years, values)
