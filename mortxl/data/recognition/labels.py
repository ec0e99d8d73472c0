"""Age and year labels, however they are written."""

import datetime
import re
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from mortxl.data.options import EARLIEST_YEAR, LATEST_YEAR, OLDEST_AGE
from mortxl.data.recognition import words

#: Labels of rows and columns that belong to no one age or year.
Aside: TypeAlias = Literal["total", "unknown"]
#: The day of the year that a head count was taken on.
Timing: TypeAlias = Literal["start", "middle", "end"]


class Age(NamedTuple):
    """`last` is set for a band. `edge` is "+" in 110+, "-" in 12- and ">" in "over 100"."""

    first: int
    last: int | None = None
    edge: str = ""

    def __str__(self) -> str:
        if self.last is None:
            return f"{self.first}{'+' if self.edge in {'+', '>'} else ''}"
        return f"{self.first} to {self.last}"


class Year(NamedTuple):
    """`last` is set for a period. `side` is "-" before a change of territory and "+" after it."""

    first: int
    last: int | None = None
    side: str = ""
    timing: Timing | None = None


_FOOTNOTE = re.compile(r"(?<=[^\s(\[])\s*(\*+|\(\w{1,12}\.?\)|\[[\w ]{1,12}\])$")
_SUPERSCRIPTS = dict.fromkeys(map(ord, "¹²³⁴⁵⁶⁷⁸⁹⁰⁾⁽†"))
_AGE_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+|[<>]=?|[^\s_]")
_WHOLE = re.compile(r"([0-9]{1,9})[.,]0+")
# R and pandas write [60,65) or (59,64]; Statistics Canada writes "Age at time of death, 60 years".
_INTERVAL = re.compile(r"([\[(])([0-9]+), ?([0-9]+|inf)([)\]])")
_CAPTION = re.compile(r"^age[a-z ]*[,:] ")
_YEAR = re.compile(
    r"(?:[xy]|yr|year|[cf]y)?[ _]?([12])[,.' ]?([0-9]{3})(?:[.,]0+|jj00| ?[pre]|年)?([+-]?)"
)
_PERIOD = re.compile(r"([0-9]{4}) ?(?:-|/|to|tot|bis|a) ?([0-9]{4}|[0-9]{2})")
_MONTHS = (
    "jan|ene|gen fe[bv] mar|mrt|mrz a[pvb]r ma[iyg]|mei jun|juin|giu jul|juil|lug aug|aou|ago "
    "se[pt] o[ckt]t nov d[ei][csz]"
)
_NAMED_MONTH = re.compile("|".join(f"((?:{month})[a-z]*)" for month in _MONTHS.split()))
_CLOCK = re.compile(r"[ t][0-9]{1,2}:[0-9:.]+ ?(z|am|pm|[+-][0-9:]+)?$")


def _bare(text: str) -> str:
    """Without footnote marks."""
    return _FOOTNOTE.sub("", words.fold(text[:100].translate(_SUPERSCRIPTS)).strip())


def _aside(text: str) -> Aside | None:
    found = words.words_of(text[:100])
    if len(found) > 4:
        return None
    if not words.UNKNOWN.isdisjoint(found):
        return "unknown"
    return None if words.TOTALS.isdisjoint(found) else "total"


@lru_cache(maxsize=4096)
def age_of(cell: object) -> Age | Aside | None:
    if isinstance(cell, float):
        return Age(int(cell)) if cell.is_integer() and 0 <= cell <= OLDEST_AGE else None
    if not isinstance(cell, str):
        return None
    text = _bare(cell)
    if interval := _INTERVAL.fullmatch(text):
        opening, low, high, closing = interval.groups()
        end = "+" if high == "inf" else f" to {int(high) - (closing == ')')}"
        text = f"{int(low) + (opening == '(')}{end}"
    text = _CAPTION.sub("", text.removeprefix("[").removesuffix("]"))
    whole = _WHOLE.fullmatch(text)
    age = _age_from(_AGE_TOKEN.findall(whole[1] if whole else text.replace("u.", "u ")))
    if age is None:
        return _aside(text)
    last = age.first if age.last is None else age.last
    if not 0 <= age.first <= last <= OLDEST_AGE:
        return Age(age.first, edge="+") if last == 999 and age.first <= OLDEST_AGE else None
    return Age(age.first, edge=age.edge) if last == age.first else age


