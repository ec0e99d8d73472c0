"""Every model, by name."""

from collections.abc import Mapping
from functools import cache

from mortxl.core.discovery import declared_in
from mortxl.core.errors import MortxlError, nearest
from mortxl.core.kinds import squash
from mortxl.models.protocol import Model

#: What a new workbook and the examples use, for one population and for several together.
DEFAULT_MODEL, DEFAULT_JOINT_MODEL = "LC", "JWT"


@cache
def models() -> Mapping[str, Model]:
    """The models of one population in alphabetical order, then the joint ones likewise."""
    found: list[Model] = [
        model
        for package in ("single", "joint")
        for group in declared_in(f"mortxl.models.{package}", "MODELS")
        for model in group
    ]
    return {model.name: model for model in sorted(found, key=lambda m: (m.joint, m.name))}


@cache
def _by_any_name() -> Mapping[str, Model]:
    by_title = {squash(m.title.removeprefix("the ")): m for m in models().values()}
    return by_title | {squash(name): m for m in models().values() for name in (m.name, *m.aliases)}


def find_model(name: object) -> Model:
    model = _by_any_name().get(squash(str(name)))
    if model is None:
        hint = _by_any_name()[nearest(squash(str(name)), _by_any_name())].name
        raise MortxlError(
            f"There is no model '{str(name)[:40]}'. Did you mean {hint}? MORT_MODELS() and the "
            "command mortxl models list them."
        )
    return model
