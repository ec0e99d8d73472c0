"""A batch's report: one table that compares the runs, then a sheet for each."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Integers, Mask
from mortxl.core.tables import Chart, Exhibit, Table
from mortxl.data.experience import Experience
from mortxl.flows.audit import pairs
from mortxl.flows.batching.job import Result
from mortxl.flows.exhibits.labels import MOST_LINES, shared_warnings
from mortxl.flows.report import SUMMARY, Report, Sheet

COMPARED = "Runs compared"
_NOTE = (
    "Each run's own sheet has its figures by year, parameters and forecast rates. BIC, on the "
    "Poisson likelihood, ranks only runs that were fitted to the same cells."
)


@dataclass(frozen=True)
class Run:
    name: str
    result: Result


def batch_report(data: Experience, runs: Sequence[Run], resumed: int) -> Report:
    good = [run for run in runs if not run.result.error]
    failures = [f"Run {run.name} failed. {run.result.error}" for run in runs if run.result.error]
    warnings = shared_warnings({f"Run {run.name}": run.result.warnings for run in good})
    lines = _lines(good)
    summary = Sheet(
        SUMMARY,
        "Batch of forecasts",
        (_comparison(runs),),
        stacked=True,
        borrowed=tuple((lines, chart) for chart in lines.charts),
    )
    counts = [("Runs", len(runs)), ("Failed", len(failures)), ("Kept from before", resumed)]
    records = (pairs(f"audit_run_{r.name}", f"Run {r.name}", r.result.record) for r in good)
    return Report(
        f"{len(good)} of {len(runs)} runs finished",
        (summary, Sheet(COMPARED, "Central forecasts of the runs", (lines,)), *map(_sheet, good)),
        (*failures, *warnings),
        _spanned(data, [run.result for run in good]),
        audit=(pairs("audit_batch", "The batch", counts), *records),
        failures=len(failures),
    )


def _spanned(data: Experience, results: Sequence[Result]) -> Experience:
    """The least part of the data that holds what every run used."""

    def within(levels: Integers, used: list[int]) -> Mask:
        return (levels >= min(used)) & (levels <= max(used))

    fitted = [row["Population"] for result in results for row in result.rows]
    return data.take(
        np.isin(data.populations, fitted),
        within(data.ages, [age for result in results for age in result.ages]),
        within(data.years, [year for result in results for year in result.years]),
    )


def _sheet(run: Run) -> Sheet:
    name = f"Run {run.name}"
    return Sheet(name, name, run.result.exhibits, subtitle=run.result.title, printed=1)


def _comparison(runs: Sequence[Run]) -> Exhibit:
    rows = [
        {"Run": run.name, "Status": _status(run.result), **row}
        for run in runs
        for row in run.result.rows or ({},)
    ]
    header = list(dict.fromkeys(name for row in rows for name in row))
    table = Table(header, [[row.get(name) for name in header] for row in rows])
    formats = {"*": "0.00", "Cells in the run": "#,##0", "BIC of the run": "#,##0"}
    return Exhibit("comparison", "The runs compared", table, (), _NOTE, formats)


def _status(result: Result) -> str:
    return "FAILED" if result.error else "see warnings" if result.warnings else "done"


def _lines(runs: Sequence[Run]) -> Exhibit:
    """The figure that most runs have, by year."""
    shared = Counter(row["Figure"] for run in runs for row in run.result.rows)
    [(figure, _)] = shared.most_common(1)
    lines: dict[str, dict[int, float]] = {}
    for run in runs:
        for name, population, year, centre, *_ in run.result.exhibits[0].table.rows:
            if name == figure:
                lines.setdefault(f"{run.name}: {population}", {})[year] = centre
    years = sorted({year for line in lines.values() for year in line})
    columns = {label: [line.get(year) for year in years] for label, line in lines.items()}
    count = f": the first {MOST_LINES} of {len(lines)}" * (len(lines) > MOST_LINES)
    chart = Chart(f"Central forecasts{count}", "Year", "Year", figure, tuple(lines)[:MOST_LINES])
    table = Table.of_columns({"Year": years, **columns})
    return Exhibit("runs", figure, table, (chart,), formats={"*": "0.00"})
