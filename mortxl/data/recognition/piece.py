"""A piece: numbers of one measure from one table, each with its population, age and year."""

from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Array, Integers, Mask
from mortxl.core.errors import MortxlError
from mortxl.data.populations import sex_of
from mortxl.data.recognition.factors import Factor
from mortxl.data.recognition.headings import Corner, Heading
from mortxl.data.recognition.labels import Age, Year
from mortxl.data.recognition.sheet import Sheet


@dataclass(frozen=True)
class Piece:
    sheet: Sheet
    rows: Integers
    columns: Integers
    values: Array
    dashes: Mask
    #: These three broadcast to the shape of `values`. A population with no label is "".
    populations: Factor[str]
    ages: Factor[Age]
    years: Factor[Year]
    #: What the table's own header says, which is firm, and what is written around it.
    heading: Heading
    context: Heading
    corner: Corner
    #: The rows are Lexis triangles, two to a cell.
    triangles: bool = False
    notes: tuple[str, ...] = ()

    @property
    def measure(self) -> str | None:
        return self.heading.measure

    @property
    def name(self) -> str:
        return self.sheet.source.name

    def age_of_cells(self) -> Integers:
        firsts = np.array([age.first for age in self.ages.levels])
        return np.broadcast_to(firsts[self.ages.codes], self.values.shape)

    def refusal(self, cells: Mask, problem: str) -> MortxlError:
        """About the first of some cells."""
        row, column = np.argwhere(cells)[0]
        return self.sheet.refusal(self.rows[row], self.columns[column], problem)


def population_label(place: str | None, sex: str | None) -> str:
    """`<place> female`, unless the place already says which sex it is."""
    if place and sex and sex_of(place) in {sex, *(("female", "male") if sex == "total" else ())}:
        return place
    return " ".join(filter(None, (place, sex)))
