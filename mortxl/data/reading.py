"""The two ways in: a formula's ranges, and files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mortxl.core.cells import Cells
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience

READ_OPTIONS: tuple[Option[Any], ...] = ()


def read_cells(data: Cells, exposures: Cells, options: Options) -> Experience:
    """A formula's `data` and `exposures` as they are understood. Nothing is selected yet."""
    raise NotImplementedError


def read_files(paths: Sequence[str | Path], options: Options) -> Experience:
    """Files as they are understood. Nothing is selected yet."""
    raise NotImplementedError
