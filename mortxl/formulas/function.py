"""The description of a worksheet function, from which hosts, help and the reference derive."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mortxl.core import kinds
from mortxl.core.cells import Block
from mortxl.core.options import Option


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    optional: bool = False


@dataclass(frozen=True)
class Function:
    """`evaluate` takes the arguments in order, as cells, except `options`, which comes parsed.

    `single` marks a function that gives one value for single-cell arguments.
    """

    name: str
    help: str
    arguments: tuple[Argument, ...]
    evaluate: Callable[..., Block]
    options: tuple[Option[Any], ...] = ()
    single: bool = False

    @property
    def signature(self) -> str:
        names = (f"[{a.name}]" if a.optional else a.name for a in self.arguments)
        return f"{self.name}({', '.join(names)})"


DATA = Argument("data", "A grid, stacked grid or long table, with its age and year labels.")
EXPOSURES = Argument("exposures", "A grid of exposures, when data is a grid of deaths.", True)
HORIZON = Argument("horizon", "How many years to forecast.")
MODEL = Argument("model", "A model's name, such as LC. MORT_MODELS() lists them.")
OPTIONS = Argument(
    "options",
    'Text such as "ages=55-89; jump_off=actual", or a two-column range of names and values.',
    True,
)

ERRORS = Option(
    "errors",
    kinds.choice("error", "text"),
    "error",
    "What a failed formula shows in a spreadsheet: an error value, or the reason as text.",
    "output",
)
