"""Fang, Haerdle and Park (2018): python studies/common_trend.py HMD_FOLDER CHINA_FOLDER"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas
from hmd_folder import load, show

import mortxl
from mortxl.core.tables import Table
from mortxl.data.experience import Experience

# The paper does not list its 35. These are the national series that have no gap.
COUNTRIES = (
    "AUS AUT BGR BLR CAN CHE CHL CZE DEUTNP DNK ESP EST FIN FRATNP GBR_NP HUN IRL ISL ISR ITA JPN "
    "LTU LUX LVA NLD NOR NZL_NP POL PRT RUS SVK SVN SWE TWN USA"
)
THEIR_OUTLIERS = ("RUS", "EST", "LVA", "LTU", "BLR")
SHORT_SERIES = {"CHL": 1992, "SVN": 1983, "TWN": 1995}
SEXES, AGES, LAST_FITTED, HORIZON = ("female", "male"), (0, 89), 2009, 10


def outliers(folder: Path) -> None:
    for sex in SEXES:
        fit = mortxl.fit("SHAPE", load(folder, COUNTRIES.split(), sex, AGES, (1751, 2011)))
        frame = fit.table("population").to_frame()
        frame["rank_r_squared"] = frame["r_squared"].rank().astype(int)
        frame["rank_scale"] = frame["scale"].rank().astype(int)
        theirs = frame["population"].str.split().str[0].isin(THEIR_OUTLIERS)
        columns = ["population", "r_squared", "rank_r_squared", "outlier", "scale", "rank_scale"]
        rows = frame[theirs | frame["outlier"]].sort_values("r_squared")[columns]
        title = f"35 countries to 2011, {sex}: the paper's five, and all that are flagged"
        show(title, Table(columns, rows.to_numpy().tolist()), 2)


def backtests(folder: Path) -> None:
    """No population is seen after LAST_FITTED, the references included."""
    majority = [code for code in COUNTRIES.split() if code not in THEIR_OUTLIERS]
    rows = []
    for sex in SEXES:
        past = load(folder, majority, sex, AGES, (1900, LAST_FITTED))
        for code, first in SHORT_SERIES.items():
            name, deaths = f"{code} {sex}", past.deaths.copy()
            deaths[majority.index(code), :, past.years < first] = np.nan
            data = replace(past, values={**past.values, "deaths": deaths})
            fits = [
                mortxl.fit("LC", data, populations=name, method="svd"),
                mortxl.fit("SHAPE", data, populations=f"{name}, JPN", reference_population="JPN"),
                mortxl.fit("SHAPE", data),
            ]
            later = load(folder, [code], sex, AGES, (LAST_FITTED + 1, LAST_FITTED + HORIZON)).rates
            errors = []
            for jump_off in ("fitted", "smooth"):
                for fit in fits:
                    rates = fit.forecast(HORIZON, jump_off=jump_off).select(populations=name).rates
                    errors.append(np.abs(np.log(later[later > 0] / rates[later > 0])).mean())
            rows.append((name, first, *errors))
    rows.append(("mean", "", *np.mean([row[2:] for row in rows], axis=0)))
    models = [f"{m}{j}" for j in ("", ", smooth") for m in ("LC", "on Japan", "on trend")]
    title = f"Mean absolute error of log rates in the {HORIZON} years after {LAST_FITTED}"
    show(title, Table(("population", "from", *models), rows), 3)


def china_and_japan(hmd: Path, china: Path, sex: str, source: str) -> Experience:
    japan = load(hmd, ["JPN"], sex, AGES, (1947, 2020))
    if source == "UN estimates":
        rows = pandas.read_csv(china / "CHN_wpp2024_5x5.csv.gz")
        rows["year"] = rows["period"].str[:4].astype(int) + 2
        rows = rows[rows["year"] > 1990]
    else:
        files = ("CHN_survey_2001_2005.csv.gz", "CHN_census_2010.csv.gz")
        rows = pandas.concat(pandas.read_csv(china / name) for name in files)
        rows["rate"] = rows["deaths"] / rows["exposure"]
    rows = rows[(rows["sex"] == sex) & (rows["age"] <= AGES[1])]
    grid = rows.pivot(index="age", columns="year", values="rate").reindex(columns=japan.years)
    ages = grid.index.to_numpy()
    banded = np.add.reduceat(japan.deaths[0], ages) / np.add.reduceat(japan.exposure[0], ages)
    rates = np.array([grid.to_numpy(), banded])
    return Experience((f"China {sex}", f"Japan {sex}"), ages, japan.years, {"mx": rates})


def china_against_japan(hmd: Path, china: Path) -> None:
    names, rows = ("scale", "delay", "stretch", "extrapolated_from"), []
    for source in ("UN estimates", "surveys and census"):
        for sex in SEXES:
            data = china_and_japan(hmd, china, sex, source)
            fit = mortxl.fit("SHAPE", data, reference_population="Japan")
            summary = fit.summary()
            spread = next(e.table for e in fit.exhibits() if e.name == "bootstrap")
            delays = (spread.column("5%")[1], spread.column("95%")[1])
            rows.append((source, sex, *(summary[name] for name in names), *delays))
    title = "China against Japan. NOT the paper's series, which gave 1.205, 22.6 and 1.000"
    show(title, Table(("series", "sex", *names, "delay 5%", "delay 95%"), rows), 2)


if __name__ == "__main__":
    outliers(Path(sys.argv[1]))
    backtests(Path(sys.argv[1]))
    china_against_japan(Path(sys.argv[1]), Path(sys.argv[2]))
