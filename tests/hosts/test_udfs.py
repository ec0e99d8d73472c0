"""Every function through xlwings' own CallUDF and converters."""

import datetime
import importlib
import io

import pytest

import mortxl
from mortxl import MortxlError
from mortxl.data.grids import grid_table
from mortxl.formulas import call
from mortxl.formulas.registry import functions
from mortxl_udfs import evaluation
from mortxl_udfs.excel.vba import FAILED
from tests.hosts.com import MISSING, UDF_MODULE, as_com, com_error

DATA = mortxl.example("denmark").select(ages=(70, 84), years=(1993, 2012))
LONG = DATA.to_table().to_block()
RATES = call("LC_FORECAST", LONG, 55, "populations=male")
SAMPLES = {
    "data": LONG,
    "rates": RATES,
    "base": RATES,
    "model": "LC",
    "models": "LC",
    "horizon": 3,
    "age": 75,
    "year": 2014,
    "base_year": 2013,
    "last_fit_year": 2008,
    "duration": 5,
    "interest": 0.03,
    "improvements": 0.01,
    "long_term_rate": 0.015,
    "portfolio": [["population", "age", "amount"], ["male", 75, 1000]],
}
# What a function needs beyond the samples, or to be quick.
SPECIAL = {
    "IMPROVEMENT_CONVERGE": {"improvements": call("IMPROVEMENT_RATES", RATES)},
    "MORT_CAPITAL": {"options": "populations=male; paths=200; refits=0"},
    "TOTAL_FERTILITY": {"rates": [["fx", 2014, 2015], *([a, 0.05, 0.06] for a in range(15, 50))]},
    "MORT_PORTFOLIO": {"options": "paths=200; refits=0"},
    "MORT_SIMULATE": {"options": "populations=male; age=75; paths=200"},
}


def sample_arguments(function):
    given = SAMPLES | SPECIAL.get(function.name, {})
    return [given.get(argument.name) for argument in function.arguments]


def udf(server, name, *arguments):
    """The answer as rows, undoing what CallUDF does to one cell and to one row."""
    answer = server.CallUDF(UDF_MODULE, name, tuple(map(as_com, arguments)))
    if not isinstance(answer, list):
        return [[answer]]
    return answer if isinstance(answer[0], list) else [answer]


def library(function, arguments):
    try:
        return call(function.name, *arguments)
    except MortxlError as refusal:
        return [[FAILED] if function.single else [FAILED, str(refusal)]]


@pytest.mark.parametrize("name", functions())
def test_a_function_gives_the_librarys_cells(server, name):
    function = functions()[name]
    arguments = sample_arguments(function)
    expected = library(function, arguments)
    # A model may refuse this data; any other function must have a sample that works.
    assert expected[0][0] != FAILED or name.endswith(("_FIT", "_FORECAST")), expected
    for left_out in (None, MISSING):
        answer = udf(server, name, *(left_out if a is None else a for a in arguments))
        assert answer == expected
        assert {type(cell) for row in answer for cell in row} <= {float, str, bool}


@pytest.mark.parametrize("name", [name for name, f in functions().items() if f.arguments])
def test_odd_shapes_and_error_cells_reach_the_library_as_they_are(server, name):
    function = functions()[name]
    _, *rest = sample_arguments(function)
    shapes = [
        (None, None),
        (7.0, 7.0),
        ([[1.0, None, 3.0]], [[1.0, None, 3.0]]),
        ([[1.0], [None], [3.0]], [[1.0], [None], [3.0]]),
        (com_error(2042), "#N/A"),
        ([[com_error(2007), com_error(2045)]], [["#DIV/0!", "#SPILL!"]]),
    ]
    for sent, meant in shapes:
        assert udf(server, name, sent, *rest) == library(function, [meant, *rest])


@pytest.mark.parametrize(("number", "text"), [(2042, "#N/A"), (2045, "#SPILL!"), (2050, "#CALC!")])
def test_an_error_cell_is_named_and_is_not_a_blank(server, number, text):
    grid = grid_table(DATA.select(populations="male"), "mx", DATA.rates[1:]).to_block()
    grid[3][4] = None
    assert udf(server, "MORT_DATA", grid)[0][0] == "population"
    grid[3][4] = com_error(number)
    ((mark, reason),) = udf(server, "MORT_DATA", grid)
    assert mark == FAILED
    assert text in reason
    assert "row 4" in reason.lower() or ("72" in reason and "1996" in reason)


def test_one_cell_one_row_and_one_column_keep_their_shape(server):
    values = [call("LIFE_EXPECTANCY", RATES, age, 2020)[0][0] for age in (70, 80)]
    ask = lambda ages: server.CallUDF(  # noqa: E731
        UDF_MODULE, "LIFE_EXPECTANCY", (as_com(RATES), ages, 2020.0)
    )
    assert ask(70.0) == values[0]
    assert ask(((70.0, 80.0),)) == values
    assert ask(((70.0,), (80.0,))) == [[value] for value in values]


def test_a_failure_is_marked_and_its_reason_goes_where_there_is_room(server):
    assert udf(server, "ANNUITY", RATES, 5, 2020, 0.03) == [[FAILED]]
    for options in ("errors=text", "nonsense=1; Errors = Text", [["errors", "text"], ["term", 3]]):
        ((reason,),) = udf(server, "ANNUITY", RATES, 5, 2020, 0.03, options)
        assert "70" in reason or "nonsense" in reason
    ((mark, reason),) = udf(server, "LC_FIT", LONG, [["ages", datetime.datetime(1985, 5, 1)]])
    assert (mark, "date" in reason) == (FAILED, True)


def test_a_fault_of_ours_is_an_error_too(server, monkeypatch):
    monkeypatch.setattr(evaluation, "call", lambda *_: 1 / 0)
    ((mark, reason),) = udf(server, "LC_FIT", LONG)
    assert (mark, "ZeroDivisionError" in reason) == (FAILED, True)


def test_xlwings_sees_every_function_with_its_help(server):
    module = importlib.import_module(UDF_MODULE)
    for name, function in functions().items():
        seen = getattr(module, name).__xlfunc__
        assert (seen["volatile"], seen["call_in_wizard"]) == (False, False)
        assert seen["ret"]["doc"] == function.help
        assert [a["doc"] for a in seen["args"]] == [a.help for a in function.arguments]
    wrappers = io.StringIO()
    book = type("Book", (), {"Name": "book.xlsm"})
    importlib.import_module("xlwings.udfs").generate_vba_wrapper(UDF_MODULE, module, wrappers, book)
    assert all(f"Function {name}(" in wrappers.getvalue() for name in functions())
