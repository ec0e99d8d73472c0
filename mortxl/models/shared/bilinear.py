"""ax + sum of bx kt for one population: the core of Lee-Carter and of all its relatives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Repair
from mortxl.models.shared.likelihood import TermFit, fit_terms
from mortxl.models.shared.links import to_predictor
from mortxl.models.shared.log_rates import log_rates
from mortxl.models.shared.noise import age_weights
from mortxl.models.shared.weights import cell_weights, has_graded_cells, year_weights
from mortxl.stats.terms import Factor, Term

METHOD: Option[str | None] = Option(
    "method",
    kinds.choice("poisson", "svd"),
    None,
    "poisson: maximum likelihood, the default with counts. svd: least squares on log rates.",
)
COMPONENTS = Option("components", kinds.integer(1, 20), 2, "How many pairs of bx and kt to fit.")


@dataclass(frozen=True)
class Bilinear:
    """Each row of bx (component, age) sums to 1, and each row of kt (component, year) to 0."""

    ax: Array
    bx: Array
    kt: Array
    #: The share of the variation about ax that the components explain.
    variance_explained: float
    converged: bool = True
    iterations: int = 0
    repairs: Sequence[Repair] = ()
    warnings: Sequence[str] = ()
    #: How many functions of age make up ax and each bx, if they are not free at every age.
    functions: int | None = None

    @property
    def predictor(self) -> Array:
        return self.ax[:, None] + self.bx.T @ self.kt

    @property
    def parameters(self) -> int:
        components, ages, years = len(self.bx), self.functions or len(self.ax), len(self.kt[0])
        return ages + components * (ages + years - 1 - components)


def choose_method(data: Experience, options: Options) -> str:
    method = options[METHOD] or ("poisson" if data.has_counts else "svd")
    if method == "poisson" and not data.has_counts:
        raise MortxlError(
            "method=poisson needs deaths and exposures, and the data has rates. Use method=svd."
        )
    return method


def loading_total(bx: Array) -> float:
    """What to divide by for a sum of 1. A loading that sums to nothing keeps its size."""
    return float(bx.sum()) if abs(bx.sum()) > 1e-6 * np.abs(bx).max() else 1.0


def decompose(surface: Array, components: int = 1, weights: Array | None = None) -> Bilinear:
    """The least squares fit to an (age, year) surface, by SVD. `weights` are by year."""
    most = min(surface.shape[0], surface.shape[1] - 1)
    if components > most:
        raise MortxlError(f"These ages and years allow {most} components, not {components}.")
    weights = np.ones(surface.shape[1]) if weights is None else weights
    centred = surface - (surface @ weights / weights.sum())[:, None]
    left, singular, _ = np.linalg.svd(centred * np.sqrt(weights), full_matrices=False)
    vectors = left[:, :components].T
    sums = np.array([[loading_total(vector)] for vector in vectors])
    bx, kt = vectors / sums, vectors @ centred * sums
    kt -= kt.mean(axis=1, keepdims=True)
    total = singular @ singular
    explained = float(singular[:components] @ singular[:components] / total) if total else 1.0
    return Bilinear((surface - bx.T @ kt) @ weights / weights.sum(), bx, kt, explained)


def fit_bilinear(
    data: Experience,
    options: Options,
    method: str,
    *,
    components: int = 1,
    link: str = "log",
    offset: Array | float = 0.0,
    basis: Array | None = None,
) -> Bilinear:
    """Fit one population by "svd" or "poisson". `offset` is a known (age, year) surface.

    With a `basis` of orthonormal columns, ax and bx are combinations of those.
    """
    exact = method == "svd"
    logs, repairs = log_rates(data, options if exact else Options())
    surface = to_predictor(logs[0], link) - offset
    if exact:
        if has_graded_cells(data):
            raise MortxlError("An SVD cannot weight single cells. Use LC with method=poisson.")
        by_age, by_year = age_weights(data)[0], year_weights(data, options)
        if basis is None and (by_age == 1).all():
            return replace(decompose(surface, components, by_year), repairs=repairs)
        found = replace(
            _least_squares(surface, components, by_age, by_year, basis), repairs=repairs
        )
    else:
        weights = cell_weights(data, options)
        expected = np.nan_to_num(data.exposure[0] * np.exp(logs[0])) * weights[0]
        smooth = surface if basis is None else basis @ (basis.T @ surface)
        ax, bx, kt = _start(smooth, expected, components)
        if basis is not None:
            ax, bx = ax @ basis @ basis.T, bx @ basis @ basis.T
        terms = bilinear_terms(ax, bx, kt, basis)
        fit = fit_terms(data, options, terms, link=link, weights=weights, offset=offset)
        found = _identified(fit, components)
    variation = np.sum((surface - surface.mean(axis=1, keepdims=True)) ** 2)
    # A likelihood fit to few deaths can lie further from the log rates than their means do.
    unexplained = min(float(np.sum((surface - found.predictor) ** 2) / (variation or 1)), 1)
    return replace(
        found,
        variance_explained=1.0 - unexplained,
        functions=None if basis is None else basis.shape[1],
    )


def bilinear_terms(ax: Array, bx: Array, kt: Array, basis: Array | None = None) -> list[Term]:
    """Terms for the Newton engine, with factors named ax, bx1, kt1, bx2, kt2 and so on."""
    products = [
        [Factor(f"bx{i}", "age", b, basis=basis), Factor(f"kt{i}", "year", k)]
        for i, (b, k) in enumerate(zip(bx, kt, strict=True), start=1)
    ]
    return [[Factor("ax", "age", ax, basis=basis)], *products]


def _least_squares(
    surface: Array, components: int, by_age: Array, by_year: Array, basis: Array | None
) -> Bilinear:
    root = np.sqrt(by_age)[:, None]
    scaled = surface * root
    if basis is not None:
        scaled = basis * root @ np.linalg.lstsq(basis * root, scaled)[0]
    return decompose(decompose(scaled, components, by_year).predictor / root, components)


def _identified(fit: TermFit, components: int) -> Bilinear:
    if components > 1:
        found = decompose((fit.predictor - fit.offset)[0], components)
    else:
        ax, bx, kt = (fit.values[name] for name in ("ax", "bx1", "kt1"))
        scale = loading_total(bx)
        found = Bilinear(ax + bx * kt.mean(), bx[None] / scale, (kt - kt.mean())[None] * scale, 0)
    fit.constrained(
        **{f.name: f.values for t in bilinear_terms(found.ax, found.bx, found.kt) for f in t}
    )
    return replace(found, converged=fit.converged, iterations=fit.iterations, repairs=fit.repairs)


def _start(surface: Array, weights: Array, components: int) -> tuple[Array, Array, Array]:
    """Least squares weighted by the deaths, which is the likelihood's own first approximation."""
    weights = weights + 1e-9 * weights.mean()
    if components > 1:
        by_age = np.sqrt(weights.sum(axis=1))
        start = decompose(surface * by_age[:, None], components)
        return start.ax / by_age, start.bx / by_age, start.kt
    totals, weighted = weights.sum(axis=1), weights * surface
    ax, bx = weighted.sum(axis=1) / totals, np.ones(len(surface))
    for _ in range(3):
        kt = (bx @ weighted - (ax * bx) @ weights) / (bx**2 @ weights)
        mean = weights @ kt / totals
        spread = weights @ kt**2 - totals * mean**2
        if not (spread > 1e-12 * totals).all():
            break
        bx = (weighted @ kt - mean * weighted.sum(axis=1)) / spread
        ax = weighted.sum(axis=1) / totals - bx * mean
    return ax, bx[None], kt[None]
