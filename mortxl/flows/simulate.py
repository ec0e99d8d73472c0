"""Simulate: annuity values and life expectancy path by path, with fans and a cohort table."""

from dataclasses import replace

import numpy as np

from mortxl.analysis.excess import EXCESS_DECAY
from mortxl.analysis.options import OUTPUT, SIMULATION_OPTIONS
from mortxl.analysis.simulation_options import CONTRACT_OPTIONS, SAMPLE_PATHS
from mortxl.core.errors import MortxlError
from mortxl.core.tables import Chart, Exhibit, Table
from mortxl.flows import fit as fitting
from mortxl.flows.exhibits import labels
from mortxl.flows.exhibits.fans import BANDS, EDGES, LEVELS, spread_note
from mortxl.flows.exhibits.record import report_of
from mortxl.flows.exhibits.simulated import Simulated, Spread, simulate_values
from mortxl.flows.exhibits.values import REPORT_INTEREST, VALUATION_AGES, contract_note, histogram
from mortxl.flows.flow import Flow, Inputs
from mortxl.flows.options import HORIZON
from mortxl.flows.report import SUMMARY, Report, Sheet
from mortxl.life.options import AGE
from mortxl.life.table import table_of

_FANS, _SPREAD, _PATHS, _TABLE = "Simulated fans", "Distributions", "Sample paths", "Cohort table"
_CHARTED = 4
_POINTS = (0.005, 0.05, 0.5, 0.95, 0.995)
_VALUE, _YEARS = "0.000", "0.00"
_ANNUITY = "Value of 1 a year"


def _run(inputs: Inputs) -> Report:
    fit = fitting.fit_of(inputs)
    if fit.data.is_fertility:
        raise MortxlError("Simulate values annuities, and the data is fertility. Use Forecast.")
    found = simulate_values(fit.simulate(inputs.options[HORIZON]), inputs.progress)
    words = _Words(found)
    fans, spreads = _fans(found, words), _distributions(found, words)
    borrowed = (spreads.charts[0], fans.charts[0])
    title = f"Simulated values at the start of {found.years[0]}"
    sheets = [
        Sheet(SUMMARY, title, _tables(found, words, [found.age]), stacked=True, borrowed=borrowed),
        Sheet("Values by age", title, _tables(found, words, found.ages), stacked=True),
        fans,
        spreads,
        _sample_paths(found, words),
        _life_tables(found, words),
    ]
    report = report_of(fit, sheets, found.simulation.centre.notes)
    used = {AGE.name: found.age, VALUATION_AGES.name: ", ".join(map(str, found.ages))}
    return replace(report, settings={**report.settings, **used})


class _Words:
    """The titles and notes that the sheets share."""

    def __init__(self, found: Simulated) -> None:
        fit = found.simulation.fit
        self.data = fit.data
        self.contract = contract_note(found.contract, fit.options)
        self.spread = spread_note(fit, found.simulation)
        self.charted = labels.first_charted(fit.data, _CHARTED)
        self.expectancy = f"{found.contract.basis.capitalize()} life expectancy"
        self.rate = labels.measure_name(found.simulation.centre)

    def each(self, title: str, most: int | None = _CHARTED) -> list[tuple[int, str]]:
        """Each population's position, with the title as it applies to that one."""
        return [
            (i, labels.for_population(title, population, self.data))
            for i, population in enumerate(self.data.populations[:most])
        ]


def _tables(found: Simulated, words: _Words, ages: list[int]) -> tuple[Exhibit, ...]:
    points = [f"{100 * level:g}% point" for level in _POINTS]
    header = ["Population", "Age", "Central", "Mean", "Standard deviation", *points]

    def table(spread: Spread) -> Table:
        paths = spread.paths
        columns = np.stack(
            [spread.centre, paths.mean(axis=0), paths.std(axis=0), *np.quantile(paths, _POINTS, 0)]
        )
        rows = [
            [population, age, *columns[:, i, found.ages.index(age)].tolist()]
            for i, population in enumerate(words.data.populations)
            for age in ages
        ]
        return Table(header, rows)

    suffix = "_by_age" * (len(ages) > 1)
    central = f"Central is the figure on the central forecast. {words.spread}"
    return tuple(
        Exhibit(name + suffix, title, table(spread), note=note, formats={"Age": "0", "*": digits})
        for name, title, spread, note, digits in (
            ("annuity", "Annuity of 1 a year", found.annuity_by_age, words.contract, _VALUE),
            ("expectancy", words.expectancy, found.expectancy_by_age, central, _YEARS),
        )
    )


