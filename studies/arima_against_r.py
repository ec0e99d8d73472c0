"""ARIMA beside R's forecast package, which it runs: python studies/arima_against_r.py HMD_FOLDER"""

import subprocess
import sys
from pathlib import Path

import numpy as np
from hmd_folder import load

import mortxl
from mortxl.core.arrays import Array
from mortxl.stats.arma import choose_arma, fit_arma

COUNTRIES = ("GBRTENW", "USA", "JPN", "FRATNP", "NLD", "DNK", "AUS", "FIN", "HUN", "ISL")
HORIZON = 20
# For each series and model: its row, whether automatic, p, d, q, constant, loglik, forecast, error.
R_PROGRAM = f"""
suppressMessages(library(forecast)); lines <- strsplit(readLines("stdin"), " ")
report <- function(i, automatic, m) {{
  f <- forecast(m, h = {HORIZON}, level = 95); centre <- f$mean[{HORIZON}]
  cat(i - 1, automatic, arimaorder(m), sum(names(coef(m)) %in% c("drift", "intercept")),
      m$loglik, centre, (f$upper[{HORIZON}] - centre) / qnorm(0.975), "\\n") }}
for (i in seq_along(lines)) {{
  y <- as.numeric(lines[[i]]); report(i, 1, auto.arima(y))
  for (o in list(c(1, 1, 0), c(2, 0, 0), c(1, 1, 1), c(0, 2, 2)))
    try(report(i, 0, Arima(y, order = o, include.constant = o[2] < 2)), silent = TRUE) }}
"""


def indices(folder: Path) -> list[Array]:
    """Period and cohort series at ages 55 to 89. R's optimiser needs kt3 scaled up."""
    series = []
    for code in COUNTRIES:
        for sex in ("male", "female"):
            data = load(folder, [code], sex, (55, 89), (1961, 2011))
            lc, m7, apc = (mortxl.fit(name, data).runs[0].estimate for name in ("LC", "M7", "APC"))
            series += [lc.period["kt"], m7.period["kt3"] * 1000]
            series += [m7.cohort["gc"][3:-3], apc.cohort["gc"][3:-3]]
    return series


def main(folder: Path) -> None:
    series = indices(folder)
    text = "".join(" ".join(map(repr, values.tolist())) + "\n" for values in series)
    command = ["Rscript", "-e", R_PROGRAM]
    output = subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout
    same_order, gains, misses = [], [], []
    for row, automatic, *numbers in np.loadtxt(output.splitlines()):
        p, d, q, constant = map(int, numbers[:4])
        loglik, centre, error = numbers[4:]
        if automatic:
            ours = choose_arma(series[int(row)])
            same_order.append((ours.order, ours.constant) == ((p, d, q), constant))
        else:
            ours = fit_arma(series[int(row)], (p, d, q))
            gains.append(ours.loglik - loglik)
            misses.append(abs(ours.forecast(HORIZON)[0][-1] - centre) / error)
    print(f"Automatic: R's order for {sum(same_order)} of {len(same_order)} series.")
    print(
        f"Given orders: R fits {len(gains)}. The forecast is within 0.03 standard errors of R's in "
        f"{np.sum(np.array(misses) < 0.03)}. Our log-likelihood is higher by over 0.05 in "
        f"{np.sum(np.array(gains) > 0.05)} and lower in {np.sum(np.array(gains) < -0.05)}."
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
