"""What a model declares, and what it returns. Everything else about a model derives from this.

    Model.fit(data, options) -> Estimate
    Estimate.project(options) -> Projection
    Projection.rates(horizon, draws) -> central rates of shape (path, population, age, year)

A model gets its data already selected, with no year that is empty or has no weight, so its years
may be uneven. A model of one population is given one at a time, still with a population axis.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mortxl.core.arrays import Array, Integers, Mask
from mortxl.core.cells import Cell
from mortxl.core.options import Option, Options
from mortxl.core.tables import Exhibit
from mortxl.data.experience import Experience
from mortxl.stats.process import Draws


@dataclass(frozen=True)
class Repair:
    """Cells whose values were altered for the model's sake, and the rule that altered them."""

    cells: Mask
    rule: str


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What a step wants the user to know."""

    #: Figures for the summary. One named like an option gives that option's value as used.
    summary: Mapping[str, Cell] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    repairs: Sequence[Repair] = ()


@dataclass(frozen=True, kw_only=True)
class Projection(Findings):
    """`rates(horizon, draws)` starts in the year after `origin`, and returns a new array.

    With no draws it gives the centre, as one path. All randomness comes from `draws.rng`.
    """

    rates: Callable[[int, Draws | None], Array]
    #: The data's last year, unless a population ends sooner and the model forecasts it from there.
    origin: int | None = None
    #: A formula shows no warnings, so `cautions(horizon)` puts a few words in its corner cell.
    cautions: Callable[[int], Sequence[str]] = lambda _: ()
    #: The model's own tables and charts of a forecast: `exhibits(horizon, draws)`.
    exhibits: Callable[[int, Draws], Sequence[Exhibit]] | None = None


@dataclass(frozen=True, kw_only=True)
class Estimate(Findings):
    """Parameters go by their paper's symbols, with a leading population axis if they differ."""

    #: Central rates in the data's shape, with NaN where the model gives none.
    fitted: Array
    #: The number of free parameters.
    parameters: int
    project: Callable[[Options], Projection]
    converged: bool = True
    #: The positions of the populations that it describes, if a joint model took the others only
    #: as background. Its arrays, and every result, then hold these alone.
    subjects: Sequence[int] | None = None
    age: Mapping[str, Array] = field(default_factory=dict)
    period: Mapping[str, Array] = field(default_factory=dict)
    cohort: Mapping[str, Array] = field(default_factory=dict)
    #: The years of birth that `cohort` runs over.
    cohorts: Integers | None = None
    population: Mapping[str, Array | Sequence[Cell]] = field(default_factory=dict)
    #: Each cell's weight in the likelihood, where it is not the data's and the years' own.
    weights: Array | None = None
    #: "logit" if the deviance and likelihood are binomial.
    link: str = "log"
    #: The model's own tables and charts, for reports and `exhibit=<name>`. Made only when wanted.
    exhibits: Callable[[], Sequence[Exhibit]] | None = None


@dataclass(frozen=True, kw_only=True)
class Model:
    name: str
    title: str
    equation: str
    constraints: str
    source: str
    #: When to choose it, in a sentence or two.
    advice: str
    fit: Callable[[Experience, Options], Estimate]
    #: Each option that it reads. `step` must be "fit" unless only `project` reads it.
    options: tuple[Option[Any], ...]
    aliases: tuple[str, ...] = ()
    #: Whether it fits all its populations together.
    joint: bool = False
    #: The fewest and the most populations that a joint model takes.
    populations: tuple[int, int | None] = (1, None)
    #: Whether a joint model takes populations that cover different years. If not, it gets the
    #: years that they share.
    ragged: bool = False
    needs_counts: bool = False
    fertility: bool = False
    min_ages: int = 1
    min_years: int = 3
    #: Whether a fit takes seconds, which its help then says.
    slow: bool = False
