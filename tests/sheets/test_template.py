"""The template: what a new one holds, and reading one that a user has edited."""

import datetime
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import mortxl
from mortxl import MortxlError
from mortxl.core.options import Options
from mortxl.flows.registry import find_flow, flows
from mortxl.flows.suggestions import suggested_settings
from mortxl.models.catalogue import models
from mortxl.sheets import slots
from mortxl.sheets.data_sheets import data_cells
from mortxl.sheets.inputs import inputs_of, read_inputs
from mortxl.sheets.settings import read_settings, sections
from mortxl.sheets.template import template_book
from tests.buttons.memory_excel import MemoryExcel
from tests.sheets.books import (
    edit,
    load,
    make_book,
    run,
    setting_cell,
    small_data,
    table,
    without_result_sheets,
)
from tests.support import hmd

HEADER = ["Setting", "Value"]


def test_every_setting_has_help_a_text_cell_and_a_list_of_its_choices():
    with without_result_sheets():
        sheet = template_book()["Settings"]
    lists = {str(rule.sqref): rule.formula1 for rule in sheet.data_validations.dataValidation}
    settings = {setting.name: setting for group in sections().values() for setting in group}
    assert {o.name for model in models().values() for o in model.options} <= settings.keys()
    for name, setting in settings.items():
        cell = setting_cell(sheet, name)
        assert (cell.number_format, cell.offset(0, 2).value) == ("@", setting.help)
        assert all(choice in lists[cell.coordinate] for choice in setting.choices)
        read_settings([HEADER, *([name, choice] for choice in setting.choices[-1:])])
    assert lists[setting_cell(sheet, "model").coordinate].startswith("'Models'!")
    assert max(map(len, lists.values())) <= 255  # Or Excel calls the file damaged.


@pytest.mark.parametrize(
    "data",
    [
        mortxl.example("denmark").select("90-99", "2010-2012"),
        mortxl.example("usa").select("0-10", "2020-2022"),
        mortxl.Experience(("=A1 male",), [0, 1, 5], [2000, 2001], {"qx": np.full((1, 3, 2), 0.01)}),
    ],
)
def test_the_data_sheets_give_back_the_data(data):
    sheets = {"Settings": [HEADER], **data_cells(data)}
    assert inputs_of(sheets, find_flow("fit"), Options(), "").data.fingerprint == data.fingerprint


def test_settings_may_be_moved_reordered_and_typed_loosely():
    cells = [[None, "My basis"], [], [None, "value", "SETTING"], [None, 12.0, " Horizon "]]
    options, _ = read_settings([*cells, [None, "Actual", "Jump off"], [None, " ", "ages"]])
    assert options.given == {"horizon": 12.0, "jump_off": "Actual"}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["horizn", 5]], r"Settings!B2: .*Did you mean horizon\?"),
        ([["ages", datetime.datetime(1985, 5, 1)]], "Settings!B2: .*is a date"),
        ([["seed", "#REF!"]], "Settings!B2: .*#REF!"),
        ([["seed", 1], ["seed", 2]], "Settings!B3: .*given twice"),
        ([[None, "55 to 89"]], "Settings!B2: .*no setting's name"),
        ([["from the future", 1], ["Template format", 2]], "format 2.*Update mortxl"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_cell(rows, message):
    with pytest.raises(MortxlError, match=message):
        read_settings([HEADER, *rows])


@pytest.mark.parametrize("name", ["seed", "populations", "Data source"])
def test_a_formula_that_was_never_calculated_is_not_taken_for_a_blank(tmp_path, name):
    path = make_book(tmp_path / "book.xlsx")
    edit(path, **{name: "=1+1"})
    with pytest.raises(MortxlError, match=r"Settings!B\d+: .*never calculated"):
        read_inputs(path, find_flow("fit"), Options())


def test_an_empty_template_or_another_workbook_says_what_is_missing(tmp_path):
    with without_result_sheets():
        template_book().save(tmp_path / "empty.xlsx")
    openpyxl.Workbook().save(tmp_path / "other.xlsx")
    for name, message in (("empty", "Data sheet is empty"), ("other", "no Settings sheet")):
        with pytest.raises(MortxlError, match=message):
            read_inputs(tmp_path / f"{name}.xlsx", find_flow("fit"), Options())


def test_suggested_settings_leave_out_thin_ages_and_old_years():
    suggested = suggested_settings(hmd("SWE male", ages=(0, 110), years=(1900, 2019)))
    assert (suggested["ages"], suggested["years"]) == ("0 to 100", "1970+")


def test_a_year_added_to_a_new_workbook_is_used(tmp_path):
    book = load(path := make_book(tmp_path / "book.xlsx"))
    for sheet in (book["Data"], book["Exposures"]):
        for *_, last in list(sheet.rows):
            last.offset(0, 1).value = 2013 if last.row == 1 else last.value
    book.save(path)
    assert run(path, "--flow", "fit")["Summary"]["A2"].value.endswith("years 2001 to 2013")


@pytest.mark.parametrize("flow", ["fit", "forecast", "simulate", "compare", "capital", "batch"])
def test_a_workbook_of_the_first_format_still_runs(tmp_path, flow):
    """Never make format_1.xlsx again: it stands for the workbooks that users already have."""
    assert flow in flows()
    book = Path(shutil.copy(Path(__file__).with_name("format_1.xlsx"), tmp_path))
    report = run(book, "--flow", flow)
    assert (report.sheetnames[0], "Audit" in report) == ("Summary", True)
    if flow == "forecast":
        expected = mortxl.fit("LC", small_data(), populations="male").forecast(5).rates[0]
        grid = [row[-5:] for row in table(report, "Forecast", "forecast")[1:]]
        np.testing.assert_allclose(grid, expected, rtol=1e-9)


def test_a_button_still_fills_the_charts_of_the_first_format(tmp_path):
    excel = MemoryExcel(shutil.copy(Path(__file__).with_name("format_1.xlsx"), tmp_path))
    assert excel.press("fit") == []
    block = excel.book.sheets["Parameters"].names[slots.slot_name(0)].refers_to_range
    assert block.shape == (slots.HEIGHT, slots.WIDTH)
    assert (block[0, 0].value, block[3, 7].value, block[4, 0].value) == ("ax by age", "ax", 60)
