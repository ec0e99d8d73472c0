"""Words and formats that several exhibits share."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from mortxl.analysis.fit import Fit
from mortxl.core.tables import Exhibit
from mortxl.data.experience import Experience
from mortxl.flows.audit import extent

RATE_FORMAT = "0.000000"
GRID_NOTE = "Ages run down and years across. With its header, the table is an input to formulas."
#: As many lines as can be told apart on one chart.
MOST_LINES = 8
_MEASURES = {"mx": "Central death rate", "qx": "Probability of death", "fx": "Fertility rate"}
_RAW_NAME = re.compile(r"[a-z][a-z0-9_]*")
_SYMBOL = re.compile(r"[a-z]{1,2}|[abkg]\d?[xtc]i?\d*|rho|zeta|lambda|sigma|theta\d*")
_SPELT_OUT = {
    "aic": "AIC",
    "ar1": "AR(1)",
    "bic": "BIC",
    "loglik": "log-likelihood",
    "rms": "RMS",
    "sd": "standard deviation",
    "se": "standard error",
}


def heading(name: str) -> str:
    """A formula's name for a figure, in words: "Variance explained", "kt drift"."""
    if not _RAW_NAME.fullmatch(name):
        return name
    first, *rest = (_SPELT_OUT.get(word, word) for word in name.split("_"))
    return " ".join((first if _SYMBOL.fullmatch(first) else capitalised(first), *rest))


def with_headings(exhibit: Exhibit) -> Exhibit:
    """A model's own exhibit with its headers in words, unless two would then be alike."""
    header = [heading(name) if isinstance(name, str) else name for name in exhibit.table.header]
    if len(set(header)) < len(header):
        return exhibit
    charts = tuple(
        replace(
            chart,
            x=heading(chart.x),
            series=tuple(map(heading, chart.series)),
            points=tuple(map(heading, chart.points)),
            bands=tuple((heading(low), heading(high)) for low, high in chart.bands),
        )
        for chart in exhibit.charts
    )
    formats = {heading(name): shape for name, shape in exhibit.formats.items()}
    table = replace(exhibit.table, header=header)
    return replace(exhibit, table=table, charts=charts, formats=formats)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def subtitle(fit: Fit) -> str:
    doubts = "".join(f" [{caution}]" for caution in fit.cautions)
    return f"{model_title(fit)} ({fit.model.name}); {extent(fit.data)}{doubts}"


def model_title(fit: Fit) -> str:
    """To start a line with."""
    return capitalised(fit.model.title)


def measure_name(rates: Experience) -> str:
    """What a fitted or forecast result holds."""
    return _MEASURES[next(iter(rates.values))]


def first_charted(data: Experience, most: int, charts: str = "Charts") -> str:
    """A sentence for a note, if the charts leave out some populations."""
    count = len(data.populations)
    return f" {charts} show the first {most} of {count} populations." if count > most else ""


def for_population(title: str, population: str, data: Experience) -> str:
    return f"{title}: {population}" if len(data.populations) > 1 else title


def shared_warnings(warnings: Mapping[str, Iterable[str]]) -> list[str]:
    """Each warning once, after the names of the models or runs that gave it."""
    givers: dict[str, list[str]] = {}
    for name, texts in warnings.items():
        for text in dict.fromkeys(texts):
            givers.setdefault(text, []).append(name)
    return [
        text if text.startswith(tuple(names)) else f"{', '.join(names)}: {text}"
        for text, names in givers.items()
    ]
