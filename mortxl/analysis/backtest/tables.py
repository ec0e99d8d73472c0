"""The tables of a backtest."""

from collections.abc import Sequence

import numpy as np

from mortxl.analysis.backtest import measures
from mortxl.analysis.backtest.record import FAILED, Record
from mortxl.analysis.backtest.splits import Split
from mortxl.analysis.backtest.trial import SPREAD_YEARS
from mortxl.core.arrays import Array
from mortxl.core.tables import Table

OBSERVED = "observed"
_FURTHER_SCORES = ("deviance", "e_me", "e_mae", "coverage", "e_coverage", "e_width")


def ranks(values: Array) -> list[int | None]:
    """1 for the smallest. Equal values share a rank, and NaN has none."""
    values = np.round(values, 12)
    return [None if np.isnan(value) else int(np.sum(values < value)) + 1 for value in values]


def league_table(records: Sequence[Record], baseline: int) -> Table:
    """A row for each model, in the order given."""
    me, mae = (np.array([record.mean(score) for record in records]) for score in ("me", "mae"))
    fits = {
        name: np.array([r.outline.goodness.get(name) if r.outline else None for r in records])
        for name in ("loglik", "parameters", "observations", "bic")
    }
    # A likelihood over fewer cells cannot be ranked beside the others.
    cells = np.nan_to_num(fits["observations"].astype(float))
    comparable = np.where(cells == cells.max(), fits["bic"].astype(float), np.nan)
    return Table.of_columns(
        {
            "model": [record.label for record in records],
            "status": [record.status for record in records],
            **_accuracy(me, mae, baseline),
            **{score: [record.mean(score) for record in records] for score in _FURTHER_SCORES},
            "spread_ratio": [_spread_ratio(record) for record in records],
            **fits,
            "bic_rank": ranks(comparable),
            "note": [_note(record) for record in records],
        }
    )


def breakdown_table(records: Sequence[Record], baseline: int, axis: str) -> Table:
    """A row for each level of the axis and each model."""
    further = [s for s in _FURTHER_SCORES if not (axis == "age" and s.startswith("e_"))]
    means = {s: [record.means(s, axis) for record in records] for s in ("me", "mae", *further)}
    populations = records[0].trials[0].split.past.populations
    rows: list[Sequence[object]] = []
    for level in sorted({level for own in means["mae"] for level in own}):
        at = {s: np.array([own.get(level, np.nan) for own in each]) for s, each in means.items()}
        columns = {
            axis: [populations[level] if axis == "population" else level] * len(records),
            "model": [record.label for record in records],
            **_accuracy(at["me"], at["mae"], baseline),
            **{score: at[score] for score in further},
        }
        rows += Table.of_columns(columns).rows
    return Table((axis, "model", "rank", "mae", "cmae", "me", "me_rank", *further), rows)


def spread_table(records: Sequence[Record], split: Split) -> Table:
    """By year and averaged over the ages: as observed, and as forecast from the first origin."""
    ahead = (split.origin + 1 + np.arange(SPREAD_YEARS)).tolist()
    columns: dict[str, dict[int, float]] = {OBSERVED: {}}
    for data in (split.past, split.future):
        values = measures.known_mean(measures.spread(data.rates, split.pools), 0)
        columns[OBSERVED] |= zip(data.years.tolist(), values.tolist(), strict=True)
    for record in records:
        values = measures.known_mean(_spread(record), 0)
        columns[record.label] = dict(zip(ahead, values.tolist(), strict=True))
    years = sorted({*columns[OBSERVED], *ahead})
    rows = [(year, *(column.get(year) for column in columns.values())) for year in years]
    return Table(("year", *columns), rows)


def spread_by_age_table(records: Sequence[Record], split: Split) -> Table:
    """As observed at the first origin, and as forecast at the end of the long forecast."""
    past = split.past
    observed = measures.spread(past.rates, split.pools)[:, -1]
    end = split.origin + SPREAD_YEARS
    return Table.of_columns(
        {"age": past.ages, f"{OBSERVED} {past.years[-1]}": observed}
        | {f"{record.label} {end}": _spread(record)[:, -1] for record in records}
    )


def decline_table(records: Sequence[Record], split: Split) -> Table:
    """The rate of decline over the years fitted and the years tested, from the first origin."""
    past, future = split.past, split.future
    absent = np.full(len(past.populations), np.nan)
    fitted = [measures.decline(past.rates, past.years)]
    tested = [measures.decline(future.rates, future.years)]
    for record in records:
        forecast = record.trials[0].forecast
        fitted.append(record.outline.fitted_decline if record.outline else absent)
        tested.append(absent if forecast is None else measures.decline(forecast, future.years))
    rows = [
        (population, f"{data.years[0]} to {data.years[-1]}", *(float(own[i]) for own in columns))
        for i, population in enumerate(past.populations)
        for data, columns in ((past, fitted), (future, tested))
    ]
    return Table(("population", "years", OBSERVED, *(record.label for record in records)), rows)


def _accuracy(me: Array, mae: Array, baseline: int) -> dict[str, object]:
    return {
        "rank": ranks(mae),
        "mae": mae,
        "cmae": 100 * (mae / (mae[baseline] or np.nan) - 1),
        "me": me,
        "me_rank": ranks(np.abs(me)),
    }


def _spread(record: Record) -> Array:
    if record.outline is None:
        return np.full((len(record.trials[0].split.past.ages), SPREAD_YEARS), np.nan)
    return record.outline.spread


def _spread_ratio(record: Record) -> float:
    first, *_, last = measures.known_mean(_spread(record), 0).tolist()
    return float(last / first) if first > 1e-9 else np.nan


def _note(record: Record) -> str:
    remarks = record.remarks
    more = len(remarks) > 1 and record.status != FAILED
    return "".join(remarks[:1]) + f" ({len(remarks) - 1} more: part=warnings)" * more
