"""The tables and pictures of Kleinow and Vellekoop."""

import numpy as np

from mortxl.core.arrays import Array
from mortxl.core.tables import Exhibit, Table
from mortxl.data.experience import Experience
from mortxl.models.shared.exhibits import exhibit_name, fan_exhibit, lines_exhibit
from mortxl.stats.minimum_reversion import (
    SYMBOLS,
    MinimumReversion,
    ReversionFit,
    fit_minimum_reversion,
)
from mortxl.stats.process import Draws

_COMPARED = (("drift", "ar"), ("ar", "reversion"), ("drift", "reversion"), tuple(SYMBOLS))


def fit_exhibits(
    data: Experience,
    age: int,
    kt: Array,
    series: Array,
    period: ReversionFit,
    separate: tuple[str, ...],
) -> list[Exhibit]:
    """`series` is kt as the period model saw it."""
    rows = zip(data.populations, period.process.correlation.tolist(), strict=True)
    correlations = Table(("Population", *data.populations), [(name, *row) for name, row in rows])
    return [
        _bic_table(data, series, separate),
        lines_exhibit(
            "indices",
            "The period indices",
            f"Log rate at age {age}",
            data.years,
            dict(zip(data.populations, kt, strict=True)),
            "Each index is drawn toward the lowest of them.",
        ),
        Exhibit(
            "correlations",
            "Correlations of the yearly shocks",
            correlations,
            note="One common factor: each correlation is the product of two populations' rho.",
            formats={"*": "0.00"},
            heat="diverging",
        ),
    ]


def _bic_table(data: Experience, series: Array, separate: tuple[str, ...]) -> Exhibit:
    rows = []
    for terms in _COMPARED:
        fit = fit_minimum_reversion(series, data.years, terms, separate)
        means = {
            term: float(row.mean()) if term in terms else None
            for term, row in zip(SYMBOLS, fit.process.coefficients, strict=True)
        }
        label = ", ".join(terms) + " (not converged)" * (not fit.converged)
        figures = (means["drift"], means["reversion"], means["ar"], fit.typical_sigma)
        rows.append((label, fit.loglik, fit.parameters, fit.bic, *figures))
    header = ("terms", "loglik", "parameters", "bic", "mu", "lambda", "zeta", "rms_sigma")
    note = (
        f"The lowest BIC is best. It counts {fit.observations:,} changes in kt, and the "
        "log-likelihood leaves out the constant in 2 pi."
    ) + " A coefficient that differs by population is shown by its mean." * bool(separate)
    formats = {"loglik": "0.00", "bic": "0.00", "parameters": "0", "*": "0.0000"}
    return Exhibit("bic_table", "Four period models", Table(header, rows), (), note, formats)


def forecast_exhibits(
    data: Experience, age: int, kt: Array, process: MinimumReversion, horizon: int, draws: Draws
) -> list[Exhibit]:
    years = np.append(data.years, data.years[-1] + np.arange(1, horizon + 1))
    paths, centre = process.paths(horizon, draws), process.paths(horizon, None)[0]
    unit, ranges = f"Log rate at age {age}", np.ptp(paths, axis=1)
    return [
        lines_exhibit(
            "scenario",
            "One joint scenario",
            unit,
            years,
            dict(zip(data.populations, np.hstack([kt, paths[0]]), strict=True)),
            f"The scenario is fitted to {data.years[-1]}, and simulated after it.",
        ),
        fan_exhibit(
            "range",
            "The range between best and worst",
            f"Highest less lowest log rate at age {age}",
            years,
            np.ptp(kt, axis=0),
            ranges,
            {"Mean": ranges.mean(axis=0)},
            "Without reversion the range grows for ever.",
        ),
        *(
            fan_exhibit(
                exhibit_name("fan", population),
                f"Period index: {population}",
                unit,
                years,
                kt[i],
                paths[:, i],
                {"Forecast": centre[i]},
                "",
            )
            for i, population in enumerate(data.populations)
        ),
    ]
