"""De Jong and Marshall (2007): the z-scores of survival all rise by the same amount each year."""

import numpy as np

from mortxl.core.arrays import Array
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.joint.joint_wang import KT_SPLINES, fit_joint_wang
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared import wang
from mortxl.models.shared.jump_off import JUMP_OFF
from mortxl.models.shared.time_series import PERIOD_OPTIONS, period_process, period_summary
from mortxl.models.shared.weights import temper
from mortxl.stats.process import Draws

_SMOOTH_JUMP_OFF = JUMP_OFF.with_default("smooth")


def fit_wang_transform(data: Experience, options: Options) -> Estimate:
    z, repairs = wang.observed_z(data, options)
    # Equation (3.4): lambda is the drift of the mean z-score, whose noise gives the paths theirs.
    steady = wang.steady_ages(data, z)
    mean_z = z[:, :steady].mean(axis=1)
    first, last = temper(mean_z, data, options)[0, [0, -1]]
    drift = float((last - first) / (data.years[-1] - data.years[0]))
    shifts = drift * np.diff(data.years, prepend=data.years[0])

    def forecast(options: Options) -> Projection:
        process = period_process(mean_z, data, options)

        def future_shifts(horizon: int, draws: Draws | None) -> Array:
            return np.diff(process.paths(horizon, draws), prepend=process.last[0])[:, None]

        summary = period_summary(process, ["mean_z"], options)
        return wang.project_z(data, options, shifts, future_shifts, summary)

    return Estimate(
        fitted=wang.from_z(data, *wang.fitted_z(data, options, z, shifts))[0],
        parameters=1 + len(data.ages),
        project=forecast,
        period={"mean_z": mean_z[0]},
        summary={"lambda": drift, **wang.steady_summary(data, steady)},
        repairs=repairs,
    )


MODELS = (
    Model(
        name="WT",
        title="the Wang transform",
        equation="z(x,t) - z(x,t-1) = lambda, where z is the normal score of survival",
        constraints="none",
        source="De Jong and Marshall (2007); Xu (2014), equations 3.1 to 3.7",
        advice="One parameter, so steady on small populations. For ages from birth; the fall in "
        "mortality speeds up slowly over a long forecast.",
        fit=fit_wang_transform,
        options=(_SMOOTH_JUMP_OFF, *PERIOD_OPTIONS),
    ),
    Model(
        name="WTAP",
        title="the Wang transform with age and period drift",
        equation="z(x,t) - z(x,t-1) = ax + kt, where z is the normal score of survival",
        constraints="sum kt = 0",
        source="Xu (2014), equation 4.3",
        advice="The Wang transform with a pace for each age, as is needed when the ages do not "
        "start at birth. It is JWT for a single population.",
        fit=fit_joint_wang,
        options=(_SMOOTH_JUMP_OFF, KT_SPLINES.with_default(0)),
        min_years=5,
    ),
)
