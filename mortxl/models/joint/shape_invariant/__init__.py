"""Fang, Haerdle and Park (2018): Lee-Carter indices as delayed, scaled copies of one trend."""

from mortxl.models.joint.shape_invariant.model import MODELS

__all__ = ["MODELS"]
