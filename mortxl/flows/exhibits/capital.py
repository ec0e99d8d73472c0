"""The sheets of the capital report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mortxl.analysis.capital import MEASURES, Capital
from mortxl.analysis.portfolio import Holding
from mortxl.analysis.simulation_options import CONFIDENCE
from mortxl.core.options import Options
from mortxl.core.tables import Chart, Exhibit, Table
from mortxl.data.experience import Experience
from mortxl.flows.exhibits import labels
from mortxl.flows.exhibits.values import contract_note, histogram
from mortxl.flows.report import SUMMARY, Sheet
from mortxl.life.values import Contract

_BY_AGE, _PORTFOLIO = "Capital by age", "Portfolio capital"
_MOST_CHARTS = 8
CHART_ROOM = {SUMMARY: 2, _BY_AGE: _MOST_CHARTS, _PORTFOLIO: _MOST_CHARTS + 1}

_BEST = "Best estimate"
_TITLES = ("Run-off VaR", "Run-off tail", "One-year VaR", "Solvency II")
_SHARE = "Capital / best estimate"
_MONEY, _PERCENT = "#,##0", "0.0%"
_UNIT_FORMATS = {"Age": "0", _BEST: "0.000", "*": _PERCENT}


@dataclass(frozen=True)
class Assessed:
    """Each model's books: 1 a year for each population and age, then any portfolio."""

    results: Mapping[str, Capital]
    data: Experience
    options: Options
    contract: Contract
    ages: list[int]
    age: int
    holdings: Sequence[Holding]

    def shares(self, model: str, book: int) -> list[float]:
        capital = self.results[model]
        return [capital.best_estimate[book], *(capital.share(name)[book] for name in MEASURES)]

    def of_life(self, model: str, population: int, age: int) -> list[float]:
        return self.shares(model, population * len(self.ages) + self.ages.index(age))

    @property
    def basis(self) -> str:
        return contract_note(self.contract, self.options)

    @property
    def meaning(self) -> str:
        level = f"{100 * self.options[CONFIDENCE]:g}%"
        return (
            f"Capital is the amount above the best estimate. Run-off VaR is the {level} point of "
            "the value over all future years, and the tail is the mean beyond it. One-year VaR is "
            f"the {level} point after simulating one year and refitting. Solvency II is a "
            "permanent fall of 20% in mortality."
        )


def capital_sheets(found: Assessed) -> list[Sheet]:
    title = f"Longevity capital at the start of {found.data.years[-1] + 1}"
    by_age, exhibits = _by_age(found), [_at_one_age(found)]
    sheets, shown = [by_age], list(by_age.exhibits[:2])
    if found.holdings:
        sheets += [_portfolio(found), _holdings(found)]
        exhibits, shown = [_amounts(found), *exhibits], [sheets[1].exhibits[0], shown[0]]
    borrowed = tuple((exhibit, exhibit.charts[0]) for exhibit in shown)
    return [Sheet(SUMMARY, title, tuple(exhibits), stacked=True, borrowed=borrowed), *sheets]


def _at_one_age(found: Assessed) -> Exhibit:
    rows = [
        [population, model, *found.of_life(model, i, found.age)]
        for i, population in enumerate(found.data.populations)
        for model in found.results
    ]
    return Exhibit(
        "capital",
        f"Annuity of 1 a year at {found.age}: capital as a share of the best estimate",
        Table(("Population", "Model", _BEST, *_TITLES), rows),
        note=f"{found.basis} {found.meaning}",
        formats=_UNIT_FORMATS,
    )


def _amounts(found: Assessed) -> Exhibit:
    rows = [
        [model, capital.best_estimate[-1], *(capital.measures[name][-1] for name in MEASURES)]
        for model, capital in found.results.items()
    ]
    total = sum(holding.amount for holding in found.holdings)
    note = (
        f"The {len(found.holdings):,} rows of the Portfolio sheet, which pay {total:,.0f} a year, "
        "valued together on each path. The chance in individual lifetimes is not included."
    )
    table = Table(("Model", _BEST, *_TITLES), rows)
    return Exhibit("portfolio", "The portfolio", table, note=note, formats={"*": _MONEY})


def _by_age(found: Assessed) -> Sheet:
    exhibits: list[Exhibit] = []
    for model in found.results:
        for i, population in enumerate(found.data.populations):
            title = labels.for_population(f"Capital by age, {model}", population, found.data)
            rows = [[age, *found.of_life(model, i, age)] for age in found.ages]
            table = Table(("Age", _BEST, *_TITLES), rows)
            charts = (Chart(title, "Age", "Age", _SHARE, _TITLES),) * (len(exhibits) < _MOST_CHARTS)
            note = "" if exhibits else f"An annuity of 1 a year. {found.basis}"
            exhibits.append(Exhibit(title, title, table, charts, note, _UNIT_FORMATS))
    title = "Capital by age, as a share of the best estimate"
    return Sheet(_BY_AGE, title, tuple(exhibits), stacked=True)


def _portfolio(found: Assessed) -> Sheet:
    title = "The portfolio's capital by model"
    rows = [[model, *found.shares(model, -1)] for model in found.results]
    chart = Chart(title, "Model", "Model", _SHARE, _TITLES, kind="bar")
    table, formats = Table(("Model", _BEST, *_TITLES), rows), {_BEST: _MONEY, "*": _PERCENT}
    spreads = [
        histogram(
            f"run off {model}", f"Value in run-off, {model}", capital.run_off[:, -1], "Value", ""
        )
        for model, capital in list(found.results.items())[:_MOST_CHARTS]
    ]
    shares = Exhibit("portfolio_shares", title, table, (chart,), found.basis, formats)
    return Sheet(_PORTFOLIO, "The portfolio over the simulated paths", (shares, *spreads))


def _holdings(found: Assessed) -> Sheet:
    held, wait = found.holdings, found.contract.deferment
    columns = {
        "Population": [found.data.populations[one.position_in(found.data)] for one in held],
        "Age": [one.age for one in held],
        "Amount": [one.amount for one in held],
        "Deferment": [wait if one.deferment is None else one.deferment for one in held],
        **{f"{_BEST}, {model}": capital.by_holding[-1] for model, capital in found.results.items()},
    }
    table = Table.of_columns(columns)
    exhibit = Exhibit("holdings", "Each row's value", table, (), found.basis, {"*": _MONEY})
    return Sheet("Portfolio values", "The portfolio as it was valued", (exhibit,))
