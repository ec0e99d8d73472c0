import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import poisson, ttest_ind

import mortxl
from mortxl.analysis.backtest.entrants import Entrant
from mortxl.analysis.backtest.run import run_backtest
from mortxl.cli import main
from mortxl.core.options import Options
from mortxl.data.examples import example_path
from mortxl.formulas import call
from mortxl.models.catalogue import find_model, models
from mortxl.stats.significance import diebold_mariano

DANISH = mortxl.example("denmark").select(ages=(60, 79), years=(1980, 2009))
PAST, FUTURE = DANISH.select(years=(1980, 2000)), DANISH.select(years=(2001, 2009))


def rows(table):
    return [dict(zip(table.header, row, strict=True)) for row in table.rows]


def errors(name, past=PAST, future=FUTURE, **options):
    return np.log(future.rates / mortxl.fit(name, past, **options).forecast(future.shape[2]).rates)


def with_another_future(data, origin):
    noise = np.random.default_rng(1).uniform(0.3, 3, (2, *data.shape))
    deaths, exposure = np.where(data.years > origin, noise, 1) * [data.deaths, data.exposure]
    deaths[:, -1, data.years > origin] = np.nan
    return replace(data, values={"deaths": deaths, "exposure": exposure})


@pytest.fixture(scope="module")
def result():
    return mortxl.backtest("LC, JWT, CBD(link=logit)", DANISH, 2000)


@pytest.mark.parametrize("name", list(models()))
def test_no_later_year_reaches_a_forecast(name):
    """With the smoother on, and every model left to choose what it chooses by default."""
    options = {"jump_off": "smooth", "coverage": 0}
    changed = mortxl.backtest(name, with_another_future(DANISH, 2000), 2000, **options)
    blind = mortxl.fit(name, PAST, **{"jump_off": "smooth"} if has_jump_off(name) else {})
    assert np.array_equal(changed.records[0].trials[0].forecast, blind.forecast(9).rates)


def has_jump_off(name):
    return any(option.name == "jump_off" for option in find_model(name).options)


def test_a_model_is_handed_nothing_from_after_any_origin():
    seen = []

    def spy(data, options):
        seen.append((data.fingerprint, options.key()))
        return find_model("JWT").fit(data, options)

    entrant = Entrant("spy", replace(find_model("JWT"), fit=spy), Options())
    options = Options({"origin_step": 4, "coverage": 0, "year_weights": "2008: 0.5"})
    run_backtest([entrant], DANISH, 2000, options)
    origins = (2000, 2004, 2008)
    assert [given for given, _ in seen] == [
        DANISH.select(years=(1980, origin)).fingerprint for origin in origins
    ]
    assert ["2008" in repr(key) for _, key in seen] == [False, False, True]


def test_the_league_table_follows_xu_5_7_and_5_8(result):
    lc, jwt, _ = rows(result.table())
    assert lc["me"] == pytest.approx(errors("LC").mean())
    assert jwt["mae"] == pytest.approx(np.abs(errors("JWT")).mean())
    assert jwt["cmae"] == pytest.approx(100 * (jwt["mae"] - lc["mae"]) / lc["mae"])
    assert (lc["rank"] < jwt["rank"]) == (lc["mae"] < jwt["mae"])
    assert lc["bic"] == pytest.approx(mortxl.fit("LC", PAST).summary()["bic"])


def test_a_binomial_model_is_ranked_on_the_poisson_likelihood():
    data = replace(DANISH, values={"deaths": DANISH.deaths.round(), "exposure": DANISH.exposure})
    past = data.select(years=(1980, 2000))
    expected = past.exposure * mortxl.fit("CBD", past, link="logit").fitted().rates
    (row,) = rows(mortxl.backtest("CBD(link=logit)", data, 2000, coverage=0).table())
    assert row["loglik"] == pytest.approx(poisson.logpmf(past.deaths, expected).sum())


@pytest.mark.parametrize(
    ("part", "others"), [("population", (1, 2)), ("age", (0, 2)), ("year", (0, 1))]
)
def test_errors_are_broken_down(result, part, others):
    found = [row["mae"] for row in rows(result.table(part)) if row["model"] == "JWT"]
    assert found == pytest.approx(np.abs(errors("JWT")).mean(axis=others))


def test_the_error_in_life_expectancy_is_that_of_the_years_lived(result):
    def lived(rates):
        q = rates / (1 + rates / 2)
        alive = np.cumprod(1 - q, axis=1)
        return 0.5 + alive[:, :-1].sum(axis=1) + alive[:, -1] / 2

    expected = lived(FUTURE.rates) - lived(mortxl.fit("LC", PAST).forecast(9).rates)
    assert rows(result.table())[0]["e_me"] == pytest.approx(expected.mean())


def test_the_t_tests_follow_xu_5_9(result):
    lc, jwt, cbd = (
        np.abs(each).mean(axis=0).ravel()
        for each in (errors("LC"), errors("JWT"), errors("CBD", link="logit"))
    )
    first, *_, groups = rows(result.table("tests"))
    assert first["t_p_value"] == pytest.approx(ttest_ind(jwt, lc, equal_var=False).pvalue)
    assert groups["t"] == pytest.approx(ttest_ind(jwt, (lc + cbd) / 2, equal_var=False).statistic)


