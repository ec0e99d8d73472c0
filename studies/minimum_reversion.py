"""Kleinow and Vellekoop's two studies: python studies/minimum_reversion.py HMD_FOLDER"""

import sys
from pathlib import Path

from hmd_folder import load, show

import mortxl
from mortxl.core.tables import Table

SINCE_1921 = "NLD SWE DNK BEL FIN GBRTENW FRATNP CHE AUS ITA NOR CAN ESP ISL"
LATER = "AUT IRL JPN NZL_NP PRT USA"
# Their log-likelihood, parameters, BIC, mu, lambda, zeta and sigma.
MALES = [
    (3785.59, 42, -7274.10, -0.0202, None, -0.3289, 0.0334),
    (3782.30, 42, -7267.52, None, 0.0355, -0.3263, 0.0354),
    (3735.49, 42, -7173.91, -0.0095, 0.0187, None, 0.0347),
    (3792.99, 43, -7281.83, -0.0144, 0.0201, -0.3290, 0.0334),
]
FEMALES = [
    (3605.35, 30, -6996.87, -0.0234, None, -0.3447, 0.0425),
    (3566.37, 30, -6918.91, None, 0.0674, -0.2664, 0.0439),
    (3541.84, 30, -6869.84, -0.0121, 0.0391, None, 0.0454),
    (3610.95, 31, -7000.94, -0.0194, 0.0257, -0.3321, 0.0422),
]


def main(folder: Path) -> None:
    studies = (
        ("male", f"{SINCE_1921} {LATER}", 1951, MALES),
        ("female", SINCE_1921, 1921, FEMALES),
    )
    for sex, codes, first, printed in studies:
        data = load(folder, codes.split(), sex, (20, 95), (first, 2011))
        fit = mortxl.fit("KV", data, reference_age=70)
        ours = next(exhibit.table for exhibit in fit.exhibits() if exhibit.name == "bic_table")
        rows = []
        for row, theirs in zip(ours.rows, printed, strict=True):
            rows += [("ours", *row), ("paper", row[0], *theirs)]
        title = f"{len(data.populations)} countries, {sex}, ages 20-95, {first}-2011"
        show(title, Table(("source", *ours.header), rows))
        summary = fit.summary()
        print({name: round(summary[name], 4) for name in ("mu_se", "lambda_se", "zeta_se")})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
