"""Stochastic mortality models inside the spreadsheet."""

from mortxl.analysis.backtest.run import Backtest, backtest
from mortxl.analysis.capital_tables import capital, portfolio
from mortxl.analysis.fit import Fit
from mortxl.analysis.graduation import graduate
from mortxl.analysis.simulation import Simulation
from mortxl.api import fit, read
from mortxl.core.errors import MortxlError
from mortxl.core.version import __version__
from mortxl.data.examples import example
from mortxl.data.experience import Experience
from mortxl.life.verbs import (
    annuity,
    assurance,
    improvement_apply,
    improvement_converge,
    improvement_rates,
    life_expectancy,
    life_table,
    qx_table,
    survival,
    total_fertility,
    write_xtbml,
)

__all__ = [
    "Backtest",
    "Experience",
    "Fit",
    "MortxlError",
    "Simulation",
    "__version__",
    "annuity",
    "assurance",
    "backtest",
    "capital",
    "example",
    "fit",
    "graduate",
    "improvement_apply",
    "improvement_converge",
    "improvement_rates",
    "life_expectancy",
    "life_table",
    "portfolio",
    "qx_table",
    "read",
    "survival",
    "total_fertility",
    "write_xtbml",
]
