import errno

import openpyxl
import pytest

from mortxl.cli import main
from tests.sheets.books import edit, load, make_book, records, run
from tests.support import shared


def test_demo_writes_a_forecast_of_the_bundled_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["demo", "--set", "paths=20; horizon=3"]) == 0
    women = records(load("mortxl-demo.xlsx"), "Summary", "headline")[0]
    assert 81.5 < women["Observed 2012"] < women["Forecast 2015"] < 83


def test_new_and_run_take_the_danish_files_to_a_report(tmp_path):
    files = [shared(f"data/formats/hmd_DNK.{name}_1x1.txt") for name in ("Exposures", "Deaths")]
    book = tmp_path / "Søren's book.xlsx"
    assert main(["new", str(book), "--data", *map(str, files), "--set", "paths=20"]) == 0
    edit(book, populations="female", horizon=2, ages="65 to 100")
    before = book.read_bytes()
    [headline] = records(run(book, "--set", "horizon=4"), "Summary", "headline")
    assert 20.9 < headline["Observed 2023"] < headline["Forecast 2027"] < 22
    assert book.read_bytes() == before


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("new book.xlsx", "already exists"),
        ("new other.csv", "other.xlsx"),
        ("new other.xlsx deaths.txt", "Put --data before"),
        ("run book.xlsx -o book.xlsx", "is an input"),
        ("demo -o book.xlsx", "never replaces"),
        ("run book.xlsx -o report.pdf", "report.xlsx"),
        ("run book.xlsx -o absent/report.xlsx", "folder does not exist"),
        ("run absent.xlsx", "absent.xlsx"),
        ("run book.xlsx --flow guess", "The flows are"),
        ("run book.xlsx --scheduler anything", "--flow batch"),
        ("run book.xlsx --set ages=0-50", "60 to 84"),
    ],
)
def test_a_mistake_is_one_line_and_changes_no_file(tmp_path, monkeypatch, capsys, command, message):
    monkeypatch.chdir(tmp_path)
    before = make_book(tmp_path / "book.xlsx").read_bytes()
    assert main(command.split()) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {"book.xlsx": before}


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "full"), KeyboardInterrupt()])
def test_a_full_disk_or_an_interrupt_leaves_the_earlier_report(tmp_path, monkeypatch, failure):
    book, report = make_book(tmp_path / "book.xlsx"), tmp_path / "book-fit-report.xlsx"
    report.write_bytes(b"earlier")

    def fail_half_way(self, path):
        path.write_bytes(b"half")
        raise failure

    monkeypatch.setattr(openpyxl.Workbook, "save", fail_half_way)
    assert main(["run", str(book), "--flow", "fit"]) != 0
    assert report.read_bytes() == b"earlier"
    assert set(tmp_path.iterdir()) == {book, report}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("new a.csv b.csv", "Name the new workbook first"),
        ("new --data a.csv b.csv", "Name the new workbook first"),
        ("new book.xlsx --data a.csv --set populations=mail", "No population is called"),
        ("new book.xlsx --data a.csv --set years=1950-1960", "2020 to 2021"),
    ],
)
def test_new_makes_no_workbook_from_a_mistake(tmp_path, monkeypatch, capsys, command, message):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text("mx male,2020,2021\n60,0.01,0.01\n61,0.02,0.02\n")
    assert main(command.split()) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.glob("*.xlsx"))
