import numpy as np
import pytest
from scipy.stats import ttest_ind

from mortxl.stats.significance import diebold_mariano, welch
from tests.support import reference


def test_diebold_mariano_agrees_with_r():
    case = reference("forecast_dmtest")
    first, second = (np.abs(case["data"][name]) for name in ("e1", "e2"))
    for test in case["results"]["tests"]:
        losses = first ** test["power"] - second ** test["power"]
        found = diebold_mariano(losses, test["h"], bartlett=test["varestimator"] == "bartlett")
        assert found.statistic == pytest.approx(test["statistic"], rel=1e-8)
        if test["alternative"] == "two.sided":
            assert found.p_value == pytest.approx(test["p_value"], rel=1e-8)


def test_welch_agrees_with_scipy():
    rng = np.random.default_rng(3)
    first, second = rng.normal(0, 1, 12), rng.normal(1, 3, 20)
    assert welch(first, second) == pytest.approx(tuple(ttest_ind(first, second, equal_var=False)))


def test_there_is_no_verdict_without_variation_or_length():
    assert np.isnan(diebold_mariano(np.zeros(10))).all()
    assert np.isnan(diebold_mariano(np.arange(4.0), steps=4)).all()
    assert np.isnan(welch(np.ones(5), np.ones(5))).all()
