"""Whether a forecast from fitted rates starts far from where the data ended."""

from collections.abc import Iterable, Iterator

import numpy as np

from mortxl.analysis.run import Run
from mortxl.core.arrays import Array
from mortxl.core.errors import some_of
from mortxl.data.experience import Experience
from mortxl.models.shared.jump_off import stationary_exposure
from mortxl.models.shared.runaway import Doubt
from mortxl.models.shared.weights import years_with_data

_LAST_YEARS = 3
_LARGEST_QUIET_GAP, _STANDARD_ERRORS = 0.075, 3
_GAP_FOR_HEADER = 0.15


def distant_start(runs: Iterable[Run]) -> Doubt | None:
    """Whether these runs' fitted rates miss the last years' mortality as a whole."""
    found = (gap for run in runs for gap in _wide_gaps(run.data, run.estimate.fitted))
    gaps = sorted(found, key=lambda gap: -abs(gap[1]))
    if not gaps:
        return None
    listed, widest = some_of((f"{name} {gap:+.0%}" for name, gap in gaps), 4), abs(gaps[0][1])
    return Doubt(
        f"starts up to {widest:.0%} off the data: see jump_off" if widest > _GAP_FOR_HEADER else "",
        f"The forecast starts away from the last years' mortality ({listed}). To start from it, "
        "set jump_off=smooth.",
    )


def _wide_gaps(data: Experience, fitted: Array) -> Iterator[tuple[str, float]]:
    """Of fitted over observed deaths in a life table's population, where chance cannot explain."""
    for i, present in enumerate(years_with_data(data)):
        last = np.flatnonzero(present)[-_LAST_YEARS:]
        observed, expected = data.rates[i][:, last], fitted[i][:, last]
        known = ~np.isnan(observed + expected)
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
