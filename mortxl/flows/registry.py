"""Every flow by name, and the one way to run them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from mortxl.core.discovery import declared_in
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option
from mortxl.flows.audit import audit_sheets
from mortxl.flows.flow import Flow, Inputs, InputSheet
from mortxl.flows.report import Report
from mortxl.formulas.registry import known_options

DEFAULT_FLOW = "forecast"


@cache
def flows() -> Mapping[str, Flow]:
    """In the order of their buttons."""
    found: list[Flow] = declared_in("mortxl.flows", "FLOW")
    return {flow.name: flow for flow in sorted(found, key=lambda flow: (flow.order, flow.name))}


def find_flow(name: str) -> Flow:
    flow = flows().get(name.strip().lower())
    if flow is None:
        raise MortxlError(f"There is no flow '{name[:40]}'. The flows are {', '.join(flows())}.")
    return flow


def input_sheets() -> list[InputSheet]:
    """Each input sheet once, though flows may share one."""
    return list({s.name: s for flow in flows().values() for s in flow.input_sheets}.values())


@cache
def workbook_options() -> tuple[Option[Any], ...]:
    """Every option that a Settings sheet may hold: the flows' and the formulas'."""
    return (*(option for flow in flows().values() for option in flow.options), *known_options())


def run_flow(flow: Flow, inputs: Inputs) -> Report:
    """The flow's report with its audit. The buttons and the command line both come here."""
    report = flow.run(inputs)
    notes = dict.fromkeys((*inputs.data.notes, *(report.data or inputs.data).notes))
    report = replace(report, notes=tuple(notes))
    return replace(report, sheets=(*report.sheets, *audit_sheets(flow, inputs, report)))
