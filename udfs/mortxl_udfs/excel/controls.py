"""The buttons, described once for the ribbon, the control sheet and the VBA behind both."""

from dataclasses import dataclass
from itertools import groupby
from xml.sax.saxutils import quoteattr

from mortxl.core.errors import fit_cell
from mortxl_udfs.buttons import buttons

_WORKBOOK_ICONS = {"new_workbook": "FileNew", "import_data": "FileOpen"}
_FLOW_ICONS = {
    "fit": "ChartTrendline",
    "forecast": "ChartTypeLineInsertGallery",
    "simulate": "ChartTypeAreaInsertGallery",
    "compare": "ChartTypeColumnInsertGallery",
    "export_report": "FileSaveAs",
}


@dataclass(frozen=True)
class Control:
    key: str
    label: str
    help: str
    statement: str
    group: str
    icon: str

    def procedure(self, *, addin: bool) -> str:
        """The two kinds differ in name, or Excel could send a ribbon click to the workbook."""
        return f"Mortxl{'Ribbon' if addin else 'Button'}{self.key.title().replace('_', '')}"


def controls(*, addin: bool) -> list[Control]:
    """The add-in's ribbon buttons, or those on a workbook's control sheet."""
    found = [
        Control(
            button.key,
            button.label,
            button.help,
            f"MortxlRun \"from mortxl_udfs.buttons import press; press('{button.key}')\"",
            "Workbook" if button.key in _WORKBOOK_ICONS else "Run",
            (_WORKBOOK_ICONS | _FLOW_ICONS).get(button.key, "MacroPlay"),
        )
        for button in buttons()
    ]
    return [*found, *([_RECONNECT] if addin else []), _SELF_TEST, _HELP]


def ribbon_xml() -> str:
    groups = "".join(
        f'<group id="mortxl{name}" label="{name}">{"".join(map(_button_xml, members))}</group>'
        for name, members in groupby(controls(addin=True), lambda control: control.group)
    )
    return (
        '<customUI xmlns="http://schemas.microsoft.com/office/2006/01/customui"><ribbon><tabs>'
        f'<tab id="mortxlTab" label="mortxl">{groups}</tab></tabs></ribbon></customUI>'
    )


def _button_xml(control: Control) -> str:
    return (
        f'<button id="mortxl_{control.key}" label={quoteattr(control.label)} size="large" '
        f'imageMso="{control.icon}" screentip={quoteattr(control.label)} '
        f'supertip={quoteattr(fit_cell(control.help))} onAction="{control.procedure(addin=True)}"/>'
    )


_RECONNECT = Control(
    "reconnect",
    "Reconnect formulas",
    "Bind this workbook's mortxl formulas to the add-in on this computer, if they show #NAME?.",
    "MortxlReconnect",
    "Support",
    "Refresh",
)
_SELF_TEST = Control(
    "self_test",
    "Self-test",
    "Open a workbook that calculates formulas beside their expected values.",
    "MortxlSelfTest",
    "Support",
    "AcceptInvitation",
)
_HELP = Control(
    "help",
    "Help",
    "Open a page with every button, function, argument and option.",
    'MortxlRun "from mortxl_udfs.excel.actions import show_help; show_help()"',
    "Support",
    "Help",
)
