"""The whole path, from sources to an Experience."""

from collections.abc import Sequence

from mortxl.core.errors import some_of
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.data.recognition.bare import NoTableError, read_bare
from mortxl.data.recognition.context import contexts
from mortxl.data.recognition.layout import find_layouts
from mortxl.data.recognition.meaning import settle
from mortxl.data.recognition.naming import with_places
from mortxl.data.recognition.pairing import experience_of
from mortxl.data.recognition.piece import Piece
from mortxl.data.recognition.sheet import Source, sheet_of
from mortxl.data.recognition.stand_ins import with_labels
from mortxl.data.recognition.tables import read_table


def recognise(sources: Sequence[Source], options: Options) -> Experience:
    pieces: list[Piece] = []
    skipped: list[tuple[Source, NoTableError]] = []
    for source in sources:
        try:
            pieces += _pieces(source, options)
        except NoTableError as error:
            if not source.optional:
                raise
            skipped.append((source, error))
    read = {piece.sheet.source.file_stem for piece in pieces}
    for source, failure in sorted(skipped, key=lambda pair: -len(pair[0].rows)):
        if source.file_stem not in read:
            raise failure
    # Ranges that differ are a slip of the mouse; files often cover different years.
    strict = all(source.kind == "range" for source in sources)
    data = experience_of(with_places(settle(pieces, options)), options, strict)
    notes = [note for source in sources for note in source.notes]
    if names := [source.sheet_name for source, _ in skipped if source.rows]:
        notes.append(f"No table was found on these sheets: {some_of(names)}.")
    return data.noting(*notes) if notes else data


def _pieces(source: Source, options: Options) -> list[Piece]:
    sheet = with_labels(sheet_of(source), options)
    layouts = find_layouts(sheet)
    if not layouts:
        return [read_bare(sheet, options)]
    tables = zip(layouts, contexts(layouts), strict=True)
    return [piece for layout, context in tables for piece in read_table(layout, context, options)]
