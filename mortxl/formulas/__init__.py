"""The worksheet functions. Every host evaluates them through `call`."""

from mortxl.formulas.registry import call

__all__ = ["call"]
