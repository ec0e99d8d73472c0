"""Each move of the sampler against a distribution that is known."""

import numpy as np
import pytest
import scipy

from mortxl.stats.chains import diagnose
from mortxl.stats.latent_poisson import LatentPoisson
from mortxl.stats.marginal_jump import Jump
from mortxl.stats.paired_series import Pair

GUESS = np.array([0.02, 0.01])


def dense(bands):
    size = bands.shape[1]
    matrix = np.zeros((len(bands), size, size))
    for offset in range(bands.shape[2]):
        rows = np.arange(size - offset)
        matrix[:, rows, rows + offset] = matrix[:, rows + offset, rows] = bands[:, rows, offset]
    return matrix


def test_diagnostics_match_an_autoregression_and_see_chains_apart():
    noise = np.random.default_rng(0).standard_normal((4, 4000, 8))
    samples = scipy.signal.lfilter([1], [1, -0.6], noise, axis=1)
    r_hat, size = diagnose(samples)
    assert r_hat.max() < 1.01
    assert size.mean() == pytest.approx(16_000 * 0.4 / 1.6, rel=0.07)
    samples[0, :, 0] += 1.5
    samples[0, :, 1] *= 3
    assert diagnose(samples)[0][:2].min() > 1.1


def test_the_precision_is_that_of_stationary_autoregressions():
    from statsmodels.tsa.arima_process import arma_acovf

    pair = Pair(np.array([[[1.2, -0.4], [0.3, 0.2]]]), np.diag([4.0, 1.0])[None], GUESS, False)
    precision = dense(pair.precision(9))[0]
    for i, variance in enumerate((4, 1)):
        expected = arma_acovf(np.append(1, -pair.ar[0, i]), [1], 9, variance)
        assert np.linalg.inv(precision)[i::2, i::2] == pytest.approx(
            scipy.linalg.toeplitz(expected)
        )
    assert pair.log_determinant(9)[0] == pytest.approx(np.linalg.slogdet(precision)[1])


def test_the_block_step_gives_the_posterior_of_very_few_counts():
    design, counts = scipy.sparse.csr_array([[1.0, 0.0], [1.0, 1.0]]), np.array([1.0, 0.0])
    model = LatentPoisson(design, counts, np.ones(2), 1, 0.5, np.zeros(2)).at_mode(np.eye(1))
    rng, effects = np.random.default_rng(1), np.zeros((400, 2))
    kept = [effects := model.step(effects, np.ones((400, 1, 1)), rng) for _ in range(80)]
    a, b = grid = np.mgrid[-8:5:300j, -6:6:300j]
    density = np.exp(a - np.exp(a) - np.exp(a + b) - a**2 / 4 - b**2 / 2)
    exact = (grid * density).sum(axis=(1, 2)) / density.sum()
    assert np.mean(kept[30:], axis=(0, 1)) == pytest.approx(exact, abs=0.035)


@pytest.mark.parametrize("walks", [True, False])
@pytest.mark.parametrize("move", ["gibbs", "jump"])
def test_without_data_the_moves_give_the_stated_priors(walks, move):
    rng, chains, size = np.random.default_rng(2), 300, 6
    pair = Pair.dispersed(chains, GUESS, rng, walks=walks)
    nothing = np.zeros(2 * size)
    model = LatentPoisson(scipy.sparse.eye_array(2 * size).tocsr(), nothing, nothing, 0, 1, nothing)
    effects, kept = np.zeros((chains, 2 * size)), []
    jump = Jump(np.zeros(4 if walks else 7) - 0.2, 0.7 * np.eye(4 if walks else 7))
    for _ in range(60):
        if move == "jump":
            pair, effects = jump.made(model, pair, effects, slice(None), rng)
        else:
            root = np.linalg.cholesky(dense(pair.precision(size))).swapaxes(1, 2)
            effects = np.linalg.solve(root, rng.standard_normal((chains, 2 * size, 1)))
            pair = pair.updated(effects.reshape(chains, size, 2).swapaxes(1, 2), rng)
        kept.append([pair.ar[:, 1, -1], pair.sigma[:, 1] / GUESS[1], pair.correlation])
    last_lag, sigma, correlation = np.hstack(kept[20:])
    # Uniform from 0 to 1, or over the triangle; and the margins of the inverse Wishart.
    assert last_lag.mean() == pytest.approx(1 / 2 if walks else -1 / 3, abs=0.035)
    assert np.mean(sigma**-2) == pytest.approx(3, rel=0.06)
    assert correlation.var() == pytest.approx(1 / 4, abs=0.02)
