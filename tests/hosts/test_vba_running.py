"""The built add-in's VBA, run by an interpreter into xlwings' real CallUDF."""

import datetime

import pytest
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.interpreter._objects import MemberSpec, VBAObject, member, method
from pyopenvba.interpreter._values import EMPTY, VBAArray, VBADate, VBAErrorValue, error

import mortxl
from mortxl.formulas import call
from mortxl.sheets.addresses import Box
from tests.hosts.com import com_error

LONG = mortxl.example("denmark").select(ages=(70, 74), years=(2003, 2012), populations="male")
LONG = LONG.to_table().to_block()
CELLS = Box(1, 1, len(LONG), len(LONG[0])).address
VALUE_ERROR = VBAErrorValue(2015)
# All that is replaced: xlwings' module, which the interpreter cannot run.
XLWINGS = """
Public Const PROJECT_NAME As String = "mortxl-addin"
Public Held As Object
Public Sent As String
Public Starts As Long
Public Sub Hold(ByVal given As Object)
    Set Held = given
End Sub
Public Function XLPy() As Object
    Starts = Starts + 1
    If Held Is Nothing Then Err.Raise 1000, "xlwings", "Timed out."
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
    assert excel.evaluate(f'SURVIVAL(Range("{CELLS}"), 70, 2005, 2)') == VBAErrorValue(2042)
    failed, reason = excel.evaluate(f'LC_FIT(Range("{CELLS}"))')
    assert (failed, "Ctrl+Alt+F9" in reason) == (VBAErrorValue(2042), True)
    assert excel.marshaller.failures == 1


def test_a_dead_server_is_asked_for_again(excel):
    catalogue = excel.evaluate("MORT_MODELS()")
    excel.marshaller.failures = 1
    assert excel.evaluate("MORT_MODELS()") == catalogue
    excel.marshaller.failures = 2
    failed, reason = excel.evaluate("MORT_MODELS()")
    assert (failed, "mortxl doctor" in reason) == (VALUE_ERROR, True)


def test_a_start_that_fails_is_not_waited_for_by_every_formula(excel):
    excel.run("Hold", excel.evaluate("Nothing"))
    first, second = (excel.evaluate("MORT_MODELS()") for _ in range(2))
    assert first == second
    assert (first[0], first[1].endswith("Timed out.")) == (VALUE_ERROR, True)
    assert excel.evaluate("Starts") == 1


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
