"""Lee and Carter (1992): log m(x,t) = ax + bx kt, with kt a random walk with drift."""

from dataclasses import replace

from mortxl.core.cells import Cell
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared.adjustments import ADJUST, adjusted_kt
from mortxl.models.shared.bilinear import METHOD, choose_method, fit_bilinear
from mortxl.models.shared.links import LINK, to_rates
from mortxl.models.shared.projection import PROJECTION_OPTIONS, PeriodTerm, project
from mortxl.models.shared.time_series import period_process


def fit_lee_carter(data: Experience, options: Options) -> Estimate:
    method, link = choose_method(data, options), options[LINK]
    found = fit_bilinear(data, options, method, link=link)
    found = replace(found, kt=adjusted_kt(data, options, found))

    def forecast(options: Options) -> Projection:
        term = PeriodTerm(found.bx, period_process(found.kt, data, options), ["kt"])
        return project(data, options, found.ax, [term], link=link)

    summary: dict[str, Cell] = {"method": method, "variance_explained": found.variance_explained}
    if method == "poisson":
        summary["iterations"] = found.iterations
    return Estimate(
        fitted=to_rates(found.predictor, link)[None],
        parameters=found.parameters,
        project=forecast,
        converged=found.converged,
        age={"ax": found.ax, "bx": found.bx[0]},
        period={"kt": found.kt[0]},
        link=link,
        summary=summary,
        repairs=found.repairs,
    )


MODELS = (
    Model(
        name="LC",
        title="Lee-Carter",
        equation="log m(x,t) = ax + bx kt",
        constraints="sum bx = 1 and sum kt = 0; an adjusted kt is not centred again",
        source="Lee and Carter (1992); Brouhns, Denuit and Vermunt (2002)",
        advice="The standard that others are measured against. Any ages; no cohort effect.",
        fit=fit_lee_carter,
        options=(METHOD, ADJUST, LINK, *PROJECTION_OPTIONS),
        fertility=True,
    ),
)
