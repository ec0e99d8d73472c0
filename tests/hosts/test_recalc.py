"""mortxl recalc, on workbooks written by XlsxWriter and openpyxl."""

from contextlib import contextmanager
from importlib.util import find_spec

import openpyxl
import pytest
import xlsxwriter

import mortxl
from mortxl import MortxlError
from mortxl.cli import main
from mortxl.formulas import call
from mortxl.sheets.package import Package
from mortxl.sheets.stored_cells import StoredCells
from mortxl_udfs.recalc.values_copy import write_values_copy
from tests.hosts.cells import alike
from tests.support import require

LONG = mortxl.example("denmark").select(ages=(70, 79), years=(2003, 2012), populations="male")
LONG = LONG.to_table().to_block()
CELLS = f"'My data'!$A$1:$E${len(LONG)}"
FORECAST = call("LC_FORECAST", LONG, 4)


@pytest.fixture(autouse=True)
def engine():
    require(find_spec("formualizer"), "needs the recalc extra")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


@contextmanager
def writing(path):
    with xlsxwriter.Workbook(path) as book:
        sheet, data = book.add_worksheet("S"), book.add_worksheet("My data")
        columns = [{"header": name} for name in LONG[0]]
        data.add_table(
            0, 0, len(LONG) - 1, 4, {"name": "Men", "columns": columns, "data": LONG[1:]}
        )
        yield book, sheet


def values(path):
    copy = path.with_name("values.xlsx")
    warnings = write_values_copy(path, copy)
    book = openpyxl.load_workbook(copy)
    assert not any(c.data_type == "f" for sheet in book for row in sheet.rows for c in row)
    return book["S"], warnings


def cells(sheet, address):
    return [[cell.value for cell in row] for row in sheet[address]]


def test_chained_spills_names_and_tables(path):
    with writing(path) as (book, sheet):
        book.define_name("rates", "=_xlfn.ANCHORARRAY(S!$A$5)")
        sheet.write_formula("A1", "=SURVIVAL(_xlfn.ANCHORARRAY(A5),70,2013,3)")
        sheet.write_formula("B1", "=2*SURVIVAL(rates,70,2013,3)")
        sheet.write_formula("C1", "=SUM(Men[deaths])+SUM(Men[[#Data],[deaths]:[exposure]])")
        sheet.write_formula("D2", "=Men[[#This Row],[deaths]]")
        # Stored larger than the result is now.
        sheet.write_dynamic_array_formula("A5:H30", "=LC_FORECAST(Men[#All],4,,)")
    before = path.read_bytes()
    sheet, warnings = values(path)
    survival = call("SURVIVAL", FORECAST, 70, 2013, 3)[0][0]
    total = sum(2 * row[3] + row[4] for row in LONG[1:])
    assert cells(sheet, "A1:C1") == [[survival, 2 * survival, pytest.approx(total)]]
    assert sheet["D2"].value == LONG[1][3]
    assert cells(sheet, "A5:E15") == FORECAST
    assert {cell for row in cells(sheet, "A16:H30") + cells(sheet, "F5:H15") for cell in row} == {
        None
    }
    assert sheet.parent.defined_names["rates"].attr_text == "'S'!$A$5:$E$15"
    assert (warnings, path.read_bytes()) == ([], before)


@pytest.mark.parametrize("whole", [True, False])
def test_whole_columns_and_computed_references_see_a_spill(path, whole):
    with writing(path) as (book, sheet):
        second, first = book.add_worksheet("Second"), book.add_worksheet("It's first")
        first.write_dynamic_array_formula("A1", f"=LC_FORECAST({CELLS},4)")
        rates = "'It''s first'!" + ("A:E" if whole else "A1:E11")
        second.write_dynamic_array_formula("A1", f"=MORT_DATA({rates})")
        column = "Second!D:D" if whole else 'INDIRECT("Second!D2:D41")'
        row = "Second!41:41" if whole else "OFFSET(Second!A1,40,0,1,4)"
        # Cells that are referred to one by one are all that the engine would count.
        sheet.write_row("A1", ["=Second!D2", "='It''s first'!E5", "=Second!B41"])
        sheet.write_row("A2", [f"=SUM({column})", "=2*A2", f"=SUM({row})", "=ROWS(Second!A:A)"])
    sheet, warnings = values(path)
    total = sum(sum(row[1:]) for row in FORECAST[1:])
    expected = [total, 2 * total, 2016 + 79 + FORECAST[-1][-1], 2**20]
    assert (cells(sheet, "A2:D2"), warnings) == ([pytest.approx(expected)], [])


def test_an_array_range_is_reported_if_too_small_and_not_if_padded(path):
    with writing(path) as (_, sheet):
        for address in ("A1:C5", "A20:H40"):
            sheet.write_array_formula(address, f"{{=LC_FORECAST({CELLS},4)}}")
    assert values(path)[1] == ["An array formula's range cuts its result off. It needs S!A1:E11."]


def test_dates_count_from_the_workbooks_own_start(path):
    with xlsxwriter.Workbook(path, {"date_1904": True}) as book:
        book.add_worksheet("S").write_row("A1", [1, "=YEAR(A1)", "=DATE(1904,1,3)-A1"])
    assert cells(values(path)[0], "B1:C1") == [[1904, 1]]


def test_plain_formulas_from_openpyxl_spill(path):
    book = openpyxl.Workbook()
    data, book.active.title = book.create_sheet("My data"), "S"
    for row in LONG:
        data.append(row)
    book["S"]["A1"], book["S"]["H1"] = f"=lc_forecast({CELLS},4)", "=SURVIVAL(A1#,70,2013,3)"
    book["S"]["H2"] = '="=1+1"'
    book.save(path)
    sheet, warnings = values(path)
    assert (cells(sheet, "A1:E11"), warnings) == (FORECAST, [])
    assert cells(sheet, "H1:H2") == [*call("SURVIVAL", FORECAST, 70, 2013, 3), ["=1+1"]]


