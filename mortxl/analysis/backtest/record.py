"""A model's trials over all origins, and the averages of their scores."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mortxl.analysis.backtest.entrants import Entrant
from mortxl.analysis.backtest.splits import Split
from mortxl.analysis.backtest.trial import Outline, Trial
from mortxl.core.arrays import Array, Integers
from mortxl.data.grids import NOT_CONVERGED

OK, FAILED = "ok", "failed"
_LABEL_RANGE = 10_000


@dataclass(frozen=True)
class Record:
    entrant: Entrant
    trials: Sequence[Trial]

    @property
    def label(self) -> str:
        return self.entrant.label

    @property
    def status(self) -> str:
        if any(trial.failure for trial in self.trials):
            return FAILED
        return OK if all(trial.converged for trial in self.trials) else NOT_CONVERGED

    @property
    def outline(self) -> Outline | None:
        return self.trials[0].outline

    @property
    def remarks(self) -> list[str]:
        """The reasons for failure, then the warnings, each with the origin that first gave it."""
        said = [(trial, trial.failure) for trial in self.trials if trial.failure]
        said += [(trial, warning) for trial in self.trials for warning in trial.warnings]
        # One that differs only in its figures from an earlier origin's says nothing new.
        firsts: dict[str, int] = {}
        origins: dict[str, int] = {}
        for trial, text in said:
            origin = trial.split.origin
            if firsts.setdefault(re.sub(r"[0-9.]+", "", text), origin) == origin:
                origins[text] = origin
        if len(self.trials) == 1:
            return list(origins)
        return [f"Origin {origin}: {text}" for text, origin in origins.items()]

    def means(self, score: str, axis: str) -> dict[int, float]:
        """A score's mean over the cells at each level of an axis, as `levels` numbers them.

        A model that failed at some origins has means by origin alone: any other would be over
        fewer cells than its rivals'.
        """
        if self.status == FAILED and axis != "origin":
            return {}
        keys = [np.zeros(0, int)]
        values: list[Array] = [np.zeros(0)]
        for trial in self.trials:
            if score in trial.scores and not (axis == "age" and score.startswith("e_")):
                cells = trial.scores[score]
                known = ~np.isnan(cells)
                keys.append(np.broadcast_to(levels(trial.split, axis), cells.shape)[known])
                values.append(cells[known])
        flat = np.concatenate(keys)
        counts, totals = np.bincount(flat), np.bincount(flat, np.concatenate(values))
        found = np.flatnonzero(counts)
        return dict(zip(found.tolist(), (totals[found] / counts[found]).tolist(), strict=True))

    def mean(self, score: str) -> float:
        return self.means(score, "all").get(0, np.nan)

    def losses_by_age_and_year(self) -> Array:
        """Xu (5.10): absolute errors averaged over the populations, and over any other origins."""
        return np.array(list(self.means("mae", "age_and_year").values()))


def levels(split: Split, axis: str) -> Integers:
    """Each future cell's level on an axis. A population goes by its position."""
    future = split.future
    by_axis = {
        "all": 0,
        "population": np.arange(len(future.populations))[:, None, None],
        "age": future.ages[:, None],
        "year": future.years,
        "horizon": future.years - split.origin,
        "origin": split.origin,
        "age_and_year": future.ages[:, None] * _LABEL_RANGE + future.years,
    }
    return np.asarray(by_axis[axis])
