"""What a flow makes: sheets of exhibits, with nothing yet said about cells."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mortxl.core.tables import Chart, Exhibit
from mortxl.data.experience import Experience

SUMMARY = "Summary"
AUDIT = "Audit"


@dataclass(frozen=True)
class Sheet:
    """Exhibits side by side under one frozen header row, with their charts to the left.

    `stacked` puts them one under another instead, which suits a few short tables. A grid whose
    width changes from run to run belongs last on its sheet, or alone.
    """

    name: str
    title: str
    exhibits: tuple[Exhibit, ...]
    stacked: bool = False
    #: Charts of exhibits on other sheets, to be shown here too.
    borrowed: tuple[tuple[Exhibit, Chart], ...] = ()
    #: In place of the report's.
    subtitle: str = ""
    #: How many of the exhibits are printed beside the charts, if not all.
    printed: int | None = None

    @property
    def charts(self) -> tuple[tuple[Exhibit, Chart], ...]:
        own = ((exhibit, chart) for exhibit in self.exhibits for chart in exhibit.charts)
        return (*own, *self.borrowed)


@dataclass(frozen=True)
class Report:
    """A flow's results. `run_flow` adds the audit sheet from the fields after `sheets`.

    An exhibit's name becomes the name of its range, so keep names distinct within a report.
    """

    #: One line under every sheet's title: the model, populations, ages and years.
    subtitle: str
    sheets: tuple[Sheet, ...]
    #: Shown on the first sheet and on the audit sheet. Every other sheet points to them.
    warnings: tuple[str, ...] = ()
    #: The part of the data that was used, if not all of it.
    data: Experience | None = None
    #: Settings as they were used, where that is not simply what was given or the default.
    settings: Mapping[str, object] = field(default_factory=dict)
    #: More tables of names and values for the audit sheet, such as a fit's summary.
    audit: tuple[Exhibit, ...] = ()
    #: How many parts failed and are missing. The command line then exits with an error.
    failures: int = 0
    #: What was assumed or left out in reading and choosing the data. `run_flow` fills this in.
    notes: tuple[str, ...] = ()
