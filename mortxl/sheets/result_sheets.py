"""The template's result sheets: hidden, with charts ready, until a button first fills them."""

from typing import Any

from openpyxl.chart import BarChart, LineChart
from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, TwoCellAnchor
from openpyxl.workbook.defined_name import DefinedName

from mortxl.flows.registry import DEFAULT_FLOW, flows
from mortxl.flows.report import SUMMARY
from mortxl.sheets import drawing, painting, slots
from mortxl.sheets.addresses import CHART_DATA, Box, in_template
from mortxl.sheets.layout import CHART_ROWS


def add_result_sheets(book: Any) -> None:
    # The tabs stand in this order: the summaries, then the sheets of the main flow.
    ordered = sorted(flows().values(), key=lambda flow: flow.name != DEFAULT_FLOW)
    room = {in_template(flow.name, SUMMARY): 0 for flow in ordered if SUMMARY in flow.chart_room}
    for flow in ordered:
        for name, count in flow.chart_room.items():
            own = in_template(flow.name, name)
            room[own] = max(room.get(own, 0), count)
    made = 0
    for name, count in room.items():
        sheet = painting.new_sheet(book, name)
        sheet.sheet_state = "hidden"
        painting.fit_to_width(sheet)
        for position in range(count):
            box, label = slots.slot_box(made), slots.slot_name(position)
            sheet.defined_names[label] = DefinedName(
                label, attr_text=box.on(CHART_DATA), hidden=True
            )
            sheet.add_chart(_ready_chart(box, position))
            made += 1
    book.create_sheet(CHART_DATA).sheet_state = "hidden"


def _ready_chart(box: Box, position: int) -> Any:
    header = box.top + slots.TITLE_ROWS
    x = Box(header + 1, box.left, slots.MOST_ROWS).on(CHART_DATA)

    def columns(first: int, count: int) -> list[Any]:
        return [
            drawing.series(
                Box(header, at).on(CHART_DATA),
                x,
                Box(header + 1, at, slots.MOST_ROWS).on(CHART_DATA),
            )
            for at in range(box.left + first, box.left + first + count)
        ]

    bars, lines = BarChart(gapWidth=60), LineChart()
    bars.series = list(
        map(drawing.as_bars, columns(slots.BARS, slots.MOST_BARS), range(slots.MOST_BARS))
    )
    lines.series = [
        *map(drawing.as_line, columns(slots.LINES, slots.MOST_LINES), range(slots.MOST_LINES)),
        *map(drawing.as_points, columns(slots.POINTS, slots.MOST_POINTS), (None, 1)),
    ]
    main, x_title, y_title = (Box(box.top + row, box.left).on(CHART_DATA) for row in range(3))
    titles = (
        drawing.title(main, main=True, linked=True),
        drawing.title(x_title, linked=True),
        drawing.title(y_title, upright=True, linked=True),
    )
    fan = drawing.fan(columns(slots.FAN, 2 * slots.MOST_BANDS))
    chart = drawing.combined((fan, bars, lines), titles, legend=True)
    chart.y_axis.crossBetween, chart.x_axis.crosses = "between", "autoZero"
    drawing.level_labels(chart.x_axis)
    corners = (AnchorMarker(col=8 * end, row=(position + end) * CHART_ROWS) for end in (0, 1))
    chart.anchor = TwoCellAnchor("oneCell", *corners)
    return chart
