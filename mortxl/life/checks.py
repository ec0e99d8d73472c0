"""Which rates a life function takes."""

from dataclasses import replace

from mortxl.core.errors import MortxlError, some_of
from mortxl.core.options import Options
from mortxl.data.experience import POPULATIONS, Experience
from mortxl.data.grids import INCOMPLETE, NO_OLD_AGES, NOT_CONVERGED, RUNS_AWAY, WILD_AT_THE_TOP
from mortxl.data.options import SEX
from mortxl.data.populations import place_of, sex_of
from mortxl.life.options import CAUTIONS, CLOSURE


def one_population(data: Experience, options: Options) -> Experience:
    """The population that `populations` picks, or the only one."""
    wanted = options[POPULATIONS]
    if wanted and not _could_be(data, wanted):
        data = data.select(populations=wanted)
    sex = options[SEX]
    if sex and data.sexes.count(sex) == 1:
        return data.take([data.sexes.index(sex)])
    if len(data.populations) > 1:
        raise MortxlError(
            f"There are {len(data.populations)} populations ({some_of(data.populations, 3)}). "
            f"Pick one with an option such as populations={data.populations[0]}."
        )
    if sex and data.sexes[0]:
        raise MortxlError(f"sex is {sex}, and the rates are for {data.populations[0]}. Mend sex.")
    return replace(data, populations=(f"{data.populations[0]} {sex}",)) if sex else data


def _could_be(data: Experience, wanted: tuple[str, ...]) -> bool:
    """A lone grid keeps its sex but not its place, which a shared basis may still name."""
    if len(data.populations) > 1 or place_of(data.populations[0]) not in ("", "all"):
        return False
    return data.sexes[0] is None or any(sex_of(name) in (None, data.sexes[0]) for name in wanted)


def check_valuable(data: Experience, options: Options) -> None:
    """Refuse rates from which a life table would mislead."""
    if data.is_fertility:
        raise MortxlError("These are fertility rates, and life functions need death rates.")
    check_central(data, options)


def check_central(data: Experience, options: Options) -> None:
    """Refuse a grid of quantiles, and rates that carry a warning."""
    if data.quantile is not None:
        raise MortxlError(
            f"These rates are the {data.quantile:g} quantile of a forecast, and a value of "
            "quantiles is not the quantile of the value. Use MORT_SIMULATE, or the central "
            "forecast."
        )
    # Other remarks, such as a shock in the data, leave the rates a sound result of their basis.
    grave = [NOT_CONVERGED, RUNS_AWAY, INCOMPLETE, NO_OLD_AGES]
    grave += [WILD_AT_THE_TOP] * (options[CLOSURE] == "none")
    doubts = [caution for caution in data.cautions if caution in grave]
    if doubts and options[CAUTIONS] == "refuse":
        raise MortxlError(
            f"These rates are marked [{'; '.join(doubts)}], and a value made from them could not "
            "show that. Mend the fit (its summary has the warning), or set cautions=accept."
        )
