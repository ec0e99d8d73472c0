"""Kleinow and Vellekoop: common age effects, with period indices that revert to the lowest."""

from mortxl.models.joint.minimum_reversion.model import MODELS

__all__ = ["MODELS"]
