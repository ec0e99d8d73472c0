"""Random fields, their covariance and their transforms, against direct calculations."""

import numpy as np
import pytest
import scipy

from mortxl.stats.box_cox import fit_box_cox
from mortxl.stats.covariance import StableCovariance, empirical_covariance, fit_stable
from mortxl.stats.elliptic_surface import fit_elliptic_surface
from mortxl.stats.random_field import ConditionalField, Embedding

COVARIANCE = StableCovariance(sill=0.7, rate=0.25, exponent=1.3, nugget=0.3)


def distances(shape):
    points = np.indices(shape).reshape(2, -1).T
    return scipy.spatial.distance.cdist(points, points)


def sample_covariance(fields):
    return np.cov(fields.reshape(len(fields), -1).T)


def test_an_embedding_that_is_not_positive_is_enlarged_and_stays_exact():
    smooth = StableCovariance(sill=1, rate=0.02, exponent=2, nugget=0)
    embedding = Embedding(smooth, (5, 7), positive=True)
    assert embedding.size[0] > Embedding(smooth, (5, 7), positive=False).size[0]
    fields = embedding.simulate(3001, np.random.default_rng(1))
    assert sample_covariance(fields) == pytest.approx(smooth(distances((5, 7))), abs=0.08)
    assert abs(np.corrcoef(fields[:-1:2, 0, 0], fields[1::2, 0, 0])[0, 1]) < 0.08


def test_simulations_equal_the_data_and_have_the_conditional_law_beyond_it():
    rng = np.random.default_rng(2)
    observed = rng.standard_normal((6, 5))
    observed[2, 3] = np.nan
    field, gaps = ConditionalField(COVARIANCE, observed), np.isnan(observed)
    paths = field.simulate(20, 6000, rng)
    assert np.abs(paths[:, :, :5][:, ~gaps] - observed[~gaps]).max() < 1e-9

    known = np.hstack([~gaps, np.zeros((6, 20), bool)]).ravel()
    matrix = COVARIANCE(distances((6, 25)))
    weights = np.linalg.solve(matrix[np.ix_(known, known)], matrix[known]).T
    assert field.mean(20).ravel() == pytest.approx(weights @ observed[~gaps], abs=1e-9)
    assert paths.mean(axis=0) == pytest.approx(field.mean(20), abs=0.05)
    assert sample_covariance(paths) == pytest.approx(matrix - weights @ matrix[known], abs=0.07)
    far = sample_covariance(paths[:, :, -8:])
    assert far == pytest.approx(COVARIANCE(distances((6, 8))), abs=0.07)

    signal = field.simulate(20, 6000, rng, less=COVARIANCE.nugget)
    expected = matrix - weights @ matrix[known] - COVARIANCE.nugget * np.diag(~known)
    assert signal.mean(axis=0) == pytest.approx(field.mean(20), abs=0.05)
    assert sample_covariance(signal) == pytest.approx(expected, abs=0.06)


def test_the_empirical_covariance_is_the_mean_product_at_each_distance():
    field = np.random.default_rng(3).standard_normal((7, 9))
    field[1, 2] = np.nan
    apart, products = distances(field.shape), np.outer(field, field)
    found, means = empirical_covariance(field, 6)
    assert found == pytest.approx(np.unique(apart[apart <= 6]))
    assert means == pytest.approx([np.nanmean(products[np.isclose(apart, h)]) for h in found])


def test_the_stable_model_is_recovered():
    apart = np.sqrt(np.arange(400.0))
    assert vars(fit_stable(apart, COVARIANCE(apart))) == pytest.approx(vars(COVARIANCE), rel=1e-4)


def test_box_cox_agrees_with_scipy_and_inverts():
    values = np.random.default_rng(4).gamma(2, size=2000) - 3
    transform = fit_box_cox(values)
    assert transform.power == pytest.approx(scipy.stats.boxcox(values - transform.shift)[1], 1e-4)
    z = transform.normalise(values)
    assert (z.mean(), z.std(ddof=1)) == pytest.approx((0, 1))
    assert transform.restore(z) == pytest.approx(values)
    assert np.isfinite(transform.restore(np.array([-50.0, 50]))).all()


def equation_3(p, x, t):
    """Written as the paper prints it, from parameters by their symbols."""
    g = p["d"] + (p["c4"] / np.abs(x - p["b"]) ** p["p"] if p["c4"] else 0)
    for i in (1, 2, 3):
        cos, sin = np.cos(p[f"alpha{i}"]), np.sin(p[f"alpha{i}"])
        turn = np.array([[cos, -sin], [sin, cos]])
        sigma = turn.T @ np.diag([p[f"lambda{2 * i - 1}"], p[f"lambda{2 * i}"]]) @ turn
        away = np.array([t - p[f"mu{2 * i - 1}"], x - p[f"mu{2 * i}"]])
        g = g + p[f"c{i}"] * np.exp(-np.einsum("i...,ij,j...", away, sigma, away) / 2)
    return g


@pytest.mark.parametrize("power", [True, False])
def test_a_known_surface_is_recovered_and_its_parameters_are_the_papers(power):
    truth = {"d": -0.5, "c4": 40.0 * power, "b": -6.5, "p": 1.2}
    groups = {
        "c": (3, -2, 2.5),
        "alpha": (0.4, 2.5, 1.2),
        "lambda": (0.02, 0.005, 0.01, 0.03, 0.006, 0.02),
        "mu": (1972, 20, 1990, 45, 2003, 70),
    }
    truth |= {f"{n}{i}": v for n, group in groups.items() for i, v in enumerate(group, 1)}
    x, t = np.arange(5.0, 86, 2), np.arange(1960.0, 2041)
    plane = np.meshgrid(x, t, indexing="ij")
    exact = equation_3(truth, *plane)
    noisy = exact[:, :50] + 0.1 * np.random.default_rng(5).standard_normal((len(x), 50))
    found = fit_elliptic_surface(x, t[:50], noisy, latest_peak=2014, power=power, starts=24)
    assert len(found.parameters) == (22 if power else 20)
    assert found.at(x, t) == pytest.approx(exact, abs=0.1)
    assert equation_3(found.parameters, *plane) == pytest.approx(found.at(x, t), abs=1e-8)
