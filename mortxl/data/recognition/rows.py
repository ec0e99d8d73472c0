"""The labels of each row of a table."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortxl.core.arrays import Integers
from mortxl.core.cells import is_error, to_number
from mortxl.data.recognition.columns import Columns
from mortxl.data.recognition.factors import Factor, cross
from mortxl.data.recognition.headings import NOTHING, Corner, Heading, sex_word
from mortxl.data.recognition.labels import Age, Year, age_of, year_of
from mortxl.data.recognition.layout import Layout, filled_down, label_refusal
from mortxl.data.recognition.numerals import is_missing
from mortxl.data.recognition.roles import column_name
from mortxl.data.recognition.sheet import shown


@dataclass(frozen=True)
class RowLabels:
    """A label is None where it does not go by row."""

    body: Integers
    ages: Factor[Age] | None = None
    years: Factor[Year] | None = None
    populations: Factor[Heading] | None = None
    measures: Factor[str] | None = None
    #: Text that is the same in every row, such as a unit.
    remarks: tuple[str, ...] = ()
    #: The quantile and cautions of our own long table.
    corner: Corner | None = None
    notes: tuple[str, ...] = ()

    def take(self, wanted: Any) -> "RowLabels":
        if isinstance(wanted, slice):
            return self
        taken = {k: v.take(wanted) for k, v in vars(self).items() if isinstance(v, Factor)}
        return replace(self, body=self.body[wanted], **taken)  # type: ignore[arg-type]


def read_rows(layout: Layout, columns: Columns) -> RowLabels:
    if layout.down == "age":
        rows = RowLabels(layout.body, ages=_ages(layout, columns))
    else:
        rows = RowLabels(layout.body, years=None if layout.key is None else layout.keys)
    for column in columns.with_role("year"):
        rows = _with_years(layout, rows, column)
    for column in columns.with_role("place"):
        rows = _joined(rows, _texts(layout, rows, column).map(_place))
    for column in columns.with_role("sex"):
        rows = _joined(rows, _sexes(_texts(layout, rows, column), column_name(layout, column)))
    for column in columns.with_role("measure"):
        rows = replace(rows, measures=_texts(layout, rows, column))
    rows = replace(rows, corner=_corner(layout, columns))
    return _with_extras(layout, rows, columns.with_role("extra"))


def _ages(layout: Layout, columns: Columns) -> Factor[Age]:
    """With what other columns add: each band's last age, or a mark on the open group."""

    def band(age: Age, last: object) -> Age:
        if is_missing(last) or shown(last).lower() in {"+", "inf"}:
            return Age(age.first, edge="+") if 2 * age.first > oldest else age
        end = age_of(f"{age.first} to {shown(last)}")
        return end if isinstance(end, Age) else age

    def marked(age: Age, mark: object) -> Age:
        # The HFD's youngest group, 12-, is marked open too.
        is_open = shown(mark).upper() in {"TRUE", "1"} and 2 * age.first > oldest
        return Age(age.first, edge="+") if is_open else age

    ages, oldest = layout.keys, max(age.first for age in layout.keys.levels)
    for role, join in (("last_age", band), ("open", marked)):
        for column in columns.with_role(role):
            ages = cross(ages, layout.sheet.column(column, layout.body), join)
    return ages


def _corner(layout: Layout, columns: Columns) -> Corner | None:
    def texts(role: str) -> list[str]:
        found = (layout.sheet.column(column, layout.body) for column in columns.with_role(role))
        return [shown(cell) for cells in found for cell in cells.levels if cell is not None]

    quantiles, cautions = texts("quantile"), texts("caution")
    if len(quantiles) > 1:
        problem = ", and other rows are of another quantile. Give one quantile at a time."
        raise layout.sheet.refusal(layout.body[0], columns.with_role("quantile")[0], problem)
    if not quantiles and not cautions:
        return None
    level = to_number(quantiles[0], "The quantile") if quantiles else None
    return Corner(NOTHING, level, tuple(part for text in cautions for part in text.split("; ")))


def _with_years(layout: Layout, rows: RowLabels, column: int) -> RowLabels:
    """Without the rows that are totals over the years."""
    cells = filled_down(layout.sheet, column, rows.body)
    if cells.levels in ([0], ["0"]):
        return rows  # Our own long table of data with no year.
    years: Factor[Any] = cells.map(year_of)
    dated = years.where(lambda year: isinstance(year, Year))
    if None in years.levels or not dated.any():
        row = rows.body[years.where(lambda year: year is None).argmax()]
        raise label_refusal(layout.sheet, row, column, "year")
    notes = ("Rows of unknown year were left out.",) * ("unknown" in years.levels)
    rows = replace(rows, years=years, notes=notes)
    return rows if dated.all() else rows.take(dated)


def _texts(layout: Layout, rows: RowLabels, column: int) -> Factor[str]:
    texts = filled_down(layout.sheet, column, rows.body).map(shown)
    bad = texts.where(lambda text: not text or is_error(text))
    if bad.any():
        problem = ", and the other rows have a label there. Give this row its label."
        raise layout.sheet.refusal(rows.body[bad.argmax()], column, problem)
    return texts


def _place(text: str) -> Heading:
    sex = sex_word(text) if len(text) > 1 and text != "all" else None
    return Heading(sex=sex) if sex else Heading(place=None if text == "all" else text)


def _sexes(texts: Factor[str], name: str) -> Factor[Heading]:
    """A code such as 1 or 2 is kept as it is: offices differ on which is which."""
    spanish = {"h", "m"} <= {text.lower() for text in texts.levels}

    def sex(text: str) -> Heading:
        word = "female" if spanish and text.lower() == "m" else sex_word(text)
        if word and text.lower() != "u":  # Unisex, or unknown.
            return Heading(sex=word)
        return Heading(place=f"{name} {text}".strip() if len(text) < 3 else text)

    return texts.map(sex)


def _joined(rows: RowLabels, labels: Factor[Heading]) -> RowLabels:
    def join(first: Heading, second: Heading) -> Heading:
        # "Total" in a column of regions is a place once another column gives the sex.
        lost = first.sex if second.sex and first.sex != second.sex else None
        place = " ".join(filter(None, (first.place, lost, second.place))) or None
        return NOTHING._replace(place=place, sex=second.sex or first.sex)

    joined = cross(rows.populations, labels, join) if rows.populations else labels
    return replace(rows, populations=joined)


def _with_extras(layout: Layout, rows: RowLabels, columns: list[int]) -> RowLabels:
    """Other columns of text join the population's label if rows would be duplicates without."""
    extras = [filled_down(layout.sheet, column, rows.body).map(shown) for column in columns]
    rows = replace(rows, remarks=tuple(e.levels[0] for e in extras if len(e.levels) == 1))
    most = len(rows.body) // len(layout.keys.levels)
    useful = [e for e in extras if 1 < len(e.levels) <= most + 1 and "" not in e.levels]
    distinct = _distinct(rows) if useful else 0
    for extra in sorted(useful, key=lambda e: len(e.levels)):
        wider = _joined(rows, extra.map(lambda text: Heading(place=text)))
        # A remark on one repeated row does not make a population.
        if (count := _distinct(wider)) >= distinct + max(2, len(layout.keys.levels) // 2):
            rows, distinct = wider, count
    return rows


def _distinct(rows: RowLabels) -> int:
    key = np.zeros(len(rows.body), dtype=np.int64)
    for labels in (rows.ages, rows.years, rows.populations, rows.measures):
        if labels is not None:
            key = np.unique(key * len(labels.levels) + labels.codes, return_inverse=True)[1]
    return int(key.max()) + 1