def test_formulas_as_excel_stores_them(path):
    with writing(path) as (_, sheet):
        for row, prefix in enumerate(("[1]!", r"'C:\Zoë''s\mortxl.xlam'!", "_xludf.")):
            sheet.write_formula(row, 0, f"={prefix}SURVIVAL({CELLS},70,2005,1)")
        sheet.write_column("B1", [70, 71])
        sheet.write_formula("C1", f"=SURVIVAL({CELLS},B1,2005,1)")
        sheet.write_formula("C2", "=0")
        sheet.write_array_formula("A5:F6", f"{{=LC_FORECAST({CELLS},4)}}")
    package = Package.read(path.read_bytes())
    stored = StoredCells(package, package.sheets()["S"])
    first, second = (stored.formulas()[row, 3] for row in (1, 2))
    first.attrib, second.attrib = (
        {"t": "shared", "ref": "C1:C2", "si": "0"},
        {"t": "shared", "si": "0"},
    )
    second.text = None
    stored.store()
    path.write_bytes(package.to_bytes())
    sheet, _ = values(path)
    expected = call("SURVIVAL", LONG, [[70], [71]], 2005, 1)
    assert cells(sheet, "A1:A3") == [expected[0]] * 3
    assert cells(sheet, "C1:C2") == expected
    assert cells(sheet, "A5:F7") == [*([*row, "#N/A"] for row in FORECAST[:2]), [None] * 6]


def test_failures_are_errors_and_are_reported(path):
    with writing(path) as (_, sheet):
        sheet.write_dynamic_array_formula("A1", f'=LC_FIT({CELLS},"agse=70-75")')
        sheet.write_formula("A2", f"=ANNUITY({CELLS},70,2005,)")
        sheet.write_formula("A3", '=IFERROR(A2,"caught")')
        sheet.write_dynamic_array_formula("A5", "=MORT_MODELS()")
        sheet.write("B6", "mine")
    sheet, warnings = values(path)
    assert [sheet[at].data_type for at in ("A1", "A2", "A5")] == ["e"] * 3
    assert (sheet["A3"].value, sheet["B6"].value) == ("caught", "mine")
    assert warnings == [
        f"S!A1 shows #VALUE!: {sheet['B1'].value}",
        "S!A2 shows #VALUE!.",
        "S!A5 shows #SPILL!.",
    ]


@pytest.mark.parametrize(
    "part", ["MY_MACRO(1)", "[2]Other!A1", "SUM('S:My data'!A9)", "_xlfn.SINGLE(B1:B3)", "beside"]
)
def test_what_the_engine_lacks_never_becomes_a_silent_number(path, part):
    for formula, refused in ((f"=IFERROR({part},1)", False), (f"=MORT_HELP({part})", True)):
        with writing(path) as (book, sheet):
            book.define_name("beside", "=S!B1")
            sheet.write_formula("A1", formula, value=42)
            sheet.write_formula("A2", "=A1+1")
        if refused:
            with pytest.raises(MortxlError, match="S!A1 cannot be calculated here"):
                values(path)
        else:
            sheet, (warning,) = values(path)
            assert cells(sheet, "A1:A2") == [[42], [43]]
            assert "left as last saved: S!A1" in warning


def test_a_circle_is_refused(path):
    with writing(path) as (_, sheet):
        sheet.write_formula("A1", "=A1+1")
    with pytest.raises(MortxlError, match="circular"):
        values(path)


def test_the_tour_gives_its_cached_values_and_keeps_its_charts(fresh_workbooks, tmp_path):
    tour, copy = fresh_workbooks / "formula-tour.xlsx", tmp_path / "values.xlsx"
    assert main(["recalc", str(tour), "-o", str(copy)]) == 0
    cached, found = openpyxl.load_workbook(tour, data_only=True), openpyxl.load_workbook(copy)
    for sheet in cached:
        assert alike(list(sheet.values), list(found[sheet.title].values), 1e-9), sheet.title
    before, after = (Package.read(book.read_bytes()).parts for book in (tour, copy))
    assert all(after[name] == before[name] for name in before if "chart" in name)


def test_a_workbook_with_macros_loses_them(tmp_path):
    book = tmp_path / "book.xlsm"
    assert [main([command, str(book)]) for command in ("new", "recalc")] == [0, 0]
    parts = Package.read((tmp_path / "book-values.xlsx").read_bytes()).parts
    assert not any(b"vbaProject" in part or b"macro" in part for part in parts.values())


def test_bad_files_get_one_line(path, capsys):
    path.write_text("age,year")
    missing = path.with_name("missing.xlsx")
    for arguments in ([path], [missing], [path, "-o", path], [path, "-o", "values.csv"]):
        assert main(["recalc", *map(str, arguments)]) == 1
        assert capsys.readouterr().err.count("\n") == 1
    assert list(path.parent.iterdir()) == [path]


def test_a_copy_replaces_an_earlier_copy_and_no_other_work(path):
    copy, template = path.with_name("copy.xlsx"), path.with_name("template.xlsx")
    with writing(path) as (_, sheet):
        sheet.write_formula("A1", "=1+1")
    with xlsxwriter.Workbook(template) as book:
        book.add_worksheet("Settings")
    for _ in range(2):
        assert write_values_copy(path, copy) == []
    for work in (path, template):
        before = work.read_bytes()
        with pytest.raises(MortxlError, match="never replaces"):
            write_values_copy(copy, work)
        assert work.read_bytes() == before
