"""A fitted model, and the forecasts and simulations that come from it."""

from dataclasses import dataclass

from mortxl.analysis import parts
from mortxl.analysis.fitted_model import FittedModel
from mortxl.analysis.options import QUANTILE, options_of_model
from mortxl.analysis.preparation import select
from mortxl.analysis.run import run_model
from mortxl.analysis.simulation import Simulation
from mortxl.analysis.summary import summarise
from mortxl.core.cells import Cell
from mortxl.core.options import Options, options_from
from mortxl.core.tables import Table
from mortxl.data.experience import Experience
from mortxl.models.protocol import Model


@dataclass(frozen=True, repr=False)
class Fit(FittedModel):
    """Immutable. Keyword options are those of the formulas, such as `jump_off="actual"`."""

    def __repr__(self) -> str:
        return f"Fit({self.model.name}, {self.data!r}, converged={self.converged})"

    def summary(self) -> dict[str, Cell]:
        return summarise(self)

    def table(self, part: str | None = None) -> Table:
        """What `X_FIT` shows for this `part`."""
        return parts.part_table(self, part)

    def forecast(self, horizon: int, **options: object) -> Experience:
        """The central forecast, or the one at `quantile`. Its `notes` hold any warnings."""
        fit = self._with_keywords(options)
        quantile = fit.options[QUANTILE]
        if quantile is not None:
            return Simulation(fit, horizon).quantile(quantile)
        return fit.central_forecast(horizon)

    def simulate(self, horizon: int, **options: object) -> Simulation:
        """Seeded paths, as many as `paths`. They are made in blocks, when they are asked for."""
        return Simulation(self._with_keywords(options), horizon)

    def _with_keywords(self, keywords: dict[str, object]) -> "Fit":
        if not keywords:
            return self
        given = options_from(keywords.items(), options_of_model(self.model))
        options = self.options.updated(**given.given)
        if fit_key(self.model, options) != fit_key(self.model, self.options):
            return fit_model(self.model, self.source, options)
        return self.under(options)


def fit_model(model: Model, data: Experience, options: Options) -> Fit:
    """`options` may be a shared basis: those of other steps and other models are carried along."""
    options = options.declare(options_of_model(model))
    selected = select(data, options)
    # The model sees only what the cache is keyed on, so no other option can leak into a fit.
    runs = run_model(model, selected, _for_fitting(model, options))
    if runs[0].estimate.subjects is not None:
        selected = selected.take(runs[0].estimate.subjects)
    return Fit(model, data, selected, runs, options)


def fit_key(model: Model, options: Options) -> tuple[object, ...]:
    """What a fit depends on, beside its data."""
    return model.name, _for_fitting(model, options).key()


def _for_fitting(model: Model, options: Options) -> Options:
    return options.only(o for o in options_of_model(model) if o.step in ("select", "fit"))
