"""The self-test: formulas beside their expected values, for a host that has not been tried.

It holds no cached values, so it can show a pass only once the host has calculated it.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from openpyxl.formatting.rule import CellIsRule
from openpyxl.styles import Font, PatternFill

from mortxl.core.cells import Block, Cell
from mortxl.core.errors import MortxlError
from mortxl.flows.exhibits.labels import capitalised
from mortxl.flows.options import MODEL
from mortxl.models.catalogue import models
from mortxl.sheets import looks, painting
from mortxl.sheets.addresses import Box
from mortxl.sheets.live import Call, LiveBook, Ref, named
from mortxl.sheets.tour_sheets import add_example_data, heading

SELF_TEST, VERDICT = "Self-test", Box(4, 1)
_FIRST_ROW = 7
_TOLERANCE = "0.000001"
_RATE, _INTEREST, _TERM = 0.02, 0.03, 10
_AGES, _YEARS = range(60, 90), range(2020, 2035)
_COLOURS = {"pass": ("006100", "C6EFCE"), "FAIL": ("9C0006", "FFC7CE")}


@dataclass(frozen=True)
class Check:
    what: str
    formula: str
    expected: Cell


def self_test_book() -> LiveBook:
    live = LiveBook(painting.new_book("mortxl self-test"))
    sheet = painting.new_sheet(live.book, SELF_TEST)
    about = "If every formula shows #NAME?, the add-in is not loaded: run mortxl doctor."
    heading(sheet, "mortxl self-test", about)
    deaths, exposures = add_example_data(live.book, (_AGES[0], _AGES[-1]))
    _add_constant_rates(painting.new_sheet(live.book, "Rates"))
    checks = [
        *_closed_forms(),
        *_failures(),
        *_spill(live, deaths, exposures),
        *_forecasts(deaths, exposures),
    ]
    _add_checks(sheet, checks)
    live.book.calculation.fullCalcOnLoad = True
    return live


def _add_constant_rates(sheet: Any) -> None:
    heading(sheet, "Rates", "Made-up rates, whose values are known exactly, and awkward inputs.")
    grid: Block = [["mx", *_YEARS]]
    for age in _AGES:
        grid.append([age, *[_RATE] * len(_YEARS)])
    blocks: Mapping[str, tuple[int, Block]] = {
        "term_basis": (4, [["term", _TERM], ["timing", "arrears"]]),
        "ages_down": (7, [[60], [65], [70]]),
        "ages_across": (11, [[60, 65, 70]]),
        "spoilt": (13, [["mx", 2020, 2021], [60, _RATE, _RATE], [61, _RATE, None]]),
        "constant": (17, grid),
    }
    for name, (top, cells) in blocks.items():
        painting.put(sheet, top, 1, cells)
        named(sheet, name, Box(top, 1, len(cells), len(cells[0])), cells)
    sheet["C15"] = "=NA()"


def _closed_forms() -> list[Check]:
    survival = (1 - _RATE / 2) / (1 + _RATE / 2)
    factor = survival / (1 + _INTEREST)
    advance = (1 - factor**_TERM) / (1 - factor)
    annuity = f"ANNUITY(constant,65,2020,{_INTEREST},"
    down, across = (f"SURVIVAL(constant,ages_{way},2020,1)" for way in ("down", "across"))
    return [
        Check("One value", f"SURVIVAL(constant,65,2020,{_TERM})", survival**_TERM),
        Check("Options as text", f'{annuity}"term={_TERM}")', advance),
        Check("Options as a range", f"{annuity}term_basis)", advance * factor),
        Check("A column in, a column out", f"INDEX({down},3,1)", survival),
        Check("A row in, a row out", f"INDEX({across},1,3)", survival),
        Check("An array constant", "SUM(SURVIVAL(constant,{60,65},2020,1))", 2 * survival),
        Check("A skipped argument", 'INDEX(MORT_DATA(constant,,"ages=70 to 71"),2,3)', 70),
        Check("A formula as an argument", "INDEX(MORT_DATA(MORT_DATA(constant)),2,4)", _RATE),
        Check("No arguments", "INDEX(MORT_MODELS(),1,1)", "model"),
    ]


def _failures() -> list[Check]:
    misspelt = 'SURVIVAL(constant,65,2020,1,"bassis=period'
    return [
        Check("A failure is an error value", f'IFERROR({misspelt}"),"caught")', "caught"),
        Check("errors=text gives the reason", _says("basis", f'{misspelt}; errors=text")'), "yes"),
        Check(
            "An error cell is named, in the next cell",
            _says("#N/A", "INDEX(MORT_DATA(spoilt),1,2)"),
            "yes",
        ),
    ]


def _says(word: str, formula: str) -> str:
    return f'IF(ISNUMBER(FIND("{word}",{formula})),"yes","no")'


def _spill(live: LiveBook, deaths: Ref, exposures: Ref) -> list[Check]:
    sheet = painting.new_sheet(live.book, "Spill")
    heading(sheet, "Spill", "A4 holds one formula, whose result should fill the cells around it.")
    formula = Call(f"{MODEL.default}_FIT", (deaths, exposures, "populations=male; part=period"))
    cells = formula.result()
    box = live.enter(sheet, 4, 1, f"={formula.text}", [[None] * len(row) for row in cells])
    return [Check("A result spills", Box(box.bottom, box.right).on(sheet.title), cells[-1][-1])]


def _forecasts(deaths: Ref, exposures: Ref) -> Iterator[Check]:
    """The last rate forecast by each model that is quick, and that takes two populations."""
    for model in models().values():
        if not model.slow:
            formula = Call(f"{model.name}_FORECAST", (deaths, 10, exposures))
            with suppress(MortxlError):
                cells = formula.result()
                last = f"INDEX({formula.text},{len(cells)},{len(cells[0])})"
                yield Check(capitalised(model.title), last, cells[-1][-1])


def _add_checks(sheet: Any, checks: list[Check]) -> None:
    body = replace(looks.BODY, align="left")
    painting.paint(sheet, Box(_FIRST_ROW - 1, 1, 1, 5), replace(looks.HEADER, align="left"))
    painting.paint(sheet, Box(_FIRST_ROW, 1, len(checks), 5), body)
    painting.paint(sheet, VERDICT, looks.TITLE)
    painting.set_sizes(sheet, {1: 9, 2: 52, 3: 16, 4: 16, 5: 92}, {VERDICT.top: 24})
    painting.put(
        sheet, _FIRST_ROW - 1, 1, [["Result", "Check", "Calculated", "Expected", "Formula"]]
    )
    for row, check in enumerate(checks, _FIRST_ROW):
        painting.put(sheet, row, 2, [[check.what, None, check.expected, f"={check.formula}"]])
        close = f"ABS(C{row}-D{row})<={_TOLERANCE}*ABS(D{row})"
        agrees = f"C{row}=D{row}" if isinstance(check.expected, str) else close
        sheet.cell(row, 1).value = f'=IFERROR(IF({agrees},"pass","FAIL"),"FAIL")'
        sheet.cell(row, 3).value = f"={check.formula}"
    results, count = Box(_FIRST_ROW, 1, len(checks)).address, len(checks)
    passed = f'COUNTIF({results},"pass")'
    sheet[VERDICT.address] = (
        f'=IF({passed}={count},"All {count} checks pass",({count}-{passed})&" of {count} FAIL")'
    )
    for word, (ink, fill) in _COLOURS.items():
        style = {"font": Font(color=ink, b=True), "fill": PatternFill(bgColor=fill)}
        sheet.conditional_formatting.add(results, CellIsRule("equal", [f'"{word}"'], **style))
    sheet.freeze_panes = Box(_FIRST_ROW, 1).address
