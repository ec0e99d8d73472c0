"""Whether two models' errors differ: Xu 5.9, and Diebold-Mariano as Fang and Härdle use it."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from mortxl.analysis.backtest.measures import known_mean
from mortxl.analysis.backtest.options import TEST_YEARS
from mortxl.analysis.backtest.record import FAILED, Record
from mortxl.core.arrays import Array
from mortxl.core.options import Options
from mortxl.core.tables import Table
from mortxl.stats.significance import diebold_mariano, welch

_HEADER = ("model", "against", "mae_difference", "t", "t_p_value", "dm", "dm_p_value", "dm_years")


def significance_table(records: Sequence[Record], options: Options) -> Table:
    """Every pair of models, then the joint models together against the others together."""
    records = [record for record in records if record.status != FAILED]
    origins = [trial.split.origin for record in records[:1] for trial in record.trials]
    nearest = [int(r.trials[0].split.future.years[0]) - origins[0] for r in records[:1]]
    reach = options[TEST_YEARS] or min(nearest, default=1)
    # Forecasts from origins closer together than their reach overlap, and so are correlated.
    steps = -(-reach // min(np.diff(origins).tolist(), default=1))
    maes = np.array([record.mean("mae") for record in records])
    cells = np.array([record.losses_by_age_and_year() for record in records])
    series = np.array([_losses_by_origin(record, reach) for record in records])
    rows = []
    for names, (one, other) in _contests(records):
        difference = maes[one].mean() - maes[other].mean()
        t = welch(cells[one].mean(axis=0), cells[other].mean(axis=0))
        dm = diebold_mariano(series[one].mean(axis=0) - series[other].mean(axis=0), steps)
        rows.append((*names, difference, *t, *dm, None if np.isnan(dm.statistic) else reach))
    return Table(_HEADER, rows)


def _contests(records: Sequence[Record]) -> Iterator[tuple[tuple[str, str], list[list[int]]]]:
    for i, j in combinations(range(len(records)), 2):
        yield (records[j].label, records[i].label), [[j], [i]]
    groups = [
        [i for i, record in enumerate(records) if record.entrant.model.joint == joint]
        for joint in (True, False)
    ]
    if all(groups) and len(records) > 2:
        yield ("joint models", "individual models"), groups


def _losses_by_origin(record: Record, reach: int) -> Array:
    """The MAE over the years within `reach`, for each origin whose data goes that far."""
    losses = []
    for trial in record.trials:
        ahead = trial.split.future.years - trial.split.origin
        if ahead[-1] >= reach:
            losses.append(known_mean(trial.scores["mae"][..., ahead <= reach]))
    return np.array([loss for loss in losses if not np.isnan(loss)])
