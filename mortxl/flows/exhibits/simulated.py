"""Annuity values, life expectancies and rates, all taken from one pass over the paths."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mortxl.analysis.simulation import Simulation
from mortxl.analysis.valuation import Lives, Quantity
from mortxl.core.arrays import Array, Integers
from mortxl.flows.exhibits.values import REPORT_INTEREST, valuation_ages
from mortxl.flows.flow import Progress
from mortxl.life.mortality import Mortality
from mortxl.life.options import COHORT_BASIS
from mortxl.life.values import Contract


@dataclass(frozen=True)
class Spread:
    """On the central forecast (population, any), and on the paths (path, population, any)."""

    centre: Array
    paths: Array


@dataclass(frozen=True)
class Simulated:
    #: As far as the cohorts need, which may be past the horizon.
    simulation: Simulation
    contract: Contract
    years: Integers
    age: int
    ages: list[int]
    #: At `age`, in each of `years`.
    annuity: Spread
    expectancy: Spread
    rate: Spread
    #: At each of `ages`, in the first of `years`.
    annuity_by_age: Spread
    expectancy_by_age: Spread
    #: Each population's closed central rates.
    tables: list[Mortality]


def simulate_values(simulation: Simulation, progress: Progress) -> Simulated:
    fit, horizon = simulation.fit, simulation.horizon
    basis = fit.options[COHORT_BASIS]
    options = fit.options.updated(interest=str(fit.options[REPORT_INTEREST]), basis=basis)

    def quantity(name: str, years: int = horizon, **more: object) -> Quantity:
        return Quantity(fit, years, options.updated(quantity=name, **more))

    ages, rate = valuation_ages(fit.data, options), quantity("rate")
    annuity, expectancy = quantity("annuity"), quantity("life_expectancy")
    by_age = [quantity(name, 1, age=age) for name in ("annuity", "life_expectancy") for age in ages]
    reach = max(annuity.reach, by_age[0].reach)
    lives = Lives(fit.data, options, reach, ages[0])

    def figures(rates: Array) -> Array:
        tables = lives(rates)
        values = [each.of(tables) for each in (annuity, expectancy, *by_age)]
        within_horizon = rates[..., : rates.shape[-1] - reach + horizon]
        return np.concatenate([rate(within_horizon), *values], axis=-1)

    longer, central = simulation.reaching(reach), fit.outlook.rates(reach)
    centre = figures(central)[0]
    paths = longer.collect(figures, partial(progress, "Simulating paths"))
    cuts = np.cumsum([horizon, horizon, horizon, len(ages)])
    rates, annuities, expectancies, *at_ages = map(
        Spread, np.split(centre, cuts, axis=-1), np.split(paths, cuts, axis=-1)
    )
    return Simulated(
        simulation=longer,
        contract=annuity.contract,
        years=annuity.years,
        age=annuity.age,
        ages=ages,
        annuity=annuities,
        expectancy=expectancies,
        rate=rates,
        annuity_by_age=at_ages[0],
        expectancy_by_age=at_ages[1],
        tables=lives(central[0]),
    )
