"""Christiansen, Spodarev and Unseld (2015): differences from a group, on the age-period plane."""

from mortxl.models.joint.geometric.model import MODELS

__all__ = ["MODELS"]
