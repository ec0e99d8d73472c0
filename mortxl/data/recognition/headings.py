"""What a heading, a corner cell, a title or a file's name says about the numbers."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from mortxl.data.recognition import words
from mortxl.data.recognition.labels import Age, Timing, Year, year_of

RATES = frozenset({"mx", "qx", "fx", "log_mx", "log_qx"})
AT_RISK = frozenset({"exposure", "initial", "count"})
#: Headings that leave the measure to the title or an option.
VAGUE = frozenset({None, "rate", "number", "value"})
#: Columns of life tables and analyses that are no input to a model.
UNUSED = frozenset({"lx", "nx", "other"})

_PER = re.compile(
    r"(?:\b(?:per|pour|pro|je|por|par|na|x)|[/*\u00d7])[ _]?"
    r"(1(?:0{0,2}(?:[ ,.'\u2019]000){1,2}|0{2,6})|100k|thousand|mille|mil|million)(?![0-9a-z])"
)
_TIMES = re.compile(r"(?<![0-9])(1(?:00)?[ ,.]?000) ?[*\u00d7]? ?(?=[qm][ _(]?[xy]\b)")
_BASES = {"100k": 10**5, "thousand": 1000, "mille": 1000, "mil": 1000, "million": 10**6}
_PERCENT = re.compile(r"(?<![0-9])(?<![0-9] )(%|per ?cent\b)")
_PER_IN_KANJI = {"10万対": 10**5, "十万対": 10**5, "千対": 1000}
_UNITS = {
    "thousands": re.compile(r"thousands|milliers|tausend|\bin 1[ ,.]?000\b|(?<!\d)'000|\(000s?\)"),
    "millions": re.compile(r"\bmillions\b|\bin mio\b"),
    **{
        unit: re.compile(rf"(\(|\bin |(person|life|policy|exposure|exposed|etr)[ -]?){unit}\b")
        for unit in ("months", "weeks", "days")
    },
}
_YEARS = re.compile(r"(?<![0-9])[12][0-9]{3}(?:[-/][0-9]{4}|[-/][0-9]{2})?(?![0-9])")
_NOT_THE_DATA = re.compile(r"modified|publish|source|quelle|stand:|updated|download|http|\u00a9")
_NOT_RATES = re.compile(
    r"improvement (rate|factor|scale)|residuals|survival (probabilit|rate)|of surviv"
)
_BY_BIRTH = re.compile(
    r"years? of birth|birth (year|cohort)|by (cohort|generation)|annee de naissance|geburtsjahr|"
    r"cohort (qx|mx|rates|(mortality|death) (rate|prob)|life table)|"
    r"(^|[\\/]) ?(cohorte?|generation)s?( ?[\\/]|$)"
)
_TIMINGS: dict[Timing, re.Pattern[str]] = {
    "start": re.compile(
        r"(?<!\d)0?1(st|er|\.)? ?(de )?(jan|enero)|jan[a-z]*\.? ?1(st)?\b|\bstart\b|pjan|beginning"
    ),
    # Statistics Sweden's "Folkmängd efter ålder" is at the year's end, and does not say so.
    "end": re.compile(
        r"31(st|\.)? ?(de )?d[ei][cz]|dec[a-z]*\.? ?31|31\.12\.|\bend\b|^folkmangd efter"
    ),
    "middle": re.compile(r"\bmid\b|midyear|average|\bmean\b|moyenne|durchschnitt"),
}
_QUANTILE = re.compile(r"quantile\s*([0-9]*[.,]?[0-9]+(?:e-?[0-9]+)?)", re.IGNORECASE)
_BRACKETS = re.compile(r"\[([^\[]*)\]")
_HMD_PLACE = re.compile(
    r"(.{1,80}?)(?:, Total Population)?,\s+"
    r"(?:Deaths|Death rates|Exposure|Life tables|Population|Period|Cohort|Live births|Female)"
)
_PRECEDENCE = tuple(dict.fromkeys(words.MEASURES.values()))


class Heading(NamedTuple):
    """None where the text does not say. `rest` is its other words, which may name a population."""

    measure: str | None = None
    sex: str | None = None
    per: int | None = None
    #: What a count is in: thousands, millions, or for an exposure months, weeks or days.
    unit: str | None = None
    timing: Timing | None = None
    year: Year | None = None
    age: Age | None = None
    place: str | None = None
    rest: str | None = None

    def over(self, other: "Heading") -> "Heading":
        """This heading, with whatever it leaves unsaid taken from a more general one."""
        merged = Heading._make(b if a is None else a for a, b in zip(self, other, strict=True))
        if self.measure == "rate" and other.measure in RATES:
            return merged._replace(measure=other.measure)
        if self.measure in {"number", "value"} and other.measure:
            return merged._replace(measure=other.measure)
        return merged


NOTHING = Heading()


@lru_cache(maxsize=4096)
def heading_of(text: str, letters: bool = False) -> Heading:
    """`letters` says that a lone M or F is a sex, where m might otherwise be a rate."""
    text = text[:500]
    folded = words.fold(text).replace("_", " ")
    per = _per(folded)
    years = {year_of(found) for found in _YEARS.findall(folded)} - {None}
    year = years.pop() if len(years) == 1 else None
    found = words.words_of(_TIMES.sub(" ", _PER.sub(" ", folded)) if per else text)
    sexes = words.SEXES | words.SEX_LETTERS if letters else words.SEXES
    if "isle of man" in folded:
        sexes = {word: sex for word, sex in sexes.items() if word != "man"}
    measure = _measure([word for word in found if word not in sexes], per)
    return Heading(
        measure=measure,
        sex=_sex({sexes[word] for word in found if word in sexes}),
        per=per,
        unit=next((unit for unit, said in _UNITS.items() if said.search(folded)), None),
        timing=next((name for name, said in _TIMINGS.items() if said.search(folded)), None),
        year=year if isinstance(year, Year) else None,
        rest=_rest(_YEARS.sub(" ", text) if year else text, sexes, measure),
    )


def _per(folded: str) -> int | None:
    if found := _PER.search(folded) or _TIMES.search(folded):
        return _BASES.get(found[1]) or int(re.sub(r"\D", "", found[1]))
    if base := next((base for text, base in _PER_IN_KANJI.items() if text in folded), None):
        return base
    if "\u2030" in folded or "promille" in folded:
        return 1000
    return 100 if _PERCENT.search(folded) else None


def _sex(named: set[str]) -> str | None:
    sexes = named - {"total"}
    if len(sexes) == 1:
        return sexes.pop()
    return "total" if "total" in named else None


def _measure(found: list[str], per: int | None) -> str | None:
    named = {words.MEASURES[word] for word in found if word in words.MEASURES}
    joined = "".join(found)
    if re.search("(person|life|policy)(years|months|weeks|days)", joined):
        named.add("exposure")
    if "exposure" in named and "riesgo" in found:
        named.discard("qx")
    if not named:
        # "q 2019" is a measure; E92000001 and Q1 are codes.
        lone = "".join(word for word in found if not (word.isdigit() and len(word) == 4))
        return words.LONE_MEASURES.get(lone) or ("rate" if per else None)
    measure = min(named, key=_PRECEDENCE.index)
    if {"mx", "qx"} <= named and measure == "qx":
        measure = next(m for m in map(words.MEASURES.get, found) if m in {"mx", "qx"}) or measure
    if per and measure in {"deaths", "births", "count"}:
        measure = "rate"
    is_standard = measure == "count" and "standard" in found
    if is_standard or (measure == "deaths" and not words.NOT_OBSERVED.isdisjoint(found)):
        return "other"
    if measure == "rate":
        kinds = {"birth": "fx", "central": "mx", "initial": "qx"}
        measure = next((kind for word, kind in kinds.items() if word in joined), measure)
    if measure in {"mx", "qx", "rate"} and not {"log", "ln"}.isdisjoint(found):
        return "other" if "log10" in joined else "log_qx" if measure == "qx" else "log_mx"
    if measure == "exposure" and "initial" in found:
        return "initial"
    if measure == "exposure" and "deaths" in named and not {"to", "of"} & {*found}:
        return None
    return measure


def _rest(text: str, sexes: dict[str, str], measure: str | None) -> str | None:
    def says_more(word: str) -> bool:
        known = word in sexes or word in words.MEASURES or word in words.FILLERS
        return not known and not (measure and word in words.LONE_MEASURES)

    parts = re.split(r"[\s_,;:]+|(?<=[a-z]{2})[.-](?=[a-z])", text)
    return " ".join(p for p in parts if any(map(says_more, words.words_of(p))))[:80] or None


@lru_cache(maxsize=1024)
def role_of(text: str) -> str | None:
    """What a column of labels under this heading would hold: age, year, sex, place..."""
    found = words.words_of(text[:200])
    if len(found) > 6:
        return None
    roles = [words.ROLES[word] for word in (*found, "".join(found)) if word in words.ROLES]
    if not words.AT_ENTRY.isdisjoint(found):
        return next((role for role in roles if role not in {"age", "year"}), None)
    if own := words.OWN_COLUMNS.get("".join(found)):
        return own
    if "age" in roles:
        return "age"
    if "year" in roles and not {"birth", "naissance", "born"}.isdisjoint(found):
        return "cohort"
    return roles[0] if roles else words.LONE_ROLES.get("".join(found))


def sex_word(text: str) -> str | None:
    """The sex that a label states, if it states nothing else."""
    said = heading_of(text, letters=len(text) == 1)
    # Offices put a code before the word: "2 Kvinner".
    if (said.rest or "0").isdigit() and said.measure is None and said.sex:
        return said.sex
    return "total" if words.fold(text) in {"all", "i alt"} else None


def is_age_end(text: str) -> bool:
    """Whether this heads the last ages of bands, as "Age to" and "age_max" do."""
    return role_of(text) == "age" and label_rank(text)[0]


def label_rank(text: str) -> tuple[bool, bool, int]:
    """Sorts the headings of rival columns: "Age from" before "Age to", "Year" before "Date"."""
    found = words.words_of(text[:200])
    is_end = len(found) == 2 and not words.ENDS.isdisjoint(found)
    return is_end, not words.SECONDARY.isdisjoint(found), len(text)


def title_heading(titles: Iterable[str]) -> Heading:
    """What titles say, the first to speak deciding. They are prose, so less is read into them."""
    titles = [title[:500] for title in titles]
    from_hmd = any("Last modified" in title for title in titles)
    result = NOTHING
    for whole in titles:
        title = whole.partition("Last modified")[0].strip()
        if _NOT_THE_DATA.search(title.lower()):
            continue
        said = heading_of(title)
        last_words = title.rpartition(",")[2]
        is_total = heading_of(last_words)._replace(year=None) == Heading(sex="total")
        is_total = is_total or "both" in title.lower() or role_of(title) == "sex"
        place = _HMD_PLACE.match(title) if from_hmd else None
        measure = None if said.measure in UNUSED | {"dx", "ex", "weight"} else said.measure
        said = said._replace(
            measure="other" if _NOT_RATES.search(title.lower()) else measure,
            sex=said.sex if said.sex != "total" or is_total else None,
            place=place[1].replace(",", "") if place else None,
            timing="start" if from_hmd and said.measure == "count" else said.timing,
        )
        result = result.over(said)
    return result


def is_hmd_cohort_title(title: str) -> bool:
    """The HMD's cohort files call the year of birth "Year"."""
    return re.search(r"\(cohort [0-9]+x[0-9]+\)", title) is not None


