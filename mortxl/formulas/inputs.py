"""A formula's ranges as data, read once."""

from mortxl.core.cells import Cells
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.data.reading import READ_OPTIONS, read_cells
from mortxl.formulas.cache import cached, content_key


def experience_of(data: Cells, exposures: Cells, options: Options) -> Experience:
    reading = options.only(READ_OPTIONS)
    key = ("data", content_key(data, exposures), reading.key())
    return cached(key, lambda: read_cells(data, exposures, reading))
