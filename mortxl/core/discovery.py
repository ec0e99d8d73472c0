"""Finding models, functions and commands, so that a new one is a new file and nothing else."""

import importlib
import pkgutil
from typing import Any


def declared_in(package: str, attribute: str) -> list[Any]:
    """The value of `attribute` in each module directly in `package` that has it."""
    path = importlib.import_module(package).__path__
    modules = (importlib.import_module(f"{package}.{m.name}") for m in pkgutil.iter_modules(path))
    return [getattr(module, attribute) for module in modules if hasattr(module, attribute)]
