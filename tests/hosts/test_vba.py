"""The built .xlam and .xlsm: read back, linted, and run by a VBA interpreter."""

import datetime
import re
import sys
import tempfile
from unittest.mock import Mock

import pytest
from defusedxml.ElementTree import fromstring
from oletools.olevba import VBA_Parser
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.interpreter._objects import MemberSpec, VBAObject, member, method
from pyopenvba.interpreter._values import EMPTY, VBAArray, VBADate, VBAErrorValue, error
from pyvbaanalysis import analyze_office_file

import mortxl
from mortxl.cli import main
from mortxl.formulas import call
from mortxl.formulas.function import Argument, Function
from mortxl.formulas.registry import functions
from mortxl.sheets.addresses import Box
from mortxl.sheets.package import Package
from mortxl_udfs.buttons import buttons
from mortxl_udfs.excel import actions, addin, vba
from tests.hosts.com import com_error
from tests.hosts.conftest import AWKWARD_PYTHON

LONG = mortxl.example("denmark").select(ages=(70, 74), years=(2003, 2012), populations="male")
LONG = LONG.to_table().to_block()
CELLS = Box(1, 1, len(LONG), len(LONG[0])).address
VALUE_ERROR = VBAErrorValue(2015)
# All that is replaced: xlwings' module, which the interpreter cannot run.
XLWINGS = """
Public Const PROJECT_NAME As String = "mortxl-addin"
Public Held As Object
Public Sent As String
Public Sub Hold(ByVal given As Object)
    Set Held = given
End Sub
Public Function XLPy() As Object
    Set XLPy = Held
End Function
Public Function SheetExists(ByVal book As Object, ByVal title As String) As Boolean
End Function
Public Sub RunPython(ByVal statement As String)
    Sent = statement
    Application.Calculation = xlCalculationManual
    Application.ScreenUpdating = False
    If Held Is Nothing Then Err.Raise 5, "xlwings", "Python is gone."
End Sub
"""


@pytest.fixture(scope="module")
def built_book(tmp_path_factory):
    path = tmp_path_factory.mktemp("macros") / "Zoë's book.xlsm"
    assert main(["new", str(path)]) == 0
    return path


@pytest.fixture(params=["built_addin", "built_book"])
def built(request):
    return request.getfixturevalue(request.param)


def sources(path):
    parser = VBA_Parser(str(path))
    try:
        return {name.split(".")[0]: code for *_, name, code in parser.extract_macros()}
    finally:
        parser.close()


def test_olevba_reads_back_a_wrapper_and_help_for_every_function(built):
    code = sources(built)
    for name, function in functions().items():
        assert f"Public Function {name}(" in code["MortxlFormulas"]
        described = code["MortxlCatalogue"].split(f"'!{name}\"")[1].split("\n", 1)[0]
        assert ("ArgumentDescriptions" in described) == bool(function.arguments)
    assert "Volatile" not in code["MortxlFormulas"] + code["MortxlCalls"]
    assert f'XLWINGS_VERSION As String = "{addin.stamp()["XLWINGS VERSION"]}"' in code["xlwings"]
    assert max(len(line) for text in code.values() for line in text.splitlines()) < 1023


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


class Marshaller(VBAObject):
    """Does COM's work between the interpreter and xlwings' real server."""

    def __init__(self, server):
        self.server, self.failures = server, 0

    @method
    def CallUDF(self, module, name, arguments):  # noqa: N802
        if self.failures:
            self.failures -= 1
            raise error(462, "The remote server is unavailable.")
        return to_vba(self.server.CallUDF(module, name, from_vba(arguments)))


class CommandBars(VBAObject):
    """The interpreter has none. Excel disables a control while the function wizard is open."""

    wizard_open = False

    @method
    def Controls(self, index):  # noqa: N802
        return self

    @member
    def Enabled(self):  # noqa: N802
        return not self.wizard_open


def from_vba(value):
    if isinstance(value, VBAArray):
        if value.dimensions == 1:
            return tuple(map(from_vba, value.elements()))
        rows, columns = (range(low, high + 1) for low, high in value.bounds)
        return tuple(tuple(from_vba(value.get([r, c])) for c in columns) for r in rows)
    if isinstance(value, VBAErrorValue):
        return com_error(value.number)
    if isinstance(value, VBADate):
        return value.to_datetime()
    return None if value is EMPTY else value


def to_vba(value):
    if not isinstance(value, list):
        return value
    if not isinstance(value[0], list):
        return VBAArray([(0, len(value) - 1)], items=value)
    items = [cell for column in zip(*value, strict=True) for cell in column]
    return VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=items)


