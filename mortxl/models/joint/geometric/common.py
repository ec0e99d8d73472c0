"""The group's own trend, which the paper leaves to another model."""

import re
from dataclasses import dataclass, replace

from mortxl.core.errors import MortxlError
from mortxl.core.options import Options, parse_options
from mortxl.data.experience import Experience
from mortxl.models.catalogue import find_model
from mortxl.models.joint.geometric.options import COMMON_MODEL
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared.log_rates import ZEROS
from mortxl.models.shared.projection import PROJECTION_OPTIONS
from mortxl.models.shared.weights import YEAR_WEIGHTS

_PASSED_ON = (*PROJECTION_OPTIONS, YEAR_WEIGHTS, ZEROS)


@dataclass(frozen=True)
class CommonTrend:
    model: Model
    #: The options that were written in brackets after the model's name.
    own: Options
    estimate: Estimate

    def project(self, options: Options) -> Projection:
        """Its figures are named "common_...", and the options passed on show as it used them."""
        used = _options_for(self.model, self.own, options)
        projection = self.estimate.project(used)
        summary = {f"common_{name}": value for name, value in projection.summary.items()}
        warnings = [f"The common trend: {warning}" for warning in projection.warnings]
        for option in PROJECTION_OPTIONS:
            if option.name in used.declared:
                summary[option.name] = summary.pop(f"common_{option.name}", used.shown(option))
            else:
                summary[option.name] = ""
                ignored = f"{self.model.name} has no option {option.name}: ignored."
                warnings += [ignored] * (option in options)
        return replace(projection, summary=summary, warnings=warnings)


def fit_common_trend(group: Experience, options: Options) -> CommonTrend:
    name, _, written = options[COMMON_MODEL].partition("(")
    model = find_model(name.strip())
    own = parse_options(re.sub(r"[\s,]+(?=\w+=)", ";", written.rstrip(") ")), model.options)
    needs = {
        "several populations": model.populations[0] > 1,
        "deaths and exposures": model.needs_counts and not group.has_counts,
        f"{model.min_ages} ages": len(group.ages) < model.min_ages,
        f"{model.min_years} years": len(group.years) < model.min_years,
    }
    for need in filter(needs.get, needs):
        raise MortxlError(
            f"common_model={model.name} needs {need}, and is fitted to the group as one "
            "population. Choose another, such as LC."
        )
    return CommonTrend(model, own, model.fit(group, _options_for(model, own, options)))


def _options_for(model: Model, own: Options, options: Options) -> Options:
    return options.only(_PASSED_ON).updated(**own.given).declare(model.options)
