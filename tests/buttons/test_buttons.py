"""Each button through xlwings' own Book and Range classes. Excel itself does not run here."""

from dataclasses import replace

import pytest

from mortxl.cli import main
from mortxl.core.files import write_csv
from mortxl.flows.registry import flows
from mortxl.sheets import slots
from mortxl.sheets.addresses import CHART_DATA, in_template
from mortxl_udfs.buttons import buttons, cells
from tests.buttons.memory_excel import MemoryExcel
from tests.sheets.books import (
    filled,
    load,
    make_book,
    run,
    small_data,
    table,
    without_result_sheets,
)

# Options that only some flows have keep those quick.
SMALL = {"populations": "female", "ages": "60 to 75", "refits": "0", "models": "LC, CBD"}


@pytest.fixture
def path(tmp_path):
    return make_book(tmp_path / "book.xlsx", for_buttons=True, **SMALL)


@pytest.fixture
def excel(path):
    return MemoryExcel(path)


def values(sheet):
    return filled(sheet.range("A1", sheet.used_range.last_cell).options(ndim=2).value)


def to_the_last_digit(found):
    """A file holds sixteen digits."""
    return {
        at: pytest.approx(cell, rel=1e-14, abs=0) if isinstance(cell, int | float) else cell
        for at, cell in found.items()
    }


def everything(excel):
    return {sheet.name: values(sheet) for sheet in excel.book.sheets if sheet.name != CHART_DATA}


def setting(excel, name):
    sheet = excel.book.sheets["Settings"]
    return sheet.range((sheet.range("A1:A200").value.index(name) + 1, 2))


def change(excel, **settings):
    for name, value in settings.items():
        setting(excel, name).value = value


def assert_restored(excel):
    app = excel.book.app
    assert (app.screen_updating, app.calculation, app.enable_events) == (True, "automatic", True)
    assert app.status_bar is False


def test_every_button_has_a_test_here():
    others = {button.key for button in buttons()} - flows().keys()
    assert others == {"new_workbook", "import_data", "export_report"}


@pytest.mark.parametrize("flow", flows())
def test_a_button_leaves_what_run_writes_twice_in_a_row(excel, path, flow):
    inputs, shown = everything(excel), []
    large = {"populations": "Denmark", "ages": "60 to 84", "horizon": "7", "paths": "200"}
    for settings in (large, large | {"populations": "male", "ages": "60 to 82", "horizon": "3"}):
        change(excel, **settings)
        assert excel.press(flow) == []
        report = run(path, "--flow", flow, *(f"--set={n}={v}" for n, v in settings.items()))
        expected = {
            in_template(flow, sheet.title): to_the_last_digit(filled(sheet.values))
            for sheet in report
            if sheet.title != CHART_DATA
        }
        now = everything(excel)
        results = {name: found for name, found in now.items() if found and not inputs.get(name)}
        assert results == expected
        assert all(excel.book.sheets[name].visible for name in results)
        assert now["Data"] == inputs["Data"]
        assert_restored(excel)
        shown.append(results)
    assert shown[0] != shown[1]


def test_charts_follow_the_results_and_cover_no_cell(excel):
    sheet = excel.book.sheets["Life expectancy"]
    for populations, horizon, charts in (("", 9, 4), ("female", 2, 2)):
        change(excel, populations=populations, horizon=horizon, ages="60 to 84")
        assert excel.press("forecast") == []
        shown = [shape for shape in sheet.shapes if shape.width]
        assert len(shown) == charts
        assert max(s.left + s.width for s in shown) <= sheet.range("B1").left
        block = sheet.names[slots.slot_name(0)].refers_to_range
        plotted = [row[0].value for row in block.rows[: 4 + 30] if row.row_height][4:]
        assert plotted == list(range(2001, 2013 + horizon))
    axis = excel.recorded["ChartObjects", sheet.name]().Item().Chart.Axes()
    assert 15 <= axis.MinimumScale < axis.MaximumScale <= 25
    colours = excel.recorded["FormatConditions", "Residuals"].AddColorScale
    colours.assert_called_with(ColorScaleType=3)


def test_it_shows_progress_and_writes_blocks(excel):
    excel.press("fit")
    said = [value for name, value in excel.assignments if name == "StatusBar"]
    assert "mortxl: Fitting LC" in said
    assert ("ScreenUpdating", False) in excel.assignments
    writes = sum(name == "Value" for name, _ in excel.assignments)
    assert writes < 100 < len(values(excel.book.sheets["Fitted"]))


def test_a_users_formulas_and_notes_survive_and_stale_rows_go(excel):
    excel.press("fit")
    fitted, own = excel.book.sheets["Fitted"], excel.book.sheets.add("Mine")
    own.range("A1").formula, own.range("A2").formula = "=Fitted!B6", "=ROWS(Fitted!mortxl_fitted)"
    fitted.range("Z40").value = "my note"
    before = own.range("A1:A2").value
    change(excel, ages="65 to 70")
    assert excel.press("fit") == []
    excel.book.app.calculate()
    assert (before[1], own.range("A2").value) == (17, 7)
    assert own.range("A1").value == fitted.range("B6").value != before[0]
    assert fitted.range("Z40").value == "my note"
    assert fitted.range("A12:A21").value == [None] * 10


