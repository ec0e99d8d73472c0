"""The seed, for simulations and for the few fits that draw random numbers."""

from dataclasses import replace

from mortxl.core import kinds
from mortxl.core.options import Option

SEED = Option(
    "seed",
    kinds.integer(0, 2**53),
    1,
    "The seed of the random numbers. The same seed always gives the same result.",
    "simulate",
)
#: What a model declares if its fit depends on the seed.
FIT_SEED = replace(SEED, step="fit")
