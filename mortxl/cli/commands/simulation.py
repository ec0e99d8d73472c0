"""`simulate`, `scenarios`, `capital` and `portfolio`: what rests on simulated paths, as CSV."""

import sys
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from mortxl.analysis.capital_tables import Fitter, fitter_of, table_by_age, table_of_portfolio
from mortxl.cli.commands.life import Ages, Interest
from mortxl.cli.commands.models import Files, ModelName, fit_files, warn
from mortxl.cli.outputs import check_text_output
from mortxl.cli.settings import Settings, options_of
from mortxl.core.errors import MortxlError
from mortxl.core.files import write_csv
from mortxl.core.options import Options
from mortxl.core.tables import Table
from mortxl.data.reading import read_files

_Horizon: TypeAlias = Annotated[int, typer.Option(help="How many years to simulate.")]
_Models: TypeAlias = Annotated[str, typer.Argument(help="Models, with commas between.")]


def simulate(model: ModelName, files: Files, horizon: _Horizon, settings: Settings = None) -> None:
    """A fan, or sample paths, of a rate, a life expectancy or an annuity value, as CSV."""
    fit = fit_files(model, files, settings)
    paths = fit.simulate(horizon)
    write_csv(paths.fan().to_block(), sys.stdout)
    warn(fit, list(paths.centre.notes))


def scenarios(
    model: ModelName,
    files: Files,
    horizon: _Horizon,
    output: Annotated[Path, typer.Option("--output", "-o", help="The CSV file to write.")],
    settings: Settings = None,
) -> None:
    """Write every simulated path's rates to a CSV file."""
    check_text_output(output, files, ".csv")
    fit = fit_files(model, files, settings)
    paths = fit.simulate(horizon)
    paths.to_csv(output)
    warn(fit, list(paths.centre.notes))
    print(f"Wrote {paths.paths:,} paths to {output}")


def capital(
    models: _Models, files: Files, ages: Ages, interest: Interest, settings: Settings = None
) -> None:
    """An annuity's value-at-risk beside Solvency II's stress, by model and age, as CSV."""
    _print(table_by_age(models, *_basis(files, settings), ages, interest))


def portfolio(
    models: _Models,
    files: Files,
    annuities: Annotated[
        Path,
        typer.Option(metavar="FILE", help="A table headed age, population, amount and deferment."),
    ],
    interest: Interest,
    settings: Settings = None,
) -> None:
    """The value and capital of a portfolio of annuities, by model, as CSV."""
    from mortxl.data.formats.sources import file_sources

    tables = file_sources([annuities], Options())
    if len(tables) != 1:
        raise MortxlError(f"{annuities} holds {len(tables)} tables. Keep only the portfolio in it.")
    _print(table_of_portfolio(models, *_basis(files, settings), tables[0].rows, interest))


def _basis(files: list[Path], settings: list[str] | None) -> tuple[Fitter, Options]:
    options = options_of(settings)
    return fitter_of(read_files(files, options)), options


def _print(table: Table) -> None:
    write_csv(table.to_block(), sys.stdout)
    for warning in filter(None, dict.fromkeys(table.column("warnings"))):
        print(f"warning: {warning}", file=sys.stderr)


def register(app: typer.Typer) -> None:
    for command in (simulate, scenarios, capital, portfolio):
        app.command(rich_help_panel="Simulation and capital")(command)
