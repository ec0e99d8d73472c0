"""The data as it was understood, for MORT_DATA and `mortxl data`."""

from mortxl.core import kinds
from mortxl.core.options import Option, Options
from mortxl.core.tables import Table
from mortxl.data.experience import AGES, POPULATIONS, UNDATED, YEARS, Experience
from mortxl.data.grids import age_labels
from mortxl.data.quality import quality_table

VIEW = Option(
    "view",
    kinds.choice("table", "summary", "quality"),
    "table",
    "The data as a long table, a summary of what was understood, or its gaps and odd cells.",
    "output",
)


def data_view(whole: Experience, options: Options) -> Table:
    data = whole.select(options[AGES], options[YEARS], options[POPULATIONS])
    views = {"table": Experience.to_table, "summary": summary_table, "quality": quality_table}
    return views[options[VIEW]](data)


def summary_table(data: Experience) -> Table:
    ages, years = age_labels(data), data.years.tolist()
    rows = [
        *(("population", label) for label in data.populations),
        ("first_age", ages[0]),
        ("last_age", ages[-1]),
        ("first_year", None if years[0] == UNDATED else years[0]),
        ("last_year", None if years[0] == UNDATED else years[-1]),
        ("measures", ", ".join(data.values)),
        *([("quantile", data.quantile)] if data.quantile is not None else []),
        *(("caution", caution) for caution in data.cautions),
        *(("note", note) for note in data.notes),
    ]
    return Table(("name", "value"), rows)
