import pytest

import mortxl
from mortxl.core.options import options_from
from mortxl.flows.flow import Inputs
from mortxl.flows.registry import find_flow, run_flow, workbook_options

DANISH = mortxl.example("denmark").select(ages=(60, 79), years=(1983, 2012))
FLOW = find_flow("compare")


def compare(data=DANISH, **settings):
    report = run_flow(FLOW, Inputs(data, options_from(settings.items(), workbook_options())))
    return report, {e.name: e for sheet in report.sheets for e in sheet.exhibits}


def test_the_report_ranks_the_backtests_numbers_and_explains_a_failure():
    names = "TLC(core=1,1,3), LC, SJLC"
    report, exhibits = compare(models=names, last_fit_year=2000, origin_step=4, baseline="LC")
    expected = mortxl.backtest(names, DANISH, 2000, origin_step=4).table().column("mae")
    league = exhibits["league"].table
    assert league.column("MAE")[:2] == sorted(expected[1:])
    assert league.column("Status")[2] == "failed"
    ((_, reason),) = [row for row in exhibits["remarks"].table.rows if "TLC" in row[0]]
    assert "too large" in reason
    assert exhibits["error_by_horizon"].table.column("Years ahead") == list(range(1, 13))
    titles = [chart.title for _, chart in report.sheets[0].borrowed]
    assert titles == ["Error by horizon", "Divergence between populations"]
    for sheet in report.sheets:
        assert len(sheet.charts) <= FLOW.chart_room.get(sheet.name, 0)
        for exhibit, chart in sheet.charts:
            assert {chart.x, *chart.series, *chart.points} <= set(exhibit.table.header)


def test_with_no_settings_every_model_that_suits_one_population_is_tried():
    report, exhibits = compare(DANISH.take([0]), model="APC", coverage=0)
    tried = exhibits["league"].table.column("Model")
    assert {"LC", "APC", "RWD"} <= set(tried)
    assert "SJLC" not in tried
    assert (report.settings["baseline"], report.settings["last_fit_year"]) == ("APC", 2003)
    assert "spread" not in exhibits


@pytest.mark.parametrize(("years", "warned"), [("1990 to 2022", True), ("1990 to 2019", False)])
def test_a_pandemic_in_the_years_tested_is_pointed_out(years, warned):
    data = mortxl.example("usa").select("60-79", years, "male")
    report, _ = compare(data, models="LC", coverage=0)
    assert any("tested hold a shock in 2020" in text for text in report.warnings) == warned


def test_if_all_fail_the_reason_is_given():
    with pytest.raises(mortxl.MortxlError, match=r"No model could be tested\. JLC: .*2 or more"):
        compare(DANISH.take([0]), models="JLC")
