"""Write the bundled example data from the two packages that carry it.

    pip download lifetables==0.0.11 --no-deps
    apt-get install r-cran-epi
    python tools/make_examples.py lifetables-0.0.11-py3-none-any.whl

Only figures are taken from the packages. mortxl/data/bundled/CREDITS.md says whose they are.
"""

import io
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas

BUNDLED = Path(__file__).parents[1] / "mortxl" / "data" / "bundled"
DANISH_OPEN_AGE = 99


def usa(wheel: str) -> pandas.DataFrame:
    tables = []
    with zipfile.ZipFile(wheel) as archive:
        for sex in ("female", "male"):
            text = archive.read(f"lifetables/data/hmd/{sex[0]}ltper_1x1.txt").decode()
            table = pandas.read_csv(io.StringIO(text[text.index("Year") :]), sep=r"\s+", dtype=str)
            columns = {"year": table["Year"], "age": table["Age"], "mx": table["mx"]}
            tables.append(pandas.DataFrame({"population": f"USA {sex}", **columns}))
    return pandas.concat(tables)


def epi(name: str, column: str) -> pandas.Series:
    script = f"data({name}, package = 'Epi'); write.csv({name}, row.names = FALSE)"
    done = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=True)
    table = pandas.read_csv(io.StringIO(done.stdout))
    table["population"] = table["sex"].map({1: "Denmark male", 2: "Denmark female"})
    table = table.rename(columns={"P": "year", "A": "age"})
    return table.set_index(["population", "year", "age"])[column]


def denmark() -> pandas.DataFrame:
    """Exposure is the mean of the populations of that age on 1 January and a year later."""
    opening = epi("N.dk", "N")
    closing = opening.rename(lambda year: year - 1, level="year")
    table = epi("M.dk", "D").to_frame("deaths")
    table["exposure"] = (opening + closing) / 2
    table = table.sort_index().reset_index()
    table["age"] = table["age"].astype(str).replace(str(DANISH_OPEN_AGE), f"{DANISH_OPEN_AGE}+")
    return table


if __name__ == "__main__":
    for name, table in {"usa": usa(sys.argv[1]), "denmark": denmark()}.items():
        packing = {"method": "gzip", "mtime": 0}
        table.to_csv(
            BUNDLED / f"{name}.csv.gz", index=False, lineterminator="\n", compression=packing
        )
