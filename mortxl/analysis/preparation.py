"""From the user's data to what a model is fitted on, with a word for whatever is left out."""

from dataclasses import dataclass, replace

import numpy as np

from mortxl.core.errors import MortxlError, some_of
from mortxl.core.options import Options
from mortxl.data.experience import AGES, POPULATIONS, YEARS, Experience
from mortxl.data.populations import place_of
from mortxl.models.protocol import Model
from mortxl.models.shared.weights import YEAR_WEIGHTS, own_years, year_weights, years_with_data


@dataclass(frozen=True)
class Sample:
    """The data for one run of a model, and where its populations stand in the whole selection."""

    data: Experience
    rows: slice
    warnings: tuple[str, ...]


def check_experience(data: object) -> None:
    """For the Python entry points, whose callers may pass a DataFrame or a path instead."""
    if not isinstance(data, Experience):
        raise MortxlError(f"data must come from mortxl.read, and is a {type(data).__name__}.")


def select(data: Experience, options: Options) -> Experience:
    """Apply `ages`, `years` and `populations`, and leave out what no fit should take unasked."""
    if data.quantile is not None:
        raise MortxlError("This grid holds a quantile of a forecast. Fit a model to observed data.")
    data = data.select(options[AGES], options[YEARS], options[POPULATIONS])
    if POPULATIONS not in options:
        data = _without_totals(data)
    if data.open_top and not data.is_fertility and (options[AGES] or (None, None))[1] is None:
        data = _without_top(data, 1, "it is an open group; name it in ages to fit it as one age")
    empty_at_top = int(np.isnan(data.rates[:, ::-1]).all(axis=(0, 2)).argmin())
    no_cells = "deaths" not in data.values or np.isnan(data.deaths[:, -1]).all()
    if empty_at_top and no_cells:
        data = _without_top(data, empty_at_top, "there is no data")
    present = years_with_data(data)
    for population, years in zip(data.populations, present, strict=True):
        if not years.any():
            raise MortxlError(
                f"{population} has no data in these ages and years. Leave it out with populations=."
            )
    covered = np.asarray(own_years(data).any(axis=0))
    if not covered.all():
        absent = some_of(data.years[~covered])
        data = data.take(years=covered).noting(f"Years with no data are left out: {absent}.")
    return data


def samples(model: Model, data: Experience, options: Options) -> list[Sample]:
    """One sample for a joint model, or one for each population."""
    _check_kind(model, data)
    data, count = without_unweighted_cells(data), len(data.populations)
    if model.joint or count == 1:
        return [_sample(model, data, options, slice(0, count))]
    return [_sample(model, data.take([i]), options, slice(i, i + 1)) for i in range(count)]


def without_unweighted_cells(data: Experience) -> Experience:
    """A cell whose weight is 0 has no value, so that it can reach no step of any model."""
    if "weight" not in data.values:
        return data
    unweighted = data.values["weight"] == 0
    blanked = {n: np.where(unweighted, np.nan, v) for n, v in data.values.items() if n != "weight"}
    return replace(data, values={**data.values, **blanked})


def _without_totals(data: Experience) -> Experience:
    places = [place_of(label) for label in data.populations]
    present = set(zip(places, data.sexes, strict=True))
    totals = np.array(
        [
            sex == "total" and {(place, "female"), (place, "male")} <= present
            for place, sex in zip(places, data.sexes, strict=True)
        ]
    )
    if not totals.any():
        return data
    names = some_of(np.array(data.populations)[totals])
    return data.take(~totals).noting(
        f"Left out, as the sum of two sexes that are fitted: {names}. Name it in populations to "
        "fit it."
    )


def _without_top(data: Experience, count: int, reason: str) -> Experience:
    if count >= len(data.ages):
        return data
    kept = data.take(ages=np.arange(len(data.ages)) < len(data.ages) - count)
    return kept.noting(f"Age {data.ages[-count]} and above is left out: {reason}.")


def _check_kind(model: Model, data: Experience) -> None:
    if data.is_fertility and not model.fertility:
        raise MortxlError(
            f"{model.name} is a model of mortality, and the data is fertility. MORT_MODELS() "
            "shows which models take it."
        )
    if model.needs_counts and not data.has_counts:
        raise MortxlError(f"{model.name} needs deaths and exposures, and the data has only rates.")
    fewest, most = model.populations
    count = len(data.populations)
    if not fewest <= count <= (most or count):
        wanted = (
            fewest if fewest == most else f"{fewest} to {most}" if most else f"{fewest} or more"
        )
        raise MortxlError(
            f"{model.name} takes {wanted} populations, and the data has {count} "
            f"({some_of(data.populations, 3)}). Change the data, or the option populations."
        )
    if len(data.ages) < model.min_ages:
        raise MortxlError(
            f"{model.name} needs at least {model.min_ages} ages, and the data has {len(data.ages)}."
        )


def _sample(model: Model, data: Experience, options: Options, rows: slice) -> Sample:
    warnings = []
    kept = ~np.isnan(data.rates).all(axis=(0, 1))
    shared = own_years(data).all(axis=0)
    if (shared & ~kept).any():
        warnings.append(f"No data, so not fitted: {some_of(data.years[shared & ~kept])}.")
    if not model.ragged and (kept & ~shared).any():
        if not shared.any():
            raise MortxlError(
                f"{model.name} needs years that all populations share. These have none."
            )
        first, last = data.years[shared][[0, -1]]
        warnings.append(
            f"{model.name} fits only the years that all populations share, {first} to {last}."
        )
        kept &= shared
    weights = year_weights(data, options)
    if options[YEAR_WEIGHTS] and not np.isin(list(options[YEAR_WEIGHTS] or ()), data.years).any():
        warnings.append("year_weights names no year of the data, and so changes nothing.")
    kept &= weights > 0
    if data.open_top and not data.is_fertility:
        warnings.append(f"The open group {data.ages[-1]}+ is fitted as if it were a single age.")
    for population, years in zip(data.populations, own_years(data) & kept, strict=True):
        if np.count_nonzero(years) < model.min_years:
            raise MortxlError(
                f"{model.name} needs at least {model.min_years} years of data, and {population} "
                f"has {np.count_nonzero(years)}."
            )
    return Sample(data if kept.all() else data.take(years=kept), rows, tuple(warnings))
