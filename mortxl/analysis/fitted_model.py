"""The state of a fit: the model, its data, its runs and the options in force."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mortxl.analysis.checks import (
    fertility_leap_warning,
    incomplete_year,
    recent_shock,
    unseen_ages,
)
from mortxl.analysis.options import OUTPUT, model_option_names, options_of_model
from mortxl.analysis.outlook import Outlook
from mortxl.analysis.preparation import without_unweighted_cells
from mortxl.analysis.run import Run
from mortxl.analysis.start import distant_start
from mortxl.core.arrays import Array, Integers
from mortxl.core.cells import to_whole_number
from mortxl.core.errors import MortxlError, some_of
from mortxl.core.limits import MAX_HORIZON
from mortxl.core.options import Options
from mortxl.core.tables import Exhibit
from mortxl.data.experience import Experience
from mortxl.data.grids import NOT_CONVERGED
from mortxl.models.protocol import Findings, Model
from mortxl.models.shared.curves import PATH_NOISE
from mortxl.models.shared.jump_off import JUMP_OFF
from mortxl.models.shared.runaway import Doubt, runaway
from mortxl.models.shared.weights import year_weights
from mortxl.stats.process import Draws


@dataclass(frozen=True, repr=False)
class FittedModel:
    model: Model
    #: The data as it was given.
    source: Experience
    #: The data as it was selected, with any years that have no weight.
    data: Experience
    runs: tuple[Run, ...]
    options: Options

    def under(self, options: Options) -> Self:
        """The same estimates, with other options for the steps after the fit."""
        return replace(self, options=options.declare(options_of_model(self.model)))

    def without_sampling_noise(self) -> Self:
        """For a caller that draws deaths from the paths, and so adds that noise itself."""
        if PATH_NOISE.name in self.options.declared and self.options[PATH_NOISE] == "observed":
            return self.under(self.options.updated(path_noise="model"))
        return self

    @property
    def converged(self) -> bool:
        return all(run.estimate.converged for run in self.runs)

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook(self.model, self.data, self.runs, self.options)

    @property
    def ignored(self) -> list[str]:
        """Options that were given, and that only other models have."""
        others = self.options.given.keys() - self.options.declared.keys()
        return sorted(others & model_option_names())

    @property
    def cautions(self) -> tuple[str, ...]:
        """What the header of any grid from this fit must say."""
        ignored = [f"ignored: {', '.join(self.ignored)}"] * bool(self.ignored)
        return (*[NOT_CONVERGED] * (not self.converged), *ignored)

    @cached_property
    def _doubts_of_data(self) -> list[Doubt]:
        data, weights = without_unweighted_cells(self.data), year_weights(self.data, self.options)
        doubts = [check(data, weights) for check in (recent_shock, incomplete_year)]
        doubts.append(unseen_ages(data, joint=self.model.joint))
        return [doubt for doubt in doubts if doubt]

    def require_all_populations(self, purpose: str) -> None:
        if self.runs[0].estimate.subjects is not None:
            raise MortxlError(
                f"{purpose} needs every population, and this {self.model.name} fit describes only "
                f"{some_of(self.data.populations, 3)}. Leave out the option that singles it out."
            )

    def fit_warnings(self) -> list[str]:
        failed = [
            p for run in self.runs if not run.estimate.converged for p in run.data.populations
        ]
        warnings = []
        if failed:
            warnings.append(
                f"The fit did not converge for {some_of(failed, 3)}, so its numbers are not the "
                "model's estimates. Try other ages or years, or a simpler model."
            )
        if self.ignored:
            warnings.append(f"{self.model.name} has no option {', '.join(self.ignored)}: ignored.")
        warnings += [doubt.warning for doubt in self._doubts_of_data]
        for run in self.runs:
            warnings += self.labelled(run, run.estimate, run.sample.warnings)
        return list(dict.fromkeys(warnings))

    def labelled(self, run: Run, findings: Findings, more: tuple[str, ...] = ()) -> list[str]:
        """A run's warnings, with its population named if there are other runs."""
        label = f"{run.data.populations[0]}: " if len(self.runs) > 1 else ""
        return [label + warning for warning in (*more, *findings.warnings)]

    def central_forecast(self, horizon: int) -> Experience:
        horizon = check_horizon(horizon)
        centre, years = self.outlook.rates(horizon)[0], self.outlook.years(horizon)
        warnings = self.fit_warnings()
        for run, projection in zip(self.runs, self.outlook.projections, strict=True):
            warnings += self.labelled(run, projection)
        warnings += filter(None, [fertility_leap_warning(self.data, centre, years)])
        wild = runaway(self.data, centre, years)
        cautions = [*self.cautions, *([wild.caution] if wild else [])]
        cautions += [doubt.caution for doubt in self._doubts_of_data]
        cautions += self.outlook.cautions(horizon)
        if start := distant_start(self._runs_from_fitted_rates()):
            warnings.append(start.warning)
            cautions += filter(None, [start.caution])
        result = replace(self.as_result(centre, years), cautions=tuple(cautions))
        return result.noting(*warnings, *([wild.warning] if wild else []))

    def _runs_from_fitted_rates(self) -> list[Run]:
        if self.data.is_fertility:
            return []
        given = self.options[JUMP_OFF] if JUMP_OFF.name in self.options.declared else None
        each = zip(self.runs, self.outlook.projections, strict=True)
        return [run for run, own in each if own.summary.get(JUMP_OFF.name, given) == "fitted"]

    def as_result(self, rates: Array, years: Integers) -> Experience:
        """Central rates (population, age, year) with their labels, in the measure of `output`."""
        measure = "fx" if self.data.is_fertility else self.options[OUTPUT]
        if self.data.is_fertility and self.options[OUTPUT] == "qx":
            raise MortxlError("output=qx has no meaning for fertility. Leave it out.")
        values = {measure: self.data.to_q(rates) if measure == "qx" else rates}
        return replace(self.data, years=years, values=values, cautions=self.cautions, notes=())

    def on_data_grid(self, values: list[Array]) -> Array:
        """An array for each run, placed in the selected data's shape, with NaN elsewhere."""
        grid = np.full(self.data.shape, np.nan)
        for run, own in zip(self.runs, values, strict=True):
            grid[run.sample.rows, :, np.searchsorted(self.data.years, run.data.years)] = own
        return grid

    def fitted(self) -> Experience:
        rates = self.on_data_grid([run.estimate.fitted for run in self.runs])
        return self.as_result(rates, self.data.years)

    def residuals(self) -> Array:
        """In the data's shape: deviance residuals, or differences of logs without counts."""
        return self.on_data_grid([run.goodness.residuals() for run in self.runs])

    def exhibits(self, horizon: int | None = None, draws: Draws | None = None) -> list[Exhibit]:
        """The model's own tables and charts: of the fit, or else of a forecast."""
        found = []
        for i, run in enumerate(self.runs):
            if horizon is None or draws is None:
                own = run.estimate.exhibits() if run.estimate.exhibits else ()
            else:
                make = self.outlook.projections[i].exhibits
                ahead = horizon + int(self.data.years[-1] - run.data.years[-1])
                own = make(ahead, draws) if make else ()
            suffix = f": {run.data.populations[0]}" if len(self.runs) > 1 else ""
            found += [replace(exhibit, title=exhibit.title + suffix) for exhibit in own]
        return found


def check_horizon(horizon: object) -> int:
    years = to_whole_number(horizon, "horizon")
    if not 1 <= years <= MAX_HORIZON:
        raise MortxlError(
            f"horizon is the number of years to forecast, from 1 to {MAX_HORIZON}, and is {years}."
        )
    return years
