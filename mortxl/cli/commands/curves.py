"""Graduated rates, and the total fertility rate, from files."""

import sys
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from mortxl.analysis.graduation import graduation_of
from mortxl.cli.settings import Settings, options_of
from mortxl.core.files import write_csv
from mortxl.core.tables import Table
from mortxl.data.experience import YEARS
from mortxl.data.reading import read_files
from mortxl.life.fertility import total_fertilities

_Files: TypeAlias = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Rates, or counts and exposures.")
]


def graduate(files: _Files, settings: Settings = None) -> None:
    """Each year's rates smoothed over age or fitted by a law, as a CSV grid."""
    options = options_of(settings)
    graduation = graduation_of(read_files(files, options), options)
    write_csv(graduation.table(options).to_block(), sys.stdout)


def total_fertility(files: _Files, settings: Settings = None) -> None:
    """The total fertility rate of each year, as CSV."""
    options = options_of(settings)
    data = read_files(files, options)
    years = data.select(years=options[YEARS]).years
    columns = {"year": years, "total_fertility": total_fertilities(data, years, options)}
    write_csv(Table.of_columns(columns).to_block(), sys.stdout)


def register(app: typer.Typer) -> None:
    for command in (graduate, total_fertility):
        app.command(rich_help_panel="Life tables and values")(command)
