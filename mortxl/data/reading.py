"""The ways in: a formula's ranges, files, a workbook's sheets and a data frame."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mortxl.core.cells import Block, Cells, as_block, is_error
from mortxl.core.errors import MortxlError
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.data.options import READ_OPTIONS, SEX
from mortxl.data.recognition.headings import role_of
from mortxl.data.recognition.plain import read_plain
from mortxl.data.recognition.recognise import recognise
from mortxl.data.recognition.sheet import Source

__all__ = ["READ_OPTIONS", "SEX", "frame_cells", "read_cells", "read_files", "read_sheets"]


def read_cells(data: Cells, exposures: Cells, options: Options) -> Experience:
    """A formula's `data` and `exposures` as they are understood. Nothing is selected yet."""
    if exposures is None:
        sources = [_range(data, "data")]
    else:
        sources = [_range(data, "data", "deaths"), _range(exposures, "exposures", "exposure")]
    plain = None if any(option in options for option in READ_OPTIONS) else read_plain(sources)
    return plain or recognise(sources, options)


def _range(cells: Cells, name: str, role: str | None = None) -> Source:
    is_block = isinstance(cells, list) and set(map(type, cells)) == {list}
    rows: Any = cells if is_block else as_block(cells)
    if len(rows) == 1 == len(rows[0]) and is_error(rows[0][0]):
        raise MortxlError(f"{name} is the error {rows[0][0]}. Mend the cell that it comes from.")
    return Source(rows, name, role=role)


def read_files(paths: Sequence[str | Path], options: Options) -> Experience:
    """Files as they are understood. Nothing is selected yet."""
    # A formula never reads a file, and should not wait for the readers to load.
    from mortxl.data.formats.sources import file_sources

    if not paths:
        raise MortxlError("No file was given. Name a file of deaths and exposures, or of rates.")
    return recognise(file_sources([Path(path) for path in paths], options), options)


def read_sheets(sheets: Mapping[str, Block], options: Options) -> Experience:
    """Sheets by name, each from A1. A name such as Deaths or Males says what a sheet holds."""
    if not sheets:
        raise MortxlError("No sheet holds any data. Fill in deaths and exposures, or rates.")
    sources = [Source(rows, f"the sheet {name}", "sheet", name) for name, rows in sheets.items()]
    return recognise(sources, options)


def frame_cells(frame: Any) -> Block:
    """A DataFrame or Series as a sheet would show it."""
    import pandas

    frame = frame.to_frame() if isinstance(frame, pandas.Series) else frame
    index = frame.index.to_frame(index=False)
    names = list(frame.index.names)
    header = [frame.columns.get_level_values(i).tolist() for i in range(frame.columns.nlevels)]
    # An unnamed index only numbers the rows if it counts from 0 or there is a column of ages.
    has_ages = any(role_of(str(name)) == "age" for name in header[-1])
    if names == [None] and (has_ages or frame.index.tolist() == list(range(len(frame)))):
        index, names = index.iloc[:, :0], []
        if header == [list(range(frame.shape[1]))]:
            header = [[None] * frame.shape[1]]
    corners = [[None] * len(names)] * (len(header) - 1) + [names]
    parts = (
        part.astype(object).where(part.notna(), None).to_numpy().tolist() for part in (index, frame)
    )
    body = [left + right for left, right in zip(*parts, strict=True)]
    return [*(corner + row for corner, row in zip(corners, header, strict=True)), *body]
