import math


def alike(one, other, tolerance):
    """Two cells, or two rows or blocks of them, with numbers to a relative tolerance."""
    if isinstance(one, list | tuple):
        return len(one) == len(other) and all(map(alike, one, other, [tolerance] * len(one)))
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=tolerance, abs_tol=tolerance * 1e-4)
    return one == other
