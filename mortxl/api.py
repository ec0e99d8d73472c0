"""The Python entry points. Keyword options are those of the formulas."""

import os
from typing import Any

from mortxl.analysis.fit import Fit, fit_model
from mortxl.analysis.options import options_of_model
from mortxl.analysis.preparation import check_experience
from mortxl.core.errors import MortxlError
from mortxl.core.options import options_from
from mortxl.data.experience import Experience
from mortxl.data.reading import READ_OPTIONS, frame_cells, read_cells, read_files
from mortxl.models.catalogue import find_model


def read(*sources: Any, **options: object) -> Experience:
    """Read a file, files that belong together (deaths and exposures), or one or two tables.

    A table is a pandas DataFrame, a NumPy array or a list of rows.
    """
    given = options_from(options.items(), READ_OPTIONS)
    if len(sources) == 1 and isinstance(sources[0], list | tuple):
        listed = tuple(sources[0])
        sources = listed if all(isinstance(s, str | os.PathLike) for s in listed) else sources
    if all(isinstance(source, str | os.PathLike) for source in sources):
        return read_files(sources, given)
    if len(sources) > 2 or not all(hasattr(s, "ndim") or isinstance(s, list) for s in sources):
        raise MortxlError("mortxl.read takes paths of files, or one or two DataFrames or arrays.")
    data, *exposures = (frame_cells(s) if hasattr(s, "iloc") else s for s in sources)
    return read_cells(data, exposures[0] if exposures else None, given)


def fit(model: str, data: Experience, **options: object) -> Fit:
    """Fit the model of that name."""
    check_experience(data)
    found = find_model(model)
    return fit_model(found, data, options_from(options.items(), options_of_model(found)))
