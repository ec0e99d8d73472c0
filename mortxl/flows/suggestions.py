"""Settings that suit the data, which a new workbook shows for the user to keep or change."""

import numpy as np

from mortxl.data.experience import AGES, YEARS, Experience
from mortxl.flows.options import HORIZON, MODEL
from mortxl.models.catalogue import models

_RECENT_YEARS = 50
_OLDEST_AGE = 100
_YEARS_WITH_EVENTS = 0.9
_FEWEST_AGES = 10


def suggested_settings(data: Experience | None) -> dict[str, str]:
    """The last fifty years, and the ages up to 100 at which the data is not too thin."""
    settings = {MODEL.name: MODEL.default, HORIZON.name: str(HORIZON.default)}
    if data is None or not (data.has_counts or {"mx", "qx", "fx"} & data.values.keys()):
        return settings
    if data.is_fertility:
        able = (model for model in models().values() if model.fertility)
        settings[MODEL.name] = max(able, key=lambda model: "fertility" in model.advice).name
    observed = np.isfinite(data.rates).any(axis=1)
    years = data.years[observed.any(axis=0)]
    if len(years) < 2:
        return settings
    years = years[years > years[-1] - _RECENT_YEARS]
    # With an open end, a year that is added to the data later is not silently left out.
    end = "+" if years[-1] == data.years[-1] else f" to {years[-1]}"
    settings[YEARS.name] = f"{years[0]}{end}"
    return settings | _sound_ages(data.take(years=np.isin(data.years, years)))


def _sound_ages(data: Experience) -> dict[str, str]:
    """Ages are thin where any population has no events in more than one year in ten."""
    years = np.isfinite(data.rates).any(axis=1).sum(axis=1)
    with_events = (data.rates > 0).sum(axis=2)
    sound = (with_events >= _YEARS_WITH_EVENTS * years[:, None]).all(axis=0)
    sound &= data.ages <= _OLDEST_AGE
    sound[-1] &= not data.open_top
    at = np.flatnonzero(sound)
    if len(at) < min(_FEWEST_AGES, len(data.ages) - 1) or not len(at):
        return {}
    last = data.ages[at[-1]] + data.age_widths[at[-1]] - 1
    return {AGES.name: f"{data.ages[at[0]]} to {last}"}
