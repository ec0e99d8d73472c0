"""Lee and Carter (1992): log m(x,t) = ax + bx kt; and the variants that only estimate it anew."""

from dataclasses import replace

from mortxl.core.cells import Cell
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared.adjustments import ADJUST, adjusted
from mortxl.models.shared.bilinear import (
    COMPONENTS,
    METHOD,
    Bilinear,
    choose_method,
    fit_bilinear,
)
from mortxl.models.shared.jump_off import JUMP_OFF
from mortxl.models.shared.links import LINK, to_rates
from mortxl.models.shared.noise import age_weights_summary
from mortxl.models.shared.projection import PROJECTION_OPTIONS, PeriodTerm, project
from mortxl.models.shared.time_series import PERIOD_OPTIONS, period_process

_NO_MAXIMUM = (
    "The likelihood has no maximum, as a later term can chase the cells with no deaths. So "
    "method=svd is used. Try fewer components, or ages with more deaths."
)


def fit_lee_carter(data: Experience, options: Options) -> Estimate:
    method, link = choose_method(data, options), options[LINK]
    found = fit_bilinear(data, options, method, link=link)
    return bilinear_estimate(data, adjusted(data, found, options[ADJUST], link), method, link)


def fit_lee_miller(data: Experience, options: Options) -> Estimate:
    return fit_lee_carter(data, options.updated(method="svd", adjust="e0"))


def fit_poisson_lee_carter(data: Experience, options: Options) -> Estimate:
    return bilinear_estimate(data, fit_bilinear(data, options, "poisson"), "poisson")


def fit_several_terms(data: Experience, options: Options) -> Estimate:
    method, link = choose_method(data, options), options[LINK]
    found = fit_bilinear(data, options, method, components=options[COMPONENTS], link=link)
    if not found.converged and METHOD not in options:
        method = "svd"
        found = fit_bilinear(data, options, method, components=options[COMPONENTS], link=link)
        found = replace(found, warnings=[_NO_MAXIMUM])
    return bilinear_estimate(data, found, method, link, numbered=True)


def bilinear_estimate(
    data: Experience, found: Bilinear, method: str, link: str = "log", *, numbered: bool = False
) -> Estimate:
    """The parameters are bx and kt; or bx1, kt1 and so on if they are `numbered`."""
    suffixes = [str(i + 1) for i in range(len(found.bx))] if numbered else [""]
    bx = {f"bx{suffix}": row for suffix, row in zip(suffixes, found.bx, strict=True)}
    kt = {f"kt{suffix}": row for suffix, row in zip(suffixes, found.kt, strict=True)}

    def forecast(options: Options) -> Projection:
        term = PeriodTerm(found.bx, period_process(found.kt, data, options), list(kt))
        return project(data, options, found.ax, [term], link=link)

    summary: dict[str, Cell] = {"method": method, "variance_explained": found.variance_explained}
    if method == "poisson":
        summary["iterations"] = found.iterations
    else:
        summary |= age_weights_summary(data)
    return Estimate(
        fitted=to_rates(found.predictor, link)[None],
        parameters=found.parameters,
        project=forecast,
        converged=found.converged,
        age={"ax": found.ax, **bx},
        period=kt,
        link=link,
        summary=summary,
        warnings=found.warnings,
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
    Model(
        name="LM",
        title="Lee-Miller",
        equation="log m(x,t) = ax + bx kt, by SVD, with kt matched to each year's life expectancy",
        constraints="sum bx = 1; kt sums to 0 before it is matched",
        source="Lee and Miller (2001); Xu (2014), section 3.2.4",
        advice="For life expectancy in a large population: the forecast starts from the last "
        "observed rates. Its authors fit the years from 1950.",
        fit=fit_lee_miller,
        options=(JUMP_OFF.with_default("actual"), *PERIOD_OPTIONS),
    ),
    Model(
        name="BDV",
        title="Brouhns-Denuit-Vermunt",
        equation="deaths ~ Poisson(exposure m), with log m(x,t) = ax + bx kt",
        constraints="sum bx = 1 and sum kt = 0",
        source="Brouhns, Denuit and Vermunt (2002); Xu (2014), equation 3.18",
        advice="Lee-Carter by Poisson likelihood, which weights each cell by its deaths and needs "
        "no repair of zeros. It is what LC does when it has counts.",
        fit=fit_poisson_lee_carter,
        options=PROJECTION_OPTIONS,
        needs_counts=True,
    ),
    Model(
        name="ASE",
        title="Lee-Carter with several terms",
        equation="log m(x,t) = ax + bx1 kt1 + bx2 kt2 + ...",
        constraints="each bx sums to 1 and each kt to 0; the bx are orthogonal, and so are the kt",
        source="Renshaw and Haberman (2003); Xu (2014), equation 3.20",
        advice="For a large population whose ages have not improved in step. The later indices "
        "mend the fit and the jump-off, but have little trend to forecast.",
        fit=fit_several_terms,
        options=(COMPONENTS, METHOD, LINK, *PROJECTION_OPTIONS),
        min_ages=2,
    ),
)
