"""Real data that comes with the package. bundled/CREDITS.md has the full credits."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from mortxl.core import kinds
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.data.reading import read_files

CREDITS = {
    "usa": "Source: Human Mortality Database (www.mortality.org), period life tables, CC BY 4.0.",
    "denmark": "Source: Statistics Denmark. Exposure is the mean of successive 1 January counts.",
}


def example(name: str) -> Experience:
    """Bundled data by sex: "usa" (rates, 1933-2022) or "denmark" (counts, 1974-2012)."""
    return _load(kinds.choice(*CREDITS).parse(str(name), "The example"))


def example_path(name: str) -> Path:
    """The example's file: a long table as gzipped CSV."""
    return Path(__file__).with_name("bundled") / f"{name}.csv.gz"


@cache
def _load(name: str) -> Experience:
    return replace(read_files([example_path(name)], Options()), notes=(CREDITS[name],))
