import csv
from dataclasses import replace

import numpy as np
import pytest

import mortxl
from mortxl import MortxlError
from mortxl.analysis import bootstrap, simulation
from mortxl.analysis.fit import fit_model
from mortxl.cli import main
from mortxl.core.options import Options
from mortxl.data.examples import example_path
from mortxl.formulas import call
from mortxl.models.catalogue import find_model
from tests.support import hmd, reference

MEN = mortxl.example("denmark").select(ages=(60, 89), populations="male")
CELLS = MEN.to_table().to_block()
FIT = mortxl.fit("LC", MEN)


@pytest.mark.parametrize("model", ["LC", "APC"])
@pytest.mark.parametrize("uncertainty", ["drift", "bootstrap"])
def test_a_seed_fixes_the_paths_whatever_the_blocks_workers_or_horizon(model, uncertainty):
    fit = mortxl.fit(model, MEN, paths=330, uncertainty=uncertainty, refits=7)
    paths = fit.simulate(4, workers=1)
    whole = paths.collect()
    assert len(np.unique(whole[:, 0, 5, 0])) == 330
    assert np.array_equal(fit.simulate(4, workers=3).collect(), whole)
    for size in (1, 70, 1000):
        assert np.array_equal(np.concatenate(list(paths.blocks(size))), whole)
    assert paths.reaching(9).collect()[..., :4] == pytest.approx(whole, rel=1e-12)
    assert not np.array_equal(fit.simulate(4, seed=2).collect(), whole)


def test_quantiles_are_exact_when_the_cells_are_taken_a_few_at_a_time(monkeypatch):
    paths = FIT.simulate(3, paths=250)
    expected = np.quantile(paths.collect(), [0.1, 0.995], axis=0)
    monkeypatch.setattr(simulation, "_VALUES_IN_MEMORY", 250 * 17)
    assert paths.quantiles([0.1, 0.995]) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(("uncertainty", "variance"), [("process", 20), ("drift", 20 + 400 / 38)])
def test_the_spread_of_a_log_rate_is_the_random_walks(uncertainty, variance):
    rates = FIT.simulate(20, paths=5000, uncertainty=uncertainty).values(age=65)[:, 0, -1]
    expected = FIT.table("age").column("bx")[5] * FIT.summary()["kt_sigma"] * variance**0.5
    assert np.log(rates).std() == pytest.approx(expected, rel=0.03)


def test_a_simulated_annuity_is_the_annuity_of_that_paths_rates():
    paths = FIT.simulate(2, paths=3)
    values = paths.values(quantity="annuity", age=70, interest="2%", frequency=12)
    for value, rates in zip(values[:, 0], paths.reaching(60).collect(), strict=True):
        scenario = FIT.as_result(rates, np.arange(2013, 2073))
        assert value == pytest.approx(
            mortxl.annuity(scenario, 70, [2013, 2014], 0.02, frequency=12)
        )


def test_total_fertility_is_summed_on_each_path():
    made_up = replace(MEN, ages=MEN.ages - 45, values={"fx": MEN.rates})
    paths = mortxl.fit("LC", made_up).simulate(2, paths=5)
    assert paths.values(quantity="total_fertility") == pytest.approx(paths.collect().sum(axis=2))


