"""One run of a batch. Its result is JSON text, the same from a worker, a cluster or a file."""

import hashlib
import json
from dataclasses import dataclass, replace
from typing import Any

from mortxl.analysis.fit import Fit
from mortxl.analysis.options import WORKERS
from mortxl.core.errors import MortxlError
from mortxl.core.options import Options
from mortxl.core.tables import Exhibit, Table
from mortxl.core.version import __version__
from mortxl.data.experience import Experience
from mortxl.flows.exhibits import labels
from mortxl.flows.exhibits.fans import EDGES, Fans, spread_note
from mortxl.flows.exhibits.indicators import Indicators
from mortxl.flows.exhibits.parameters import parameters_sheet
from mortxl.flows.exhibits.record import fit_record, settings_as_used
from mortxl.flows.fit import fit_of
from mortxl.flows.flow import Inputs
from mortxl.flows.forecast import grid_exhibit, project
from mortxl.flows.options import HORIZON
from mortxl.life.options import CLOSURE
from mortxl.stats.blas import one_blas_thread


@dataclass(frozen=True)
class Job:
    options: Options
    #: A cluster's workers may have another release, whose numbers would pass for this one's.
    version: str = __version__

    def key(self, data: Experience) -> str:
        """A digest of all that the result depends on."""
        basis = self.options.updated(**{WORKERS.name: None}).key()
        return hashlib.sha256(repr((self.version, data.fingerprint, basis)).encode()).hexdigest()


@dataclass(frozen=True)
class Result:
    """A run that failed has an `error` and nothing else."""

    error: str = ""
    title: str = ""
    #: Its rows of the comparison table, one for each population, by column.
    rows: tuple[dict[str, Any], ...] = ()
    exhibits: tuple[Exhibit, ...] = ()
    warnings: tuple[str, ...] = ()
    #: For the audit sheet.
    record: tuple[tuple[str, Any], ...] = ()
    ages: tuple[int, ...] = ()
    years: tuple[int, ...] = ()

    def to_json(self) -> str:
        return json.dumps(self, default=lambda o: o.tolist() if hasattr(o, "tolist") else vars(o))

    @classmethod
    def from_json(cls, text: str) -> "Result":
        found = json.loads(text)
        exhibits = (Exhibit(**e | {"table": Table(**e["table"])}) for e in found["exhibits"])
        return cls(
            found["error"],
            found["title"],
            tuple(found["rows"]),
            tuple(exhibits),
            tuple(found["warnings"]),
            tuple(map(tuple, found["record"])),
            tuple(found["ages"]),
            tuple(found["years"]),
        )


def work(data: Experience, job: Job) -> str:
    """The job's Result as JSON. Whatever goes wrong is this run's result and stops no other."""
    try:
        if job.version != __version__:
            raise MortxlError(
                f"The worker has mortxl {__version__}, and needs {job.version}. Install that on it."
            )
        # Sums split among threads differ in their last digits from machine to machine.
        with one_blas_thread():
            return _result(Inputs(data, job.options)).to_json()
    except MortxlError as error:
        return Result(str(error)).to_json()
    except Exception as error:
        return Result(f"{type(error).__name__}: {str(error)[:200]}").to_json()


def _result(inputs: Inputs) -> Result:
    fit = fit_of(inputs)
    made = project(fit, inputs)
    note = f"{made.indicators.note} {spread_note(fit, made.paths)}"
    parameters = (replace(e, charts=(), note="") for e in parameters_sheet(fit).exhibits)
    figures = _figures(fit, made.fans, made.indicators, note)
    settings = settings_as_used(fit) | {o.name: inputs.options.shown(o) for o in (HORIZON, CLOSURE)}
    used = "; ".join(f"{name}={value}" for name, value in settings.items() if value != "")
    return Result(
        title=labels.subtitle(fit),
        rows=_comparison_rows(fit, made.fans, made.indicators),
        exhibits=(figures, *parameters, replace(grid_exhibit(made.forecast), note="")),
        warnings=made.warnings,
        record=(("Settings", used), ("Fingerprint", fit.data.fingerprint), *fit_record(fit)),
        ages=tuple(fit.data.ages),
        years=tuple(fit.data.years),
    )


def _figures(fit: Fit, fans: Fans, indicators: Indicators, note: str) -> Exhibit:
    header = ("Figure", "Population", "Year", "Forecast", EDGES[0], EDGES[-1])
    rows = [
        (name, population, year, fans.centre[i, j, at], *fans.edges[[0, -1], i, j, at])
        for j, name in enumerate(indicators.names)
        for i, population in enumerate(fit.data.populations)
        for at, year in enumerate(fans.years)
        if year > fit.data.years[-1]
    ]
    formats = {"*": indicators.number_format}
    return Exhibit("figures", indicators.sheet, Table(header, rows), (), note, formats)


def _comparison_rows(fit: Fit, fans: Fans, indicators: Indicators) -> tuple[dict[str, Any], ...]:
    """Of life expectancies, that at the pension age is the one that most runs will share."""
    data, summary = fit.data, fit.summary()
    j = 0 if data.is_fertility else len(indicators.names) - 1
    last = int(data.years[-1] - fans.years[0])
    return tuple(
        {
            "Model": fit.model.name,
            "Population": population,
            "Ages": summary["ages"],
            "Years": summary["years"],
            "Figure": indicators.names[j],
            "Last observed": fans.observed[i, j, last],
            "Forecast year": fans.years[-1],
            "Forecast": fans.centre[i, j, -1],
            f"{EDGES[0]} point": fans.edges[0, i, j, -1],
            f"{EDGES[-1]} point": fans.edges[-1, i, j, -1],
            "Cells in the run": summary["observations"],
            "BIC of the run": summary.get("poisson_bic", summary["bic"]),
            "Converged": "yes" if fit.converged else "no",
        }
        for i, population in enumerate(data.populations)
    )
