"""The VBA modules of the add-in and of a workbook with macros, derived from the registry."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from string import Template

from mortxl.core.errors import fit_cell
from mortxl.formulas.function import Argument, Function
from mortxl.formulas.registry import functions
from mortxl_udfs.excel.controls import controls

CATEGORY = "mortxl"
#: Stands for an error value on the way from Python to VBA.
FAILED = "#MORTXL_FAILED!"
SELF_TEST_NAME = "mortxl-self-test"

# A compiled procedure may not exceed 64 KB, its texts included, nor a line 1,023 characters.
_DESCRIPTIONS_PER_PROCEDURE = 10
_TEXT_PIECE = 64
_RESERVED = re.compile(
    "abs|addressof|and|any|array|as|attribute|boolean|byref|byte|byval|call|case|circle|close|"
    "const|currency|date|debug|decimal|declare|dim|do|double|each|else|elseif|empty|end|enum|eqv|"
    "erase|event|exit|false|fix|for|friend|function|get|global|gosub|goto|if|imp|implements|in|"
    "input|int|integer|is|lbound|len|let|like|lock|long|loop|me|mod|new|next|not|nothing|null|on|"
    "open|option|optional|or|paramarray|preserve|print|private|public|put|redim|rem|resume|return|"
    "scale|seek|select|set|sgn|shared|single|spc|static|stop|string|sub|tab|then|to|true|type|"
    "typeof|ubound|unlock|until|variant|wend|while|with|write|xor"
)


def modules(*, addin: bool) -> dict[str, str]:
    """Each module's source by its name. ThisWorkbook's replaces the one a project starts with."""
    listed = list(functions().values())
    sources = {
        "MortxlFormulas": _module(map(_wrapper, listed)),
        "MortxlCatalogue": _module(["Option Private Module", *_help(listed), _detector(listed)]),
        "MortxlButtons": _module(_callbacks(addin)),
    }
    for path in sorted(Path(__file__).with_name("basic").iterdir()):
        template = Template(path.read_text(encoding="ascii"))
        sources[path.stem] = template.substitute(failed=FAILED, self_test=SELF_TEST_NAME)
    return {name: source.replace("\n", "\r\n") for name, source in sources.items()}


def _module(parts: Iterable[str]) -> str:
    return "\n\n".join(["Option Explicit", *parts]) + "\n"


def _procedure(heading: str, statements: Iterable[str]) -> str:
    lines = [heading, *(f"    {statement}" for statement in statements)]
    return "\n".join([*lines, f"End {heading.split()[1]}"])


def _wrapper(function: Function) -> str:
    """Every argument is optional here, so that the library names the one that is missing."""
    names = [_identifier(argument, function) for argument in function.arguments]
    parameters = ", ".join(f"Optional {name} As Variant" for name in names)
    call = f'MortxlEvaluate("{function.name}", {function.single}, Array({", ".join(names)}))'
    heading = f"Public Function {function.name}({parameters}) As Variant"
    return _procedure(heading, [f"{function.name} = {call}"])


def _identifier(argument: Argument, function: Function) -> str:
    taken = _RESERVED.fullmatch(argument.name) or argument.name.upper() == function.name
    return f"{argument.name}_value" if taken else argument.name


def _help(listed: Sequence[Function]) -> list[str]:
    starts = range(0, len(listed), _DESCRIPTIONS_PER_PROCEDURE)
    parts = {
        f"DescribeFrom{start}": listed[start : start + _DESCRIPTIONS_PER_PROCEDURE]
        for start in starts
    }
    heading = "Public Sub MortxlDescribeAll()"
    # A Mac has no formulas, so it is not asked to compile MacroOptions' newer arguments.
    return [
        "#If Mac Then",
        _procedure(heading, ["' There are no formulas to describe."]),
        "#Else",
        _procedure(heading, parts),
        *(
            _procedure(f"Private Sub {name}()", ["Dim hints() As String", *map(_description, part)])
            for name, part in parts.items()
        ),
        "#End If",
    ]


def _description(function: Function) -> str:
    texts = [f"Optional. {a.help}" if a.optional else a.help for a in function.arguments]
    statements = [f"ReDim hints(0 To {len(texts) - 1})"] if texts else []
    statements += [f"hints({n}) = {_literal(text)}" for n, text in enumerate(texts)]
    macro = f'"\'" & Replace(ThisWorkbook.Name, "\'", "\'\'") & "\'!{function.name}"'
    hints = ", ArgumentDescriptions:=hints" if texts else ""
    statements += [
        f'Application.MacroOptions Macro:={macro}, Category:="{CATEGORY}"{hints}, _',
        f"    Description:={_literal(function.help)}",
    ]
    return "\n    ".join(statements)


def _literal(text: str) -> str:
    """Text cut to the wizard's 255 characters, in ASCII, since a project has one code page."""
    text = fit_cell(" ".join(text.split()))
    pieces = (text[start : start + _TEXT_PIECE] for start in range(0, len(text), _TEXT_PIECE))
    lines = (" & ".join(map(_quoted, re.findall("[ -~]+|.", piece))) for piece in pieces)
    return " & _\n        ".join(lines) or '""'


def _quoted(run: str) -> str:
    return '"' + run.replace('"', '""') + '"' if run.isascii() else f"ChrW({ord(run)})"


def _detector(listed: Sequence[Function]) -> str:
    tests = (
        f'If InStr(1, entered, "{function.name}(", vbTextCompare) > 0 Then CallsMortxl = True'
        for function in listed
    )
    return _procedure("Public Function CallsMortxl(ByVal entered As String) As Boolean", tests)


def _callbacks(addin: bool) -> list[str]:
    parameter = "control As IRibbonControl" if addin else ""
    return [
        _procedure(f"Public Sub {control.procedure(addin=addin)}({parameter})", [control.statement])
        for control in controls(addin=addin)
    ]
