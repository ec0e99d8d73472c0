"""Capital for several models, by age or for a portfolio: for Python, formulas and commands."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from mortxl.analysis.backtest.entrants import entrants_of
from mortxl.analysis.capital import MEASURES, Capital, assess
from mortxl.analysis.fit import Fit, fit_model
from mortxl.analysis.options import options_of_model
from mortxl.analysis.portfolio import Holding, read_portfolio
from mortxl.analysis.preparation import check_experience
from mortxl.analysis.simulation_options import CAPITAL_OPTIONS
from mortxl.core.cells import as_block, is_blank
from mortxl.core.errors import MortxlError
from mortxl.core.options import Options, options_from
from mortxl.core.tables import Table
from mortxl.data.experience import Experience
from mortxl.data.reading import frame_cells
from mortxl.life.interest import Interest
from mortxl.models.protocol import Model

Fitter: TypeAlias = Callable[[Model, Options], Fit]
#: By model's name: its capital, or why it has none.
Outcomes: TypeAlias = Mapping[str, Capital | MortxlError]

_FIGURES = ("best_estimate", *MEASURES, *(f"{measure}_share" for measure in MEASURES))


def capital(models: Any, data: Experience, age: Any, interest: Any, **options: object) -> Table:
    """Capital for an annuity of 1 a year: a row for each model, population and age."""
    return table_by_age(models, *_basis(models, data, options), age, interest)


def portfolio(
    models: Any, data: Experience, portfolio: Any, interest: Any, **options: object
) -> Table:
    """Capital for a DataFrame, or rows under a header, of age, population, amount and deferment."""
    cells = frame_cells(portfolio) if hasattr(portfolio, "columns") else portfolio
    return table_of_portfolio(models, *_basis(models, data, options), cells, interest)


def _basis(models: Any, data: Experience, keywords: Mapping[str, object]) -> tuple[Fitter, Options]:
    check_experience(data)
    own = (option for one in entrants_of(models) for option in options_of_model(one.model))
    return fitter_of(data), options_from(keywords.items(), [*CAPITAL_OPTIONS, *own])


def fitter_of(data: Experience) -> Fitter:
    return lambda model, options: fit_model(model, data, options)


def for_each_model(
    models: Any, fitter: Fitter, options: Options, work: Callable[[str, Fit], Capital]
) -> Outcomes:
    """One model's failure does not stop the rest; if all fail, the first failure is raised."""
    outcomes: dict[str, Capital | MortxlError] = {}
    for entrant in entrants_of(models):
        try:
            fit = fitter(entrant.model, options.updated(**entrant.own.given))
            outcomes[entrant.label] = work(entrant.label, fit)
        except MortxlError as error:
            outcomes[entrant.label] = error
    failures = [outcome for outcome in outcomes.values() if isinstance(outcome, MortxlError)]
    if len(failures) == len(outcomes):
        raise failures[0]
    return outcomes


def single_lives(data: Experience, ages: Sequence[object]) -> list[Holding]:
    """An annuity of 1 for each population and age."""
    return [
        Holding.of({"age": age, "population": population, "amount": 1}, "The annuity")
        for population in data.populations
        for age in ages
    ]


def table_by_age(models: Any, fitter: Fitter, options: Options, age: Any, interest: Any) -> Table:
    ages = [cell for row in as_block(age) for cell in row if not is_blank(cell)] or [None]
    interest, lives = Interest.of(interest), {}

    def work(name: str, fit: Fit) -> Capital:
        lives[name] = single_lives(fit.data, ages)
        return assess(fit, [[life] for life in lives[name]], interest)

    rows = []
    for name, outcome in for_each_model(models, fitter, options, work).items():
        labels = [(life.population, life.age) for life in lives.get(name, ())]
        rows += [(name, *at, *_row(outcome, i)) for i, at in enumerate(labels or [("", "")])]
    return Table(("model", "population", "age", *_FIGURES, "warnings"), rows)


def table_of_portfolio(
    models: Any, fitter: Fitter, options: Options, cells: Any, interest: Any
) -> Table:
    (holdings, warnings), interest = read_portfolio(cells), Interest.of(interest)
    outcomes = for_each_model(
        models, fitter, options, lambda _, fit: assess(fit, [holdings], interest)
    )
    rows = [(name, *_row(outcome, 0, warnings)) for name, outcome in outcomes.items()]
    return Table(("model", *_FIGURES, "warnings"), rows)


def _row(outcome: Capital | MortxlError, book: int, more: Sequence[str] = ()) -> list[object]:
    if isinstance(outcome, MortxlError):
        return [*[None] * len(_FIGURES), f"Failed. {outcome}"]
    figures = (outcome.best_estimate, *outcome.measures.values(), *map(outcome.share, MEASURES))
    warnings = " ".join((*more, *outcome.warnings_of(book)))
    return [*(float(values[book]) for values in figures), warnings]
