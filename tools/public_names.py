"""Write the names that users may rely on, for their test: python -m tools.public_names"""

import inspect
from collections.abc import Iterator
from pathlib import Path

import mortxl
from mortxl.flows.registry import flows
from mortxl.formulas.registry import functions, known_options
from tools.make_reference import commands

KEPT = Path(__file__).parents[1] / "tests" / "project" / "public_names.txt"
#: A class's other attributes serve the layers above it, and may change.
PUBLIC_MEMBERS = {
    "Experience": "ages deaths exposure notes cautions populations rates select to_frame years",
    "Fit": "converged exhibits fitted forecast residuals simulate summary table",
    "Simulation": "blocks collect fan quantile quantiles to_csv values years",
    "Backtest": "table",
}


def arguments(function: object) -> str:
    if not inspect.isfunction(function):
        return ""
    each = inspect.signature(function).parameters.values()
    plain = (
        p.replace(annotation=p.empty, default=... if inspect.isfunction(p.default) else p.default)
        for p in each
    )
    return f"({', '.join(str(p) for p in plain if p.name != 'self')})"


def public_names() -> Iterator[str]:
    data = mortxl.example("denmark").select(ages=(60, 70))
    fit = mortxl.fit("LC", data)
    instances = data, fit, fit.simulate(1), mortxl.backtest("LC", data, 2010, coverage=0)
    for name in mortxl.__all__:
        yield f"python {name}{arguments(getattr(mortxl, name))}"
    for instance in instances:
        kind = type(instance)
        for member in PUBLIC_MEMBERS[kind.__name__].split():
            if hasattr(instance, member):
                yield f"python {kind.__name__}.{member}{arguments(getattr(kind, member, None))}"
    yield from (f"formula {function.signature}" for function in functions().values())
    for option in (*known_options(), *(o for flow in flows().values() for o in flow.options)):
        yield f"option {option.name}"
        yield from (f"option {option.name}={choice}" for choice in option.kind.choices)
    yield from (f"flow {name}" for name in flows())
    for name, command in commands().items():
        positional = [p.name for p in command.params if p.param_type_name == "argument"]
        yield " ".join(["command", name, *(word.upper() for word in positional)])
        flags = (flag for p in command.params for flag in p.opts if flag.startswith("-"))
        yield from (f"command {name} {flag}" for flag in flags)


if __name__ == "__main__":
    KEPT.write_text("\n".join(sorted(set(public_names()))) + "\n", encoding="utf-8")
