import threading

import pytest

import mortxl
from mortxl.cli import main
from mortxl.core.options import Options
from mortxl.flows.flow import Inputs
from mortxl.flows.registry import find_flow, run_flow
from mortxl.sheets.template import template_book
from tests.sheets.books import fill, load, without_result_sheets

BOTH = mortxl.example("denmark").select(ages=(60, 89))


def named(book, name):
    """A report's table, by the end of its range's name."""
    [(sheet, found)] = [
        (sheet, found)
        for sheet in book
        for label, found in sheet.defined_names.items()
        if label.endswith(name)
    ]
    [(_, address)] = found.destinations
    return [[cell.value for cell in row] for row in sheet[address]]


def report_of(tmp_path, flow, settings, portfolio=()):
    path, output = tmp_path / "book.xlsx", tmp_path / "report.xlsx"
    with without_result_sheets():
        template_book(BOTH, settings).save(path)
    status = main(
        ["run", str(fill(path, "Portfolio", portfolio)), "--flow", flow, "-o", str(output)]
    )
    return load(output) if status == 0 else None


def test_the_simulation_report_has_the_librarys_numbers(tmp_path):
    settings = {"paths": "200", "horizon": "5", "age": "70", "interest": "1: 1%, 20: 2%"}
    book = report_of(tmp_path, "simulate", settings)
    paths = mortxl.fit("LC", BOTH).simulate(5, paths=200)
    fan = paths.fan(quantity="annuity", age=70, interest={1: 0.01, 20: 0.02}, quantiles=0.995)
    _, _, men = named(book, "_annuity")
    assert [men[2], men[3], men[-1]] == pytest.approx(fan.rows[5][2:])
    expectancy = paths.fan(quantity="life_expectancy", age=70, basis="cohort", quantiles=0.975)
    assert named(book, "fan_cohort_life_expectancy_at_70_denmark_male")[-1][-1] == pytest.approx(
        expectancy.rows[-1][-1]
    )
    assert named(book, "life_table_aged_70_in_2013_denmark_male")[1][8] == pytest.approx(
        expectancy.rows[5][2]
    )
    shares = [row[1] for row in named(book, "spread_annuity_at_70_in_2013_denmark_male")[1:]]
    assert sum(shares) == pytest.approx(1)


def test_the_capital_report_values_the_portfolio_sheet(tmp_path):
    rows = [[62, "male", 500, 3], [70, "female", 1000, None]]
    basis = {"paths": "200", "refits": "10", "confidence": "0.9"}
    book = report_of(tmp_path, "capital", {**basis, "capital_models": "LC, CBD"}, rows)
    header = ["age", "population", "amount", "deferment"]
    expected = mortxl.portfolio("LC, CBD", BOTH, [header, *rows], 0.03, **basis)
    found = named(book, "_portfolio")
    assert found[1][1:] + found[2][1:] == pytest.approx(
        [*expected.rows[0][1:6], *expected.rows[1][1:6]]
    )
    assert sum(row[-1] for row in named(book, "_holdings")[1:]) == pytest.approx(found[2][1])
    by_age = mortxl.capital("CBD", BOTH, 80, 0.03, **basis).rows[1]
    [row] = [row for row in named(book, "capital_by_age_cbd_denmark_male") if row[0] == 80]
    assert row[2:] == pytest.approx(by_age[8:12])


def test_a_new_workbook_has_no_portfolio_and_a_bad_row_is_named(tmp_path, capsys):
    quick = {"paths": "200", "refits": "0"}
    report = report_of(tmp_path, "capital", quick | {"capital_models": "LC, CBD"})
    assert "Portfolio capital" not in report
    assert str(list(report["Summary"].values)).count("Warning: LC, CBD: With 200 paths") == 1
    assert report_of(tmp_path, "capital", quick, [[40, "male", 1, 0]]) is None
    assert "of the Portfolio sheet: age is 40" in capsys.readouterr().err


@pytest.mark.parametrize("flow", ["forecast", "simulate", "capital"])
def test_progress_comes_from_the_callers_thread(flow):
    threads = set()
    options = Options({"paths": 300, "workers": 2, "refits": 0, "horizon": 2})
    inputs = Inputs(BOTH, options, progress=lambda *_: threads.add(threading.current_thread()))
    run_flow(find_flow(flow), inputs)
    assert threads == {threading.current_thread()}
