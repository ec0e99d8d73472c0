"""MORT_MODELS and MORT_HELP."""

from collections.abc import Iterable
from typing import Any

from mortxl.core.cells import Block, Cells, is_blank, single_cell
from mortxl.core.errors import MortxlError, nearest
from mortxl.core.kinds import squash
from mortxl.core.options import Option
from mortxl.core.tables import Table
from mortxl.formulas.function import Argument, Function
from mortxl.formulas.registry import functions, known_options
from mortxl.models.catalogue import models
from mortxl.models.protocol import Model

_HEADER = ("item", "name", "values", "default", "help")


def _populations(model: Model) -> str:
    fewest, most = model.populations
    if not model.joint:
        return "each by itself"
    return f"{fewest} together" if fewest == most else f"{fewest} or more together"


def _data(model: Model) -> str:
    kind = "deaths and exposures" if model.needs_counts else "counts or rates"
    return kind + ("; fertility too" if model.fertility else "")


def _catalogue() -> Block:
    header = ("model", "title", "populations", "data", "source", "when to choose it")
    rows = [
        (m.name, m.title, _populations(m), _data(m), m.source, m.advice) for m in models().values()
    ]
    return Table(header, rows).to_block()


def _option_rows(options: Iterable[Option[Any]]) -> list[tuple[str, ...]]:
    """One row for each meaning; the default is left blank where it depends on the model."""
    defaults: dict[tuple[str, str, str], set[str]] = {}
    for option in options:
        key = option.name, option.kind.description, option.help
        defaults.setdefault(key, set()).add(option.kind.show(option.default))
    return [
        ("option", name, values, shown.pop() if len(shown) == 1 else "by model", help_text)
        for (name, values, help_text), shown in defaults.items()
    ]


def _function_rows(function: Function) -> list[tuple[str, ...]]:
    arguments = [
        ("argument", argument.name, "", "optional" if argument.optional else "", argument.help)
        for argument in function.arguments
    ]
    first = ("function", function.signature, "", "", function.help)
    return [first, *arguments, *_option_rows(function.options)]


def _model_rows(model: Model) -> list[tuple[str, ...]]:
    facts = {"equation": model.equation, "constraints": model.constraints, "source": model.source}
    return [
        ("model", model.name, "", "", f"{model.title}. {model.advice}"),
        *((item, "", "", "", text) for item, text in facts.items()),
        *_option_rows(model.options),
    ]


def _help(name: Cells) -> Block:
    cell = single_cell(name, "name")
    if is_blank(cell):
        rows = [_function_rows(function)[0] for function in functions().values()]
        return Table(_HEADER, rows).to_block()
    wanted = squash(str(cell))
    rows = [
        row for f in functions().values() if squash(f.name) == wanted for row in _function_rows(f)
    ]
    for model in models().values():
        if wanted in map(squash, (model.name, *model.aliases)):
            rows += _model_rows(model)
    rows += _option_rows(option for option in known_options() if squash(option.name) == wanted)
    if not rows:
        hint = nearest(str(cell), [*functions(), *models(), *(o.name for o in known_options())])
        raise MortxlError(
            f"No function, model or option is '{str(cell)[:40]}'. Did you mean {hint}?"
        )
    return Table(_HEADER, rows).to_block()


FUNCTIONS = (
    Function("MORT_MODELS", "The catalogue of models.", (), _catalogue),
    Function(
        "MORT_HELP",
        "A function's arguments and options; or a model, or an option; or the list of functions.",
        (Argument("name", "A function, a model or an option, such as LC_FIT.", True),),
        _help,
    ),
)
