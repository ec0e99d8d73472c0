"""`fit`, `forecast`, `models` and `help`: the formulas' blocks, as CSV."""

import sys
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from mortxl.analysis.fit import Fit, fit_model
from mortxl.analysis.results import fit_table, forecast_table
from mortxl.analysis.summary import all_warnings
from mortxl.cli.settings import Settings, options_of
from mortxl.core.files import write_csv
from mortxl.data.reading import read_files
from mortxl.formulas import call
from mortxl.models.catalogue import find_model

ModelName: TypeAlias = Annotated[
    str, typer.Argument(help="A model, as `mortxl models` lists them.")
]
Files: TypeAlias = Annotated[list[Path], typer.Argument(help="Rates, or deaths and exposures.")]


def fit_files(model: str, files: list[Path], settings: list[str] | None) -> Fit:
    chosen, options = find_model(model), options_of(settings)
    return fit_model(chosen, read_files(files, options), options)


def warn(fit: Fit, warnings: list[str]) -> None:
    for label, lines in (("note", fit.data.notes), ("warning", warnings)):
        for line in lines:
            print(f"{label}: {line}", file=sys.stderr)


def register(app: typer.Typer) -> None:
    @app.command(rich_help_panel="Data and models")
    def fit(model: ModelName, files: Files, settings: Settings = None) -> None:
        """Fit a model, and write its parameters and summary as CSV."""
        fitted = fit_files(model, files, settings)
        write_csv(fit_table(fitted).to_block(), sys.stdout)
        warn(fitted, fitted.fit_warnings())

    @app.command(rich_help_panel="Data and models")
    def forecast(
        model: ModelName,
        files: Files,
        horizon: Annotated[int, typer.Option(help="How many years to forecast.")],
        settings: Settings = None,
    ) -> None:
        """Fit a model, and write its forecast rates as CSV."""
        fitted = fit_files(model, files, settings)
        write_csv(forecast_table(fitted, horizon).to_block(), sys.stdout)
        warn(fitted, all_warnings(fitted, horizon))

    @app.command(rich_help_panel="Data and models")
    def models(settings: Settings = None) -> None:
        """List the models, as CSV."""
        options_of(settings)
        write_csv(call("MORT_MODELS"), sys.stdout)

    @app.command("help", rich_help_panel="Data and models")
    def explain(
        name: Annotated[str, typer.Argument(help="A function, a model or an option.")] = "",
        settings: Settings = None,
    ) -> None:
        """Explain a worksheet function, a model or an option, as CSV."""
        options_of(settings)
        write_csv(call("MORT_HELP", name), sys.stdout)
