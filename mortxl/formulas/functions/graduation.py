"""MORT_GRADUATE: crude rates smoothed, or fitted by a law."""

from mortxl.analysis.graduation import GRADUATION_OPTIONS, GRADUATION_PART, graduation_of
from mortxl.core.cells import Block, Cells
from mortxl.core.options import Options
from mortxl.data.reading import READ_OPTIONS
from mortxl.formulas.cache import cached
from mortxl.formulas.function import DATA, EXPOSURES, OPTIONS, Function
from mortxl.formulas.inputs import experience_of


def _graduate(data: Cells, exposures: Cells, options: Options) -> Block:
    experience = experience_of(data, exposures, options)
    key = ("graduation", experience, options.only(GRADUATION_OPTIONS).key())
    return cached(key, lambda: graduation_of(experience, options)).table(options).to_block()


FUNCTIONS = (
    Function(
        "MORT_GRADUATE",
        "Each year's rates smoothed over age, or fitted by a law such as Gompertz's.",
        (DATA, EXPOSURES, OPTIONS),
        _graduate,
        (*GRADUATION_OPTIONS, GRADUATION_PART, *READ_OPTIONS),
    ),
)
