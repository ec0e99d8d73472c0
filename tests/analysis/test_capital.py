import csv
import io
from dataclasses import replace

import numpy as np
import pandas
import pytest

import mortxl
from mortxl import MortxlError
from mortxl.analysis.capital import tail_mean
from mortxl.analysis.one_year import one_year_values
from mortxl.cli import main
from mortxl.data.examples import example_path
from mortxl.formulas import call
from tests.support import hmd

BOTH = mortxl.example("denmark").select(ages=(60, 89))
MEN = BOTH.select(populations="male")
QUICK = {"paths": 400, "refits": 0}
HEADER = ["age", "population", "amount", "deferment"]
BOOK = [HEADER, [60, "male", 500, 5], [70, "female", 1000, None], [70, "female", 200, 0]]


def first_row(table):
    return dict(zip(table.header, table.rows[0], strict=True))


def test_run_off_and_solvency_ii_against_direct_sums():
    row = first_row(mortxl.capital("LC", MEN, 65, 0.03, term=20, **QUICK))
    fit, steps = mortxl.fit("LC", MEN), np.arange(19)

    def annuity(rates, factor=1):
        m = rates[..., 0, 5 + steps, steps]
        return 1 + np.cumprod((1 - factor * m / (1 + m / 2)) / 1.03, axis=-1).sum(axis=-1)

    central = fit.forecast(20).rates
    best, values = annuity(central), np.sort(annuity(fit.simulate(20, paths=400).collect()))
    assert row["best_estimate"] == pytest.approx(best)
    assert row["solvency_ii"] == pytest.approx(annuity(central, 0.8) - best)
    assert row["run_off_var"] == pytest.approx(np.quantile(values, 0.995) - best)
    assert row["run_off_tail_share"] == pytest.approx(values[-2:].mean() / best - 1)
    assert "the tail is rough" in row["warnings"]


def test_a_tail_takes_part_of_the_path_at_its_edge():
    assert tail_mean(np.arange(10.0), 0.75) == pytest.approx((9 + 8 + 0.5 * 7) / 2.5)


def test_one_year_value_at_risk_against_its_closed_form():
    # With exact Lee-Carter rates, a shock e moves next year's kt by e and the drift by e / 39.
    fit = mortxl.fit("LC", MEN)
    exact, bx = fit.fitted(), np.array(fit.table("age").column("bx"))
    shock = -1.6449 * fit.summary()["kt_sigma"]
    central = fit.forecast(60)
    moved = central.rates * np.exp(bx[:, None] * shock * (1 + np.arange(60) / 39))
    values = [
        mortxl.annuity(replace(central, values={"mx": m}), 65, 2013, 0.03)
        for m in (moved, central.rates)
    ]
    basis = {"confidence": 0.95, "paths": 500, "refits": 200, "uncertainty": "process"}
    row = first_row(mortxl.capital("LC", exact, 65, 0.03, **basis))
    assert row["one_year_var"] == pytest.approx(values[0] - values[1], rel=0.05)
    assert row["one_year_var"] < row["run_off_var"] < row["run_off_tail"]


def test_one_year_refits_take_simulated_deaths():
    table = mortxl.capital("LC, APC", MEN, 70, 0.03, confidence=0.9, paths=300, refits=30)
    shares = np.divide(table.column("one_year_var"), table.column("run_off_var"))
    assert ((shares > 0.2) & (shares < 0.8)).all()


def test_a_portfolio_is_valued_path_by_path():
    row = first_row(mortxl.portfolio("JWT", BOTH, BOOK, 0.03, **QUICK))
    paths = mortxl.fit("JWT", BOTH).simulate(1, paths=400)
    men = paths.values(quantity="annuity", interest=0.03, age=60, deferment=5)[:, 1, 0]
    women = paths.values(quantity="annuity", interest=0.03, age=70)[:, 0, 0]
    expected = np.quantile(500 * men + 1200 * women, 0.995)
    assert row["best_estimate"] + row["run_off_var"] == pytest.approx(expected)
    assert "offset" not in row["warnings"]


@pytest.mark.parametrize("model", ["LC", "CBD", "RWD", "WT"])
def test_populations_fitted_apart_move_together_as_they_have_done(model):
    kt = np.reshape(mortxl.fit("LC", BOTH).table("period").column("kt"), (2, -1))
    paths = mortxl.fit(model, BOTH).simulate(1, paths=1000)
    values = paths.values(quantity="annuity", interest=0.03)[..., 0]
    assert np.corrcoef(values.T)[0, 1] == pytest.approx(np.corrcoef(np.diff(kt))[0, 1], abs=0.12)
    alone = mortxl.fit(model, MEN).simulate(1, paths=1000).values(quantity="annuity", interest=0.03)
    assert values[:, 1].std() == pytest.approx(alone.std(), rel=0.08)


def test_two_copies_of_a_population_do_not_offset_one_another():
    rates = mortxl.fit("LC", MEN).fitted()
    twins = replace(rates, populations=("a", "b"), values={"mx": rates.rates.repeat(2, axis=0)})
    basis = {"confidence": 0.9, "paths": 300, "refits": 20}
    split, whole = (
        first_row(mortxl.portfolio("LC", twins, [HEADER, *rows], 0.03, **basis))
        for rows in ([[65, "a", 1, 0], [65, "b", 1, 0]], [[65, "a", 2, 0]])
    )
    for measure in ("run_off_var", "one_year_var"):
        assert split[measure] == pytest.approx(whole[measure], rel=1e-3)


