"""Settings that a formula takes as arguments, and a workbook as options."""

from mortxl.core import kinds
from mortxl.core.limits import MAX_HORIZON
from mortxl.core.options import Option
from mortxl.models.catalogue import DEFAULT_MODEL

MODEL = Option("model", kinds.text(), DEFAULT_MODEL, "The model to fit.")
HORIZON = Option(
    "horizon", kinds.integer(1, MAX_HORIZON), 30, "How many years to forecast.", "forecast"
)