def test_a_formula_above_results_that_are_retired_stays_a_formula(excel):
    change(excel, model="APC")
    excel.press("fit")
    treated = excel.book.sheets["Cells treated"]
    treated.range("1:1").insert("down")
    treated.range("A1").formula = "=1+1"
    change(excel, model="LC")
    assert excel.press("fit") == []
    assert (treated.range("A1").formula, values(treated)) == ("=1+1", {(0, 0): 2})


def test_a_sheet_that_a_later_run_has_no_use_for_is_emptied_and_hidden(excel):
    change(excel, model="APC")
    excel.press("fit")
    treated = excel.book.sheets["Cells treated"]
    assert values(treated)
    change(excel, model="LC")
    assert excel.press("fit") == []
    assert not values(treated)
    assert not treated.visible


def _in_the_way(excel):
    change(excel, ages="60 to 84")
    excel.book.sheets["Fitted"].range("C25").formula = '=""'


def _an_error_in_the_data(excel):
    excel.book.sheets["Data"].range("D5").formula = "=1/0"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda excel: change(excel, model="CBDD"), "Settings!B7: There is no model"),
        (_in_the_way, "cell C25 of the sheet Fitted"),
        (_an_error_in_the_data, "#DIV/0!"),
        (lambda excel: excel.book.sheets["Residuals"].api.Protect(), "Unprotect it"),
    ],
)
def test_a_failure_leaves_the_earlier_results_and_shows_one_message(excel, spoil, message):
    excel.press("fit")
    change(excel, years="2003 to 2012")
    spoil(excel)
    before = everything(excel)
    [shown] = excel.press("fit")
    assert message in shown
    assert everything(excel) == before
    assert_restored(excel)


def test_excel_is_restored_when_it_fails_while_writing(excel, monkeypatch):
    excel.book.app.calculation = "semiautomatic"
    monkeypatch.setattr(cells, "_as_typed", lambda cell: cell if cell is None else 1 / 0)
    [shown] = excel.press("fit")
    assert "could not finish" in shown
    assert (excel.book.app.calculation, excel.book.app.screen_updating) == ("semiautomatic", True)


def test_text_that_looks_like_a_formula_or_a_date_stays_text(excel):
    texts = [["=1+1", "+2", "-3", "@A1", "1-4", "'quoted", "TRUE"]]
    sheet = excel.book.sheets.add("Mine")
    cells.write(sheet, 1, 1, texts)
    assert sheet.range("A1:G1").options(ndim=2).value == texts


def test_import_data_leaves_what_new_writes_twice_in_a_row(excel, tmp_path):
    labelled = replace(small_data(), populations=("=SUM(1) female", "-1 male"))
    for number, data in enumerate((labelled, small_data().select("70-84", None, "female"))):
        file, made = tmp_path / f"{number}.csv", tmp_path / f"{number}.xlsx"
        with file.open("w") as stream:
            write_csv(data.to_table().to_block(), stream)
        assert excel.press("import_data", files=[file])[-1].startswith("Imported")
        with without_result_sheets():
            assert main(["new", str(made), "--data", str(file)]) == 0
        expected = load(made)
        for name in ("Data", "Exposures"):
            assert values(excel.book.sheets[name]) == filled(expected[name].values)
    assert (setting(excel, "ages").value, setting(excel, "populations").value) == ("70 to 84", None)


def test_import_data_changes_nothing_if_cancelled_or_declined(excel, tmp_path):
    before, file = everything(excel), tmp_path / "rates.csv"
    file.write_text("mx,2001,2002\n60,0.01,0.009\n61,0.011,0.01\n")
    assert excel.press("import_data") == []
    excel.answer = "no"
    assert len(excel.press("import_data", files=[file])) == 1
    assert everything(excel) == before


def test_export_report_writes_the_flow_in_view_as_run_does(excel, path, tmp_path):
    excel.press("fit")
    exported = tmp_path / "sent.xlsx"
    assert "never replaces" in excel.press("export_report", save_as=path)[0]
    assert excel.press("export_report", save_as=exported) == []
    sent, report = load(exported), run(path, "--flow", "fit")
    assert [filled(sheet.values) for sheet in sent] == [filled(sheet.values) for sheet in report]
    assert len(table(sent, "Fitted", "fitted")) == 17


def test_new_workbook_opens_a_template_and_replaces_no_file(excel, path, tmp_path):
    assert "already exists" in excel.press("new_workbook", save_as=path)[0]
    assert excel.press("new_workbook", save_as=tmp_path / "fresh") == []
    assert excel.book.app.books.active.name == "fresh.xlsx"
    assert load(tmp_path / "fresh.xlsx").sheetnames[:2] == ["Settings", "Data"]
