"""Stochastic mortality models inside the spreadsheet."""

from mortxl.analysis.fit import Fit
from mortxl.analysis.simulation import Simulation
from mortxl.api import fit, read
from mortxl.core.errors import MortxlError
from mortxl.core.version import __version__
from mortxl.data.examples import example
from mortxl.data.experience import Experience

__all__ = [
    "Experience",
    "Fit",
    "MortxlError",
    "Simulation",
    "__version__",
    "example",
    "fit",
    "read",
]
