"""The formula tour: real data, live formulas with their cached values, and charts over them."""

from dataclasses import dataclass, replace
from typing import Any

from openpyxl.worksheet.hyperlink import Hyperlink

from mortxl.core.cells import Block
from mortxl.flows.options import MODEL
from mortxl.sheets import looks, painting
from mortxl.sheets.addresses import Box
from mortxl.sheets.live import Call, LiveBook, Ref, named
from mortxl.sheets.stored_cells import box_at
from mortxl.sheets.tour_sheets import FORMULA_ROW, Line, Stop, add_example_data, heading

_AGES, _HORIZON = (55, 95), 70
_CHARTED_AGE, _VALUED_AGES = 75, range(60, 95, 5)
_CURRENT_ENGINE = 191029
_RATE = "0.00000"
_NOTES = (
    "Without the add-in, the saved values give way to #NAME? as soon as the formulas recalculate.",
    "In Excel, if they show #NAME? with the add-in loaded, press Reconnect formulas on the mortxl "
    "tab.",
    "In LibreOffice, Ctrl+Shift+F9 recalculates, and a result keeps the size that it has here.",
    "A formula that fails shows #VALUE!, with the reason in the next cell. For one that gives a "
    "single value, add the option errors=text.",
    "=MORT_MODELS() lists the models, and =MORT_HELP() the functions.",
)


@dataclass(frozen=True)
class _Inputs:
    deaths: Ref
    exposures: Ref
    model: Ref
    interest: Ref
    basis: Ref


def tour_book(joint_model: str) -> LiveBook:
    """`joint_model` is the one that forecasts both sexes together."""
    live = LiveBook(painting.new_book("mortxl formula tour"))
    start = painting.new_sheet(live.book, "Start")
    heading(start, "mortxl formula tour", "Change a yellow cell or a death count, and all follows.")
    given = _Inputs(*add_example_data(live.book, _AGES), *_add_inputs(start))
    fit = _fit(live, given)
    forecast, projected = _forecast(live, given)
    joint, together = _joint(live, given, joint_model)
    values = _values(live, given, projected, together)
    stops = [fit, forecast, joint, values, _life_table(live, projected), _simulate(live, given)]
    _add_contents(start, [*stops, _backtest(live, given, joint_model)])
    for data in live.book.worksheets[1:3]:
        live.book.move_sheet(data, len(live.book.worksheets))
    # Or Excel recalculates on opening, and without the add-in the saved values are lost.
    live.book.calculation.fullCalcOnLoad, live.book.calculation.calcId = None, _CURRENT_ENGINE
    return live


def _add_inputs(sheet: Any) -> tuple[Ref, Ref, Ref]:
    rows: Block = [
        ["model", MODEL.default, "The model of the Forecast and Simulate sheets."],
        ["interest", 0.03, "For the annuities."],
        ["populations", "male", "Or female. This row and the next are the range named basis:"],
        ["jump_off", "actual", "actual, fitted or smooth. One basis drives many formulas."],
    ]
    painting.paint(sheet, Box(4, 1), looks.HEADING)
    painting.paint(sheet, Box(5, 2, len(rows)), replace(looks.ENTRY, number_format="@"))
    painting.paint(sheet, Box(6, 2), replace(looks.ENTRY, number_format="0.0%"))
    painting.paint(sheet, Box(5, 3, len(rows)), replace(looks.NOTE, align="left"))
    painting.put(sheet, 4, 1, [["Inputs"], *rows])
    painting.set_sizes(sheet, {1: 14}, {})
    return (
        named(sheet, "model", Box(5, 2), [[rows[0][1]]]),
        named(sheet, "interest", Box(6, 2), [[rows[1][1]]]),
        named(sheet, "basis", Box(7, 1, 2, 2), [row[:2] for row in rows[2:]]),
    )


def _add_contents(sheet: Any, stops: list[Stop]) -> None:
    top, notes = 10, 12 + len(stops)
    for row in (top, notes):
        painting.paint(sheet, Box(row, 1), looks.HEADING)
    painting.paint(sheet, Box(top + 1, 1, len(stops)), looks.Look(colour=looks.SERIES_COLOURS[0]))
    painting.put(sheet, top, 1, [["Sheets"], *([stop.sheet.title, stop.about] for stop in stops)])
    painting.put(sheet, notes, 1, [[text] for text in ("Good to know", *_NOTES)])
    for row, stop in enumerate(stops, top + 1):
        cell = sheet.cell(row, 1)
        cell.hyperlink = Hyperlink(cell.coordinate, location=Box(1, 1).on(stop.sheet.title))


def _down(result: Ref, x: int, y: int) -> Line:
    """Column y against column x of a table, as far as x is filled."""
    count = sum(row[x - 1] != "" for row in result.cells[1:])
    first = FORMULA_ROW + 1
    return Line(Box(FORMULA_ROW, y), Box(first, x, count), Box(first, y, count))


def _across(result: Ref, position: int, labels: int) -> Line:
    """One row of a grid against its years."""
    row, count = FORMULA_ROW + position, len(result.cells[0]) - labels
    return Line(Box(row, 1), Box(FORMULA_ROW, labels + 1, 1, count), Box(row, labels + 1, 1, count))


def _fit(live: LiveBook, given: _Inputs) -> Stop:
    stop = Stop(live, "Fit", "One formula gives a model's parameters and its summary.")
    formula = Call(f"{MODEL.default}_FIT", (given.deaths, given.exposures, given.basis))
    result = stop.show(formula, ("0", "0.0000", "0.0000", "0", "0", "0.000", "General"))
    stop.chart("The level of log rates, ax", "Age", [_down(result, 1, 2)], "0.0")
    stop.chart("Each age's share of change, bx", "Age", [_down(result, 1, 3)], "0.000")
    stop.chart("The period index, kt", "Year", [_down(result, 5, 6)], "0")
    painting.set_sizes(stop.sheet, {4: 8, 7: 8, 8: 20, 9: 16}, {})
    return stop


