"""The pictures of Christiansen, Spodarev and Unseld, for one population."""

from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError
from mortxl.core.tables import Chart, Exhibit, Table
from mortxl.data.grids import age_labels
from mortxl.models.joint.geometric.differences import Differences
from mortxl.models.shared.exhibits import fan_exhibit
from mortxl.stats.process import Draws

_COHORT_AGE = 30
_QUANTILE_POINTS = 99
_DIFFERENCE = "0.00000"


def fit_exhibits(one: Differences, among_others: bool) -> list[Exhibit]:
    grid = partial(_heat_map, one, one.data.years)
    exhibits = [
        _covariance(one),
        _normality(one),
        grid("differences", "Differences in q from the group", one.f, _DIFFERENCE),
        grid("normalised", "Differences over their spread at each age", one.f_var),
        grid("trend", "The trend g", one.trend(one.data.years)),
        grid("field", "Residuals after the Box-Cox transform", one.z),
    ]
    return _labelled(one, among_others, exhibits)


def forecast_exhibits(
    one: Differences, among_others: bool, birth_year: int | None, held: Array, draws: Draws
) -> list[Exhibit]:
    """`held` (age, year) is how far the whole forecast is moved from the plain sum."""
    horizon = held.shape[1]
    z = one.future_z(horizon, draws)
    paths, centre = one.from_z(z), one.future(horizon, None)[0]
    years = np.append(one.data.years, one.future_years(horizon))
    grid = partial(_heat_map, one, years)
    ahead = partial(_heat_map, one, years[-horizon:], digits=_DIFFERENCE)
    low, high = np.quantile(paths, (0.05, 0.95), axis=0)
    scenario = np.hstack([one.f, paths[0]])
    exhibits = [
        _cohort(one, birth_year, centre, paths),
        grid("trend_forecast", "The trend g, carried on", one.trend(years)),
        grid("field_scenario", "Residuals, then one simulation", np.hstack([one.z, z[0]])),
        grid(
            "scenario",
            "Differences, then one simulation, as signed fourth roots",
            np.sign(scenario) * np.abs(scenario) ** 0.25,
        ),
        ahead("difference_forecast", "Median forecast of the differences in q", centre),
        ahead("difference_lower", "5% point of the differences in q", low),
        ahead("difference_upper", "95% point of the differences in q", high),
        ahead("held", "Change made by holding q, over the group's q", held, digits="0%"),
    ]
    return _labelled(one, among_others, exhibits)


def _labelled(one: Differences, among_others: bool, exhibits: list[Exhibit]) -> list[Exhibit]:
    """A formula shows no title, so where no target was named the table says whose it is."""
    name, labelled = one.data.populations[0], []
    for exhibit in exhibits:
        table, note = exhibit.table, exhibit.note
        if among_others:
            table = Table(("Population", *table.header), [(name, *row) for row in table.rows])
            note = f"{note} For another population, set target.".strip()
        labelled.append(replace(exhibit, title=f"{exhibit.title}: {name}", table=table, note=note))
    return labelled


def _heat_map(
    one: Differences, years: Integers, name: str, title: str, values: Array, digits: str = "0.00"
) -> Exhibit:
    rows = [(age, *row) for age, row in zip(age_labels(one.data), values.tolist(), strict=True)]
    table = Table(("Age", *years.tolist()), rows)
    note = "In the heat maps of ages by years, red is above zero and blue is below."
    return Exhibit(name, title, table, (), note, {"*": digits}, "diverging")


def _covariance(one: Differences) -> Exhibit:
    distances, observed = one.covariance_of(one.z)
    before = one.covariance_of(one.box_cox.restore(one.z))[1]
    columns = {
        "Distance": distances,
        "Empirical": observed,
        "Before Box-Cox": before,
        "Stable model": one.covariance(distances),
    }
    title = "Covariance of the residuals"
    chart = Chart(
        title, "Distance", "Distance in years", "Covariance", ("Stable model",), ("Empirical",)
    )
    return Exhibit("covariance", title, Table.of_columns(columns), (chart,), formats={"*": "0.000"})


def _normality(one: Differences) -> Exhibit:
    levels = (np.arange(_QUANTILE_POINTS) + 0.5) / _QUANTILE_POINTS
    normal = scipy.special.ndtri(levels)
    columns = {"Normal": normal, "Residuals": np.nanquantile(one.z, levels), "If normal": normal}
    title = "Quantiles of the transformed residuals"
    chart = Chart(title, "Normal", "Normal quantile", "Residual", ("If normal",), ("Residuals",))
    return Exhibit("normality", title, Table.of_columns(columns), (chart,), formats={"*": "0.00"})


def _cohort(one: Differences, birth_year: int | None, centre: Array, paths: Array) -> Exhibit:
    """Figure 12, whose bands are the lowest and highest of the paths."""
    ages, future = one.data.ages, one.future_years(centre.shape[1])
    top = int(ages[-1] + one.data.age_widths[-1] - 1)
    born = birth_year or int(future[0] - np.clip(_COHORT_AGE, ages[0], top - len(ages) // 4))

    def along(years: Integers, values: Array) -> tuple[Integers, Array]:
        columns = np.flatnonzero((years - born >= ages[0]) & (years - born <= top))
        rows = np.searchsorted(ages, years[columns] - born, side="right") - 1
        return years[columns], values[..., rows, columns]

    (before, past), (after, own) = along(one.data.years, one.f), along(future, paths)
    if not len(after):
        raise MortxlError(
            f"Those born in {born} are at none of the ages {ages[0]} to {top} in the years "
            f"forecast. Choose a birth_year from {future[0] - top} to {future[-1] - ages[0]}."
        )
    lines = {"Median": along(future, centre)[1], "Lowest": own.min(0), "Highest": own.max(0)}
    title, years = f"Along the cohort born in {born}", np.append(before, after)
    return fan_exhibit("cohort", title, "Difference in q", years, past, own, lines, "", _DIFFERENCE)
