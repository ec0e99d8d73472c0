import numpy as np
import pymort
import pytest

from mortxl.core.errors import MortxlError
from mortxl.data.examples import example
from mortxl.data.experience import UNDATED, Experience
from mortxl.life.verbs import (
    improvement_apply,
    improvement_converge,
    improvement_rates,
    qx_table,
    write_xtbml,
)

USA = example("usa").select(populations="female", ages=(50, 100))
BASE = Experience(("male",), range(60, 112), [UNDATED], {"qx": [[[0.1]] * 51 + [[1.0]]]})


def test_improvements_applied_to_their_own_base_give_the_rates_back():
    scale = improvement_rates(USA.select(years=(2000, 2010)), USA.select(years=(1990, 2005)))
    found = improvement_apply(USA, 1990, scale, 20)
    assert found.rates == pytest.approx(USA.select(years=(1990, 2010)).rates)


def test_improvement_is_the_yearly_fall_in_q():
    data = Experience(("male",), [60], [2000, 2001, 2003], {"qx": [[[0.1, 0.09, 0.0576]]]})
    assert improvement_rates(data).rates[0] == pytest.approx([0.1, 0.2, 0.2])


def test_improvements_taper_above_their_top_age_and_leave_the_end_of_the_table():
    q = improvement_apply(BASE, 2020, {60: 0.02, 90: 0.01}, 10).values["qx"][0, :, -1]
    rates = np.array([0.02, 0.015, 0.005, 0])
    assert q[[0, 15, 40, 50]] == pytest.approx(0.1 * (1 - rates) ** 10)
    assert improvement_apply(BASE, 2020, "1%", 10).values["qx"][0, -1, -1] == 1


def test_convergence_reaches_the_long_term_rate_and_stays_there():
    current = [["improvement", 2021, 2022], [60, 0.04, 0.03], [111, 0.04, 0.03]]
    scale = improvement_converge(current, 2022, 0.01, convergence_years=10)
    assert scale.rates[0, [0, 1, 6, 11]] == pytest.approx([0.04, 0.03, 0.02, 0.01])
    q = improvement_apply(BASE, 2020, scale, 60).values["qx"][0, 0]
    assert q[-1] / q[-2] == pytest.approx(0.99)


def test_years_and_ages_that_the_improvements_lack_are_refused():
    scale = [["improvement", 2021, 2022], [65, 0.04, 0.03]]
    with pytest.raises(MortxlError, match="set age=65"):
        improvement_apply(BASE, 2020, scale, 2)
    with pytest.raises(MortxlError, match="no rates for 2016"):
        improvement_apply(BASE, 2015, scale, 2, age=65)
    with pytest.raises(MortxlError, match="end in 2022"):
        improvement_apply(BASE, 2020, scale, 3, age=65)
    for beyond, last in (("hold", 1), ("extend", 0.97)):
        q = improvement_apply(BASE, 2020, scale, 3, age=65, beyond=beyond).values["qx"]
        assert q[0, 0, -1] == pytest.approx(0.1 * 0.96 * 0.97 * last)
    with pytest.raises(MortxlError, match=r"Write 1\.5%"):
        improvement_apply(BASE, 2020, 1.5, 3)


@pytest.mark.parametrize("years", [(2019, 2019), (2000, 2019)])
def test_an_independent_reader_reads_the_xtbml_back(tmp_path, years):
    data, path = USA.select(years=years), tmp_path / "Plan A & B.xml"
    write_xtbml(data, path)
    read = pymort.MortXML(path.read_text(encoding="utf-8"))
    values = read.Tables[0].Values
    assert read.ContentClassification.TableName == "Plan A & B"
    assert values["vals"].tolist() == qx_table(data).values["qx"].ravel().tolist()
    m = data.rates[0, 15, -1]
    assert values["vals"][65 if years[0] == 2019 else (65, 2019)] == pytest.approx(m / (1 + m / 2))


def test_a_grid_in_percentage_points_is_refused():
    grid = [["age", 2020, 2021], [60, 0.9, 0.8], [61, 0.7, 0.6]]
    with pytest.raises(MortxlError, match=r"Write 1\.5%"):
        improvement_converge(grid, 2021, 0.015)
