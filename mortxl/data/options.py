"""The options that settle how a table is read."""

from typing import Any

from mortxl.core import kinds
from mortxl.core.options import Option

OLDEST_AGE = 150
EARLIEST_YEAR = 1500
LATEST_YEAR = 2600

MEASURE: Option[str | None] = Option(
    "measure",
    kinds.choice("mx", "qx", "deaths", "exposure", "count", "fx", "log_mx", "log_qx"),
    None,
    "What the numbers are, where the data does not say. Unmarked rates are central rates, mx.",
    "read",
)
PER: Option[int | None] = Option(
    "per",
    kinds.integer(1, 10**9),
    None,
    "The base of the rates, such as 1000 or 100000. As the table's heading says, or else 1.",
    "read",
)
SHEET: Option[str | None] = Option(
    "sheet",
    kinds.text(),
    None,
    "The sheet of a workbook file to read, or several with commas between.",
    "read",
)
FIRST_AGE: Option[int | None] = Option(
    "first_age",
    kinds.integer(0, OLDEST_AGE),
    None,
    "The age of the first row, for a block of numbers with no age labels.",
    "read",
)
FIRST_YEAR: Option[int | None] = Option(
    "first_year",
    kinds.integer(EARLIEST_YEAR, LATEST_YEAR),
    None,
    "The year of the first column, for a table with no year labels.",
    "read",
)
SEX: Option[str | None] = Option(
    "sex",
    kinds.choice("female", "male", "total"),
    None,
    "The sex of data whose labels state none. It sets the rule for infants.",
    "read",
)
DECIMAL: Option[str | None] = Option(
    "decimal",
    kinds.choice("point", "comma"),
    None,
    "The decimal mark of numbers stored as text, where they leave it in doubt (1,234).",
    "read",
)
ENCODING: Option[str | None] = Option(
    "encoding",
    kinds.text(),
    None,
    "The code page of a text file that is not Unicode or Western European, such as cp1250.",
    "read",
)
READ_OPTIONS: tuple[Option[Any], ...] = (
    MEASURE,
    PER,
    SHEET,
    FIRST_AGE,
    FIRST_YEAR,
    SEX,
    DECIMAL,
    ENCODING,
)
