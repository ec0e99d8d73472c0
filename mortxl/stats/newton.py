"""Maximum likelihood for a sum of products of factors, by damped Newton steps.

The damping (Levenberg-Marquardt) also pins the directions that the likelihood cannot see, so
constraints that only identify the parameters are applied afterwards, by the model.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.stats.families import Family
from mortxl.stats.normal_equations import Design
from mortxl.stats.terms import Term, predict

_TOLERANCE = 1e-9
_FIRST_DAMPING = 1e-7
_LEAST_DAMPING = 1e-11
_MOST_DAMPING = 1e8
# With more damping than this, a short step says nothing about being near the maximum.
_UNDAMPED = 1e-7


@dataclass(frozen=True)
class Solution:
    values: dict[str, Array]
    deviance: float
    converged: bool
    iterations: int


def maximise(
    terms: Sequence[Term],
    axes: Mapping[str, Integers],
    family: Family,
    offset: Array | float = 0.0,
    max_iterations: int = 200,
) -> Solution:
    """Fit the free factors. `axes` gives each cell's level on each axis, as flat arrays."""
    design = Design(terms, axes)
    values = {factor.name: np.array(factor.values, float) for term in terms for factor in term}
    predictor = offset + predict(terms, values, axes)
    deviance, score, information = family.evaluate(predictor)
    damping = _FIRST_DAMPING
    for iteration in range(1, max_iterations + 1):
        equations = design.equations(values, score, information)
        growth = 2.0
        while True:
            # The exact Hessian converges fastest, but far from the maximum may not be definite.
            step = equations.solve(damping, exact=True) or equations.solve(damping, exact=False)
            if step is not None:
                trial = {**values, **{n: values[n] + d for n, d in step.changes.items()}}
                reached = offset + predict(terms, trial, axes)
                outcome = family.evaluate(reached)
                negligible = step.promised <= _TOLERANCE * abs(deviance) + family.rounding
                moved = np.abs(reached - predictor).max(where=information > 0, initial=0)
                if (outcome[0] < deviance or negligible) and moved <= family.longest_step:
                    break
            damping, growth = damping * growth, growth * 2
            if damping > _MOST_DAMPING:
                return Solution(values, deviance, False, iteration)
        gain = (deviance - outcome[0]) / max(step.promised, family.rounding)
        if outcome[0] <= deviance + family.rounding:
            values, predictor, (deviance, score, information) = trial, reached, outcome
        if negligible and damping <= _UNDAMPED:
            return Solution(values, deviance, True, iteration)
        shrink = 0.01 if negligible else max(0.1, 1 - (2 * min(gain, 1.0) - 1) ** 3)
        damping = max(damping * shrink, _LEAST_DAMPING)
    return Solution(values, deviance, False, max_iterations)
