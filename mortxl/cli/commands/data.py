"""mortxl data: files as they were understood."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from mortxl.cli.settings import Settings, options_of
from mortxl.core.files import write_csv
from mortxl.data.reading import read_files
from mortxl.data.views import data_view


def register(app: typer.Typer) -> None:
    @app.command(rich_help_panel="Data and models")
    def data(
        files: Annotated[list[Path], typer.Argument(help="CSV, HMD or HFD text, or workbooks.")],
        settings: Settings = None,
    ) -> None:
        """Print files as they were understood, as CSV. What was assumed goes to standard error."""
        options = options_of(settings)
        experience = read_files(files, options)
        write_csv(data_view(experience, options).to_block(), sys.stdout)
        for note in experience.notes:
            print(f"note: {note}", file=sys.stderr)
