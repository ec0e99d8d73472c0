"""The options of the values and capital that rest on simulated paths."""

import re
from typing import Any

from mortxl.core import kinds
from mortxl.core.options import Option
from mortxl.life.interest import Interest
from mortxl.life.options import AGE, ANNUITY_OPTIONS, BASIS, CAUTIONS, COHORT_BASIS

_LEVEL = kinds.number(0, 1, strict=True)


def _entries(text: str) -> list[str]:
    """A list's entries. A comma between digits is a decimal mark, unless points are used."""
    text = re.sub(r"\s*:\s*", ":", re.sub(r"\s+%", "%", text))
    return list(filter(None, re.split(r"[\s,]+" if "." in text else r",?\s+|(?<=%),", text)))


def _levels(text: str, name: str) -> tuple[float, ...]:
    return tuple(sorted({_LEVEL.parse(entry, name) for entry in _entries(text) or [text]}))


def _interest(text: str, name: str) -> Interest:
    return Interest.of([entry.split(":") for entry in _entries(text)])


QUANTITY = Option(
    "quantity",
    kinds.choice("rate", "life_expectancy", "annuity", "total_fertility"),
    "rate",
    "What to simulate, year by year. All but total_fertility are taken at one age.",
    "simulate",
)
INTEREST: Option[Interest | None] = Option(
    "interest",
    kinds.Kind(_interest, "a rate such as 3%, or spot rates by term such as 1: 2%, 20: 3%"),
    None,
    "The interest for simulated annuities: a rate, or spot rates by term such as 1: 2%, 20: 3%.",
    "life",
)
QUANTILES = Option(
    "quantiles",
    kinds.Kind(_levels, "levels between 0 and 1, such as 5%, 50%, 95%"),
    (0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995),
    "The levels of a fan.",
    "simulate",
)
SAMPLE_PATHS: Option[int | None] = Option(
    "sample_paths",
    kinds.integer(1, 16_000),
    None,
    "Show this many of the paths in place of the fan.",
    "simulate",
)
CONFIDENCE = Option(
    "confidence",
    kinds.number(0.5, 1, strict=True),
    0.995,
    "The level of value-at-risk and of the tail expectation.",
    "simulate",
)

#: A table of results carries the fit's cautions itself, and takes every population.
CONTRACT_OPTIONS: tuple[Option[Any], ...] = tuple(
    option for option in ANNUITY_OPTIONS if option.step == "life" and option is not CAUTIONS
)
QUANTITY_OPTIONS: tuple[Option[Any], ...] = (
    QUANTITY,
    AGE,
    INTEREST,
    *(BASIS if option is COHORT_BASIS else option for option in CONTRACT_OPTIONS),
)
FAN_OPTIONS: tuple[Option[Any], ...] = (*QUANTITY_OPTIONS, QUANTILES, SAMPLE_PATHS)
CAPITAL_OPTIONS: tuple[Option[Any], ...] = (CONFIDENCE, *CONTRACT_OPTIONS)
