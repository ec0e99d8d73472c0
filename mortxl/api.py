"""The Python entry points. Keyword options are those of the formulas."""

from pathlib import Path

from mortxl.analysis.fit import Fit, fit_model
from mortxl.analysis.options import options_of_model
from mortxl.core.errors import MortxlError
from mortxl.core.options import options_from
from mortxl.data.experience import Experience
from mortxl.data.reading import READ_OPTIONS, read_files
from mortxl.models.catalogue import find_model


def read(*files: str | Path, **options: object) -> Experience:
    """Read one file, or several that belong together, such as deaths and exposures."""
    return read_files(files, options_from(options.items(), READ_OPTIONS))


def fit(model: str, data: Experience, **options: object) -> Fit:
    """Fit the model of that name."""
    if not isinstance(data, Experience):
        raise MortxlError(f"data must come from mortxl.read, and is a {type(data).__name__}.")
    found = find_model(model)
    return fit_model(found, data, options_from(options.items(), options_of_model(found)))
