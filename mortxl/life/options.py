"""The options of life tables and of the values that rest on them."""

from mortxl.core import kinds
from mortxl.core.options import Option
from mortxl.data.experience import POPULATIONS
from mortxl.data.options import OLDEST_AGE, SEX
from mortxl.life.laws import LAWS

BASIS = Option(
    "basis",
    kinds.choice("period", "cohort"),
    "period",
    "period uses one year's rates at every age; cohort moves on a year with each year of age.",
    "life",
)
COHORT_BASIS = BASIS.with_default("cohort")
CLOSURE = Option(
    "closure",
    kinds.choice(*LAWS, "none"),
    "kannisto",
    "The law that carries the rates to age 120. none takes the top age as open, with L = l/m.",
    "life",
)
BEYOND = Option(
    "beyond",
    kinds.choice("refuse", "hold", "extend"),
    "refuse",
    "For years past the last of the rates: refuse, hold the last year's rates, or extend the "
    "trend of the last ten years.",
    "life",
)
CAUTIONS = Option(
    "cautions",
    kinds.choice("refuse", "accept"),
    "refuse",
    "Whether to value rates whose header warns that the fit did not converge or the forecast runs "
    "away.",
    "life",
)
ABRIDGED: Option[bool | None] = Option(
    "abridged",
    kinds.flag(),
    None,
    "A life table in the bands 0, 1 to 4, 5 to 9 and so on. If left out: when the rates are.",
    "life",
)
AGE: Option[int | None] = Option(
    "age",
    kinds.integer(0, OLDEST_AGE),
    None,
    "The age at which a table starts, or at which a simulated quantity is taken. If left out: a "
    "table's first age, and 65 for a simulation.",
    "life",
)
TIMING = Option(
    "timing",
    kinds.choice("advance", "arrears"),
    "advance",
    "Whether an annuity is paid at the start or the end of each period.",
    "life",
)
TERM: Option[int | None] = Option(
    "term",
    kinds.integer(0, 200),
    None,
    "The most years of payment or cover, counted from the end of any deferment. For life, if "
    "left out.",
    "life",
)
DEFERMENT = Option(
    "deferment", kinds.integer(0, 120), 0, "Years before payment or cover starts.", "life"
)
FREQUENCY = Option(
    "frequency", kinds.integer(1, 365), 1, "An annuity's payments in a year: 12 is monthly.", "life"
)
ESCALATION = Option(
    "escalation",
    kinds.number(-0.5, 0.5),
    0.0,
    "The yearly rise in the amount, such as 2%, from a year after payment or cover starts.",
    "life",
)
CONVERGENCE = Option(
    "convergence_years",
    kinds.integer(1, 150),
    20,
    "The years over which improvements move to the long-term rate.",
    "life",
)
TAPER_AGE = Option(
    "taper_age",
    kinds.integer(0, OLDEST_AGE),
    110,
    "Above the top age of a grid of improvements, they fall in a line to zero at this age.",
    "life",
)

#: What turns rates into a closed table.
GRID_OPTIONS = (POPULATIONS, SEX, CLOSURE, CAUTIONS)
RATE_OPTIONS = (*GRID_OPTIONS, BEYOND)
EXPECTANCY_OPTIONS = (BASIS, *RATE_OPTIONS)
TABLE_OPTIONS = (*EXPECTANCY_OPTIONS, AGE, ABRIDGED)
SURVIVAL_OPTIONS = (COHORT_BASIS, *RATE_OPTIONS)
ASSURANCE_OPTIONS = (*SURVIVAL_OPTIONS, TERM, DEFERMENT, ESCALATION)
ANNUITY_OPTIONS = (*ASSURANCE_OPTIONS, TIMING, FREQUENCY)
IMPROVEMENT_OPTIONS = (POPULATIONS, SEX, CAUTIONS)
PROJECTION_OPTIONS = (*IMPROVEMENT_OPTIONS, AGE, BEYOND, TAPER_AGE)
