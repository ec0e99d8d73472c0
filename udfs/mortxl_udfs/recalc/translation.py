"""A stored formula as one that the engine calculates as Excel would.

The engine gives an error value for what it lacks, which IFERROR would turn into a wrong number.
So whatever it lacks is found here, before anything is calculated.
"""

import re
from collections.abc import Iterator, Mapping
from functools import cache

import formualizer

from mortxl.formulas.registry import functions
from mortxl.sheets.addresses import Box, column_letters
from mortxl_udfs.recalc.references import References, UnsupportedError, sheet_named

_DEEPEST_NAME = 20
_CELLS = r"\$?[A-Z]{1,3}\$?\d+(:\$?[A-Z]{1,3}\$?\d+)?|\$?[A-Z]{1,3}:\$?[A-Z]{1,3}|\$?\d+:\$?\d+"
_FIXED = re.compile(r"('([^']|'')+'|[^'!(]+)!\$[A-Z]+\$\d+(:\$[A-Z]+\$\d+)?")
_OTHER_BOOK_OR_SHEETS = re.compile(r"('[^']*[\[:][^']*'|\[[^!]*|[^!'$]+:[^!'$]+)!")
_OPEN = re.compile(r"(\$?[A-Z]{1,3}):(\$?[A-Z]{1,3})|(\$?\d+):(\$?\d+)", re.IGNORECASE)
_WHOLE_SHEET = Box(1, 1, 1_048_576, 16_384)
_CALL = re.compile(r"([\w.]+)\(")


def calls_mortxl(formula: str) -> bool:
    return any(_bare(name) in functions() for name in _CALL.findall(formula))


def translate(formula: str, sheet: str, row: int, references: References, depth: int = 0) -> str:
    """`formula` and the result have no leading "="."""
    try:
        formualizer.parse(f"={formula}")
        tokens = list(formualizer.tokenize(f"={formula}"))
    except (formualizer.TokenizerError, formualizer.ParserError) as error:
        raise UnsupportedError("syntax that the engine cannot read") from error

    def pieces() -> Iterator[str]:
        ours, previous = [False], ""
        for token in tokens:
            text, kind, role = token.value, str(token.token_type), str(token.subtype)
            # The engine would pass a skipped argument as 0, which is a valid age or interest.
            if ours[-1] and text in (",", ")") and previous.endswith((",", "(")):
                yield '""' if "," in (text, previous) else ""
            if role == "Open":
                ours.append(kind == "Func" and _bare(text[:-1]) in functions())
            elif role == "Close":
                ours.pop()
            if (kind, role) == ("Func", "Open"):
                yield f"{_function(text[:-1])}("
            elif role == "Range":
                yield _reference(text, sheet, row, references, depth)
            else:
                yield text
            previous = text.strip() or previous

    return "".join(pieces())


def with_closed_ranges(formula: str, sheet: str, used: Mapping[str, Box]) -> str:
    """A:E as A1:E99 on the sheets in `used`, since the engine leaves spills out of whole columns.

    mortxl's functions get the cells in use, as in the other hosts, and not a million rows.
    """

    def closed(reference: str) -> str:
        scope, mark, cells = reference.rpartition("!")
        match, box = _OPEN.fullmatch(cells), used.get(sheet_named(scope, sheet))
        if not (match and box):
            return reference
        box = box if calls_mortxl(formula) else _WHOLE_SHEET
        if match[1]:
            return f"{scope}{mark}{match[1]}1:{match[2]}{box.bottom}"
        return f"{scope}{mark}A{match[3]}:{column_letters(box.right)}{match[4]}"

    if not (used and _OPEN.search(formula)):
        return formula
    tokens = formualizer.tokenize(f"={formula}")
    return "".join(closed(t.value) if str(t.subtype) == "Range" else t.value for t in tokens)


def _bare(name: str) -> str:
    """Excel stores an add-in's function with the add-in's path, or marks it as unknown."""
    return name.rpartition("!")[2].upper().removeprefix("_XLUDF.")


def _function(name: str) -> str:
    if _bare(name) in functions():
        return _bare(name)
    if name.lower().startswith("_xlpm.") or _engine_has(name.upper()):
        return name
    raise UnsupportedError(f"the function {_bare(name).removeprefix('_XLFN.')}")


@cache
def _engine_has(name: str) -> bool:
    if "!" in name:
        return False
    book = formualizer.Workbook()
    book.add_sheet("probe")
    book.set_formula("probe", 1, 1, f"={name}()")
    value = book.evaluate_cell("probe", 1, 1)
    return not (isinstance(value, dict) and value["kind"] in ("Name", "NImpl"))


def _reference(text: str, sheet: str, row: int, references: References, depth: int) -> str:
    if cells := references.table_cells(text, row):
        return cells
    if _OTHER_BOOK_OR_SHEETS.match(text):
        raise UnsupportedError(f"{text}, in another workbook or across sheets")
    definition = references.definition(text, sheet)
    if definition is None:
        return text
    if _FIXED.fullmatch(definition) and "[" not in definition:
        return definition
    if depth > _DEEPEST_NAME or _is_relative(definition):
        raise UnsupportedError(f"the name {text}, which is relative or circular")
    return f"({translate(definition, sheet, row, references, depth + 1)})"


def _is_relative(definition: str) -> bool:
    """Such a name is stored as seen from A1, and means other cells wherever it is used."""
    tokens = formualizer.tokenize(f"={definition}")
    ranges = (t.value.rpartition("!")[2] for t in tokens if str(t.subtype) == "Range")
    return any(
        re.fullmatch(_CELLS, cells) and re.search(r"(?<![$A-Z])[A-Z]|(?<![$\d])\d", cells)
        for cells in ranges
    )