def says_years_of_birth(text: str) -> bool:
    folded = words.fold(text[:500]).partition("[")[0].strip()
    return bool(_BY_BIRTH.search(folded)) and not re.search("period|calendar", folded)


class Corner(NamedTuple):
    """The header cell over a grid's ages: `qx male quantile 0.995 [not converged]`."""

    heading: Heading = NOTHING
    quantile: float | None = None
    cautions: tuple[str, ...] = ()


@lru_cache(maxsize=256)
def corner_of(text: str) -> Corner:
    text = text[:1000]
    remarks = [r.strip() for group in _BRACKETS.findall(text) for r in group.split(";")]
    units = [heading_of(r) for r in remarks if _PER.fullmatch(r.lower()) or r in {"%", "\u2030"}]
    text = _BRACKETS.sub(" ", text)
    quantile = _QUANTILE.search(text)
    heading = heading_of(_QUANTILE.sub(" ", text))._replace(rest=None)
    if role_of(text):  # "Age on 31 December" does not date a head count.
        heading = heading._replace(timing=None)
    if role_of(text) and heading.measure == "deaths" and re.search(r"\b(at|of) [Dd]eath\b", text):
        heading = heading._replace(measure=None)
    if units:
        return Corner(heading.over(units[0]._replace(rest=None)))
    level = float(quantile[1].replace(",", ".")) if quantile else None
    return Corner(heading, level, tuple(filter(None, remarks)))