def _forecast(live: LiveBook, given: _Inputs) -> tuple[Stop, Ref]:
    about = "Forecast rates, by the model named on Start. The result is named projected."
    stop = Stop(live, "Forecast", about)
    arguments = (given.model, given.deaths, _HORIZON, given.exposures, given.basis)
    result = stop.show(Call("MORT_FORECAST", arguments), ("0", _RATE))
    lines = [_across(result, age - _AGES[0] + 1, 1) for age in (65, 75, 85)]
    stop.chart("Death rates at three ages", "Year", lines, "0.00")
    stop.sheet.print_area = Box(1, 1, FORMULA_ROW + 15, 12).address
    return stop, named(stop.sheet, "projected", box_at(result.text), result.cells)


def _joint(live: LiveBook, given: _Inputs, model: str) -> tuple[Stop, Ref]:
    stop = Stop(live, "Joint", "Women and men forecast together. The result is named joint.")
    formula = Call(f"{model}_FORECAST", (given.deaths, _HORIZON, given.exposures))
    result = stop.show(formula, ("General", "0", _RATE))
    rows = [at for at, row in enumerate(result.cells) if row[1] == _CHARTED_AGE]
    lines = [_across(result, at, 2) for at in rows]
    stop.chart(f"Death rates at age {_CHARTED_AGE}", "Year", lines, "0.000")
    painting.set_sizes(stop.sheet, {1: 18}, {})
    stop.sheet.print_area = Box(1, 1, FORMULA_ROW + 15, 12).address
    return stop, named(stop.sheet, "joint", box_at(result.text), result.cells)


def _values(live: LiveBook, given: _Inputs, projected: Ref, joint: Ref) -> Stop:
    about = f"A forecast is a valid input. In Excel, Forecast!A{FORMULA_ROW}# does for projected."
    stop = Stop(live, "Values", about)
    sheet, year, count = stop.sheet, int(str(projected.cells[0][1])), len(_VALUED_AGES)
    ages = Ref(Box(FORMULA_ROW + 1, 1, count).address, [[age] for age in _VALUED_AGES])
    annuity = (ages, year, given.interest)
    columns = {
        "annuity": Call("ANNUITY", (projected, *annuity)),
        "joint, female": Call("ANNUITY", (joint, *annuity, "populations=female")),
        "joint, male": Call("ANNUITY", (joint, *annuity, "populations=male")),
        "period e(x)": Call("LIFE_EXPECTANCY", (projected, ages, year)),
        "cohort e(x)": Call("LIFE_EXPECTANCY", (projected, ages, year, "basis=cohort")),
    }
    stop.say(f"B{FORMULA_ROW + 1} holds ={columns['annuity'].text}")
    stop.format(["age", *columns], count, ("0", "0.000"))
    painting.put(sheet, FORMULA_ROW, 1, [["age", *columns], *ages.cells])
    for column, formula in enumerate(columns.values(), 2):
        live.enter(sheet, FORMULA_ROW + 1, column, f"={formula.text}", formula.result())
    table = Ref("", [["age"], *ages.cells])
    stop.chart("An annuity of 1 a year", "Age", [_down(table, 1, y) for y in (2, 3, 4)], "0")
    stop.chart("Life expectancy", "Age", [_down(table, 1, y) for y in (5, 6)], "0")
    painting.set_sizes(sheet, dict.fromkeys(range(2, 7), 14), {})
    return stop


def _life_table(live: LiveBook, projected: Ref) -> Stop:
    stop = Stop(live, "Life table", "The period life table of one forecast year.")
    formula = Call("LIFE_TABLE", (projected, 2030))
    header = formula.result()[0]
    whole = ("age", "year", "lx", "dx", "Lx", "Tx")
    formats = ["0" if name in whole else "0.00" if name == "ex" else _RATE for name in header]
    result = stop.show(formula, formats)
    for title, name in (("Survivors, lx", "lx"), ("Deaths, dx", "dx")):
        stop.chart(title, "Age", [_down(result, 1, header.index(name) + 1)], "#,##0")
    return stop


def _simulate(live: LiveBook, given: _Inputs) -> Stop:
    stop = Stop(
        live, "Simulate", "Quantiles over seeded paths, so a recalculation changes nothing."
    )
    options = "populations=male; quantity=life_expectancy; age=65; quantiles=5%, 50%, 95%"
    arguments = (given.model, given.deaths, 30, given.exposures, options)
    result = stop.show(Call("MORT_SIMULATE", arguments), ("0", "0.00"))
    width = len(result.cells[0])
    lines = [_down(result, 1, column) for column in range(width - 2, width + 1)]
    stop.chart("Men's life expectancy at 65: quantiles", "Year", lines, "0")
    painting.set_sizes(stop.sheet, {2: 32}, {})
    return stop


def _backtest(live: LiveBook, given: _Inputs, joint_model: str) -> Stop:
    stop = Stop(live, "Backtest", "Models fitted up to 2002, and scored on the years after it.")
    arguments = (f"{MODEL.default}, {joint_model}", given.deaths, 2002, given.exposures)
    formula = Call("MORT_BACKTEST", arguments)
    header, first, *_ = formula.result()
    formats = ["#,##0.000" if isinstance(cell, float) else "General" for cell in first]
    errors = _down(stop.show(formula, formats), 1, header.index("mae") + 1)
    stop.bars("Mean absolute error of the log rates", "Model", errors, "0.00")
    painting.set_sizes(stop.sheet, dict.fromkeys(range(1, len(header) + 1), 15), {})
    return stop