def test_risks_that_offset_are_flagged_with_what_they_hide():
    iceland = hmd("ISL female", "ISL male", ages=(60, 89), years=(1980, 2019))
    whole, men, women = (
        first_row(mortxl.portfolio("LC", iceland, [HEADER, *rows], 0.03, **QUICK))
        for rows in (BOOK[1:], BOOK[1:2], BOOK[2:])
    )
    more = (men["run_off_var"] + women["run_off_var"]) / whole["run_off_var"] - 1
    assert f"would be {more:.0%} higher" in whole["warnings"]
    assert "offset" not in women["warnings"]


def test_no_column_of_a_portfolio_is_passed_over_in_silence():
    book = [["age", "gender", "amount", "retirement age"], [60, "F", 1, 67]]
    row = first_row(mortxl.portfolio("LC", BOTH, book, 0.03, **QUICK))
    women = mortxl.fit("LC", BOTH, populations="female").forecast(60)
    assert row["best_estimate"] == pytest.approx(mortxl.annuity(women, 60, 2013, 0.03))
    assert "no part in the value: retirement age" in row["warnings"]
    with pytest.raises(MortxlError, match="No population is called 'female'"):
        mortxl.portfolio("LC", MEN, book, 0.03, **QUICK)


def test_a_next_year_that_has_no_weight_gives_no_one_year_figure():
    row = first_row(mortxl.capital("LC", MEN, 65, 0.03, paths=200, year_weights="2012 to 2020: 0"))
    assert np.isnan(row["one_year_var"])
    assert "year_weights discounts 2013" in row["warnings"]


def test_one_models_failure_does_not_stop_the_rest():
    table = mortxl.capital(
        "LC(method=poisson), LC(method=svd)", mortxl.fit("LC", MEN).fitted(), 65, 0.03, **QUICK
    )
    assert table.column("warnings")[0].startswith("Failed.")
    assert table.column("run_off_var")[1] > 0


@pytest.mark.parametrize(
    ("book", "message"),
    [
        ([HEADER, [50, "male", 1, 0]], "Row 2 .* the fit starts at 60"),
        ([HEADER, [65, "", 1, 0]], "just one of"),
        ([HEADER, [65, "Sweden", 1, 0]], "No population is called"),
        ([HEADER, [65.5, "male", 1, 0]], "whole number"),
        ([HEADER, [65, "male", "12,000", 0]], "two ways"),
        ([HEADER, [65, "male", -1, 0]], "0 or more"),
        ([HEADER, [65, "male", None, 0]], "amount must be a number"),
        ([["age", "amount", "deferred"], [65, 1, 5]], "Call it deferment"),
        ([["age", "amount", "escalation"], [65, 1, 0.02]], "set for all rows"),
        (BOOK[1:], "header row"),
        ([HEADER], "no rows"),
    ],
)
def test_a_bad_portfolio_is_refused(book, message):
    with pytest.raises(MortxlError, match=message):
        mortxl.portfolio("LC", BOTH, book, 0.03, **QUICK)


def test_too_few_paths_for_the_level_are_refused():
    with pytest.raises(MortxlError, match="Set paths to 200"):
        mortxl.capital("LC", MEN, 65, 0.03, paths=100)


def test_formulas_commands_and_python_agree(tmp_path, capsys):
    frame, cells = pandas.DataFrame(BOOK[1:], columns=HEADER), BOTH.to_table().to_block()
    frame.to_csv(tmp_path / "book.csv", index=False)
    basis = "ages=60-89; paths=400; refits=0"
    job = ["LC", str(example_path("denmark")), "--interest", "3%", "--set", basis]
    for name, lives, flags in (
        ("capital", 70, ["--age", "70"]),
        ("portfolio", BOOK, ["--annuities", str(tmp_path / "book.csv")]),
    ):
        table = getattr(mortxl, name)("LC", BOTH, frame if lives is BOOK else lives, 0.03, **QUICK)
        assert call(f"MORT_{name.upper()}", "LC", cells, lives, 0.03, basis) == table.to_block()
        assert main([name, *job, *flags]) == 0
        rows = csv.DictReader(io.StringIO(capsys.readouterr().out))
        assert [float(row["run_off_var"]) for row in rows] == table.column("run_off_var")


def test_paths_that_miss_the_best_estimate_are_flagged():
    # Each age's own noise, summed as a random walk, takes most paths to heavier mortality.
    iceland = hmd("ISL male", ages=(55, 89), years=(1985, 2019))
    noisy, steady = mortxl.capital("RWD, LC", iceland, 65, 0.03, **QUICK).column("warnings")
    assert "do not centre" in noisy
    assert "do not centre" not in steady


def test_the_next_year_gets_its_sampling_noise_once():
    men = mortxl.example("denmark").select(ages=(60, 89), years=(1990, 2010), populations="male")
    observed, model = (
        one_year_values(mortxl.fit("AUTO", men, path_noise=noise), 2, 3, lambda rates: rates)
        for noise in ("observed", "model")
    )
    np.testing.assert_array_equal(observed.results, model.results)
