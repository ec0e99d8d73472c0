"""Programs and workbooks are written against these names, so none may go or change."""

from tools.public_names import KEPT, public_names


def test_the_public_names_are_kept():
    kept, current = set(KEPT.read_text(encoding="utf-8").splitlines()), set(public_names())
    assert not kept - current, "a released name has gone or changed"
    assert not current - kept, "to promise these too, run python -m tools.public_names"
