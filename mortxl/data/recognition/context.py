"""What is written around a table: its section, its titles, and the names of its sheet and file."""

from collections.abc import Iterator, Sequence

from mortxl.data.recognition.headings import NOTHING, Heading, heading_of, title_heading
from mortxl.data.recognition.layout import Layout
from mortxl.data.recognition.sheet import Source

_MOST_NAME_WORDS = 5


def contexts(layouts: Sequence[Layout]) -> Iterator[Heading]:
    """For each table of a sheet in turn. The nearest text to say a thing decides it.

    `rest` becomes the name that tells a table from others with the same labels.
    """
    named = from_names(layouts[0].sheet.source)
    above, section = named, NOTHING
    for number, layout in enumerate(layouts):
        before = layouts[number - 1]
        if not number or before.sheet is not layout.sheet or before.header != layout.header:
            if layout.titles:
                # A title over the first table may cover the others too, but not with its sex.
                above = title_heading(layout.titles).over(above._replace(sex=named.sex))
                name = _name(layout.titles[0]) if len(layouts) > 1 else None
                above = above._replace(rest=name or named.rest)
            section = NOTHING
        section = title_heading(layout.section).over(section)
        yield section.over(above)


def _name(title: str) -> str | None:
    return heading_of(title).rest if len(title.split()) <= _MOST_NAME_WORDS else None


def from_names(source: Source) -> Heading:
    if not source.sheet_name and not source.file_stem:
        return NOTHING
    sheet = title_heading([source.sheet_name])
    if len(source.sheet_name) == 1 and (sex := heading_of(source.sheet_name, letters=True).sex):
        sheet = Heading(sex=sex)
    # A year in a file's name is as often that of the download.
    return sheet.over(title_heading([source.file_stem])._replace(year=None))
