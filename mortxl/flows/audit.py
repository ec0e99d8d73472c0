"""The audit sheet: all that is needed to repeat a run, or to doubt it."""

import datetime
import platform
from collections import Counter
from collections.abc import Iterable

import numpy as np
import scipy

from mortxl.analysis.options import options_of_model
from mortxl.core.errors import some_of
from mortxl.core.tables import MIXED, Exhibit, Table
from mortxl.core.version import __version__
from mortxl.data.experience import SELECT_OPTIONS, Experience
from mortxl.data.grids import age_labels
from mortxl.data.quality import quality_table
from mortxl.data.reading import READ_OPTIONS
from mortxl.flows.flow import Flow, Inputs
from mortxl.flows.options import HORIZON, MODEL
from mortxl.flows.report import AUDIT, Report, Sheet
from mortxl.models.catalogue import models

_QUALITY = "Data quality"
_MOST_FINDINGS = 5_000
#: Counted and not listed, since a small population has hundreds.
_ORDINARY = ("no deaths", "no births")
_LISTED_FIRST = tuple(option.name for option in (MODEL, HORIZON, *SELECT_OPTIONS))


def audit_sheets(flow: Flow, inputs: Inputs, report: Report) -> tuple[Sheet, ...]:
    used = report.data or inputs.data
    findings = quality_table(used)
    exhibits = (
        pairs("audit_run", "The run", _run(flow, inputs)),
        pairs("audit_warnings", "Warnings", _numbered("Warning", report.warnings)),
        pairs("audit_data", "The data", _data(inputs.data, used, report.notes, findings)),
        _settings(flow, inputs, report),
        *report.audit,
    )
    audit = Sheet(AUDIT, "Audit trail", exhibits, stacked=True)
    odd = Table(findings.header, [row for row in findings.rows if row[1] not in _ORDINARY])
    return (_quality_sheet(odd), audit) if odd.rows else (audit,)


def pairs(name: str, title: str, rows: Iterable[tuple[str, object]], note: str = "") -> Exhibit:
    """An exhibit of names and values."""
    return Exhibit(name, title, Table(("Item", "Value"), list(rows)), (), note, {"*": MIXED})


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


def _data(
    read: Experience, used: Experience, notes: Iterable[str], findings: Table
) -> list[tuple[str, object]]:
    counts: Counter[str] = Counter()
    for finding, cells in zip(findings.column("finding"), findings.column("cells"), strict=True):
        counts[finding] += cells
    quality = "; ".join(f"{finding}: {cells:,}" for finding, cells in counts.items())
    quality += f". See the {_QUALITY} sheet." * bool(counts.keys() - set(_ORDINARY))
    return [
        ("Data read", extent(read)),
        ("Measures", ", ".join(read.values)),
        ("Fingerprint, as read", read.fingerprint),
        ("Data used", extent(used)),
        ("Fingerprint, as used", used.fingerprint),
        ("Gaps and odd cells", quality or "None found"),
        *_numbered("Note", notes),
    ]


def _quality_sheet(findings: Table) -> Sheet:
    header = [str(name).replace("_", " ").capitalize() for name in findings.header]
    note = "In the data used. A finding is a reason to look, and changes nothing by itself."
    if len(findings.rows) > _MOST_FINDINGS:
        note += f" These are the first {_MOST_FINDINGS:,} of {len(findings.rows):,}."
    table = Table(header, findings.rows[:_MOST_FINDINGS])
    return Sheet(_QUALITY, _QUALITY, (Exhibit("quality", "Gaps and odd cells", table, note=note),))


def _settings(flow: Flow, inputs: Inputs, report: Report) -> Exhibit:
    options, given = inputs.options, inputs.options.given
    used = {option.name: options.shown(option) for option in flow.options} | dict(report.settings)
    used = {name: used[name] for name in _LISTED_FIRST if name in used} | used
    rows = [
        (name, "not set" if value in ("", None) else value, "set" if name in given else "default")
        for name, value in used.items()
    ]
    # A flow that runs several models hands each its own options, and records none of them.
    of_models = (option for model in models().values() for option in options_of_model(model))
    passed_on = {option.name for option in (*READ_OPTIONS, *SELECT_OPTIONS, *of_models)}
    rows += [
        (name, value, "set" if name in passed_on else "set, not used")
        for name, value in given.items()
        if name not in used
    ]
    table = Table(("Item", "Value", "From"), rows)
    return Exhibit("audit_settings", "Settings as used", table, formats={"Value": MIXED})