def _age_from(tokens: list[str]) -> Age | None:
    places = [i for i, token in enumerate(tokens) if token.isascii() and token.isdigit()]
    if not 1 <= len(places) <= 2:
        return None
    first, last = int(tokens[places[0]]), int(tokens[places[-1]])
    before, after = set(tokens[: places[0]]), set(tokens[places[0] + 1 :])
    said = {t for t in before | after if not t.isdigit()} - words.AGE_UNITS - words.AGE_JOINS
    if before & (words.AGE_JOINS - words.AGE_UNITS):  # e65 is no age.
        return None
    if len(places) == 2:
        if not said & words.AGE_RANGES or said - words.AGE_RANGES - words.AGE_UNDER:
            return None
        return Age(first, last - bool(said & words.AGE_UNDER))
    if said <= words.AGE_OVER and (after & words.AGE_OVER or before & {">=", "ge"}):
        return Age(first, edge="+")
    if not said:
        # 7O is a slip for 70, and not "7 or".
        return None if after & (words.AGE_JOINS - words.AGE_UNITS) else Age(first)
    if said <= {">", "over", "above", "uber", "plus"}:
        return Age(first, edge=">")
    if said <= {"<=", "le"} or (said <= words.AGE_UNDER | {"younger"} and after & words.AGE_JOINS):
        return Age(first, edge="-")
    if said <= words.AGE_UNDER:
        return Age(0, first - 1)
    return Age(first, edge="-") if said == {"-"} and "-" not in before else None


@lru_cache(maxsize=4096)
def year_of(cell: object) -> Year | Aside | None:
    year: Year | None = None
    if isinstance(cell, float):
        year = Year(int(cell)) if cell.is_integer() else None
    elif isinstance(cell, datetime.date):
        year = _dated(cell.year, {cell.day, cell.month})
    elif isinstance(cell, str):
        year = _year_from(_bare(cell))
        if year is None:
            return _aside(cell)
    return year if year and EARLIEST_YEAR <= year.first <= LATEST_YEAR else None


def _year_from(text: str) -> Year | None:
    if found := _YEAR.fullmatch(text):
        return Year(int(found[1] + found[2]), side=found[3])
    if found := _PERIOD.fullmatch(text):
        first, last = int(found[1]), int(found[1][: 4 - len(found[2])] + found[2])
        last += 100 * (len(found[2]) == 2 and last < first)
        if 0 <= last - first <= 25:
            return Year(first, last if last > first else None)
    parts = _date_parts(text)
    years = [part for part in parts if part >= EARLIEST_YEAR]
    rest = [part for part in parts if 1 <= part <= 31]
    return _dated(years[0], set(rest)) if len(years) == 1 == len(parts) - len(rest) else None


def _date_parts(text: str) -> list[int]:
    """The numbers in a date, a month's name included. Their order differs between countries."""
    parts = []
    for token in re.findall(r"[0-9]+|[^\W\d]+|[^\s,./-]", _CLOCK.sub("", text)):
        if month := _NAMED_MONTH.fullmatch(token):
            parts.append(month.lastindex or 0)
        elif token.isascii() and token.isdigit():
            parts.append(int(token))
        elif token not in {"st", "th", "er", "de"}:
            return []
    return parts if 2 <= len(parts) <= 3 else []


def _dated(year: int, day_and_month: set[int]) -> Year:
    if day_and_month == {1}:
        return Year(year, timing="start")
    return Year(year, timing="end" if day_and_month in ({12}, {12, 31}) else "middle")


def is_date(cell: object) -> bool:
    """Whether this is what Excel makes of a typed 1-4: a date, its text or its serial number."""
    if isinstance(cell, str):
        text = _bare(cell)
        parts = _date_parts(text)
        if parts and (len(parts) == 3 or _NAMED_MONTH.search(text)):
            return True
        cell = float(text) if re.fullmatch("[0-9]{5}", text) else None
    if isinstance(cell, float):
        return cell.is_integer() and 18_000 < cell < 60_000
    return isinstance(cell, datetime.date)
