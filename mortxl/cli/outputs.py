"""Where a command may write a text file."""

from pathlib import Path

from mortxl.core.errors import MortxlError
from mortxl.core.files import check_output

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def check_text_output(path: Path, inputs: list[Path], suffix: str) -> None:
    """Text under a workbook's name would not open, and might take the place of a real one."""
    check_output(path, inputs)
    if path.suffix.lower() in _WORKBOOKS:
        raise MortxlError(f"This command writes no workbook. Call the output {path.stem}{suffix}.")
