"""The Python side of the ribbon's and the template's buttons."""

from mortxl_udfs.buttons.registry import Button, buttons, press

__all__ = ["Button", "buttons", "press"]
