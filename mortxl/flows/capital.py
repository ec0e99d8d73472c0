"""Capital: value-at-risk beside Solvency II's stress, by age, by model and for a portfolio."""

from collections.abc import Mapping
from dataclasses import replace

from mortxl.analysis.capital import CAPITAL_PATHS, Capital, assess
from mortxl.analysis.capital_tables import fitter_of, for_each_model, single_lives
from mortxl.analysis.excess import EXCESS_DECAY
from mortxl.analysis.fit import Fit
from mortxl.analysis.options import PATHS, SIMULATION_OPTIONS
from mortxl.analysis.portfolio import Holding, other_columns
from mortxl.analysis.simulation_options import CAPITAL_OPTIONS
from mortxl.analysis.valuation import chosen_age
from mortxl.core import kinds
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option
from mortxl.flows import fit as fitting
from mortxl.flows.audit import extent, pairs
from mortxl.flows.exhibits.capital import CHART_ROOM, Assessed, capital_sheets
from mortxl.flows.exhibits.labels import shared_warnings
from mortxl.flows.exhibits.record import report_of
from mortxl.flows.exhibits.values import REPORT_INTEREST, VALUATION_AGES, valuation_ages
from mortxl.flows.flow import Column, Flow, Inputs, InputSheet
from mortxl.flows.options import MODEL
from mortxl.flows.report import Report
from mortxl.life.options import AGE
from mortxl.life.values import Contract

CAPITAL_MODELS: Option[str | None] = Option(
    "capital_models",
    kinds.text(),
    None,
    "The models whose capital is compared, such as LC, CBD, APC. If left out: the one in model.",
    "simulate",
)
_PATHS = PATHS.with_default(CAPITAL_PATHS)
PORTFOLIO = InputSheet(
    "Portfolio",
    "The annuities that Capital values together, one to a row, such as 60, female, 8000, 5. "
    "With no rows, Capital values only an annuity of 1 a year.",
    (
        Column("age", "Whole years, at the start of the year after the data"),
        Column("population", "A label in the data, or a word in it", text=True),
        Column("amount", "The yearly payment"),
        Column("deferment", "Years until payment starts"),
    ),
)


def _run(inputs: Inputs) -> Report:
    options = inputs.options.updated(paths=inputs.options[_PATHS])
    rows = inputs.tables.get(PORTFOLIO.name, ())
    holdings = [Holding.of(r.cells, f"Row {r.number} of the {PORTFOLIO.name} sheet") for r in rows]
    warnings = other_columns(rows[0].added if rows else ())
    contract = Contract.of(options[REPORT_INTEREST], options)
    fits: dict[str, Fit] = {}

    def work(name: str, fit: Fit) -> Capital:
        fits[name] = fit
        books = [[life] for life in single_lives(fit.data, valuation_ages(fit.data, options))]
        return assess(fit, books + [holdings] * bool(holdings), contract.interest, inputs.progress)

    models = options[CAPITAL_MODELS] or options[MODEL]
    outcomes = for_each_model(models, fitter_of(inputs.data), options, work)
    results = {name: found for name, found in outcomes.items() if isinstance(found, Capital)}
    fit = fits[next(iter(results))]
    ages, age = valuation_ages(fit.data, options), chosen_age(fit.data, options)
    assessed = Assessed(results, fit.data, options, contract, ages, age, holdings)
    warnings += _warnings(outcomes)
    report = report_of(fit, capital_sheets(assessed), warnings)
    used = {AGE.name: age, VALUATION_AGES.name: ", ".join(map(str, ages))}
    audit = [
        replace(exhibit, name=f"{exhibit.name}_{name}", title=f"{exhibit.title}: {name}")
        for name in results
        for exhibit in report_of(fits[name], (), ()).audit
    ]
    refits = pairs(
        "audit_refits", "One-year refits used", ((n, c.refits) for n, c in results.items())
    )
    return replace(
        report,
        subtitle=f"{', '.join(results)}; {extent(fit.data)}"
        if len(results) > 1
        else report.subtitle,
        settings={**report.settings, **used, MODEL.name: ", ".join(results)},
        audit=(refits, *audit),
    )


def _warnings(outcomes: Mapping[str, Capital | MortxlError]) -> list[str]:
    failures, given = [], {}
    for name, outcome in outcomes.items():
        if isinstance(outcome, MortxlError):
            failures.append(f"{name} failed, and is left out. {outcome}")
        else:
            books = range(len(outcome.best_estimate))
            given[name] = [text for book in books for text in outcome.warnings_of(book)]
    return failures + shared_warnings(given)


FLOW = Flow(
    name="capital",
    label="Capital",
    help="Value-at-risk of annuities and of the Portfolio sheet, beside Solvency II's stress.",
    run=_run,
    options=(
        *fitting.FLOW.options,
        CAPITAL_MODELS,
        EXCESS_DECAY,
        *(_PATHS if option is PATHS else option for option in SIMULATION_OPTIONS),
        REPORT_INTEREST,
        AGE,
        VALUATION_AGES,
        *CAPITAL_OPTIONS,
    ),
    input_sheets=(PORTFOLIO,),
    chart_room=CHART_ROOM,
    order=40,
)
