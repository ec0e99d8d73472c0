"""The options of life tables and of the values that rest on them."""

from mortxl.core import kinds
from mortxl.core.options import Option
from mortxl.data.experience import POPULATIONS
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
UNCONVERGED = Option(
    "unconverged",
    kinds.choice("refuse", "accept"),
    "refuse",
    "Whether to value rates from a fit that did not converge.",
    "life",
)
ABRIDGED: Option[bool | None] = Option(
    "abridged",
    kinds.flag(),
    None,
    "A life table in the bands 0, 1 to 4, 5 to 9 and so on. If left out: when the rates are.",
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

#: What turns rates into a closed table.
RATE_OPTIONS = (POPULATIONS, CLOSURE, BEYOND, UNCONVERGED)
TABLE_OPTIONS = (BASIS, *RATE_OPTIONS)
SURVIVAL_OPTIONS = (COHORT_BASIS, *RATE_OPTIONS)
ASSURANCE_OPTIONS = (*SURVIVAL_OPTIONS, TERM, DEFERMENT, ESCALATION)
ANNUITY_OPTIONS = (*ASSURANCE_OPTIONS, TIMING, FREQUENCY)
