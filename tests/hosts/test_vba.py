"""The built .xlam and .xlsm: read back and linted."""

import re
import sys
import tempfile
from unittest.mock import Mock

import pytest
from defusedxml.ElementTree import fromstring
from openpyxl.utils import FORMULAE
from pyopenvba.apps.excel import ExcelApplication
from pyvbaanalysis import analyze_office_file

from mortxl.cli import main
from mortxl.formulas.function import Argument, Function
from mortxl.formulas.registry import functions
from mortxl.sheets.package import Package
from mortxl_udfs.buttons import buttons
from mortxl_udfs.excel import actions, addin, vba
from tests.hosts.conftest import AWKWARD_PYTHON, sources


@pytest.fixture(scope="module")
def built_book(tmp_path_factory):
    path = tmp_path_factory.mktemp("macros") / "Zoë's book.xlsm"
    assert main(["new", str(path)]) == 0
    return path


@pytest.fixture(params=["built_addin", "built_book"])
def built(request):
    return request.getfixturevalue(request.param)


def test_olevba_reads_back_a_wrapper_and_help_for_every_function(built):
    code = sources(built)
    for name, function in functions().items():
        assert f"Public Function {name}(" in code["MortxlFormulas"]
        described = code["MortxlCatalogue"].split(f"'!{name}\"")[1].split("\n", 1)[0]
        assert ("ArgumentDescriptions" in described) == bool(function.arguments)
    assert "Volatile" not in code["MortxlFormulas"] + code["MortxlCalls"]
    assert f'XLWINGS_VERSION As String = "{addin.stamp()["XLWINGS VERSION"]}"' in code["xlwings"]
    assert max(len(line) for text in code.values() for line in text.splitlines()) < 1023


def test_no_function_is_named_like_a_cell_or_one_of_excels_own():
    like_a_cell = re.compile(r"[A-Z]{1,3}\d+|R\d*C?\d*|C\d*|(R\d+|R\d*C\d+|C\d+)_.*")
    assert [name for name in functions() if like_a_cell.fullmatch(name)] == []
    assert functions().keys() & FORMULAE == set()


def test_procedures_keep_within_vbas_limits(addin_code):
    code = "".join(text for name, text in addin_code.items() if name.startswith("Mortxl"))
    # Texts compile to two bytes a character, and a procedure may have 64 KB.
    assert max(map(len, re.split(r"\nEnd (?:Sub|Function)", code))) < 24_000
    assert max(run.count("\n") for run in re.findall(r"(?:.* _\r?\n)+", code)) <= 24


def test_the_linter_finds_nothing_in_our_modules_and_no_error_in_xlwings(built):
    found = analyze_office_file(str(built))
    assert "MortxlCalls" in found
    for module, problems in found.items():
        theirs = module in ("xlwings", "Dictionary")
        bad = [p.message for p in problems if not theirs or p.severity.value == "error"]
        assert bad == [], module


def test_every_part_is_well_formed_and_every_relation_leads_somewhere(built):
    package = Package.read(built.read_bytes())
    for name, content in package.parts.items():
        if name.endswith((".xml", ".rels")):
            fromstring(content)
    assert list(package.related(package.workbook, "vbaProject").values()) == ["xl/vbaProject.bin"]
    typed = re.findall('PartName="/([^"]+)"', package.text("[Content_Types].xml"))
    assert set(typed) <= package.parts.keys()
    assert len(typed) == len(set(typed))


def test_each_ribbon_button_names_a_procedure_that_exists(built_addin):
    package = Package.read(built_addin.read_bytes())
    (ribbon,) = package.related("", "extensibility").values()
    found = {
        b.get("label"): b.get("onAction") for b in package.tree(ribbon).iterfind(".//{*}button")
    }
    assert found.keys() >= {button.label for button in buttons()} | {"Self-test", "Help"}
    code = sources(built_addin)["MortxlButtons"]
    assert all(f"Public Sub {name}(control As IRibbonControl)" in code for name in found.values())
    ids = [element.get("id") for element in package.tree(ribbon).iter() if element.get("id")]
    assert len(ids) == len(set(ids))


def test_each_sheet_button_names_a_procedure_that_exists(built_book):
    package = Package.read(built_book.read_bytes())
    (drawing,) = package.related(package.sheets()["Settings"], "drawing").values()
    shapes = package.tree(drawing).iterfind(".//{*}sp")
    found = {shape.findtext(".//{*}t"): shape.get("macro").removeprefix("[0]!") for shape in shapes}
    assert found.keys() == {button.label for button in buttons()} | {"Self-test", "Help"}
    code = sources(built_book)["MortxlButtons"]
    assert all(f"Public Sub {name}()" in code for name in found.values())


def test_the_addin_holds_an_awkward_path_as_it_is(built_addin):
    assert addin.settings_of(built_addin)["INTERPRETER_WIN"] == AWKWARD_PYTHON


def test_a_later_function_needs_no_work_whatever_its_words(monkeypatch):
    text = 'A "quoted" ≥ word. ' * 30
    later = Function("LATER", text, (Argument("type", text), Argument("later", "x")), list)
    monkeypatch.setattr(vba, "functions", lambda: {"LATER": later})
    code = vba.modules(addin=True)
    assert "(Optional type_value As Variant, Optional later_value As" in code["MortxlFormulas"]
    assert code["MortxlCatalogue"].isascii()
    literal = re.search(r"hints\(0\) = (.*?)\r\n    hints", code["MortxlCatalogue"], re.DOTALL)[1]
    hint = ExcelApplication().evaluate(literal.replace("_\r\n", ""))
    assert hint.startswith(text[:100])
    assert len(hint) == 255


def test_the_help_button_opens_its_page(monkeypatch, tmp_path):
    opened = []
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(actions.webbrowser, "open", opened.append)
    actions.show_help()
    (page,) = tmp_path.rglob("*.html")
    assert opened == [page.as_uri()]
    text = page.read_text(encoding="utf-8")
    assert all(f"<code>{name}(" in text for name in functions())
    assert all(button.label in text for button in buttons())


@pytest.mark.skipif(sys.platform == "darwin", reason="Excel for macOS has no formulas to test")
@pytest.mark.parametrize("embedded", [False, True])
def test_the_self_test_button_opens_a_workbook(embedded, monkeypatch, tmp_path):
    caller = Mock()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(actions.xlwings.Book, "caller", caller)
    actions.self_test(embedded=embedded)
    (path,) = tmp_path.glob(f"{vba.SELF_TEST_NAME}*")
    caller().app.books.open.assert_called_once_with(str(path))
    package = Package.read(path.read_bytes())
    assert "Self-test" in package.sheets()
    assert ("xl/vbaProject.bin" in package.parts) == embedded == (path.suffix == ".xlsm")
