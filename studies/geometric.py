"""Christiansen, Spodarev and Unseld (2015): python studies/geometric.py HMD_FOLDER"""

import sys
from pathlib import Path

import numpy as np
from hmd_folder import load, show

import mortxl
from mortxl.core.tables import Table

COUNTRIES = "AUT BEL DNK FIN FRATNP DEUTW ISL IRL ITA LUX NLD NOR PRT ESP SWE CHE GBR_NP"
AGES, YEARS = (5, 85), (1960, 2009)
FIGURES = ("r_squared", "box_cox_lambda", *(f"covariance_{n}" for n in ("b1", "b2", "a", "nu")))
# The (year, age) at which their table 2 centres each bump.
CENTRES = {
    "NLD male": "1963, 56; 1962, 55; 1991, 23",
    "FRATNP female": "1986, 50; 1984, 79; 1982, 111",
}


def examples(folder: Path) -> None:
    rows = []
    for target, theirs in CENTRES.items():
        data = load(folder, COUNTRIES.split(), target.split()[1], AGES, YEARS)
        for age_term in (True, False):
            found = mortxl.fit("GEO", data, target=target, age_term=age_term).summary()
            ours = "; ".join(f"{found[f'mu{i}']:.0f}, {found[f'mu{i + 1}']:.0f}" for i in (1, 3, 5))
            figures = (found[name] for name in FIGURES)
            rows.append((target, age_term, *figures, ours, theirs if age_term else ""))
    header = ("target", "age_term", *FIGURES, "centres", "the paper's centres")
    show("The paper's two examples", Table(header, rows), 3)


def backtest(folder: Path) -> None:
    """The paper has none. These are the ten years that followed its data."""
    rows = []
    for sex in ("female", "male"):
        data = load(folder, COUNTRIES.split(), sex, AGES, YEARS)
        later = load(folder, COUNTRIES.split(), sex, AGES, (YEARS[1] + 1, YEARS[1] + 10)).rates
        for model in ("GEO", "LC"):
            fit = mortxl.fit(model, data)
            forecast, young = fit.forecast(10), data.ages < 50
            errors = np.abs(np.log(np.where(later > 0, later, np.nan) / forecast.rates))
            means = (np.nanmean(errors[:, ages]) for ages in (young, ~young))
            cautions = ("; ".join(fit.forecast(horizon).cautions) for horizon in (10, 50))
            rows.append((sex, model, *means, *cautions))
    header = ("sex", "model", "ages 5-49", "ages 50-85", "cautions, 10 years", "cautions, 50 years")
    show("Mean absolute error of log rates, 17 countries, 2010-2019", Table(header, rows), 3)


if __name__ == "__main__":
    examples(Path(sys.argv[1]))
    backtest(Path(sys.argv[1]))
