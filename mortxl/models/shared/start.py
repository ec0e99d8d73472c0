"""Whether a forecast from fitted rates starts far from where the data ended."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mortxl.core.arrays import Array
from mortxl.core.errors import some_of
from mortxl.data.experience import Experience
from mortxl.models.protocol import Projection
from mortxl.models.shared.jump_off import stationary_exposure
from mortxl.models.shared.weights import years_with_data

_LAST_YEARS = 3
_LARGEST_QUIET_GAP, _STANDARD_ERRORS = 0.075, 3


def with_start_checked(projection: Projection, data: Experience, fitted: Array) -> Projection:
    """With a warning and a caution if `fitted` misses the last years' mortality as a whole."""
    gaps = sorted(_wide_gaps(data, fitted), key=lambda found: -abs(found[1]))
    if not gaps:
        return projection
    listed = some_of((f"{population} {gap:+.0%}" for population, gap in gaps), 4)
    warning = (
        f"The forecast starts away from the last years' mortality ({listed}). To start from it, "
        "set jump_off=smooth."
    )
    caution = f"starts up to {abs(gaps[0][1]):.0%} off the data: see jump_off"
    return replace(
        projection,
        warnings=[*projection.warnings, warning],
        cautions=lambda horizon: [*projection.cautions(horizon), caution],
    )


def _wide_gaps(data: Experience, fitted: Array) -> Iterator[tuple[str, float]]:
    """Of fitted over observed deaths in a life table's population, where chance cannot explain."""
    for i, present in enumerate(years_with_data(data)):
        last = np.flatnonzero(present)[-_LAST_YEARS:]
        observed, expected = data.rates[i][:, last], fitted[i][:, last]
        known = ~np.isnan(observed + expected)
        if "weight" in data.values:
            known &= data.values["weight"][i][:, last] != 0
        observed, expected = np.where(known, [observed, expected], 0)
        if not observed.any():
            continue
        lives = stationary_exposure(data, expected.mean(axis=1))[:, None]
        total, variance = (lives * observed).sum(), 0.0
        if data.has_counts:
            variance = (lives**2 * expected / np.where(known, data.exposure[i][:, last], 1)).sum()
        gap = (lives * expected).sum() - total
        if abs(gap) > max(_LARGEST_QUIET_GAP * total, _STANDARD_ERRORS * np.sqrt(variance)):
            yield data.populations[i], float(gap / total)
