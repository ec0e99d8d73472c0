"""A backtest's tables as sheets."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from mortxl.analysis.backtest.options import COVERAGE
from mortxl.analysis.backtest.record import OK
from mortxl.analysis.backtest.run import Backtest
from mortxl.analysis.backtest.tables import OBSERVED
from mortxl.analysis.backtest.trial import SPREAD_YEARS
from mortxl.core.tables import Chart, Exhibit, Table
from mortxl.flows.exhibits.labels import capitalised
from mortxl.flows.report import SUMMARY, Sheet

ERRORS, DIVERGENCE, REMARKS = "Errors", "Divergence", "Model warnings"
_MOST_CHARTED, _MOST_PAIRED = 6, 8
_MAE = "Mean absolute error of log rate"
_SPREAD = "Standard deviation of log rates"

#: The columns of a backtest's tables that a report shows: their headers and number formats.
_LEAGUE = {
    "rank": ("Rank", "0"),
    "model": ("Model", ""),
    "mae": ("MAE", "0.0000"),
    "cmae": ("MAE against baseline, %", "+0.0;-0.0;0.0"),
    "me": ("Mean error", "+0.0000;-0.0000"),
    "e_mae": ("Life expectancy MAE, years", "0.00"),
    "coverage": ("Rates covered", "0%"),
    "spread_ratio": ("Spread ratio", "0.00"),
    "status": ("Status", ""),
}
_MEASURES = {
    "model": _LEAGUE["model"],
    "me_rank": ("Rank of mean error", "0"),
    "e_me": ("Life expectancy mean error", "+0.00;-0.00"),
    "e_coverage": ("Life expectancy covered", "0%"),
    "e_width": ("Width of its interval, years", "0.00"),
    "deviance": ("Deviance per cell tested", "#,##0.00"),
    "observations": ("Cells fitted", "#,##0"),
    "parameters": ("Parameters", "#,##0"),
    "loglik": ("Log-likelihood", "#,##0"),
    "bic": ("BIC", "#,##0"),
    "bic_rank": ("Rank of BIC", "0"),
}
_TESTS = {
    "model": _LEAGUE["model"],
    "against": ("Against", ""),
    "mae_difference": ("Difference in MAE", "+0.0000;-0.0000"),
    "t": ("t", "0.00"),
    "t_p_value": ("p-value of t", "0.000"),
    "dm": ("Diebold-Mariano", "0.00"),
    "dm_p_value": ("p-value of Diebold-Mariano", "0.000"),
}


def sheets(result: Backtest) -> tuple[Sheet, ...]:
    league = _league(result)
    ranked = [name for name, at in zip(*map(league.column, ("model", "rank")), strict=True) if at]
    baseline = result.records[result.baseline].label
    charted = _charted(ranked, baseline)
    errors = _errors(result, ranked, charted)
    several = any(len(pool) > 1 for pool in result.splits[0].pools)
    spreads = _spreads(result, charted) if several else ()
    first = _shown("league", "League table", league, _LEAGUE, _league_note(result, baseline))
    borrowed = tuple((exhibit, exhibit.charts[0]) for exhibit in (errors[0], *spreads[:1]))
    found = [
        Sheet(SUMMARY, "Models compared", (first,), stacked=True, borrowed=borrowed),
        Sheet(ERRORS, "Forecast errors", errors),
        Sheet(DIVERGENCE, "Do the populations stay together?", spreads, printed=0),
        Sheet("More measures", "Further measures", (_measures(league),)),
        Sheet("Significance", "Do the models differ?", _tests(result, ranked, baseline)),
        Sheet("Decline", "Rate of mortality decline", (_decline(result),)),
        Sheet(REMARKS, "Failures and warnings", _remarks(result)),
    ]
    return tuple(sheet for sheet in found if sheet.exhibits)


def _league(result: Backtest) -> Table:
    """The best first, and with a status that points to any warning."""
    table = result.table()
    rows = [dict(zip(table.header, row, strict=True)) for row in table.rows]
    for row in rows:
        if row["status"] == OK and row["note"]:
            row["status"] = "see warning"
    rows.sort(key=lambda row: row["rank"] or len(table.rows) + 1)
    return Table(table.header, [list(row.values()) for row in rows])


def _charted(ranked: Sequence[str], baseline: str) -> tuple[str, ...]:
    """The baseline, and the best of the others."""
    return tuple(sorted(ranked, key=lambda name: name != baseline)[:_MOST_CHARTED])


def _shown(
    name: str, title: str, table: Table, columns: Mapping[str, tuple[str, str]], note: str
) -> Exhibit:
    """The named columns under their headers, without those that are empty."""
    values = {header: table.column(key) for key, (header, _) in columns.items()}
    filled = {
        h: cells for h, cells in values.items() if any(c == c and c is not None for c in cells)
    }
    formats = {header: shape for header, shape in columns.values() if shape}
    return Exhibit(name, title, Table.of_columns(filled), note=note, formats=formats)


def _league_note(result: Backtest, baseline: str) -> str:
    level = result.options[COVERAGE]
    return (
        "Errors are observed less forecast log rates, so a negative mean error is a forecast too "
        f"high. MAE is the mean absolute error. The baseline is {baseline}."
        + f" A sound model covers {100 * level:g}% of rates." * bool(level)
        + f" A spread ratio above 1 means that populations drift apart over {SPREAD_YEARS} years."
        * (len(result.splits[0].past.populations) > 1)
    )


def _errors(result: Backtest, ranked: list[str], charted: tuple[str, ...]) -> tuple[Exhibit, ...]:
    axes = {"horizon": "Years ahead", "age": "Age"}
    if len(result.splits) > 1:
        axes["origin"] = "Last year fitted"
    if len(result.splits[0].past.populations) > 1:
        axes["population"] = "Population"
    note = "Mean absolute errors of log rates."
    if len(charted) < len(ranked):
        note += f" Charts show the baseline and the best {len(charted) - 1} others."
    exhibits = []
    for axis, label in axes.items():
        levels, names, maes = map(result.table(axis).column, (axis, "model", "mae"))
        at = dict(zip(zip(levels, names, strict=True), maes, strict=True))
        rows = [[level, *(at.get((level, n)) for n in ranked)] for level in dict.fromkeys(levels)]
        title, kind = f"Error by {axis}", "bar" if axis == "population" else "line"
        chart = Chart(title, label, label, _MAE, charted, kind=kind)  # type: ignore[arg-type]
        table, formats = Table([label, *ranked], rows), {label: "0", "*": "0.0000"}
        exhibits.append(Exhibit(f"error_by_{axis}", title, table, (chart,), note, formats))
    return tuple(exhibits)


def _spreads(result: Backtest, charted: tuple[str, ...]) -> tuple[Exhibit, ...]:
    origin = result.splits[0].origin
    end = origin + SPREAD_YEARS
    by_year, by_age = (
        _capitalised(result.table("spread")),
        _capitalised(result.table("spread_by_age")),
    )
    over_time = Chart(
        "Divergence between populations", "Year", "Year", _SPREAD, charted, (OBSERVED.capitalize(),)
    )
    lines = tuple(f"{name} {end}" for name in charted)
    over_age = Chart(f"Spread in {end}, by age", "Age", "Age", _SPREAD, lines, (by_age.header[1],))
    note = (
        "A spread is the standard deviation of log rates across populations, as forecast from "
        f"{origin}. By year it is averaged over ages. Observed spreads include sampling noise, "
        "which forecasts lack."
    )
    formats = {"Year": "0", "Age": "0", "*": "0.000"}
    return (
        Exhibit("spread", "By year", by_year, (over_time,), note, formats),
        Exhibit("spread_by_age", "By age", by_age, (over_age,), note, formats),
    )


def _capitalised(table: Table) -> Table:
    return replace(table, header=list(map(capitalised, table.header)))


def _measures(league: Table) -> Exhibit:
    note = (
        "Life expectancy is the years lived within the ages fitted. The likelihood is Poisson, "
        "over the years fitted; a model that fits fewer cells has no rank of BIC."
    )
    return _shown("measures", "In the order of the league table", league, _MEASURES, note)


def _tests(result: Backtest, ranked: Sequence[str], baseline: str) -> tuple[Exhibit, ...]:
    table, title = result.table("tests"), "Each pair"
    if len(ranked) > _MOST_PAIRED:
        others = set(ranked[1:]) - {baseline}
        table = replace(table, rows=[row for row in table.rows if not others.issuperset(row[:2])])
        title = "Each model against the best and against the baseline"
    note = (
        "The t-test takes ages and years as independent, so it finds differences too readily. "
        "The Diebold-Mariano test allows for that, and needs a rolling origin: set origin_step."
    )
    return (_shown("significance", title, table, _TESTS, note),) if table.rows else ()


def _decline(result: Backtest) -> Exhibit:
    note = "The yearly fall in the log rate, averaged over ages: as fitted, then as forecast."
    table = _capitalised(result.table("decline"))
    return Exhibit("decline", "By population", table, note=note, formats={"*": "0.00%"})


def _remarks(result: Backtest) -> tuple[Exhibit, ...]:
    rows = [(record.label, remark) for record in result.records for remark in record.remarks]
    return (Exhibit("remarks", "By model", Table(("Model", "Remark"), rows)),) if rows else ()
