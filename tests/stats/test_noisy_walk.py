import numpy as np
import pytest

from mortxl.stats.noisy_walk import fit_noisy_walk
from mortxl.stats.process import Draws
from mortxl.stats.random_walk import fit_random_walk


@pytest.mark.parametrize("step", [1, 5])
def test_the_walk_is_told_from_its_noise(step):
    rng, size = np.random.default_rng(1), 20_000
    walks = rng.normal(0.3, [[1.0], [0.5]], (2, size * step)).cumsum(axis=1)
    series = walks[:, ::step] + rng.normal(0, [[0.0], [2.0]], (2, size))
    times = step * np.arange(size)
    found = fit_noisy_walk(series, times, np.array([1.0, 0.0]))
    assert found.figures["sigma"] == pytest.approx([1, 0.5], rel=0.05)
    assert found.covariance[0, 0] == pytest.approx(fit_random_walk(series, times).covariance[0, 0])
    variance = found.paths(40, Draws(5000, rng))[:, 1, [0, 39]].var(axis=0)
    assert variance == pytest.approx([4 + 0.25, 4 + 40 * 0.25], rel=0.1)
