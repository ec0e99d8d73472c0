"""The audit sheet: all that is needed to repeat a run, or to doubt it."""

import datetime
import platform
from collections.abc import Iterable

import numpy as np
import scipy

from mortxl.core.errors import some_of
from mortxl.core.tables import Exhibit, Table
from mortxl.core.version import __version__
from mortxl.data.experience import Experience
from mortxl.data.grids import age_labels
from mortxl.flows.flow import Flow, Inputs
from mortxl.flows.report import AUDIT, Report, Sheet


def audit_sheets(flow: Flow, inputs: Inputs, report: Report) -> tuple[Sheet, ...]:
    exhibits = (
        pairs("audit_run", "The run", _run(flow, inputs)),
        pairs("audit_warnings", "Warnings", _numbered("Warning", report.warnings)),
        pairs("audit_data", "The data", _data(inputs.data, report.data or inputs.data)),
        _settings(flow, inputs, report),
        *report.audit,
    )
    return (Sheet(AUDIT, "Audit trail", exhibits, stacked=True),)


def pairs(name: str, title: str, rows: Iterable[tuple[str, object]], note: str = "") -> Exhibit:
    """An exhibit of names and values."""
    return Exhibit(name, title, Table(("Item", "Value"), list(rows)), note=note)


def extent(data: Experience) -> str:
    """For a subtitle: "DNK female, DNK male; ages 0 to 99; years 1974 to 2012"."""
    top = str(age_labels(data)[-1]).split()[-1]
    parts = (
        some_of(filter(None, data.populations), 4),
        f"ages {data.ages[0]} to {top}",
        f"years {data.years[0]} to {data.years[-1]}",
    )
    return "; ".join(filter(None, parts))


def _numbered(word: str, texts: Iterable[str]) -> list[tuple[str, object]]:
    return [(f"{word} {i}", text) for i, text in enumerate(texts, 1)] or [(f"{word}s", "None")]


def _run(flow: Flow, inputs: Inputs) -> list[tuple[str, object]]:
    libraries = f"NumPy {np.__version__}, SciPy {scipy.__version__}"
    return [
        ("mortxl version", __version__),
        ("Environment", f"Python {platform.python_version()}, {libraries}"),
        ("Flow", flow.name),
        ("Source", inputs.source),
        ("Run at", f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC"),
    ]


def _data(read: Experience, used: Experience) -> list[tuple[str, object]]:
    return [
        ("Data read", extent(read)),
        ("Measures", ", ".join(read.values)),
        ("Fingerprint, as read", read.fingerprint),
        ("Data used", extent(used)),
        ("Fingerprint, as used", used.fingerprint),
        *_numbered("Note", dict.fromkeys((*read.notes, *used.notes))),
    ]


def _settings(flow: Flow, inputs: Inputs, report: Report) -> Exhibit:
    options, given = inputs.options, inputs.options.given
    used = {option.name: options.shown(option) for option in flow.options} | dict(report.settings)
    rows = [
        (name, "not set" if value in ("", None) else value, "set" if name in given else "default")
        for name, value in used.items()
    ]
    rows += [(name, value, "set") for name, value in given.items() if name not in used]
    return Exhibit("audit_settings", "Settings as used", Table(("Item", "Value", "From"), rows))
