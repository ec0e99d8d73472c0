"""Capital for several models, by age or for a portfolio: for Python, formulas and commands."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from mortxl.analysis.capital import MEASURES, Capital, assess
from mortxl.analysis.fit import fit_model
from mortxl.analysis.fitted_model import FittedModel
from mortxl.analysis.options import options_of_model
from mortxl.analysis.portfolio import Holding, read_portfolio
from mortxl.analysis.simulation_options import CAPITAL_OPTIONS
from mortxl.core.cells import as_block, is_blank
from mortxl.core.errors import MortxlError
from mortxl.core.options import options_from
from mortxl.core.tables import Table
from mortxl.data.experience import Experience
from mortxl.data.reading import frame_cells
from mortxl.life.interest import Interest
from mortxl.models.catalogue import find_model
from mortxl.models.protocol import Model

Fitter: TypeAlias = Callable[[Model], FittedModel]
#: By model's name: its capital, or why it has none.
Outcomes: TypeAlias = Mapping[str, Capital | MortxlError]

_FIGURES = ("best_estimate", *MEASURES, *(f"{measure}_share" for measure in MEASURES))


def capital(models: Any, data: Experience, age: Any, interest: Any, **options: object) -> Table:
    """Capital for an annuity of 1 a year: a row for each model, population and age."""
    chosen = models_in(models)
    return table_by_age(chosen, _fitter(chosen, data, options), age, interest)


def portfolio(
    models: Any, data: Experience, portfolio: Any, interest: Any, **options: object
) -> Table:
    """Capital for a DataFrame, or rows under a header, of age, population, amount and deferment."""
    if hasattr(portfolio, "columns"):
        portfolio = frame_cells(portfolio)
    chosen = models_in(models)
    return table_of_portfolio(chosen, _fitter(chosen, data, options), portfolio, interest)


def _fitter(models: Sequence[Model], data: Experience, keywords: Mapping[str, object]) -> Fitter:
    known = [*CAPITAL_OPTIONS, *(option for model in models for option in options_of_model(model))]
    options = options_from(keywords.items(), known)
    if not isinstance(data, Experience):
        raise MortxlError(f"data must come from mortxl.read, and is a {type(data).__name__}.")
    return lambda model: fit_model(model, data, options)


def models_in(cells: Any) -> list[Model]:
    """From names in cells, or with commas between them."""
    texts = [str(cell) for row in as_block(cells) for cell in row if not is_blank(cell)]
    names = [name for text in texts for name in text.replace(";", ",").split(",") if name.strip()]
    if not names:
        raise MortxlError("models is empty. Give one name or more, such as LC.")
    return list({model.name: model for model in map(find_model, names)}.values())


def for_each_model(models: Sequence[Model], work: Callable[[Model], Capital]) -> Outcomes:
    """One model's failure does not stop the rest; if all fail, the first failure is raised."""
    outcomes: dict[str, Capital | MortxlError] = {}
    for model in models:
        try:
            outcomes[model.name] = work(model)
        except MortxlError as error:
            outcomes[model.name] = error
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


def table_by_age(models: Sequence[Model], fitter: Fitter, age: Any, interest: Any) -> Table:
    ages = [cell for row in as_block(age) for cell in row if not is_blank(cell)] or [None]
    interest, lives = Interest.of(interest), {}

    def work(model: Model) -> Capital:
        fit = fitter(model)
        lives[model.name] = single_lives(fit.data, ages)
        return assess(fit, [[life] for life in lives[model.name]], interest)

    rows = []
    for name, outcome in for_each_model(models, work).items():
        labels = [(life.population, life.age) for life in lives.get(name, ())]
        rows += [(name, *at, *_row(outcome, i)) for i, at in enumerate(labels or [("", "")])]
    return Table(("model", "population", "age", *_FIGURES, "warnings"), rows)


def table_of_portfolio(models: Sequence[Model], fitter: Fitter, cells: Any, interest: Any) -> Table:
    holdings, interest = read_portfolio(cells), Interest.of(interest)
    outcomes = for_each_model(models, lambda model: assess(fitter(model), [holdings], interest))
    rows = [(name, *_row(outcome, 0)) for name, outcome in outcomes.items()]
    return Table(("model", *_FIGURES, "warnings"), rows)


def _row(outcome: Capital | MortxlError, book: int) -> list[object]:
    if isinstance(outcome, MortxlError):
        return [*[None] * len(_FIGURES), f"Failed. {outcome}"]
    figures = (outcome.best_estimate, *outcome.measures.values(), *map(outcome.share, MEASURES))
    return [*(float(values[book]) for values in figures), " ".join(outcome.warnings_of(book))]