def _fans(found: Simulated, words: _Words) -> Sheet:
    exhibits = []
    for name, spread, unit, digits in (
        ("Annuity", found.annuity, _ANNUITY, _VALUE),
        (words.expectancy, found.expectancy, "Years", _YEARS),
        (words.rate, found.rate, words.rate, labels.RATE_FORMAT),
    ):
        for i, title in words.each(f"{name} at {found.age}"):
            edges = dict(zip(EDGES, np.quantile(spread.paths[:, i], LEVELS, axis=0), strict=True))
            table = Table.of_columns({"Year": found.years, "Central": spread.centre[i], **edges})
            chart = Chart(
                title, "Year", f"Year of reaching {found.age}", unit, ("Central",), (), BANDS
            )
            note = f"{words.contract} {words.spread}{words.charted}"
            exhibits.append(Exhibit(f"fan {title}", title, table, (chart,), note, {"*": digits}))
    return Sheet(_FANS, f"Fans for those who reach {found.age} in each year", tuple(exhibits))


def _distributions(found: Simulated, words: _Words) -> Sheet:
    note = words.contract + words.charted
    exhibits = tuple(
        histogram(f"spread {title}", title, found.annuity.paths[:, i, 0], _ANNUITY, note)
        for i, title in words.each(f"Annuity at {found.age} in {found.years[0]}")
    )
    return Sheet(_SPREAD, "The annuity's value over the simulated paths", exhibits, printed=0)


def _sample_paths(found: Simulated, words: _Words) -> Sheet:
    count = found.simulation.fit.options[SAMPLE_PATHS] or labels.MOST_LINES
    note = "The first of the simulated paths. `mortxl scenarios` writes them all, at every age."
    exhibits = []
    for i, title in words.each(f"{words.rate} at {found.age}"):
        paths = {f"Path {n}": path for n, path in enumerate(found.rate.paths[:count, i], start=1)}
        chart = Chart(title, "Year", "Year", words.rate, tuple(paths)[: labels.MOST_LINES])
        table, formats = Table.of_columns({"Year": found.years, **paths}), {"*": labels.RATE_FORMAT}
        exhibits.append(
            Exhibit(f"paths {title}", title, table, (chart,), note + words.charted, formats)
        )
    return Sheet(_PATHS, "Sample paths", tuple(exhibits), printed=0)


def _life_tables(found: Simulated, words: _Words) -> Sheet:
    year, basis = int(found.years[0]), found.contract.basis
    formats = dict.fromkeys(("lx", "dx", "Lx", "Tx"), "#,##0") | {"ax": _YEARS, "ex": _YEARS}
    exhibits = tuple(
        Exhibit(
            f"life table {title}",
            title,
            table_of(found.tables[i], year, basis, age=found.age),
            note="On the central forecast. The last column marks rates that come from the closure.",
            formats={**formats, "age": "0", "*": labels.RATE_FORMAT},
        )
        for i, title in words.each(f"Aged {found.age} in {year}", None)
    )
    return Sheet(_TABLE, f"{basis.capitalize()} life table", exhibits)


FLOW = Flow(
    name="simulate",
    label="Simulate",
    help="Simulate paths, and value annuities on each: fans, distributions and a cohort table.",
    run=_run,
    options=(
        *fitting.FLOW.options,
        HORIZON,
        EXCESS_DECAY,
        OUTPUT,
        *SIMULATION_OPTIONS,
        SAMPLE_PATHS,
        REPORT_INTEREST,
        AGE,
        VALUATION_AGES,
        *CONTRACT_OPTIONS,
    ),
    chart_room={SUMMARY: 2, _FANS: 3 * _CHARTED, _SPREAD: _CHARTED, _PATHS: _CHARTED},
    order=30,
)
