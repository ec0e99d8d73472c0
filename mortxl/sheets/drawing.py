"""The parts of a native chart in the house style, through openpyxl."""

from collections.abc import Iterable, Sequence
from typing import Any

from openpyxl.chart import AreaChart
from openpyxl.chart.axis import ChartLines, DateAxis
from openpyxl.chart.data_source import (
    AxDataSource,
    NumData,
    NumDataSource,
    NumFmt,
    NumRef,
    StrData,
    StrRef,
    StrVal,
)
from openpyxl.chart.legend import LegendEntry
from openpyxl.chart.marker import Marker
from openpyxl.chart.series import Series, SeriesLabel, XYSeries
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText, Text
from openpyxl.chart.title import Title
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import (
    CharacterProperties,
    Paragraph,
    ParagraphProperties,
    RegularTextRun,
    RichTextProperties,
)
from openpyxl.xml.functions import Element, SubElement

from mortxl.core.cells import Cell
from mortxl.sheets import looks
from mortxl.sheets.columns import is_number
from mortxl.sheets.plots import Scale

_EMU_PER_POINT = 12_700
_DASHES = ("solid", "dash", "sysDot", "lgDashDot")
_AXIS_COLOUR = "A6A6A6"


def _stroke(colour: str, points: float, dash: str = "solid") -> Any:
    return LineProperties(solidFill=colour, w=round(points * _EMU_PER_POINT), prstDash=dash)


def _text(size: int, text: str | None = None, *, strong: bool = False, turn: Any = None) -> Any:
    font = CharacterProperties(
        sz=100 * size, b=strong, solidFill=looks.NAVY if strong else looks.GREY
    )
    paragraph = Paragraph(pPr=ParagraphProperties(defRPr=font), endParaRPr=font)
    paragraph.r = [] if text is None else [RegularTextRun(rPr=font, t=text)]
    return RichText(bodyPr=RichTextProperties(rot=turn), p=[paragraph])


def title(text: str, *, main: bool = False, upright: bool = False, linked: bool = False) -> Any:
    """A chart's or an axis's title. If `linked`, the text is a reference to the cell with it."""
    size, turn = 12 if main else 10, -90 * 60_000 if upright else None
    if linked:
        style = _text(size, strong=main, turn=turn)
        return Title(tx=Text(strRef=StrRef(text)), txPr=style, overlay=False)
    return Title(tx=Text(rich=_text(size, text, strong=main, turn=turn)), overlay=False)


def series(label: str, x: str, y: str, *, scatter: bool = False, text_x: bool = False) -> Any:
    """A series over three references."""
    made = (XYSeries if scatter else Series)(tx=SeriesLabel(strRef=StrRef(label)))
    across = AxDataSource(strRef=StrRef(x)) if text_x else AxDataSource(numRef=NumRef(f=x))
    values = NumDataSource(numRef=NumRef(f=y))
    if scatter:
        made.xVal, made.yVal = across, values
    else:
        made.cat, made.val = across, values
    return made


class _Numbers(NumData):  # type: ignore[misc]
    """Written straight to XML: an openpyxl object for each point would double a report's time."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        self._cells = cells

    def to_tree(self, tagname: str) -> Any:
        tree = Element(tagname)
        SubElement(tree, "formatCode").text = "General"
        SubElement(tree, "ptCount", val=str(len(self._cells)))
        for position, cell in enumerate(self._cells):
            if is_number(cell):
                SubElement(SubElement(tree, "pt", idx=str(position)), "v").text = f"{cell:.10g}"
        return tree


def _texts(cells: Sequence[Cell]) -> Any:
    points = [StrVal(at, str(cell)) for at, cell in enumerate(cells) if cell is not None]
    return StrData(len(cells), points)


def store_values(made: Any, name: Cell, x: Sequence[Cell], y: Sequence[Cell]) -> None:
    """A series' copy of its cells, as Excel keeps one. Previews draw from it, and not the cells."""
    across, values = made.xVal or made.cat, made.yVal or made.val
    made.tx.strRef.strCache, values.numRef.numCache = _texts([name]), _Numbers(y)
    if across.strRef:
        across.strRef.strCache = _texts(x)
    else:
        across.numRef.numCache = _Numbers(x)


