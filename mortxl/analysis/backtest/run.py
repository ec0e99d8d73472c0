"""Running a backtest, and its result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from mortxl.analysis.backtest import tables
from mortxl.analysis.backtest.comparison import significance_table
from mortxl.analysis.backtest.entrants import Entrant, entrants_of, find_entrant
from mortxl.analysis.backtest.options import AXES, BACKTEST_OPTIONS, BACKTEST_PART, BASELINE
from mortxl.analysis.backtest.record import Record
from mortxl.analysis.backtest.splits import Split, splits_of
from mortxl.analysis.backtest.trial import run_trial
from mortxl.analysis.options import model_option_names, options_of_model
from mortxl.analysis.preparation import check_experience
from mortxl.core.cells import to_whole_number
from mortxl.core.options import Option, Options, options_from
from mortxl.core.tables import Table
from mortxl.data.experience import Experience
from mortxl.models.catalogue import models as catalogue


@dataclass(frozen=True, repr=False)
class Backtest:
    records: tuple[Record, ...]
    splits: tuple[Split, ...]
    #: The position among `records` of the model that the others are measured against.
    baseline: int
    options: Options

    def __repr__(self) -> str:
        labels = ", ".join(record.label for record in self.records)
        return f"Backtest({labels}; origins {[split.origin for split in self.splits]})"

    def table(self, part: str = "league") -> Table:
        """What `MORT_BACKTEST` shows for this `part`."""
        part = BACKTEST_PART.read(part)
        if part in AXES:
            return tables.breakdown_table(self.records, self.baseline, part)
        records, first = self.records, self.splits[0]
        others: dict[str, Callable[[], Table]] = {
            "league": lambda: tables.league_table(records, self.baseline),
            "tests": lambda: significance_table(records, self.options),
            "spread": lambda: tables.spread_table(records, first),
            "spread_by_age": lambda: tables.spread_by_age_table(records, first),
            "decline": lambda: tables.decline_table(records, first),
            "warnings": lambda: Table(("model", "warning"), self.warnings()),
        }
        return others[part]()

    def warnings(self) -> list[tuple[str, str]]:
        """Each with the model that it concerns, or "all"."""
        found = [("all", note) for note in self._general_warnings()]
        return found + [(r.label, remark) for r in self.records for remark in r.remarks]

    def _general_warnings(self) -> list[str]:
        tested = {o.name for r in self.records for o in options_of_model(r.entrant.model)}
        unused = sorted(self.options.given.keys() & (model_option_names() - tested))
        warnings = [f"No model tested has the option {name}: ignored." for name in unused]
        empty = sum(int((split.future.rates == 0).sum()) for split in self.splits)
        if empty:
            cells = sum(int((split.future.rates >= 0).sum()) for split in self.splits)
            warnings.append(
                f"{empty:,} of the {cells:,} cells tested have a rate of zero and so no logarithm. "
                "ME and MAE leave them out; the other measures count them."
            )
        return warnings


def run_backtest(
    entrants: Sequence[Entrant],
    data: Experience,
    last_fit_year: object,
    options: Options,
    progress: Callable[[str, int, int], None] = lambda doing, done, total: None,
) -> Backtest:
    """`options` may be a shared basis: each model takes those that it has."""
    baseline = entrants.index(find_entrant(entrants, options[BASELINE]))
    splits = splits_of(data, to_whole_number(last_fit_year, "last_fit_year"), options)
    records = []
    for i, entrant in enumerate(entrants):
        trials = []
        for j, split in enumerate(splits):
            doing = f"Testing {entrant.label} from {split.origin}"
            progress(doing, i * len(splits) + j, len(entrants) * len(splits))
            trials.append(run_trial(entrant, split, options, outlined=j == 0))
        records.append(Record(entrant, trials))
    return Backtest(tuple(records), splits, baseline, options)


def backtest(
    models: str | Sequence[str], data: Experience, last_fit_year: int, **options: object
) -> Backtest:
    """Fit the models up to `last_fit_year`, and score their forecasts on the years after it."""
    check_experience(data)
    known: list[Option[Any]] = [o for m in catalogue().values() for o in options_of_model(m)]
    given = options_from(options.items(), [*BACKTEST_OPTIONS, *known])
    return run_backtest(entrants_of(models), data, last_fit_year, given)
