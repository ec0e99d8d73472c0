"""CBDCK on simulated and on real data: python studies/small_population.py HMD_FOLDER"""

import sys
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import mortxl
from mortxl import Experience
from mortxl.core.tables import Table

SIMULATIONS = 20
PAIRS = (("SWE", "ISL"), ("FRATNP", "LUX"), ("GBRTENW", "IRL"))
AGES, YEARS = np.arange(60, 80), np.arange(1960, 2010)
TRUTH = {
    "kt_drift": -0.02,
    "kt_sigma": 0.025,
    "kt_spread_ar1": 0.7,
    "kt_spread_sigma": 0.02,
    "kt_correlation": 0.4,
    "gc_ar1": 0.9,
    "gc_ar2": -0.2,
    "gc_sigma": 0.02,
    "gc_spread_ar1": 0.4,
    "gc_spread_ar2": 0.1,
    "gc_spread_sigma": 0.015,
    "gc_correlation": 0.0,
}


def simulate(seed: int) -> tuple[Experience, np.ndarray]:
    """Data from the model, and its true log rates. The small population has gaps."""
    rng = np.random.default_rng(seed)
    common, own, first, second = rng.standard_normal((4, 200))
    walk = (-0.02 + 0.025 * common[-50:]).cumsum()
    spread = lfilter([0.02], [1, -0.7], 0.4 * common + 0.84**0.5 * own)[-50:]
    cohort = lfilter([0.02], [1, -0.9, 0.2], first)
    gc = np.array([cohort, cohort - lfilter([0.015], [1, -0.4, -0.1], second)])
    logs = gc[:, YEARS - AGES[:, None] - 1800] + np.array([walk, walk - spread])[:, None]
    logs += (-10 + 0.1 * AGES + np.array([[0], [-0.2]]))[..., None]
    exposure = np.array([5e5, 2e4])[:, None, None] * np.ones_like(logs)
    deaths = rng.poisson(exposure * np.exp(logs)).astype(float)
    deaths[1, :, -5:] = deaths[1, :, 20] = deaths[1, 3:8, 5:12] = np.nan
    data = Experience(("large", "small"), AGES, YEARS, {"deaths": deaths, "exposure": exposure})
    return data, logs


def recovery() -> Table:
    fits = [mortxl.fit("CBDCK", simulate(seed)[0]) for seed in range(1, SIMULATIONS + 1)]
    means, lows, highs = (
        np.array([fit.exhibits()[0].table.column(name) for fit in fits])
        for name in ("mean", "2.5%", "97.5%")
    )
    truth = np.array(list(TRUTH.values()))
    covered = ((lows < truth) & (truth < highs)).sum(axis=0)
    columns = {"parameter": TRUTH, "truth": truth, "mean": means.mean(axis=0), "covered": covered}
    return Table.of_columns(columns)


def fans(pairs: list[Experience]) -> Table:
    """The small population's 95% range at age 75, as the ratio of its ends, and its error."""
    rows = []
    for data in pairs:
        for model in ("CBDCK", "APC"):
            fit = mortxl.fit(model, data, years=(1965, 2009))
            low, high = fit.simulate(25, paths=5000).quantiles([0.025, 0.975])[:, 1, 15]
            error = np.abs(np.log(fit.forecast(10).rates / data.rates[..., -10:]))[1].mean()
            rows.append((*data.populations, model, *(high / low)[[0, 9, 24]], error))
    return Table(("large", "small", "model", 2010, 2019, 2034, "mae 2010 to 2019"), rows)


if __name__ == "__main__":
    from hmd_folder import load, show

    show(f"{SIMULATIONS} simulated data sets: posterior means, and 95% intervals", recovery(), 3)
    real = [load(Path(sys.argv[1]), pair, "male", (60, 89), (1965, 2019)) for pair in PAIRS]
    show("Males 60 to 89, fitted on 1965 to 2009", fans(real), 3)
