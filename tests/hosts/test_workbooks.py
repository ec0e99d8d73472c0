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
from tests.hosts.cells import alike

KEPT = Path(__file__).parents[2] / "workbooks"
NAMES = ("formula-tour", "multi-population", "self-test", "single-population")
FORMULA_TAGS = ("}f", "}definedName", "}dataValidation", "}formula1")
STALE = "workbooks/ is out of date: run mortxl workbooks"


def content(path):
    """What a user would notice, as a flat mapping; not dates, nor how the XML is spelt."""
    package, found = Package.read(path.read_bytes()), {}
    book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
    for sheet in book:
        found[sheet.title] = book.index(sheet), sheet.sheet_state
        cells = (cell for row in sheet.rows for cell in row if cell.value is not None)
        found |= {f"{sheet.title}!{cell.coordinate}": cell.value for cell in cells}
    for part in filter(
        re.compile(r"xl/(workbook|(charts|worksheets)/\w+)\.xml").match, package.parts
    ):
        elements = package.tree(part).iter()
        found[part] = [(e.text, e.attrib) for e in elements if e.tag.endswith(FORMULA_TAGS)]
    return found


@pytest.mark.parametrize("name", NAMES)
def test_the_kept_workbook_is_current(name, fresh_workbooks):
    kept, fresh = (content(folder / f"{name}.xlsx") for folder in (KEPT, fresh_workbooks))
    assert sorted(kept.keys() ^ fresh.keys())[:5] == [], STALE
    far = [key for key in kept if not alike(kept[key], fresh[key], 1e-5)]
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
