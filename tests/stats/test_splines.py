import numpy as np
import pytest
from scipy.interpolate import BSpline

from mortxl.stats.splines import bspline_basis, smooth_log_rate


def test_the_basis_is_scipys():
    x = np.linspace(0, 30, 101)
    expected = BSpline.design_matrix(x, np.arange(-3.0, 34), 3).toarray()
    assert bspline_basis(x, 33) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("known_scale", [True, False])
def test_a_poisson_spline_recovers_a_curve_and_keeps_the_total(known_scale):
    x = np.arange(80.0)
    truth, exposure = -8 + 0.08 * x + 0.4 * np.sin(x / 8), np.full(80, 20_000.0)
    exposure[40] = 0
    events = np.random.default_rng(6).poisson(exposure * np.exp(truth)) * 1.0
    found = smooth_log_rate(bspline_basis(x, 25), events, exposure, known_scale=known_scale)
    assert np.abs(found - truth).mean() < 0.05
    assert exposure @ np.exp(found) == pytest.approx(events.sum(), rel=1e-6)
