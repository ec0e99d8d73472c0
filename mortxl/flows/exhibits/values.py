"""What the simulation and capital reports share: their annuity, its ages and its histogram."""

import numpy as np

from mortxl.analysis.simulation_options import INTEREST
from mortxl.analysis.valuation import chosen_age
from mortxl.core import kinds
from mortxl.core.arrays import Array
from mortxl.core.options import Option, Options
from mortxl.core.tables import Chart, Exhibit, Table
from mortxl.data.experience import Experience
from mortxl.life.closure import LAST_AGE
from mortxl.life.interest import Interest
from mortxl.life.options import CLOSURE
from mortxl.life.values import Contract

REPORT_INTEREST = INTEREST.with_default(Interest.of(0.03))
VALUATION_AGES: Option[tuple[int, ...] | None] = Option(
    "valuation_ages",
    kinds.integers(0, LAST_AGE),
    None,
    "The ages at which a report values annuities. If left out: every fifth age from 55 to 90.",
    "life",
)

_USUAL_AGES = range(55, 91, 5)
_MOST_BARS = 30


def valuation_ages(data: Experience, options: Options) -> list[int]:
    """In order, with the headline `age` among them."""
    usual = [age for age in _USUAL_AGES if data.ages[0] <= age <= data.ages[-1]]
    return sorted({*(options[VALUATION_AGES] or usual), chosen_age(data, options)})


def contract_note(contract: Contract, options: Options) -> str:
    """The annuity and its basis, in a sentence."""
    often = {1: "yearly", 12: "monthly"}.get(
        contract.frequency, f"{contract.frequency} times a year"
    )
    terms = [
        f"Paid {often} in {contract.timing}",
        "for life" if contract.term is None else f"for at most {contract.term} years",
        *[f"deferred {contract.deferment} years"] * bool(contract.deferment),
        *[f"rising by {100 * contract.escalation:g}% a year"] * bool(contract.escalation),
    ]
    return (
        f"{', '.join(terms)}; interest {contract.interest}; {contract.basis} basis; closure "
        f"{options[CLOSURE]}."
    )


def histogram(name: str, title: str, values: Array, x_title: str, note: str) -> Exhibit:
    """The share of paths in bands of a round width."""
    low, high = np.quantile(values, [0.0005, 0.9995])
    least = max((high - low) / _MOST_BARS, abs(high) * 1e-6, 1e-9)
    unit = 10 ** np.floor(np.log10(least))
    width = next(unit * step for step in (1, 2, 5, 10) if unit * step >= least)
    bands = np.round(np.clip(values, low, high) / width).astype(np.int64)
    shares = np.bincount(bands - bands.min()) / len(values)
    middles = np.round((bands.min() + np.arange(len(shares))) * width, 10)
    decimals = max(-int(np.floor(np.log10(width) + 1e-9)), 0)
    return Exhibit(
        name,
        title,
        Table.of_columns({"Value": middles, "Share of paths": shares}),
        (Chart(title, "Value", x_title, "Share of paths", ("Share of paths",), kind="bar"),),
        f"{note} A band is named by its middle; the end bands take in all beyond.".strip(),
        {"Value": f"#,##0.{'0' * decimals}".rstrip("."), "*": "0.0%"},
    )
