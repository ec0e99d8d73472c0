"""The page that the Help button opens, made from the installed functions and buttons."""

from collections.abc import Iterable
from html import escape

from mortxl.core.version import __version__
from mortxl.formulas.registry import call, functions
from mortxl.sheets import looks
from mortxl_udfs.excel.controls import controls

_STYLE = (
    "body{font:15px/1.45 system-ui,sans-serif;max-width:64em;margin:2em auto;padding:0 1em}"
    f"h1,h2,summary{{color:#{looks.NAVY}}}summary{{cursor:pointer;padding:.2em 0}}"
    "table{border-collapse:collapse;margin:.5em 0 1em}"
    f"td{{border-bottom:1px solid #{looks.RULE};padding:.25em .8em;vertical-align:top}}"
)
_FORMULAS = (
    "Select data with its age and year labels, as in <code>=LC_FIT(A1:BA102)</code>. Options are "
    'text such as <code>"ages=55-89; jump_off=actual"</code>, or a two-column range. A formula '
    "that fails shows #VALUE!, with the reason in the next cell; for one that gives a single "
    "value, add the option <code>errors=text</code> to see the reason. If no formula works, run "
    "<code>mortxl doctor</code> in a terminal."
)


def help_page() -> str:
    buttons = _table((control.label, control.help) for control in controls(addin=True))
    entries = "".join(
        f"<details><summary><code>{escape(function.signature)}</code></summary>"
        f"{_table(call('MORT_HELP', name))}</details>"
        for name, function in functions().items()
    )
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>mortxl help</title>'
        f"<style>{_STYLE}</style><h1>mortxl {__version__}</h1><h2>Buttons</h2>{buttons}"
        f"<h2>Formulas</h2><p>{_FORMULAS}</p>{entries}</html>"
    )


def _table(rows: Iterable[Iterable[object]]) -> str:
    lines = ("".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in rows)
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"
