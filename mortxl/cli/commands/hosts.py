"""addin, doctor, recalc and workbooks: the formulas in a spreadsheet, or without one."""

import sys
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from mortxl.cli.settings import Settings, options_of
from mortxl.core.errors import MortxlError
from mortxl_udfs.machine import Machine

_PANEL = "Formulas in a spreadsheet"

LibreOffice: TypeAlias = Annotated[
    bool, typer.Option("--libreoffice", help="For LibreOffice Calc, in place of Excel.")
]
Profile: TypeAlias = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="A LibreOffice profile other than the usual one."),
]
Folder: TypeAlias = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write into.")
]


def register(app: typer.Typer) -> None:
    addin = typer.Typer(no_args_is_help=True, help="Build, install or remove the add-in.")
    for step in (build, install, uninstall):
        addin.command()(step)
    app.add_typer(addin, name="addin", rich_help_panel=_PANEL)
    for command in (doctor, recalc, workbooks):
        app.command(rich_help_panel=_PANEL)(command)


def build(output: Folder = Path(), settings: Settings = None) -> None:
    """Write mortxl.xlam, pointed at this Python, without installing it."""
    from mortxl_udfs.excel import addin

    _no_options(settings)
    print(f"Wrote {addin.build(output, Machine.current().interpreter_for_workbooks())}")


def install(
    libreoffice: LibreOffice = False, profile: Profile = None, settings: Settings = None
) -> None:
    """Give Excel the formulas and the ribbon, or LibreOffice the formulas."""
    from mortxl_udfs.excel import install as excel
    from mortxl_udfs.libreoffice import install as calc

    _no_options(settings)
    _check_host(libreoffice, profile)
    machine = Machine.current()
    if libreoffice:
        written = calc.install(machine, profile or calc.default_profile(machine))
        advice = "Restart LibreOffice. =MORT_MODELS(), entered with Ctrl+Shift+Enter, tries it."
    else:
        written = excel.install(machine)
        advice = "Restart Excel, and press Self-test on the mortxl tab."
    print(*(f"Wrote {path}" for path in written), advice, sep="\n")


def uninstall(
    libreoffice: LibreOffice = False, profile: Profile = None, settings: Settings = None
) -> None:
    """Remove what install wrote."""
    from mortxl_udfs.excel import install as excel
    from mortxl_udfs.libreoffice import install as calc

    _no_options(settings)
    _check_host(libreoffice, profile)
    machine = Machine.current()
    if libreoffice:
        removed = calc.uninstall(machine, profile or calc.default_profile(machine))
    else:
        removed = excel.uninstall(machine)
    print("\n".join(f"Removed {path}" for path in removed) or "Nothing was installed.")


def doctor(profile: Profile = None, settings: Settings = None) -> None:
    """Check the installation, and say how to mend what is wrong."""
    from mortxl_udfs.doctor import examine

    _no_options(settings)
    findings = examine(Machine.current(), profile)
    print(*findings, sep="\n")
    if problems := [finding.subject for finding in findings if finding.remedy]:
        raise MortxlError(f"To mend: {', '.join(problems)}.")


def recalc(
    book: Annotated[Path, typer.Argument(help="An .xlsx or .xlsm with mortxl formulas.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The copy to write. BOOK-values.xlsx, if left out."),
    ] = None,
    settings: Settings = None,
) -> None:
    """Calculate a workbook's formulas into a copy that holds values only."""
    from mortxl_udfs.recalc.values_copy import write_values_copy

    _no_options(settings)
    output = output or book.parent / f"{book.stem}-values.xlsx"
    for warning in write_values_copy(book, output):
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"Wrote {output}")


def workbooks(output: Folder = Path("workbooks"), settings: Settings = None) -> None:
    """Write the templates, the formula tour and the self-test, over any earlier ones."""
    from mortxl.sheets.shipped import write_workbooks

    _no_options(settings)
    for path in write_workbooks(output):
        print(f"Wrote {path}")


def _check_host(libreoffice: bool, profile: Path | None) -> None:
    if profile and not libreoffice:
        raise MortxlError("--profile is a LibreOffice profile. Add --libreoffice.")


def _no_options(settings: list[str] | None) -> None:
    if given := options_of(settings).given:
        print(f"Warning: this command has no use for {', '.join(given)}.", file=sys.stderr)
