"""Words and formats that several exhibits share."""

from mortxl.analysis.fit import Fit
from mortxl.data.experience import Experience
from mortxl.flows.audit import extent

RATE_FORMAT = "0.000000"
GRID_NOTE = "Ages run down and years across. With its header, the table is an input to formulas."
#: As many lines as can be told apart on one chart.
MOST_LINES = 8
_MEASURES = {"mx": "Central death rate", "qx": "Probability of death", "fx": "Fertility rate"}


def subtitle(fit: Fit) -> str:
    doubts = "".join(f" [{caution}]" for caution in fit.cautions)
    return f"{model_title(fit)} ({fit.model.name}); {extent(fit.data)}{doubts}"


def model_title(fit: Fit) -> str:
    """To start a line with."""
    return fit.model.title[:1].upper() + fit.model.title[1:]


def measure_name(rates: Experience) -> str:
    """What a fitted or forecast result holds."""
    return _MEASURES[next(iter(rates.values))]


def first_charted(data: Experience, most: int, charts: str = "Charts") -> str:
    """A sentence for a note, if the charts leave out some populations."""
    count = len(data.populations)
    return f" {charts} show the first {most} of {count} populations." if count > most else ""


def for_population(title: str, population: str, data: Experience) -> str:
    return f"{title}: {population}" if len(data.populations) > 1 else title
