"""A fit's summary: its measures, its options as they were used, and what it left out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mortxl.analysis.fitted_model import FittedModel
from mortxl.analysis.goodness import information_criteria
from mortxl.analysis.options import options_of_model
from mortxl.analysis.run import Run
from mortxl.core.arrays import Mask
from mortxl.core.cells import Cell
from mortxl.core.errors import MortxlError, some_of
from mortxl.core.tables import Table
from mortxl.data.experience import AGES, POPULATIONS, YEARS
from mortxl.models.protocol import Findings
from mortxl.models.shared.weights import own_years

_CHECKED_HORIZON = 50
_DIFFERS = "see part=population"


def summarise(fit: FittedModel) -> dict[str, Cell]:
    figures = [_own_figures(fit, i) for i in range(len(fit.runs))]
    shared: dict[str, Cell] = {
        name: value if all(other.get(name) == value for other in figures) else _DIFFERS
        for own in figures
        for name, value in own.items()
    }
    used = options_as_used(fit)
    summary: dict[str, Cell] = {"model": fit.model.name, **_measures(fit.runs)}
    summary |= {name: value for name, value in shared.items() if name not in used}
    summary |= {name: shared.get(name, value) for name, value in used.items()}
    for treatment in ("left out", "repaired"):
        summary |= _cell_summary(fit, treatment)
    warnings = all_warnings(fit)
    summary["warnings"] = len(warnings)
    summary |= {f"warning_{i}": warning for i, warning in enumerate(warnings, start=1)}
    return summary | {f"note_{i}": note for i, note in enumerate(fit.data.notes, start=1)}


def all_warnings(fit: FittedModel, horizon: int = _CHECKED_HORIZON) -> list[str]:
    """Those of the fit, and those of its central forecast so many years ahead."""
    try:
        return list(fit.central_forecast(horizon).notes)
    except MortxlError as error:
        return [*fit.fit_warnings(), f"No forecast can be made. {error}"]


def options_as_used(fit: FittedModel) -> dict[str, Cell]:
    used: dict[str, Cell] = {}
    for option in options_of_model(fit.model):
        value = fit.options[option]
        used[option.name] = value if type(value) in (int, float) else fit.options.shown(option)
    data = fit.data
    first_year = min(run.data.years[0] for run in fit.runs)
    return used | {
        AGES.name: f"{data.ages[0]} to {data.ages[-1] + data.age_widths[-1] - 1}",
        YEARS.name: f"{first_year} to {data.years[-1]}",
        POPULATIONS.name: some_of(data.populations, 12),
    }


def population_table(fit: FittedModel) -> Table:
    """A row for each population: its share of the measures, and the model's figures for it."""
    rows: list[dict[str, object]] = []
    for i, run in enumerate(fit.runs):
        shares = {"observations": run.goodness.used.sum(axis=(1, 2))}
        if run.data.has_counts:
            shares = {
                "deviance": run.goodness.deviance(),
                "loglik": run.goodness.loglik(),
                **shares,
            }
        whole = {} if fit.model.joint else _measures([run]) | _own_figures(fit, i)
        for j, covered in enumerate(own_years(run.data)):
            first, last = run.data.years[covered][[0, -1]]
            rows.append(
                {"population": run.data.populations[j], "first_year": first, "last_year": last}
                | {name: values[j] for name, values in run.estimate.population.items()}
                | {name: values[j] for name, values in shares.items()}
                | whole
            )
    header = list(dict.fromkeys(name for row in rows for name in row))
    return Table(header, [[row.get(name) for name in header] for row in rows])


def cells_table(fit: FittedModel) -> Table:
    """Every cell that was left out or repaired, with the reason."""
    data = fit.data
    rows = [
        (data.populations[population], data.years[year], data.ages[age], treatment, reason)
        for treatment in ("left out", "repaired")
        for reason, cells in _treated_cells(fit, treatment).items()
        for population, year, age in np.argwhere(cells.transpose(0, 2, 1))
    ]
    return Table(("population", "year", "age", "treatment", "reason"), rows)


