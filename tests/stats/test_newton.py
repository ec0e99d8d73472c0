import numpy as np
import pytest
import statsmodels.api as sm

from mortxl.stats import families
from mortxl.stats.newton import maximise
from mortxl.stats.splines import bspline_basis
from mortxl.stats.terms import Factor, predict

ROWS, COLUMNS = 9, 7
AXES = dict(zip(("row", "column"), np.indices((ROWS, COLUMNS)).reshape(2, -1), strict=True))


def additive(basis=None):
    return [
        [Factor("a", "row", np.full(ROWS, -2.0), basis=basis)],
        [Factor("k", "column", np.zeros(COLUMNS))],
    ]


@pytest.mark.parametrize("spline", [False, True])
@pytest.mark.parametrize("kind", ["poisson", "binomial"])
def test_a_linear_predictor_matches_a_generalised_linear_model(kind, spline):
    rng = np.random.default_rng(1)
    size, weights = rng.integers(20, 90, ROWS * COLUMNS) * 1.0, rng.uniform(0.2, 1, ROWS * COLUMNS)
    events = rng.binomial(size.astype(int), 0.08) * 1.0
    basis = bspline_basis(np.arange(ROWS), 4) if spline else None
    rows = (np.eye(ROWS) if basis is None else basis)[AXES["row"]]
    design = np.hstack([rows, np.eye(COLUMNS)[AXES["column"], 1:]])
    family = sm.families.Poisson() if kind == "poisson" else sm.families.Binomial()
    oracle = sm.GLM(events / size, design, family, var_weights=size * weights).fit()

    terms = additive(basis)
    found = maximise(terms, AXES, getattr(families, kind)(events, size, weights))

    assert found.converged
    assert found.deviance == pytest.approx(oracle.deviance, rel=1e-8)
    assert predict(terms, found.values, AXES) == pytest.approx(design @ oracle.params, abs=1e-6)


def test_a_product_by_least_squares_is_the_first_singular_term():
    rng = np.random.default_rng(2)
    matrix = np.outer(rng.normal(size=ROWS), rng.normal(size=COLUMNS))
    matrix += rng.normal(0, 0.2, matrix.shape)
    terms = [[Factor("b", "row", matrix[:, 0]), Factor("k", "column", np.ones(COLUMNS))]]
    found = maximise(terms, AXES, families.least_squares(matrix.ravel(), np.ones(matrix.size)))
    assert found.converged
    assert found.deviance == pytest.approx(np.sum(np.linalg.svd(matrix)[1][1:] ** 2), rel=1e-9)


def test_a_fit_that_is_stopped_early_says_so():
    ones = np.ones(ROWS * COLUMNS)
    found = maximise(additive(), AXES, families.poisson(ones, 1e6 * ones, ones), max_iterations=2)
    assert not found.converged
