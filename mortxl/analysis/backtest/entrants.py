"""The models of a backtest, from text such as "LC, LC(method=svd), JWT"."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mortxl.analysis.options import options_of_model
from mortxl.core.cells import as_block, is_blank, is_error
from mortxl.core.errors import MortxlError, some_of
from mortxl.core.kinds import squash
from mortxl.core.options import Options, parse_options
from mortxl.data.experience import SELECT_OPTIONS
from mortxl.models.catalogue import find_model, models
from mortxl.models.protocol import Model

_ENTRY = re.compile(r"\s*([\w -]+?)\s*(?:\(((?:[^()]|\([^()]*\))*)\)\s*)?(?:[,;\n]+|$)")


@dataclass(frozen=True)
class Entrant:
    """A model, with any options that are set for it alone."""

    label: str
    model: Model
    own: Options

    def options(self, shared: Options) -> Options:
        """Those of the shared options that this model has, under its own."""
        return shared.only(options_of_model(self.model)).updated(**self.own.given)


def entrants_of(names: object) -> tuple[Entrant, ...]:
    """From text, a list or a range of cells. "all" stands for the whole catalogue."""
    cells = [cell for row in as_block(names) for cell in row if not is_blank(cell)]
    found = {entrant.label: entrant for cell in cells for entrant in _parse(cell)}
    if not found:
        raise MortxlError("models is empty. Name some, with commas between, or write all.")
    return tuple(found.values())


def find_entrant(entrants: Sequence[Entrant], name: str | None) -> Entrant:
    """The one of that name, or the first."""
    if name is None:
        return entrants[0]
    wanted = squash(entrants_of(name)[0].label)
    for entrant in entrants:
        if squash(entrant.label) == wanted:
            return entrant
    labels = some_of(entrant.label for entrant in entrants)
    raise MortxlError(f"The baseline {name[:40]} is not among the models tested: {labels}.")


def _parse(cell: object) -> Iterable[Entrant]:
    if is_error(cell):
        raise MortxlError(f"models holds the error {cell}. Mend that cell first.")
    rest = str(cell).strip()
    while rest:
        entry = _ENTRY.match(rest)
        if entry is None:
            raise MortxlError(
                f"models cannot be read from '{rest[:40]}'. Put commas between the names, and a "
                "model's own options in brackets after its name."
            )
        chosen = models().values() if squash(entry[1]) == "all" else [find_model(entry[1])]
        yield from (_entrant(model, " ".join((entry[2] or "").split())) for model in chosen)
        rest = rest[entry.end() :].strip()


def _entrant(model: Model, text: str) -> Entrant:
    try:
        own = parse_options(text, options_of_model(model))
    except MortxlError as error:
        raise MortxlError(f"In the brackets after {model.name}: {error}") from error
    for option in (option for option in SELECT_OPTIONS if option in own):
        raise MortxlError(
            f"{option.name} cannot be set for {model.name} alone, since all models are scored on "
            "the same cells. Move it to the options."
        )
    return Entrant(f"{model.name}({text})" if text else model.name, model, own)
