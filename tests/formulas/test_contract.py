import numpy as np
import pytest

import mortxl
from mortxl import MortxlError
from mortxl.data.grids import grid_table
from mortxl.formulas import cache, call
from mortxl.formulas.registry import functions

BOTH = mortxl.example("denmark").select(ages=(60, 89))
MEN = BOTH.select(populations="male")
LONG = BOTH.to_table().to_block()
DEATHS, EXPOSURES = (grid_table(MEN, name).to_block() for name in ("deaths", "exposure"))


def numbers(block, labels=1):
    return np.array([row[labels:] for row in block[1:]], float)


def test_every_shape_of_data_gives_the_librarys_forecast():
    expected = mortxl.fit("LC", BOTH).forecast(5).rates
    grid = call("LC_FORECAST", DEATHS, 5.0, EXPOSURES)
    assert grid[0] == ["mx male", 2013, 2014, 2015, 2016, 2017]
    assert numbers(grid) == pytest.approx(expected[1])
    stacked = [grid_table(BOTH, name).to_block() for name in ("deaths", "exposure")]
    for block in (
        call("MORT_FORECAST", "lc", LONG, 5),
        call("LC_FORECAST", stacked[0], 5, stacked[1]),
    ):
        assert block[0][:2] == ["population", "mx"]
        assert numbers(block, 2) == pytest.approx(expected.reshape(60, 5))


def test_a_fit_is_a_rectangle_of_plain_values_side_by_side():
    block = call("LC_FIT", DEATHS, EXPOSURES)
    assert block[0] == ["age", "ax", "bx", "", "year", "kt", "", "name", "value"]
    assert {len(row) for row in block} == {9}
    assert {type(cell) for row in block for cell in row} == {str, int, float, bool}
    assert sum(row[2] for row in block[1:31]) == pytest.approx(1)


def test_a_population_column_appears_only_where_values_differ():
    assert call("LC_FIT", LONG, "part=age")[0] == ["population", "age", "ax", "bx"]
    assert call("JWT_FIT", LONG, "part=age")[0] == ["age", "ax"]


def test_figures_that_need_counts_are_blank_without_them():
    summary = dict(call("LC_FIT", call("LC_FIT", DEATHS, EXPOSURES, "part=fitted"), "part=summary"))
    assert (summary["deviance"], summary["bic"], summary["method"]) == ("", "", "svd")
    assert summary["variance_explained"] == pytest.approx(1)


@pytest.mark.parametrize(
    "arguments",
    [
        ("ages=70-80",),
        (0.0, "ages=70-80"),
        (None, [["ages", "70 to 80"], ["timing", "arrears"], ["part", "age"]]),
        ([["Option", "Value"], ["ages", "70 to 80"]],),
        ([["ages=70-80"]], None, None),
    ],
)
def test_options_may_stand_where_exposures_belongs(arguments):
    assert call("LC_FORECAST", LONG, 2, *arguments) == call(
        "LC_FORECAST", LONG, 2, None, "ages=70-80"
    )


def test_a_header_says_what_a_grid_is_and_what_was_ignored():
    assert call("LC_FORECAST", DEATHS, 2, EXPOSURES, "output=qx; quantile=0,995")[0][0] == (
        "qx male quantile 0.995"
    )
    assert call("JWT_FORECAST", DEATHS, 2, EXPOSURES, "method=svd")[0][0] == (
        "mx male [ignored: method]"
    )


def test_the_cache_changes_no_number():
    first = call("LC_FORECAST", LONG, 3, "jump_off=actual")
    changed = [*LONG[:-1], [*LONG[-1][:3], LONG[-1][3] * 2, LONG[-1][4]]]
    assert call("LC_FORECAST", changed, 3, "jump_off=actual") != first
    assert call("LC_FORECAST", LONG, 3, "jump_off=fitted") != first
    assert call("LC_FORECAST", LONG, 3, "jump_off=actual; method=svd") != first
    call("LC_FORECAST", LONG, 3, "jump_off=actual")[1][2] = "spoilt"
    assert call("LC_FORECAST", LONG, 3, "jump_off=actual") == first
    cache.clear_cache()
    assert call("LC_FORECAST", LONG, 3, "jump_off=actual") == first


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("LC_FITT", LONG), "Did you mean LC_FIT"),
        (("MORT_FIT", "JWTT", LONG), "Did you mean JWT"),
        (("LC_FORECAST", LONG), "horizon is missing"),
        (("LC_FORECAST", LONG, 2050), "number of years"),
        (("LC_FORECAST", LONG, 2.5), "whole number"),
        (("LC_FORECAST", LONG, "#N/A"), "the error #N/A"),
        (("LC_FIT", LONG, None, None, 1), "Too many arguments"),
        (("LC_FIT", LONG, "ages=50-89"), "the data has 60 to 89"),
        (("LC_FIT", LONG, "years=2011-2012"), "at least 3 years"),
        (("LC_FIT", LONG, "populations=Sweden"), "No population is called 'Sweden'"),
        (("LC_FIT", LONG, "part=cohort"), "no cohort parameters"),
        (("LC_FIT", LONG, "part=age", "part=period"), "given twice"),
        (("LC_FIT", DEATHS), "exposures"),
        (("MORT_HELP", "LC_FORCAST"), "Did you mean LC_FORECAST"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(MortxlError, match=message):
        call(*arguments)


def test_help_covers_every_function_and_argument():
    for name, function in functions().items():
        rows = call("MORT_HELP", name)
        assert rows[1][1] == function.signature
        assert all(row[4] and " ... " not in row[4] for row in rows), name
    assert ["option", "jump_off", "fitted, actual, smooth", "smooth"] in [
        row[:4] for row in call("MORT_HELP", "JWT_FORECAST")
    ]
    assert {"LC", "JWT"} <= {row[0] for row in call("MORT_MODELS")}
