"""The projections of a fit's runs, put on one calendar."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mortxl.analysis.excess import EXCESS_DECAY, last_excess
from mortxl.analysis.run import Run, failures_named
from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Model, Projection
from mortxl.models.shared.shocks import standardised_levels
from mortxl.models.shared.weights import own_years, temper
from mortxl.stats.blas import one_blas_thread
from mortxl.stats.process import Draws

# Keeps a matrix of correlations positive definite when there are more populations than years.
_NEARLY_ALL = 1 - 1e-9


class Outlook:
    """Every population is forecast to `horizon` years past the data's last year.

    One that ends sooner is forecast from its own end; in those years the others are NaN. Last
    years with no weight are projected through, so the forecast is the one made before them.
    """

    @one_blas_thread()
    def __init__(
        self, model: Model, data: Experience, runs: Sequence[Run], options: Options
    ) -> None:
        self.data, self.runs, self._options = data, runs, options
        self.projections: list[Projection] = []
        for run in runs:
            with failures_named(model, run.data, alone=len(data.populations) == 1):
                self.projections.append(run.estimate.project(options))
        self._origins = [
            int(run.data.years[-1]) if projection.origin is None else projection.origin
            for run, projection in zip(runs, self.projections, strict=True)
        ]
        self._last_years = np.where(own_years(data), data.years, data.years[0]).max(axis=1)

    def years(self, horizon: int) -> Integers:
        return np.arange(self._last_years.min() + 1, self.data.years[-1] + horizon + 1)

    def cautions(self, horizon: int) -> list[str]:
        """The models' own, each once."""
        end = int(self.data.years[-1]) + horizon
        each = zip(self.projections, self._origins, strict=True)
        return list(dict.fromkeys(text for one, at in each for text in one.cautions(end - at)))

    def rates(self, horizon: int, draws: Draws | None = None) -> Array:
        """Central rates of shape (path, population, age, year)."""
        years = self.years(horizon)
        rates = self._trend(years, draws)
        decay = self._options[EXCESS_DECAY]
        if decay is not None:
            ahead = np.maximum(years - self.data.years[-1], 1)
            rates *= np.exp(self._excess[:, :, None] * (1 - decay) ** ahead)
        for population, last in enumerate(self._last_years):
            rates[:, population, :, : last + 1 - years[0]] = np.nan
        return rates

    def _trend(self, years: Integers, draws: Draws | None) -> Array:
        each = [None] * len(self.runs) if draws is None else draws.split(self._linkage)
        parts = []
        for projection, origin, own in zip(self.projections, self._origins, each, strict=True):
            rates = projection.rates(int(years[-1]) - origin, own)[..., -len(years) :]
            if not np.isfinite(rates[..., self.data.years[-1] - years[-1] :]).all():
                raise MortxlError(
                    "The model gives no finite forecast for this data. Try other ages or years, or "
                    "a simpler model."
                )
            if rates.shape[-1] < len(years):
                before = [(0, 0)] * 3 + [(len(years) - rates.shape[-1], 0)]
                rates = np.pad(rates, before, constant_values=np.nan)
            parts.append(rates)
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    @cached_property
    def _linkage(self) -> Array:
        """The Cholesky factor of the correlations between the runs' yearly changes in mortality.

        Populations that are fitted apart still move together, and a portfolio's risk rests on it.
        """
        if len(self.runs) == 1:
            return np.eye(1)
        changes = np.zeros((len(self.runs), len(self.data.years)))
        for own, run in zip(changes, self.runs, strict=True):
            own[np.searchsorted(self.data.years, run.data.years[1:])] = _surprises(run)
        unit = changes / np.maximum(np.linalg.norm(changes, axis=1, keepdims=True), 1e-300)
        correlations = _NEARLY_ALL * unit @ unit.T
        np.fill_diagonal(correlations, 1)
        return np.linalg.cholesky(correlations)

    @cached_property
    def _excess(self) -> Array:
        last = self.data.years[-1]
        if any(run.data.years[-1] == last for run in self.runs):
            raise MortxlError(
                f"excess_decay needs the trend without the last year. Set year_weights={last}: 0, "
                "and likewise for the shock's earlier years."
            )
        return last_excess(self.data, self._trend(np.array([last, last + 1]), None)[0, :, :, 0])


def _surprises(run: Run) -> Array:
    """Each year's change in the level of mortality, less the average change."""
    data = run.data
    gaps = np.diff(data.years)
    changes = np.diff(temper(standardised_levels(data)[0], data, run.options))
    known = ~np.isnan(changes)
    drift = changes[known].sum() / max(gaps[known].sum(), 1)
    surprises: Array = np.where(known, changes - drift * gaps, 0) / np.sqrt(gaps)
    return surprises
