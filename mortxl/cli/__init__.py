"""The command line: `mortxl` and `python -m mortxl`."""

import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from mortxl.core.discovery import declared_in
from mortxl.core.errors import MortxlError
from mortxl.core.version import __version__


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mortxl {__version__}")
        raise typer.Exit


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

    @app.callback()
    def _(
        version: Annotated[
            bool, typer.Option("--version", callback=_print_version, help="Show the version.")
        ] = False,
    ) -> None:
        """Stochastic mortality models inside the spreadsheet."""

    for register in declared_in("mortxl.cli.commands", "register"):
        register(app)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. A user's mistake is one line on standard error, never a traceback."""
    try:
        status = build_app()(args=arguments, prog_name="mortxl", standalone_mode=False)
    except MortxlError as error:
        return _fail(str(error))
    except BrokenPipeError:
        sys.stdout = None  # Or Python reports the closed pipe again as it exits.
        return 1
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except typer.Abort:
        return _fail("Interrupted.", 130)
    except Exception as error:
        # Typer does not export the class of its usage errors.
        if not hasattr(error, "format_message"):
            raise
        return _fail(_usage_message(error), 2) if error.format_message().strip() else 2
    return status if isinstance(status, int) else 0


def _usage_message(error: Any) -> str:
    """Typer's complaint, and the help of the command that it is about."""
    message = " ".join(error.format_message().split())
    command = getattr(getattr(error, "ctx", None), "command_path", "mortxl")
    if not message.endswith((".", "?")):
        message += "."
    if message.startswith("No such option: --"):
        message += ' Settings go in --set, as in --set "ages=55-89".'
    return f"{message} See {command} --help."


def _fail(message: str, status: int = 1) -> int:
    print(f"mortxl: {message}", file=sys.stderr)
    return status
