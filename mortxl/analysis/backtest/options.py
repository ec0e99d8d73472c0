"""The options of a backtest, beside those that it hands to each model."""

from typing import Any

from mortxl.analysis.options import PATHS
from mortxl.core import kinds
from mortxl.core.limits import MAX_HORIZON
from mortxl.core.options import Option

TEST_YEARS: Option[int | None] = Option(
    "test_years",
    kinds.integer(1, MAX_HORIZON),
    None,
    "How many years after each origin a backtest scores. All, if left out.",
    "output",
)
ORIGIN_STEP: Option[int | None] = Option(
    "origin_step",
    kinds.integer(1, MAX_HORIZON),
    None,
    "Roll a backtest's origin on by so many years at a time, fitting afresh. Fixed, if left out.",
    "output",
)
POOL = Option(
    "pool",
    kinds.choice("all", "countries", "sexes"),
    "all",
    "What a joint model fits together in a backtest: all populations, the countries of each sex, "
    "or the sexes of each country.",
    "output",
)
BASELINE: Option[str | None] = Option(
    "baseline",
    kinds.text(),
    None,
    "The model in a backtest that the others are measured against. The first, if left out.",
    "output",
)
COVERAGE = Option(
    "coverage",
    kinds.number(0, 0.999),
    0.9,
    "The level of the prediction intervals whose coverage a backtest counts. 0 skips them, and "
    "with them the simulation.",
    "simulate",
)
#: Coverage is averaged over many cells, so it needs fewer paths than one cell's quantile does.
COVERAGE_PATHS = PATHS.with_default(200)

AXES = ("population", "age", "year", "horizon", "origin")
BACKTEST_PART = Option(
    "part",
    kinds.choice("league", *AXES, "tests", "spread", "spread_by_age", "decline", "warnings"),
    "league",
    "One table of a backtest. The league table has a row for each model.",
    "output",
)
BACKTEST_OPTIONS: tuple[Option[Any], ...] = (TEST_YEARS, ORIGIN_STEP, POOL, BASELINE, COVERAGE)