def _measures(runs: Sequence[Run]) -> dict[str, Cell]:
    parameters = sum(run.estimate.parameters for run in runs)
    observations = sum(int(run.goodness.used.sum()) for run in runs)
    measures: dict[str, Cell] = {
        "deviance": None,
        "loglik": None,
        "parameters": parameters,
        "observations": observations,
        "aic": None,
        "bic": None,
        "converged": all(run.estimate.converged for run in runs),
    }
    if not runs[0].data.has_counts:
        return measures
    each = [run.goodness for run in runs]
    loglik = float(sum(goodness.loglik().sum() for goodness in each))
    measures |= {"deviance": float(sum(g.deviance().sum() for g in each)), "loglik": loglik}
    measures |= information_criteria(loglik, parameters, observations)
    if any((g.data.deaths[g.used] == 0).any() for g in each):
        without = sum(goodness.deviance(zero_cells=False).sum() for goodness in each)
        measures["deviance_without_zero_cells"] = float(without)
    if runs[0].estimate.link == "logit":
        # A binomial likelihood cannot be set beside a Poisson one, but its fitted rates can.
        poisson = float(sum(replace(goodness, link="log").loglik().sum() for goodness in each))
        criteria = {"loglik": poisson, **information_criteria(poisson, parameters, observations)}
        measures |= {f"poisson_{name}": value for name, value in criteria.items()}
    return measures


def _findings(fit: FittedModel, position: int) -> list[Findings]:
    """A run's estimate, and its projection unless that fails, which `all_warnings` reports."""
    try:
        return [fit.runs[position].estimate, fit.outlook.projections[position]]
    except MortxlError:
        return [fit.runs[position].estimate]


def _own_figures(fit: FittedModel, position: int) -> dict[str, Cell]:
    return {n: v for findings in _findings(fit, position) for n, v in findings.summary.items()}


def _treated_cells(fit: FittedModel, treatment: str) -> dict[str, Mask]:
    """Cells in the selected data's shape, by reason."""
    found: dict[str, Mask] = {}
    for reason, cells in _left_out(fit) if treatment == "left out" else _repaired(fit):
        if cells.any():
            found[reason] = found[reason] | cells if reason in found else cells
    return found


def _left_out(fit: FittedModel) -> Iterator[tuple[str, Mask]]:
    used = fit.on_data_grid([run.goodness.used.astype(float) for run in fit.runs]) == 1
    unused, empty = own_years(fit.data)[:, None, :] & ~used, np.isnan(fit.data.rates)
    yield "no value or no exposure", unused & empty
    yield "no weight in the fit, as from clip, year_weights or a weight column", unused & ~empty


def _repaired(fit: FittedModel) -> Iterator[tuple[str, Mask]]:
    for i, run in enumerate(fit.runs):
        for repair in (repair for findings in _findings(fit, i) for repair in findings.repairs):
            cells = np.zeros(fit.data.shape, bool)
            cells[run.sample.rows, :, np.searchsorted(fit.data.years, run.data.years)] = (
                repair.cells
            )
            yield repair.rule, cells


def _cell_summary(fit: FittedModel, treatment: str) -> dict[str, Cell]:
    data, name = fit.data, treatment.replace(" ", "_")
    by_reason = _treated_cells(fit, treatment)
    summary: dict[str, Cell] = {f"cells_{name}": int(np.any([*by_reason.values()], axis=0).sum())}
    for i, (reason, cells) in enumerate(by_reason.items(), start=1):
        places = np.argwhere(cells)
        first = [
            f"age {data.ages[age]} in {data.years[year]}"
            + (f" ({data.populations[population]})" if len(data.populations) > 1 else "")
            for population, age, year in places[:3]
        ]
        more = f" and {len(places) - 3} more (part=cells)" if len(places) > 3 else ""
        summary[f"{name}_{i}"] = f"{reason}. At {', '.join(first)}{more}"
    return summary
