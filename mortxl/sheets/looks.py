"""How cells look, said once for every writer."""

from dataclasses import dataclass
from typing import Literal

NAVY = "1F3864"
GREY = "595959"
RULE = "D9D9D9"
#: Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
SERIES_COLOURS = ("0072B2", "D55E00", "009E73", "CC79A7", "E69F00", "56B4E9", "000000", "7F7F7F")
#: A fan's ranges, widest first.
BAND_COLOURS = ("DEEBF7", "BDD7EE", "9DC3E6", "7CAFDD")
LOW, NEUTRAL, HIGH = "4393C3", "FFFFFF", "E0705A"


@dataclass(frozen=True)
class Look:
    size: float = 11
    bold: bool = False
    colour: str = "000000"
    fill: str | None = None
    align: Literal["left", "center", "right"] | None = None
    wrap: bool = False
    ruled: bool = False
    number_format: str = "General"


TITLE = Look(size=16, bold=True, colour=NAVY)
SUBTITLE = Look(colour=GREY)
HEADING = Look(size=12, bold=True, colour=NAVY)
NOTE = Look(size=10, colour=GREY)
WARNING = Look(size=10, bold=True, colour="B32400")
ALERT = Look(bold=True, colour=WARNING.colour)
HEADER = Look(bold=True, colour="FFFFFF", fill=NAVY, wrap=True)
BODY = Look(ruled=True)
ENTRY = Look(colour="0000FF", fill="FFF9E5", align="left", ruled=True)
