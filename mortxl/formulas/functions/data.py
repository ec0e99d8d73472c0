"""MORT_DATA: the input as it was understood."""

from mortxl.core.cells import Block, Cells
from mortxl.core.options import Options
from mortxl.data.experience import SELECT_OPTIONS
from mortxl.data.reading import READ_OPTIONS
from mortxl.data.views import VIEW, data_view
from mortxl.formulas.function import DATA, EXPOSURES, OPTIONS, Function
from mortxl.formulas.inputs import experience_of


def _mort_data(data: Cells, exposures: Cells, options: Options) -> Block:
    return data_view(experience_of(data, exposures, options), options).to_block()


FUNCTIONS = (
    Function(
        "MORT_DATA",
        "The input as it was understood, as a long table.",
        (DATA, EXPOSURES, OPTIONS),
        _mort_data,
        (*READ_OPTIONS, *SELECT_OPTIONS, VIEW),
    ),
)