@pytest.fixture(scope="module")
def addin_code(built_addin):
    return sources(built_addin)


@pytest.fixture
def excel(addin_code, server, monkeypatch):
    app = ExcelApplication()
    app.bars = CommandBars()
    bars = MemberSpec("CommandBars", "method", lambda *_: app.bars, parameters=("Index",))
    monkeypatch.setitem(app.application._vba_members, "commandbars", bars)
    app.add_workbook()
    app.add_module(XLWINGS, name="xlwings")
    for name in ("MortxlFormulas", "MortxlCalls", "MortxlButtons", "MortxlActions"):
        app.add_module(addin_code[name], name=name)
    app.marshaller = Marshaller(server)
    app.run("Hold", app.marshaller)
    rows = [[float(c) if type(c) is int else c for c in row] for row in LONG]
    app.sheet(1).set_value(CELLS, to_vba(rows))
    return app


def test_a_wrapper_gives_the_librarys_block(excel):
    expected = call("LC_FORECAST", LONG, 3, None, "jump_off=actual")
    assert excel.evaluate(f'LC_FORECAST(Range("{CELLS}"), 3, , "jump_off=actual")') == expected
    assert excel.evaluate('LC_FORECAST(Range("A:E"), 3, "jump_off=actual")') == expected
    assert excel.evaluate("MORT_MODELS()") == call("MORT_MODELS")


def test_a_wrapper_takes_a_cell_and_an_array_constant(excel):
    excel.sheet(1).set_value("H1", 70.0)
    values = call("SURVIVAL", LONG, [[70, 71]], 2005, 2)[0]
    assert excel.evaluate(f'SURVIVAL(Range("{CELLS}"), Range("H1"), 2005, 2)') == values[0]
    assert excel.evaluate(f'SURVIVAL(Range("{CELLS}"), Array(70, 71), 2005, 2)') == values


def test_a_failed_wrapper_gives_a_real_error(excel):
    assert excel.evaluate(f'SURVIVAL(Range("{CELLS}"), 5, 2005, 2)') == VALUE_ERROR
    assert "70" in excel.evaluate(f'SURVIVAL(Range("{CELLS}"), 5, 2005, 2, "errors=text")')
    excel.sheet(1).set_value("D7", VBAErrorValue(2042))
    failed, reason = excel.evaluate(f'LC_FIT(Range("{CELLS}"))')
    assert (failed, "#N/A" in reason) == (VALUE_ERROR, True)
    failed, reason = excel.evaluate('LC_FIT(Range("A1:B2,D1:E2"))')
    assert (failed, "several ranges" in reason) == (VALUE_ERROR, True)


def test_a_date_stays_a_date_so_that_it_can_be_refused(excel):
    excel.sheet(1).set_value("H1", "ages")
    excel.sheet(1).set_value("I1", VBADate.from_datetime(datetime.datetime(1985, 5, 1)))
    assert "date" in excel.evaluate(f'LC_FIT(Range("{CELLS}"), , Range("H1:I1"))')[1]


def test_nothing_is_fitted_inside_the_function_wizard(excel):
    excel.bars.wizard_open, excel.marshaller.failures = True, 1
    assert excel.evaluate(f'LC_FIT(Range("{CELLS}"))') == VBAErrorValue(2042)
    assert excel.marshaller.failures == 1


def test_a_dead_server_is_asked_for_again(excel):
    catalogue = excel.evaluate("MORT_MODELS()")
    excel.marshaller.failures = 1
    assert excel.evaluate("MORT_MODELS()") == catalogue
    excel.marshaller.failures = 2
    failed, reason = excel.evaluate("MORT_MODELS()")
    assert (failed, "mortxl doctor" in reason) == (VALUE_ERROR, True)


def test_a_button_sends_its_statement_and_excel_is_restored_whatever_happens(excel):
    state = "Array(Application.Calculation, Application.ScreenUpdating, Application.StatusBar)"
    before = excel.evaluate(state)
    excel.run("MortxlRibbonForecast", excel.marshaller)
    assert excel.evaluate("Sent") == "from mortxl_udfs.buttons import press; press('forecast')"
    assert (excel.evaluate(state), excel.dialogs) == (before, [])
    excel.run("Hold", excel.evaluate("Nothing"))
    excel.run("MortxlRibbonFit", excel.marshaller)
    assert excel.evaluate(state) == before
    assert [prompt for _, prompt, *_ in excel.dialogs] == ["Python is gone."]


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
