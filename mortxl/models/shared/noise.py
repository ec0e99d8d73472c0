"""Ages with so few deaths that their log rates are mostly chance."""

import numpy as np

from mortxl.core.arrays import Array
from mortxl.core.cells import Cell
from mortxl.core.errors import some_of
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.shared.log_rates import log_rates

#: The standard deviation of a log rate that rests on 25 deaths.
_MUCH_NOISE = 0.2
_FEWEST_CHANGES = 4
_WEIGHTED = "least squares weights them by the inverse of their variance"


def _noise_by_age(data: Experience) -> Array:
    """Shape (population, age): the standard deviation of chance in a log rate. Needs no counts."""
    known = ~np.isnan(data.rates)
    paired = known[..., 1:] & known[..., :-1]
    enough = paired.sum(axis=2) >= min(_FEWEST_CHANGES, paired.shape[2])
    changes = np.where(paired, np.diff(log_rates(data, Options())[0]), np.nan)[enough]
    # The median passes over wars. For normal noise it is 0.95 standard deviations.
    spread = np.nanmedian(np.abs(changes - np.nanmedian(changes, axis=1, keepdims=True)), axis=1)
    noise = np.ones(enough.shape)
    noise[enough] = spread / 0.95
    # Repaired zeros hide the noise, but their share tells the Poisson mean of the deaths.
    zeros = (data.rates == 0).sum(axis=2) / (known.sum(axis=2) + 1)
    deaths = -np.log(zeros, out=np.full_like(zeros, -np.inf), where=zeros > 0)
    return np.asarray(np.maximum(noise, deaths**-0.5))


def worth_in_deaths(data: Experience) -> Array:
    """The deaths to expect in each cell; without counts, as many as would give its noise."""
    present = ~np.isnan(data.rates)
    if not data.has_counts:
        return np.asarray(present / np.maximum(_noise_by_age(data), 1e-3)[:, :, None] ** 2)
    deaths, exposure = (np.where(present, counts, 0) for counts in (data.deaths, data.exposure))
    rates = (deaths.sum(axis=2) + 0.5) / (exposure.sum(axis=2) + 0.5)
    expected: Array = exposure * rates[:, :, None]
    return expected


def age_weights(data: Experience) -> Array:
    """Shape (population, age), for least squares on log rates, which noisy ages would steer.

    They are all 1 in a population with no zeros, so that there the fit is the textbook's.
    """
    thin = (data.rates == 0).any(axis=(1, 2)) & (not data.is_fertility)
    if not thin.any():
        return np.ones(data.shape[:2])
    weights = (_MUCH_NOISE / np.maximum(_noise_by_age(data), _MUCH_NOISE)) ** 2
    return np.where(thin[:, None], weights, 1.0)


def age_weights_summary(data: Experience, rule: str = _WEIGHTED) -> dict[str, Cell]:
    noisy = data.ages[(age_weights(data) < 1).any(axis=0)]
    return {"noisy_ages": f"few deaths, so {rule}. At {some_of(noisy)}"} if len(noisy) else {}
