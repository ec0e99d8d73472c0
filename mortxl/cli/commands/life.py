"""Life tables and values from files of rates, such as the output of `mortxl forecast`."""

import sys
from pathlib import Path
from typing import Annotated, TypeAlias

import numpy as np
import typer

from mortxl.cli.outputs import check_text_output
from mortxl.cli.settings import Settings, options_of
from mortxl.core.arrays import Array
from mortxl.core.files import replacing, write_csv
from mortxl.core.options import Options
from mortxl.core.tables import Table
from mortxl.data.grids import grid_table
from mortxl.data.reading import read_files
from mortxl.life import quantities
from mortxl.life.export import qx_grid, xtbml
from mortxl.life.improvement import improvements_in
from mortxl.life.mortality import Mortality

_Files: TypeAlias = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Rates, or deaths and exposures.")
]
Ages: TypeAlias = Annotated[list[int], typer.Option("--age", help="An age; may be repeated.")]
_Years: TypeAlias = Annotated[list[int], typer.Option("--year", help="A year; may be repeated.")]
Interest: TypeAlias = Annotated[str, typer.Option(help="A rate, such as 3%.")]


def life_table(
    files: _Files, year: Annotated[int, typer.Option(help="The year.")], settings: Settings = None
) -> None:
    """A period or cohort life table, as CSV."""
    mortality, options = _read(files, settings)
    _print(quantities.table(mortality, year, options))


def life_expectancy(files: _Files, ages: Ages, years: _Years, settings: Settings = None) -> None:
    """Life expectancy at each age and year, as CSV."""
    mortality, options = _read(files, settings)
    _print_values(
        "ex", ages, years, quantities.expectancies(mortality, np.c_[ages], years, options)
    )


def annuity(
    files: _Files, ages: Ages, years: _Years, interest: Interest, settings: Settings = None
) -> None:
    """The value of a life annuity at each age and year, as CSV."""
    mortality, options = _read(files, settings)
    values = quantities.annuities(mortality, np.c_[ages], years, interest, options)
    _print_values("annuity", ages, years, values)


def assurance(
    files: _Files, ages: Ages, years: _Years, interest: Interest, settings: Settings = None
) -> None:
    """The value of a term or whole-life assurance at each age and year, as CSV."""
    mortality, options = _read(files, settings)
    values = quantities.assurances(mortality, np.c_[ages], years, interest, options)
    _print_values("assurance", ages, years, values)


def survival(
    files: _Files,
    ages: Ages,
    years: _Years,
    duration: Annotated[float, typer.Option(help="The years to live.")],
    settings: Settings = None,
) -> None:
    """The probability of living a number of years from each age and year, as CSV."""
    mortality, options = _read(files, settings)
    values = quantities.survivals(mortality, np.c_[ages], years, duration, options)
    _print_values("survival", ages, years, values)


def improvement_rates(files: _Files, settings: Settings = None) -> None:
    """The yearly fall in the probability of death at each age, as a CSV grid."""
    options = options_of(settings)
    _print(improvements_in(read_files(files, options), None, options).to_table())


def qx_table(
    files: _Files,
    path: Annotated[
        Path | None, typer.Option("--xtbml", metavar="FILE", help="Write this XTbML file instead.")
    ] = None,
    settings: Settings = None,
) -> None:
    """Probabilities of death closed to age 120, as a CSV grid or as XTbML."""
    options = options_of(settings)
    grid = qx_grid(read_files(files, options), options)
    if path is None:
        _print(grid_table(grid, "qx"))
        return
    check_text_output(path, files, ".xml")
    with replacing(path, files) as temporary:
        temporary.write_bytes(xtbml(grid, path.stem))


def _read(files: list[Path], settings: list[str] | None) -> tuple[Mortality, Options]:
    options = options_of(settings)
    return Mortality.of(read_files(files, options), options), options


def _print(table: Table) -> None:
    write_csv(table.to_block(), sys.stdout)


def _print_values(name: str, ages: list[int], years: list[int], values: Array) -> None:
    columns = {"age": np.repeat(ages, len(years)), "year": years * len(ages), name: values.ravel()}
    _print(Table.of_columns(columns))


def register(app: typer.Typer) -> None:
    values = (life_table, life_expectancy, annuity, assurance, survival)
    for command in (*values, improvement_rates, qx_table):
        app.command(rich_help_panel="Life tables and values")(command)