def test_spread_and_decline_follow_xu_5_10_and_5_11(result):
    logs = np.log(mortxl.fit("LC", PAST).forecast(50).rates)
    assert result.table("spread").column("LC")[-50:] == pytest.approx(
        logs.std(axis=0, ddof=1).mean(axis=0)
    )
    fitted, tested, *_ = rows(result.table("decline"))
    assert fitted["observed"] == pytest.approx(-np.diff(np.log(PAST.rates[0])).mean())
    assert tested["LC"] == pytest.approx(-np.diff(logs[0, :, :9]).mean())


def test_a_rolling_origin_refits_and_gives_diebold_mariano():
    rolled = mortxl.backtest("LC, JWT", DANISH, 2000, origin_step=1, test_years=2, coverage=0)

    def loss(name, origin):
        past, future = (DANISH.select(years=y) for y in ((1980, origin), (origin + 1, origin + 2)))
        return np.abs(errors(name, past, future)).mean()

    differences = np.array([loss("JWT", year) - loss("LC", year) for year in range(2000, 2008)])
    (row,) = rows(rolled.table("tests"))
    assert (row["dm"], row["dm_p_value"]) == pytest.approx(diebold_mariano(differences, 2))
    assert rolled.table("horizon").column("horizon") == [1, 1, 2, 2]


def test_intervals_cover_what_they_promise_on_data_simulated_from_the_model():
    rng, ages, years = np.random.default_rng(2), np.arange(60, 70), np.arange(1960, 2005)
    kt = rng.normal(-0.02, 0.03, (40, 1, len(years))).cumsum(axis=2)
    exposure = np.full((40, len(ages), len(years)), 3e4)
    deaths = rng.poisson(exposure * np.exp(-10 + 0.1 * ages[:, None] + kt))
    labels = [f"simulated {i}" for i in range(40)]
    data = mortxl.Experience(labels, ages, years, {"deaths": deaths, "exposure": exposure})
    (row,) = rows(mortxl.backtest("LC", data, 1999, coverage=0.8).table())
    assert row["coverage"] == pytest.approx(0.8, abs=0.07)
    assert row["e_coverage"] == pytest.approx(0.8, abs=0.12)


@pytest.mark.parametrize(("pool", "together"), [("countries", [0, 2]), ("sexes", [0, 1])])
def test_pools_are_fitted_apart(pool, together):
    usa = mortxl.example("usa").select(ages=(60, 79), years=(1980, 2009))
    labels = DANISH.populations + usa.populations
    data = replace(DANISH, populations=labels, values={"mx": np.vstack([DANISH.rates, usa.rates])})
    pooled = mortxl.backtest("JWT", data, 2000, pool=pool, coverage=0)
    alone = mortxl.fit("JWT", data.take(together), years=(1980, 2000)).forecast(9)
    assert np.array_equal(pooled.records[0].trials[0].forecast[together], alone.rates)


def test_a_failure_gets_a_row_and_the_rest_go_on():
    rates = replace(DANISH, values={"mx": DANISH.rates})
    tested = mortxl.backtest("LC(method=poisson), JWT", rates, 2000, baseline="JWT")
    failed, fine = rows(tested.table())
    assert (failed["status"], failed["rank"], fine["rank"], fine["cmae"]) == ("failed", None, 1, 0)
    assert "needs deaths and exposures" in failed["note"]
    for part in ("age", "origin", "tests", "spread", "spread_by_age", "decline", "warnings"):
        assert tested.table(part).to_block()[0]


def test_the_formula_gives_the_same_table(result):
    data = DANISH.to_table().to_block()
    names = [["LC"], ["JWT"], [None], ["CBD(link=logit)"]]
    assert call("MORT_BACKTEST", names, data, 2000) == result.table().to_block()
    assert call("MORT_BACKTEST", names, data, 2000, "part=age") == result.table("age").to_block()


@pytest.mark.parametrize(
    ("names", "year", "options", "message"),
    [
        ("LC", 2009, {}, "leaves some to fit on and some to test on"),
        ("", 2000, {}, "models is empty"),
        ("LC(ages=60-70)", 2000, {}, "scored on the same cells"),
        ("LC(method=svd", 2000, {}, "cannot be read"),
        ("LC", 2000, {"baseline": "JWT"}, "not among the models"),
    ],
)
def test_mistakes_are_named(names, year, options, message):
    with pytest.raises(mortxl.MortxlError, match=message):
        mortxl.backtest(names, DANISH, year, **options)


def test_the_command_gives_the_same_table(result, capsys):
    selection = "ages=60-79; years=1980-2009; part=year"
    arguments = ["LC, JWT, CBD(link=logit)", str(example_path("denmark")), "--set", selection]
    assert main(["backtest", *arguments, "--last-fit-year", "2000"]) == 0
    written = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert [float(row["mae"]) for row in written] == result.table("year").column("mae")
