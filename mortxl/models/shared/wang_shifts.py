"""The forms that the yearly shift in z-scores can take: Xu (2014), equations (4.5) and (4.6)."""

from dataclasses import dataclass, replace

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option
from mortxl.stats.families import least_squares
from mortxl.stats.newton import maximise
from mortxl.stats.terms import Factor

FORMS = {
    "standard": "ax + kt",
    "a": "ax + bx kt",
    "b": "ax + kt + rho",
    "c": "kt + rho",
    "d": "ax + bx kt rho",
    "e": "ax + bx kt + rho",
    "f": "ax + kt rho",
}
VARIANT = Option(
    "variant",
    kinds.choice(*FORMS),
    "standard",
    "The yearly shift in z-scores, from Xu (4.5) and (4.6). "
    + "; ".join(f"{name}: {form}" for name, form in FORMS.items())
    + ".",
)

_AXES = {"ax": "age", "bx": "age", "kt": "year", "rho": "population"}


@dataclass(frozen=True)
class Shifts:
    """`terms` are the symbols of each product in the form, and `values` the symbols' estimates."""

    terms: list[list[str]]
    values: dict[str, Array]
    converged: bool

    @property
    def scaled_by_population(self) -> bool:
        return _scaled_by_population(self.terms)

    @property
    def parameters(self) -> int:
        """Each loading gives up its scale, and each further term that can take it, its level."""
        constraints = len(self.values) - 1 - self.scaled_by_population
        return sum(len(values) for values in self.values.values()) - constraints

    def at(self, kt: Array) -> Array:
        """Shifts that broadcast to (..., population, age, year), from kt of shape (..., year)."""
        placed = {"kt": kt[..., None, None, :]}
        for name in self.values.keys() - placed.keys():
            placed[name] = self.values[name].reshape((-1, 1, 1) if name == "rho" else (-1, 1))
        total: Array = np.zeros(())
        for first, *others in self.terms:
            product = placed[first]
            for name in others:
                product = product * placed[name]
            total = total + product
        return total


def fit_shifts(variant: str, shifts: Array, weights: Array) -> Shifts:
    """Weighted least squares on arrays of shape (population, age, year)."""
    terms = [term.split() for term in FORMS[variant].split(" + ")]
    if "rho" not in FORMS[variant]:
        # With no population effect, the populations can be pooled cell by cell.
        pooled = weights.sum(axis=0, keepdims=True)
        shifts, weights = (weights * shifts).sum(axis=0) / np.maximum(pooled, 1e-300), pooled
    elif len(shifts) < 2:
        raise MortxlError(f"variant={variant} has a population effect, so it needs two or more.")
    elif _scaled_by_population(terms) and not weights.any(axis=1).all():
        # In a year without the population whose rho is largest, kt can be of any size.
        raise MortxlError(
            f"variant={variant} needs every population in every year. Set years to those that they "
            "share, or choose another variant."
        )
    sizes = dict(zip(("population", "age", "year"), weights.shape, strict=True))
    levels = dict(zip(sizes, np.indices(weights.shape).reshape(3, -1), strict=True))
    mean = np.average(shifts, weights=weights)

    def start(name: str, term: list[str]) -> Array:
        if name == "kt":
            return np.asarray(np.average(shifts, axis=(0, 1), weights=weights) - mean)
        return np.full(sizes[_AXES[name]], mean * (name == "ax") if len(term) == 1 else 1.0)

    starts = {name: start(name, term) for term in terms for name in term}

    def fit(terms: list[list[str]], target: Array) -> Shifts:
        factors = [[Factor(name, _AXES[name], starts[name]) for name in term] for term in terms]
        found = maximise(factors, levels, least_squares(target.ravel(), weights.ravel()))
        return Shifts(terms, dict(found.values), found.converged)

    if _scaled_by_population(terms):
        # The mean of kt goes to infinity as the rho become equal, so a fit cannot pass that point.
        # The yearly swings alone say on which side of it to start.
        usual = np.average(shifts, axis=2, weights=weights + 1e-300, keepdims=True)
        swings = fit(terms[1:], shifts - usual)
        ax, level = _levels(usual[..., 0], swings.at(np.ones(1))[..., 0], weights.sum(axis=2))
        starts |= swings.values | {"ax": ax, "kt": swings.values["kt"] + level}
    found = fit(terms, shifts)
    return replace(found, values=_identified(terms, found.values))


def _levels(usual: Array, loadings: Array, weights: Array) -> tuple[Array, float]:
    """The ax and the mean of kt that best give each population's `usual` shift at each age."""
    shares = weights / np.maximum(weights.sum(axis=0), 1e-300)
    apart = loadings - (shares * loadings).sum(axis=0)
    level = float(np.sum(weights * apart * usual) / (np.sum(weights * apart**2) + 1e-12))
    return (shares * (usual - level * loadings)).sum(axis=0), level


def _scaled_by_population(terms: list[list[str]]) -> bool:
    return any({"kt", "rho"} <= set(term) for term in terms)


def _identified(terms: list[list[str]], values: dict[str, Array]) -> dict[str, Array]:
    """Loadings average 1. kt and an added rho sum to 0, wherever another term can take the rest."""
    values = dict(values)
    for loading in next(term for term in terms if "kt" in term):
        if loading != "kt":
            scale = values[loading].mean()
            values[loading], values["kt"] = values[loading] / scale, values["kt"] * scale
    taker = "ax" if "ax" in values else "rho"
    if not _scaled_by_population(terms):
        level = values["kt"].mean()
        values["kt"] = values["kt"] - level
        values[taker] = values[taker] + level * values.get("bx", 1.0)
    if ["rho"] in terms and taker == "ax":
        level = values["rho"].mean()
        values["rho"], values["ax"] = values["rho"] - level, values["ax"] + level
    return values
