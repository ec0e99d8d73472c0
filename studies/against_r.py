"""Our results beside R's stored ones: python studies/against_r.py HMD_FOLDER REFERENCE_FOLDER"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from hmd_folder import load

import mortxl
from mortxl.analysis.fit import Fit
from mortxl.data.experience import Experience

NO_TREND, FREE = {"cohort_trend": "none"}, {"cohort_loading": "free"}
#: By the name of R's result: our model, and the options that make it the same one.
STMOMO: dict[str, tuple[str, dict[str, object]]] = {
    "lc": ("LC", {}),
    "lc_ages0to100": ("BDV", {}),
    "lc2": ("ASE", {}),
    "apc": ("APC", {}),
    "cbd_logit": ("CBD", {}),
    "cbd_log": ("CBD", {"link": "log"}),
    "m6_logit": ("M6", {}),
    "m6_log": ("M6", {"link": "log"}),
    "m7_logit": ("M7", {}),
    "m7_log": ("M7", {"link": "log"}),
    "m8_logit": ("M8", {"pivot_age": 89}),
    "m8_log": ("M8", {"pivot_age": 89, "link": "log"}),
    "plat2_logit": ("PLAT", {"factors": 2, "link": "logit"}),
    "plat2_log": ("PLAT", {"factors": 2}),
    "plat3_log": ("PLAT", {}),
    "rh1": ("RH", {}),
    "rh1_approx": ("RH", NO_TREND),
    "rhnp": ("RH", FREE),
    "rhnp_approx": ("RH", FREE | NO_TREND),
}
DEMOGRAPHY: dict[str, tuple[str, dict[str, object]]] = {
    "lca_none": ("LC", {"method": "svd"}),
    "lca_dt": ("LC", {"method": "svd", "adjust": "deaths"}),
    "lca_dxt": ("LC", {"method": "svd", "adjust": "deaths_by_age"}),
    "lca_e0": ("LM", {}),
    "bms": ("BMS", {}),
}
QUANTILES = {"q025": 0.025, "median": 0.5, "q975": 0.975}


def refit(hmd: Path, stored: Path, model: str, options: dict[str, object]) -> tuple[Fit, Any]:
    """Our fit to the data of a stored result, in R's measure, and that result."""
    case = json.loads(stored.read_text(encoding="utf-8"))
    about = case["data"]
    data = load(hmd, [about["file"].split(".")[0]], about["sex"], about["ages"], about["years"])
    if not np.isclose(data.deaths.sum(), about["sum_deaths"], rtol=1e-8):
        raise SystemExit(f"{stored.name} was made from another release of the data.")
    output = "qx" if "logit" in stored.name else "mx"
    return mortxl.fit(model, data, output=output, **options), case["results"]


def gap(ours: Experience, spots: list[dict[str, float]]) -> float:
    """The largest relative difference from R's rates."""
    (grid,) = next(iter(ours.values.values()))
    return max(
        abs(grid[int(spot["age"] - ours.ages[0]), int(spot["year"] - ours.years[0])] / value - 1)
        for spot in spots
        if (value := spot["value"]) is not None
    )


def stmomo_row(hmd: Path, reference: Path, name: str) -> dict[str, Any]:
    fit, r = refit(hmd, reference / f"stmomo_{name}_GBRTENW_male.json", *STMOMO[name])
    summary = fit.summary()
    return {
        "deviance": summary["deviance"],
        "R deviance": r.get("best_deviance_any_run", r["deviance"]),
        "parameters": summary["parameters"],
        "R parameters": r["npar"],
        "fitted": gap(fit.fitted(), r["fitted_rates"]),
        "forecast": gap(fit.forecast(20), r["forecast"]["rates"]) if r["converged"] else None,
    }


def demography_row(hmd: Path, reference: Path, name: str) -> dict[str, Any]:
    fit, r = refit(hmd, reference / f"demography_{name}_FRATNP_female.json", *DEMOGRAPHY[name])
    spots = {"fitted": r["forecast"]["rates"], "actual": r["forecast"]["rates_jump_actual"]}
    return {"fitted": gap(fit.fitted(), r["fitted_rates"])} | {
        f"forecast from {start}": gap(fit.forecast(20, jump_off=start), rates)
        for start, rates in spots.items()
    }


def simulation_row(hmd: Path, reference: Path, name: str) -> dict[str, Any]:
    fit, r = refit(hmd, reference / f"stmomo_simulate_{name}_GBRTENW_male.json", *STMOMO[name])
    paths = fit.simulate(50, paths=5000, uncertainty="process")
    return {f"{level:.1%}": gap(paths.quantile(level), r[key]) for key, level in QUANTILES.items()}


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3f}" if value > 1 else f"{value:.0e}" if value < 1e-3 else f"{value:.1%}"
    return "" if value is None else str(value)


def main(hmd: Path, reference: Path) -> None:
    simulated = {name: STMOMO[name] for name in ("lc", "m7_logit")}
    for row, cases in (
        (stmomo_row, STMOMO),
        (demography_row, DEMOGRAPHY),
        (simulation_row, simulated),
    ):
        rows = [
            {"model": model, "options": "; ".join(f"{n}={v}" for n, v in options.items())}
            | row(hmd, reference, name)
            for name, (model, options) in cases.items()
        ]
        for line in (rows[0], ["---"] * len(rows[0]), *(map(_cell, r.values()) for r in rows)):
            print(f"| {' | '.join(line)} |")
        print()


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
