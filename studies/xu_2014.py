"""Xu (2014), tables 6.1, 6.2 and 6.7, beside the published figures.

    python studies/xu_2014.py FOLDER

FOLDER holds deaths and exposures by single age and year for the 13 countries, in any form that
mortxl reads, in files whose names start with the Human Mortality Database's code: AUS.csv.gz, or
AUS.Deaths_1x1.txt and AUS.Exposures_1x1.txt. The tables are written as Markdown.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import mortxl
from mortxl.analysis.backtest.tables import ranks

COUNTRIES = "AUS CAN GBRTENW FIN FRATNP ITA ESP SWE CHE USA JPN DNK NLD".split()  # noqa: SIM905
SEXES = ("female", "male")
AGES, YEARS, LAST_FIT_YEAR = (0, 89), (1948, 2009), 1994

#: Xu fits Lee-Carter, and so the common factor of SJLC and JLC, by Poisson likelihood (5.4).
MODELS = {
    "WT": "WT",
    "LC": "LC(method=poisson)",
    "HU": "HU(components=auto; period_model=arima)",
    "SJLC": "SJLC(method=poisson)",
    "JLC": "PJLC",
    "TLC": "TLC",
    "PLC": "PLC",
    "JWT": "JWT",
}
MINUS_TWO_LOGLIK = {
    "female": [1.57, 0.78, 0.86, 2.19, 0.93, 1.47, 3.61, 2.31],
    "male": [2.13, 0.93, 0.98, 2.27, 0.98, 1.71, 3.91, 2.45],
    "overall": [1.85, 0.85, 0.92, 2.23, 0.96, 1.59, 3.76, 2.38],
}
BIC = {
    "female": [1.57, 0.81, 0.90, 2.23, 0.96, 1.48, 3.61, 2.31],
    "male": [2.13, 0.96, 1.03, 2.30, 1.02, 1.73, 3.91, 2.45],
    "overall": [1.85, 0.89, 0.96, 2.26, 0.99, 1.61, 3.76, 2.38],
}
ME = {
    "female": [0.081, 0.018, -0.007, 0.045, 0.099, 0.023, 0.021, -0.004],
    "male": [-0.025, -0.077, -0.105, -0.066, -0.020, -0.079, -0.077, -0.037],
    "overall": [0.028, -0.030, -0.056, -0.011, 0.039, -0.028, -0.028, -0.020],
}
MAE = {
    "female": [0.175, 0.158, 0.145, 0.151, 0.183, 0.148, 0.143, 0.142],
    "male": [0.153, 0.176, 0.172, 0.156, 0.155, 0.163, 0.159, 0.147],
    "overall": [0.164, 0.167, 0.159, 0.154, 0.169, 0.155, 0.151, 0.145],
}
CMAE = {
    "female": [10.86, 0, -8.35, -4.25, 15.53, -6.67, -9.57, -10.21],
    "male": [-12.71, 0, -1.76, -11.02, -11.84, -7.03, -9.63, -16.04],
    "overall": [-1.54, 0, -4.88, -7.81, 1.13, -6.86, -9.60, -13.27],
}
MAE_BY_COUNTRY = [
    [0.148, 0.147, 0.141, 0.143, 0.147, 0.143, 0.143, 0.145],
    [0.116, 0.115, 0.118, 0.105, 0.109, 0.106, 0.106, 0.106],
    [0.122, 0.110, 0.115, 0.103, 0.148, 0.110, 0.102, 0.113],
    [0.245, 0.218, 0.217, 0.206, 0.240, 0.213, 0.207, 0.244],
    [0.111, 0.136, 0.132, 0.132, 0.121, 0.130, 0.133, 0.098],
    [0.126, 0.145, 0.140, 0.137, 0.138, 0.138, 0.140, 0.117],
    [0.161, 0.146, 0.156, 0.133, 0.160, 0.134, 0.135, 0.156],
    [0.196, 0.209, 0.215, 0.203, 0.203, 0.204, 0.203, 0.188],
    [0.202, 0.233, 0.231, 0.229, 0.203, 0.228, 0.229, 0.195],
    [0.091, 0.099, 0.099, 0.092, 0.085, 0.092, 0.092, 0.082],
    [0.287, 0.221, 0.111, 0.206, 0.316, 0.199, 0.212, 0.165],
    [0.204, 0.251, 0.246, 0.246, 0.275, 0.233, 0.250, 0.199],
    [0.127, 0.140, 0.142, 0.136, 0.137, 0.133, 0.138, 0.120],
]
MEAN_OF_COUNTRIES = [0.164, 0.167, 0.159, 0.159, 0.176, 0.159, 0.161, 0.148]
SD_OF_COUNTRIES = [0.058, 0.052, 0.050, 0.052, 0.068, 0.049, 0.053, 0.048]
RANK_OF_MEAN = [6, 7, 3, 4, 8, 2, 5, 1]

#: Choices that the thesis leaves open.
OPEN_CHOICES = [
    *(f"JWT(kt_splines={count})" for count in (0, 4, 6, 8, 10)),
    *(f"PJLC(own_index={process})" for process in ("ar1", "yule_walker")),
    *(f"HU(components=auto; period_model={process})" for process in ("arima", "random_walk")),
]


def load(folder: Path) -> mortxl.Experience:
    """Both sexes of each country, labelled by its code."""
    parts = []
    for code in COUNTRIES:
        files = sorted(folder.glob(f"{code}.*"))
        if not files:
            raise mortxl.MortxlError(f"{folder} has no file whose name starts with '{code}.'.")
        parts.append(mortxl.read(*files).select(AGES, YEARS, SEXES))
    values = {
        "deaths": np.concatenate([part.deaths for part in parts]),
        "exposure": np.concatenate([part.exposure for part in parts]),
    }
    labels = tuple(f"{code} {sex}" for code in COUNTRIES for sex in SEXES)
    return mortxl.Experience(labels, parts[0].ages, parts[0].years, values)


def league(
    data: mortxl.Experience, models: Sequence[str] = tuple(MODELS.values()), **options: object
) -> dict[str, np.ndarray]:
    """The measures of the models, fitted to these populations together."""
    result = mortxl.backtest(
        list(models), data, LAST_FIT_YEAR, jump_off="smooth", coverage=0, **options
    )
    for record in result.records:
        if record.status != "ok":
            raise mortxl.MortxlError(f"{record.label}: {record.remarks[0]}")
    table, measures = result.table(), ("loglik", "bic", "me", "mae", "spread_ratio")
    return {name: np.array(table.column(name)) for name in measures}


def heading(title: str, label: str) -> None:
    print(f"\n{title}\n\n| {label} | {' | '.join(MODELS)} |\n|{' --- |' * (len(MODELS) + 1)}")


def row(label: str, ours: Sequence[float], published: Sequence[float], digits: int) -> None:
    cells = (f"{a:.{digits}f} ({b:.{digits}f})" for a, b in zip(ours, published, strict=True))
    print(f"| {label} | {' | '.join(cells)} |")


def across_countries(data: mortxl.Experience) -> None:
    leagues = {sex: league(data, populations=sex) for sex in SEXES}
    leagues["overall"] = {
        n: (leagues["female"][n] + leagues["male"][n]) / 2 for n in leagues["male"]
    }
    ours = {n: {group: leagues[group][n] for group in leagues} for n in leagues["male"]}
    heading("Table 6.1: fit to 1948-1994, in millions. Ours (Xu's).", "Measure")
    for group in BIC:
        row(f"-2 log L, {group}", -2e-6 * ours["loglik"][group], MINUS_TWO_LOGLIK[group], 2)
        row(f"BIC, {group}", 1e-6 * ours["bic"][group], BIC[group], 2)
        row(f"Rank, {group}", ranks(ours["bic"][group]), ranks(np.array(BIC[group])), 0)
    heading("Table 6.2: errors in 1995-2009, pooling the countries. Ours (Xu's).", "Measure")
    for group, errors in ours["mae"].items():
        row(f"ME, {group}", ours["me"][group], ME[group], 3)
        row(f"MAE, {group}", errors, MAE[group], 3)
        row(f"CMAE %, {group}", 100 * (errors / errors[1] - 1), CMAE[group], 1)
        row(f"Rank, {group}", ranks(errors), ranks(np.array(CMAE[group])), 0)
    heading("The spread of log rates across the countries in 2044, over that in 1995.", "Sex")
    for sex in SEXES:
        print(f"| {sex} | {' | '.join(f'{ratio:.2f}' for ratio in ours['spread_ratio'][sex])} |")


def across_sexes(data: mortxl.Experience) -> None:
    ours = np.array([league(data, populations=code)["mae"] for code in COUNTRIES])
    heading("Table 6.7: MAE in 1995-2009, pooling the sexes. Ours (Xu's).", "Country")
    for code, own, his in zip(COUNTRIES, ours, MAE_BY_COUNTRY, strict=True):
        row(code, own, his, 3)
    row("Mean", ours.mean(axis=0), MEAN_OF_COUNTRIES, 3)
    row("SD", ours.std(axis=0, ddof=1), SD_OF_COUNTRIES, 3)
    row("Rank of mean", ranks(ours.mean(axis=0)), RANK_OF_MEAN, 0)


def open_choices(data: mortxl.Experience) -> None:
    print("\nMAE in 1995-2009 under choices that the thesis leaves open.\n")
    print("| Model | Countries pooled, female | Countries pooled, male | Sexes pooled |")
    print("| --- | --- | --- | --- |")
    settings = [{"populations": "female"}, {"populations": "male"}, {"pool": "sexes"}]
    columns = [league(data, OPEN_CHOICES, **own)["mae"] for own in settings]
    for name, *errors in zip(OPEN_CHOICES, *columns, strict=True):
        print(f"| `{name}` | {' | '.join(f'{error:.3f}' for error in errors)} |")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    try:
        data = load(parser.parse_args().folder)
        across_countries(data)
        across_sexes(data)
        open_choices(data)
    except mortxl.MortxlError as error:
        parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()
