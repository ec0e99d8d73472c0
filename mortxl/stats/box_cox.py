"""Box and Cox (1964): a shifted power that brings values near to standard normal ones."""

from dataclasses import dataclass

import numpy as np
import scipy

from mortxl.core.arrays import Array

_POWERS = (-3.0, 5.0)


@dataclass(frozen=True)
class BoxCox:
    """z = (boxcox(value - shift, power) - mean) / sd."""

    shift: float
    power: float
    mean: float
    sd: float
    #: The most that `restore` gives. With a negative power, a high z would have no finite value.
    ceiling: float

    def normalise(self, values: Array) -> Array:
        z: Array = (scipy.special.boxcox(values - self.shift, self.power) - self.mean) / self.sd
        return z

    def restore(self, z: Array) -> Array:
        """A z beyond the transform's range gives the nearest value that there is."""
        lowest, highest = self.normalise(np.array([self.shift + 1e-3, self.ceiling]))
        powered = np.clip(z, lowest, highest) * self.sd + self.mean
        values: Array = scipy.special.inv_boxcox(powered, self.power) + self.shift
        return values


def fit_box_cox(values: Array) -> BoxCox:
    """The power by maximum likelihood, after a shift that makes the least value 1."""
    shift = float(values.min()) - 1
    positive = values - shift
    mean_log = np.log(positive).mean()

    def criterion(power: float) -> float:
        return float(np.log(scipy.special.boxcox(positive, power).std()) - (power - 1) * mean_log)

    found = scipy.optimize.minimize_scalar(criterion, bounds=_POWERS, options={"xatol": 1e-8})
    powered = scipy.special.boxcox(positive, found.x)
    ceiling = float(values.max() + np.ptp(values))
    return BoxCox(shift, float(found.x), float(powered.mean()), float(powered.std(ddof=1)), ceiling)
