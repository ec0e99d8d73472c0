"""The --set option that every command takes."""

from typing import Annotated, TypeAlias

import typer

from mortxl.core.options import Options, parse_options
from mortxl.formulas.registry import known_options

Settings: TypeAlias = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="OPTIONS", help='Options, such as "ages=55-89; jump_off=actual".'
    ),
]


def options_of(settings: list[str] | None) -> Options:
    return parse_options("; ".join(settings or ()), known_options())
