"""`backtest`: the block of MORT_BACKTEST, as CSV."""

import sys
from typing import Annotated

import typer

from mortxl.analysis.backtest.entrants import entrants_of
from mortxl.analysis.backtest.options import BACKTEST_PART
from mortxl.analysis.backtest.run import run_backtest
from mortxl.cli.commands.models import Files
from mortxl.cli.settings import Settings, options_of
from mortxl.core.files import write_csv
from mortxl.data.reading import read_files


def register(app: typer.Typer) -> None:
    @app.command(rich_help_panel="Data and models")
    def backtest(
        models: Annotated[str, typer.Argument(help='Names with commas between, or "all".')],
        files: Files,
        last_fit_year: Annotated[int, typer.Option(help="The last year that the models see.")],
        settings: Settings = None,
    ) -> None:
        """Fit models up to a year, score them on the years after it, and write the table as CSV."""
        entrants, options = entrants_of(models), options_of(settings)
        part = options[BACKTEST_PART]
        result = run_backtest(entrants, read_files(files, options), last_fit_year, options)
        write_csv(result.table(part).to_block(), sys.stdout)
        for note in result.splits[0].past.notes:
            print(f"note: {note}", file=sys.stderr)
        for model, warning in result.warnings():
            print(f"warning: {model}: {warning}", file=sys.stderr)