def test_the_formula_gives_a_fan_or_sample_paths():
    basis = "quantity=life_expectancy; age=70; paths=200"
    header, _, last = call("MORT_SIMULATE", "LC", CELLS, 2, f"{basis}; quantiles=5%, 95%")
    values = FIT.simulate(2, paths=200).values(quantity="life_expectancy", age=70)[:, 0, 1]
    centre = mortxl.life_expectancy(FIT.forecast(2), 70, 2014)
    assert header == ["year", "central period life expectancy at 70", "mean", 0.05, 0.95]
    assert last == pytest.approx([2014, centre, values.mean(), *np.quantile(values, [0.05, 0.95])])
    samples = call("MORT_SIMULATE", "LC", CELLS, 2, f"{basis}; sample_paths=3")
    assert samples[2][2:] == pytest.approx(values[:3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("quantity=annuity", "needs the option interest"),
        ("quantity=total_fertility", "needs fertility rates"),
        ("age=30", "ages 60 to 89"),
        ("sample_paths=20; paths=10", "Raise paths"),
        ("quantiles=5, 95", "above 0 and below 1"),
        ("quantity=annuity; interest=3", "Write 3% or 0.03"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(MortxlError, match=message):
        call("MORT_SIMULATE", "LC", CELLS, 2, options)


def test_the_commands_give_the_fan_and_every_scenario(tmp_path, capsys):
    job = ["LC", str(example_path("denmark")), "--horizon", "2", "--set"]
    job.append("ages=60-89; populations=male; paths=120")
    assert main(["simulate", *job]) == 0
    paths = FIT.simulate(2, paths=120)
    last = capsys.readouterr().out.splitlines()[-1]
    assert list(map(float, last.split(","))) == pytest.approx(paths.fan().rows[-1])
    assert main(["scenarios", *job, "-o", str(tmp_path / "paths.csv")]) == 0
    header, *rows = csv.reader((tmp_path / "paths.csv").read_text(encoding="utf-8").splitlines())
    assert header == ["path", "population", "mx male", "2013", "2014"]
    assert rows[-1][:3] == ["120", "Denmark male", "89"]
    written = np.array([row[3:] for row in rows], float)
    assert written == pytest.approx(paths.collect().reshape(-1, 2), rel=1e-12)


def test_the_bootstraps_standard_errors_are_stmomos():
    fit = mortxl.fit("LC", hmd("GBRTENW male", ages=(55, 89), years=(1961, 2011)))
    refits = fit.simulate(1, uncertainty="bootstrap", refits=60).refits.results
    estimates = [outlook.runs[0].estimate for outlook in refits]
    theirs = reference("stmomo_bootstrap_lc_GBRTENW_male")["results"]
    for name in ("ax", "bx", "kt"):
        errors = np.std([{**e.age, **e.period}[name] for e in estimates], axis=0, ddof=1)
        assert errors.mean() == pytest.approx(np.mean(theirs[f"sd_{name}"]["value"]), rel=0.1)


def test_deaths_are_recovered_from_their_deviance_residuals():
    expected = FIT.fitted().rates * MEN.exposure
    assert bootstrap.deaths_with_residual(expected, FIT.residuals()) == pytest.approx(MEN.deaths)
    assert bootstrap.deaths_with_residual(np.array([0.5]), np.array([-3.0])) == [0]


@pytest.mark.parametrize(
    ("counts", "resample"), [(True, "semiparametric"), (True, "residual"), (False, "residual")]
)
def test_resampled_data_has_the_noise_of_the_data_and_keeps_its_gaps(counts, resample):
    values = {n: v.copy() for n, v in (MEN.values if counts else {"mx": MEN.rates}).items()}
    values["deaths" if counts else "mx"][0, 3, 4] = np.nan
    fit = mortxl.fit("LC", replace(MEN, values=values), resample=resample)
    sample = bootstrap.resampled(fit, np.random.default_rng(1)).rates
    about = fit.data.rates if resample == "semiparametric" else fit.fitted().rates
    assert np.argwhere(np.isnan(sample)).tolist() == [[0, 3, 4]]
    assert np.nanstd(np.log(sample / about)) == pytest.approx(
        np.mean(1 / MEN.deaths) ** 0.5, rel=0.2
    )


def test_the_bootstrap_reaches_a_forecasts_quantile():
    def upper(uncertainty):
        options = f"quantile=0.95; uncertainty={uncertainty}; refits=25"
        return np.array(call("LC_FORECAST", CELLS, 1, options)[1:])[:, 1]

    assert (upper("bootstrap") / upper("drift")).mean() > 1.003


def _fit_that_fails(on):
    """Lee-Carter, whose fits of these numbers do not converge. The first is number 0."""
    model, numbers = find_model("LC"), iter(range(1000))

    def fit(data, options):
        return replace(model.fit(data, options), converged=next(numbers) not in on)

    return fit_model(
        replace(model, fit=fit), MEN, Options({"uncertainty": "bootstrap", "refits": 10})
    )


def test_failed_refits_are_counted_and_reported():
    grid = _fit_that_fails({2, 5}).forecast(1, quantile=0.9)
    assert grid.cautions == ("2 of 10 refits failed",)
    assert "did not converge" in grid.notes[-1]
    assert _fit_that_fails({2}).simulate(1).fan().header[0] == "year [1 of 10 refits failed]"
    with pytest.raises(MortxlError, match="6 of 10 refits of LC failed"):
        _fit_that_fails(range(1, 7)).simulate(1).fan()


def test_a_bootstrap_spreads_about_the_central_forecast():
    # WT's fitted rates miss the last year's, and its refits' annuities are all about 3% low.
    data = hmd("NLD male", ages=(55, 89), years=(1985, 2019))
    basis = {"uncertainty": "bootstrap", "resample": "residual", "refits": 10, "paths": 400}
    paths = mortxl.fit("WT", data).simulate(1, **basis)
    _, centre, _, median = paths.fan(quantity="annuity", interest=0.03, quantiles=0.5).rows[0]
    assert median == pytest.approx(centre, rel=0.004)
