"""The files in workbooks/."""

import io
import re
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from defusedxml.ElementTree import tostring

from mortxl.cli import main
from mortxl.sheets.package import Package

KEPT = Path(__file__).parents[2] / "workbooks"
NAMES = ("formula-tour", "multi-population", "self-test", "single-population")
STALE = "workbooks/ is out of date: run mortxl workbooks"


def content(path):
    """What a user would notice, as a flat mapping; not dates, nor how the XML is spelt."""
    book, cached = (openpyxl.load_workbook(path, data_only=flag) for flag in (False, True))
    found = {"sheets": str([(sheet.title, sheet.sheet_state) for sheet in book])}
    for sheet in (book, *book):
        title = getattr(sheet, "title", "")
        found |= {f"{title}!{key}": name.attr_text for key, name in sheet.defined_names.items()}
    for sheet in book:
        for (row, column), cell in sheet._cells.items():
            place = f"{sheet.title}!{cell.coordinate}"
            found[place] = cached[sheet.title].cell(row, column).value
            if cell.data_type == "f":
                found[f"{place} formula"] = str(getattr(cell.value, "__dict__", cell.value))
        lists = sheet.data_validations.dataValidation
        found[f"{sheet.title} lists"] = str([(str(v.sqref), v.formula1) for v in lists])
    package = Package.read(path.read_bytes())
    for part in filter(re.compile(r"xl/charts/\w+\.xml").fullmatch, package.parts):
        found[part] = str([f.text for f in package.tree(part).iterfind(".//{*}f")])
    return found


@pytest.mark.parametrize("name", NAMES)
def test_the_kept_workbook_is_current(name, fresh_workbooks):
    kept, fresh = (content(folder / f"{name}.xlsx") for folder in (KEPT, fresh_workbooks))
    assert sorted(kept.keys() ^ fresh.keys())[:5] == [], STALE
    differing = [key for key, value in kept.items() if value != fresh[key]]
    far = [key for key in differing if kept[key] != pytest.approx(fresh[key], rel=1e-5, abs=1e-9)]
    assert [(key, kept[key], fresh[key]) for key in far[:5]] == [], STALE


def test_the_folder_holds_these_files_and_no_macros(fresh_workbooks):
    for folder in (KEPT, fresh_workbooks):
        assert sorted(path.stem for path in folder.glob("[!.~]*")) == list(NAMES)
        for path in folder.glob("[!.~]*"):
            assert not any("vba" in part for part in Package.read(path.read_bytes()).parts)


def test_the_tour_stores_dynamic_arrays_as_xlsxwriter_does(fresh_workbooks):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        book.add_worksheet("Fit").write_dynamic_array_formula("A1:B2", "=LC_FIT(x)", value="age")
    oracle = Package.read(buffer.getvalue())
    tour = Package.read((fresh_workbooks / "formula-tour.xlsx").read_bytes())

    def stored(package):
        (metadata,) = package.related(package.workbook, "sheetMetadata").values()
        cell = package.tree(package.sheets()["Fit"]).find(".//{*}c[{*}f]")
        anchor = cell.get("cm"), cell.get("t"), cell.find("{*}f").get("t"), cell.findtext("{*}v")
        return tostring(package.tree(metadata)), anchor

    assert stored(tour) == stored(oracle)
    assert sum(part.startswith("xl/charts/chart") for part in tour.parts) >= 8


def test_the_self_test_shows_no_pass_until_it_is_calculated(fresh_workbooks):
    book = openpyxl.load_workbook(fresh_workbooks / "self-test.xlsx", data_only=True)
    assert {row[0] for row in list(book.worksheets[0].values)[6:]} == {None}
    assert book.worksheets[0]["A4"].value is None


@pytest.mark.parametrize("name", ["single-population", "multi-population"])
def test_a_template_runs_as_it_comes(name, fresh_workbooks, tmp_path):
    report = tmp_path / "report.xlsx"
    arguments = ["run", str(fresh_workbooks / f"{name}.xlsx"), "--flow", "fit", "-o", str(report)]
    assert main(arguments) == 0
    assert "Summary" in openpyxl.load_workbook(report, read_only=True).sheetnames
