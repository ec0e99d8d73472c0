"""Whether Markov chains have mixed: Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021)."""

import numpy as np
import scipy

from mortxl.core.arrays import Array


def diagnose(samples: Array) -> tuple[Array, Array]:
    """The rank-normalised split R-hat and the bulk effective sample size of each quantity.

    `samples` has the shape (chain, step, quantity).
    """
    half = samples.shape[1] // 2
    split = np.concatenate([samples[:, :half], samples[:, -half:]])
    bulk, tails = map(_normal_scores, (split, np.abs(split - np.median(split, axis=(0, 1)))))
    return np.maximum(_r_hat(bulk), _r_hat(tails)), _effective_size(bulk)


def _normal_scores(samples: Array) -> Array:
    """Tied values, which a rejected step leaves, are ranked in the order of their steps."""
    flat = samples.reshape(-1, samples.shape[2])
    normal = scipy.special.ndtri((np.arange(len(flat)) + 5 / 8) / (len(flat) + 1 / 4))
    scores = np.empty_like(flat)
    np.put_along_axis(scores, flat.argsort(axis=0), normal[:, None], axis=0)
    return scores.reshape(samples.shape)


def _variances(samples: Array) -> tuple[Array, Array]:
    """The variance within chains, and the estimate of the whole that allows for their spread."""
    steps = samples.shape[1]
    within = samples.var(axis=1, ddof=1).mean(axis=0)
    return within, within * (steps - 1) / steps + samples.mean(axis=1).var(axis=0, ddof=1)


def _r_hat(samples: Array) -> Array:
    within, whole = _variances(samples)
    return np.sqrt(whole / within)


def _effective_size(samples: Array) -> Array:
    chains, steps, _ = samples.shape
    within, whole = _variances(samples)
    spectrum = np.fft.rfft(samples - samples.mean(axis=1, keepdims=True), 2 * steps, axis=1)
    power = (np.abs(spectrum) ** 2).mean(axis=0)
    covariances = np.fft.irfft(power, axis=0)[: steps - steps % 2] / (steps - 1)
    correlations = 1 - (within - covariances) / whole
    # Geyer's rule: sums of neighbouring lags count while they are positive, and may only fall.
    pairs = np.minimum.accumulate(np.maximum(correlations[::2] + correlations[1::2], 0))
    size: Array = chains * steps / np.maximum(2 * pairs.sum(axis=0) - 1, 1)
    return size
