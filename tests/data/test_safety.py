"""Limits, hostile workbooks, and output that is whole or absent."""

import csv
import errno
import gzip
import io
import subprocess
import sys
import tracemalloc
import zipfile

import pytest

from mortxl.core import limits
from mortxl.core.files import replacing, write_csv
from tests.data.samples import RATES, as_text, cells, files, grid, long, refused, workbook


def rewritten(raw, old, new, part="xl/worksheets/sheet1.xml"):
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(raw)) as source,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        assert old in source.read(part)
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, content.replace(old, new, 1) if name == part else content)
    return stream.getvalue()


def peak_memory(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_file_past_the_limit_is_not_opened(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 500)
    with refused("Too many bytes in a.csv.* limit is 500"):
        files(tmp_path, {"a.csv": as_text(long())})


def test_packed_files_are_measured_before_they_are_held(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 40_000_000)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1_000_000)
    book = rewritten(workbook(Data=long()), b"<sheetData>", b" " * 2_000_000 + b"<sheetData>")
    packed = gzip.compress(bytes(1_000_000)) * 60

    def read():
        for content in (packed, book):
            with refused("Too many bytes"):
                files(tmp_path, {"a": content})

    assert peak_memory(read) < 25_000_000


def test_a_stray_cell_far_from_the_data(tmp_path):
    far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    with refused("Too many cells .* stray"):
        files(tmp_path, {"a.xlsx": rewritten(workbook(Data=long()), b"</sheetData>", far)})


def test_a_sparse_table_that_would_fill_a_huge_array():
    rows = [[f"P{i}", 1500 + i % 1000, i % 150, 0.01] for i in range(3000)]
    with refused("Too many cells by population"):
        cells([["population", "year", "age", "mx"], *rows])


@pytest.mark.parametrize("padding", [0, 100_000])
def test_xml_entities_are_refused(tmp_path, padding):
    doctype = b" " * padding + b'<!DOCTYPE worksheet [<!ENTITY a "1">]><worksheet'
    with refused("XML entities"):
        files(tmp_path, {"a.xlsx": rewritten(workbook(Data=long()), b"<worksheet", doctype)})


def test_memory_grows_in_step_with_the_rows():
    header, *rows = long()

    def cost(count):
        table = [["population", *header], *([f"P{i}", *r] for i in range(count) for r in rows)]
        return peak_memory(lambda: cells(table))

    assert cost(500) < 13 * cost(50)


def test_reading_cells_imports_nothing_heavy():
    code = (
        f"import sys; from mortxl.formulas import call; call('MORT_DATA', {grid(RATES, 'Alter')});"
        "print({'pandas', 'openpyxl', 'python_calamine', 'xlrd'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("label", ["=1+1", "+SUM(A1)", "@A1", "-2+3", " =1"])
def test_labels_stay_text_in_csv_and_read_back(tmp_path, label):
    stream = io.StringIO()
    write_csv([["population", "year", "age", "mx"], [label, 2001, 60, 0.01]], stream)
    assert list(csv.reader(io.StringIO(stream.getvalue())))[1][0] == f"'{label}"
    assert files(tmp_path, {"a.csv": stream.getvalue()}).populations == (label.strip(),)


@pytest.mark.parametrize(
    ("failure", "expected"),
    [
        (OSError(errno.ENOSPC, "full"), lambda: refused("disk is full")),
        (PermissionError(errno.EACCES, "in use"), lambda: refused("open elsewhere")),
        (KeyboardInterrupt(), lambda: pytest.raises(KeyboardInterrupt)),
    ],
)
def test_a_failed_write_leaves_the_earlier_file_whole(tmp_path, failure, expected):
    report = tmp_path / "report.xlsx"
    report.write_text("earlier")
    with expected(), replacing(report) as temporary:
        temporary.write_text("half")
        raise failure
    assert (report.read_text(), list(tmp_path.iterdir())) == ("earlier", [report])
    with replacing(report) as temporary:
        temporary.write_text("later")
    assert (report.read_text(), list(tmp_path.iterdir())) == ("later", [report])


def test_output_never_replaces_an_input(tmp_path):
    source = tmp_path / "data.csv"
    source.write_text("input")
    (tmp_path / "other.csv").hardlink_to(source)
    for name in ("data.csv", "other.csv"):
        with refused("is an input"), replacing(tmp_path / name, [source]):
            pytest.fail("The output was opened.")
