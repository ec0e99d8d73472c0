import csv
import io

import numpy as np
import pytest

from mortxl.cli import main
from mortxl.core.errors import MortxlError
from mortxl.data.examples import example, example_path
from mortxl.data.grids import grid_table
from mortxl.formulas import call
from mortxl.life.verbs import annuity, life_expectancy

MALE = example("usa").select(populations="male")
GRID = grid_table(MALE, "mx", MALE.rates).to_block()


def test_ranges_of_ages_and_years_give_a_value_for_each_cell():
    found = call("ANNUITY", GRID, [[60.0], [None], [70.0]], [[1950.0, 1960.0]], 0.03)
    assert found[1] == ["", ""]
    assert found[2] == pytest.approx([annuity(MALE, 70, year, 0.03) for year in (1950, 1960)])
    assert call("LIFE_EXPECTANCY", GRID, 65, 2000) == [[life_expectancy(MALE, 65, 2000)]]


def test_a_shared_basis_does_not_cut_the_rates():
    basis = [["ages", "55 to 89"], ["years", "1990 to 2000"], ["populations", "USA male"]]
    assert call("LIFE_EXPECTANCY", GRID, 0, 2019, basis) == call("LIFE_EXPECTANCY", GRID, 0, 2019)


def test_results_are_valid_inputs():
    closed = call("QX_TABLE", GRID)
    assert (closed[0][0], closed[-1][:2]) == ("qx male", [120, 1.0])
    [[direct]], [[again]] = (call("ANNUITY", rates, 65, 1960, "3%") for rates in (GRID, closed))
    assert again == pytest.approx(direct, rel=1e-12)
    scale = call("IMPROVEMENT_CONVERGE", call("IMPROVEMENT_RATES", closed), 2019, 0.015)
    improved = call("IMPROVEMENT_APPLY", closed, 2010, scale, 90)
    assert improved[66][10] == pytest.approx(closed[66][closed[0].index(2019)])
    assert improved[66][-1] / improved[66][-2] == pytest.approx(0.985)
    [[chance]] = call("SURVIVAL", improved, 65, 2019, 2)
    assert chance == pytest.approx((1 - improved[66][10]) * (1 - improved[67][11]))


def test_a_cohort_table_starts_at_the_age_asked_for():
    header, first, second, *_ = call("LIFE_TABLE", GRID, 1950, "basis=cohort; age=65")
    assert (first[0], first[header.index("lx")]) == (65, 100_000)
    assert second[header.index("mx")] == MALE.select(ages=(66, 66), years=(1951, 1951)).rates.item()


@pytest.mark.parametrize("age", [65.5, "#N/A", "old", True, -1, 1e300, [[60, 61, 62]], [[None]]])
def test_bad_ages_are_refused(age):
    with pytest.raises(MortxlError):
        call("ANNUITY", GRID, age, [[1950, 1951]], 0.03)


def test_the_commands_give_the_same_numbers(capsys, tmp_path):
    source = [str(example_path("usa")), "--set", "populations=male"]
    assert main(["annuity", *source, "--age", "65", "--year", "1950", "--interest", "3%"]) == 0
    [row] = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert float(row["annuity"]) == annuity(MALE, 65, 1950, 0.03)
    assert main(["life-table", *source, "--year", "2000"]) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert np.isclose(float(rows[65]["ex"]), life_expectancy(MALE, 65, 2000))
    assert main(["qx-table", *source, "--xtbml", str(tmp_path / "table.xml")]) == 0
    assert '<Axis t="120">' in (tmp_path / "table.xml").read_text(encoding="utf-8")
