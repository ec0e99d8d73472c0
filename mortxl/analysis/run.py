"""One run of a model: on one population, or on several together if the model is joint."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mortxl.analysis.goodness import Goodness
from mortxl.analysis.preparation import Sample, samples
from mortxl.core.errors import MortxlError, some_of
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model
from mortxl.models.shared.weights import cell_weights
from mortxl.stats.blas import one_blas_thread


@dataclass(frozen=True)
class Run:
    sample: Sample
    estimate: Estimate
    options: Options

    @property
    def data(self) -> Experience:
        return self.sample.data

    @cached_property
    def goodness(self) -> Goodness:
        weights = self.estimate.weights
        if weights is None:
            weights = cell_weights(self.data, self.options)
        return Goodness(self.data, self.estimate.fitted, weights, self.estimate.link)


@one_blas_thread()
def run_model(model: Model, data: Experience, options: Options) -> tuple[Run, ...]:
    """Fit data that is already selected."""
    runs = []
    for sample in samples(model, data, options):
        with failures_named(model, sample.data, alone=len(data.populations) == 1):
            estimate = model.fit(sample.data, options)
        if estimate.subjects is not None:
            sample = replace(sample, data=sample.data.take(estimate.subjects), rows=slice(None))
        runs.append(Run(sample, estimate, options))
    return tuple(runs)


@contextmanager
def failures_named(model: Model, data: Experience, *, alone: bool) -> Iterator[None]:
    """Say which population a failure belongs to, and put a numerical one in plain words."""
    try:
        yield
    except np.linalg.LinAlgError as error:
        raise MortxlError(
            f"{model.name} cannot be estimated for {some_of(data.populations, 3)}: the data does "
            f"not determine its parameters ({error}). Give more data, or choose a simpler model."
        ) from error
    except MortxlError as error:
        if alone or model.joint or data.populations[0] in str(error):
            raise
        raise MortxlError(f"{data.populations[0]}: {error}") from error
