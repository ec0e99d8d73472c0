import datetime

import pytest

from mortxl import MortxlError
from mortxl.analysis.options import PATHS, QUANTILE
from mortxl.core.errors import nearest
from mortxl.core.options import parse_options
from mortxl.data.experience import AGES, POPULATIONS
from mortxl.formulas.registry import known_options
from mortxl.models.shared.jump_off import JUMP_OFF
from mortxl.models.shared.time_series import PERIOD_ORDER
from mortxl.models.shared.weights import YEAR_WEIGHTS


def parse(cells):
    return parse_options(cells, known_options())


@pytest.mark.parametrize(
    ("cells", "option", "value"),
    [
        ("ages=55-89", AGES, (55, 89)),
        (" AGES = 5 to 85 ;", AGES, (5, 85)),
        ("ages=55+", AGES, (55, None)),
        ("ages=to 89", AGES, (None, 89)),
        ([["ages", 65.0]], AGES, (65, 65)),
        ("Jump Off=Actual", JUMP_OFF, "actual"),
        ("ages=1-9, jump_off=smooth", JUMP_OFF, "smooth"),
        ("quantile=0,995", QUANTILE, 0.995),
        ("quantile=99.5%", QUANTILE, 0.995),
        ("paths=10,000", PATHS, 10_000),
        ("paths=10.000", PATHS, 10_000),
        ("period_order=(1, 1, 0)", PERIOD_ORDER, (1, 1, 0)),
        ("populations=NLD male, BEL male", POPULATIONS, ("NLD male", "BEL male")),
        ("year_weights=2020-2021: 0, 2022: 0,5", YEAR_WEIGHTS, {2020: 0, 2021: 0, 2022: 0.5}),
        ("year_weights=2020:0,2021:25%", YEAR_WEIGHTS, {2020: 0, 2021: 0.25}),
        ([["Option", "Value"], ["paths", 500.0], ["ages", None], [None, None]], PATHS, 500),
        ([["paths=7"], ["ages=1-2"]], PATHS, 7),
        ([["jump_off", ""]], JUMP_OFF, "fitted"),
    ],
)
def test_options_are_read_as_users_type_them(cells, option, value):
    assert parse(cells)[option] == value


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("jumpof=actual", "Did you mean jump_off"),
        ("jump_off=actaul", "Did you mean actual"),
        ("actual", "has no value"),
        ("ages=89-55", "runs backwards"),
        ([["ages", datetime.datetime(1985, 5, 1)]], "ages is a date"),
        ([["ages", 31168.0]], "looks like a date"),
        ([["ages", "#REF!"]], "the error #REF!"),
        ("quantile=1", "below 1"),
        ("paths=2.5", "whole number"),
        ("paths=1e9", "to 1,000,000"),
        ("seed=1; seed=2", "given twice"),
        ("year_weights=2020: 2", "from 0 to 1"),
        ("year_weights=2020", "must look like"),
        ([[1.0, 2.0]], "Row 1"),
    ],
)
def test_a_bad_option_is_refused_by_name(cells, message):
    with pytest.raises(MortxlError, match=message):
        parse(cells)


def test_a_long_message_fits_a_cell_and_keeps_its_advice():
    message = str(MortxlError("Cause. " + "x" * 500 + " Do this."))
    assert len(message) <= 255
    assert message.startswith("Cause.")
    assert message.endswith("Do this.")


def test_swapped_letters_suggest_the_word_that_was_meant():
    assert nearest("agse", ["age", "ages"]) == "ages"