def _colour(position: int) -> str:
    return looks.SERIES_COLOURS[position % len(looks.SERIES_COLOURS)]


def as_line(made: Any, position: int) -> Any:
    dash = _DASHES[position // len(looks.SERIES_COLOURS) % len(_DASHES)]
    made.spPr = GraphicalProperties(ln=_stroke(_colour(position), 1.75, dash))
    made.marker, made.smooth = Marker("none"), False
    return made


def as_points(made: Any, position: int | None) -> Any:
    """Markers alone: in a line's colour, or dark grey for a position of None."""
    colour = "404040" if position is None else _colour(position)
    made.spPr = GraphicalProperties(ln=LineProperties(noFill=True))
    dot = GraphicalProperties(solidFill=colour, ln=_stroke(colour, 0.25))
    made.marker, made.smooth = Marker("circle", size=3, spPr=dot), False
    return made


def as_bars(made: Any, position: int) -> Any:
    made.spPr = GraphicalProperties(solidFill=_colour(position))
    made.invertIfNegative = False
    return made


def fan(layers: Sequence[Any]) -> Any:
    """Stacked areas from a base and the layers above it. The legend names each shade once."""
    chart = AreaChart(grouping="stacked")
    for position, layer in enumerate(layers):
        layer.spPr = GraphicalProperties(ln=LineProperties(noFill=True))
        depth = min(position, len(layers) - position, len(looks.BAND_COLOURS))
        if depth:
            layer.spPr.solidFill = looks.BAND_COLOURS[depth - 1]
        else:
            layer.spPr.noFill = True
    chart.series = list(layers)
    repeats = (0, *range(len(layers) // 2 + 1, len(layers)))
    chart.legend.legendEntry = [LegendEntry(idx=position, delete=True) for position in repeats]
    return chart


def set_scale(axis: Any, scale: Scale, number_format: str) -> None:
    axis.scaling.min, axis.scaling.max, axis.majorUnit = scale.low, scale.high, scale.step
    axis.numFmt = NumFmt(number_format, sourceLinked=False)


def whole_number_axis() -> Any:
    """Areas have no axis of numbers. One of dates, with a day for each unit, draws the same."""
    axis = DateAxis(axId=10, crossAx=100, baseTimeUnit="days", majorTimeUnit="days")
    # The constructor drops this, and left to choose Excel takes plain numbers for text.
    axis.auto = False
    return axis


def level_labels(axis: Any) -> None:
    """As many category labels as fit without being turned."""
    # At an angle of exactly 0 LibreOffice stacks the digits of every label. At 1/60,000 of a
    # degree it skips labels instead.
    axis.majorTickMark, axis.txPr = "none", _text(9, turn=1)


def combined(charts: Iterable[Any], titles: Sequence[Any], *, legend: bool) -> Any:
    """The charts on the first one's axes, with the chart's, x and y titles."""
    first, *others = charts
    for chart in (first, *others):
        chart.varyColors = False
    for other in others:
        other.x_axis, other.y_axis = first.x_axis, first.y_axis
        first += other
    for order, one in enumerate(one for chart in (first, *others) for one in chart.series):
        one.order = order
    first.title, first.x_axis.title, first.y_axis.title = titles
    for axis, side in ((first.x_axis, "b"), (first.y_axis, "l")):
        # Without `delete`, Excel shows no axes at all.
        axis.delete, axis.axPos, axis.tickLblPos = False, side, "low"
        axis.majorTickMark, axis.minorTickMark = "out", "none"
        axis.spPr, axis.txPr = GraphicalProperties(ln=_stroke(_AXIS_COLOUR, 0.75)), _text(9)
        axis.crosses = "min"
    first.x_axis.majorGridlines = None
    first.y_axis.majorGridlines = ChartLines(GraphicalProperties(ln=_stroke("E7E7E7", 0.5)))
    first.legend.position, first.legend.overlay, first.legend.txPr = "b", False, _text(9)
    if not legend:
        first.legend = None
    first.roundedCorners, first.display_blanks = False, "gap"
    first.graphical_properties = GraphicalProperties(
        solidFill="FFFFFF", ln=_stroke(looks.RULE, 0.75)
    )
    return first
