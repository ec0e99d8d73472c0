"""The formulas in real LibreOffice, and the bridge that it runs."""

import datetime
import os
import signal
import subprocess
import sys
import sysconfig
import venv
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH
from openpyxl.worksheet.formula import ArrayFormula

import mortxl
from mortxl.formulas import call
from mortxl.sheets.addresses import Box
from mortxl.sheets.package import Package
from mortxl.sheets.stored_cells import StoredCells, box_at
from mortxl.sheets.tour_sheets import FORMULA_ROW
from mortxl_udfs.libreoffice import bridge, install
from mortxl_udfs.machine import Machine
from tests.hosts.cells import alike
from tests.support import soffice

RATES = [["mx", 2020, 2021], [60, 0.01, 0.01], [61, 0.02, 0.02]]


@pytest.fixture(scope="module")
def calc(tmp_path_factory):
    """Converts workbooks, from a shell in which the virtual environment is active."""
    program, folder = soffice(), tmp_path_factory.mktemp("calc")
    profile, environment = folder / "Zoë's profile", folder / "env"
    venv.create(environment, symlinks=os.name != "nt")
    places = sysconfig.get_paths("venv", {"base": environment, "platbase": environment})
    install.install(replace(Machine.current(), own_packages=Path(places["purelib"])), profile)

    def recalculate(*books):
        command = [program, f"-env:UserInstallation={profile.as_uri()}", "--headless"]
        command += ["--convert-to", "xlsx", "--outdir", folder / "out", *books]
        path = os.pathsep.join((places["scripts"], os.environ["PATH"]))
        with subprocess.Popen(
            command, env={**os.environ, "PATH": path}, start_new_session=True
        ) as process:
            try:
                process.wait(600)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                raise
        return [openpyxl.load_workbook(folder / "out" / b.name, data_only=True) for b in books]

    recalculate.profile = profile
    return recalculate


@pytest.fixture(scope="module")
def recalculated(calc, fresh_workbooks, tmp_path_factory):
    """The tour with one death count and the interest changed, the self-test, and failures."""
    folder = tmp_path_factory.mktemp("changed")
    package = Package.read((fresh_workbooks / "formula-tour.xlsx").read_bytes())
    for title, place, value in (("Deaths", (60, 41), 2000), ("Start", (6, 2), 0.05)):
        cells = StoredCells(package, package.sheets()[title])
        cells.set_value(*place, value)
        cells.store()
    (folder / "tour.xlsx").write_bytes(package.to_bytes())
    _failures().save(folder / "failures.xlsx")
    _traps().save(folder / "traps.xlsx")
    own = (folder / "failures.xlsx", folder / "traps.xlsx")
    return calc(folder / "tour.xlsx", fresh_workbooks / "self-test.xlsx", *own)


def _failures():
    book = openpyxl.Workbook()
    data = book.create_sheet("D")
    for row in (["mx", 2020, 2021], [60, 0.01, 0.01], [61, 0.02, "=1/0"], [62, 0.03, 0.03]):
        data.append(row)
    book.active["A1"] = ArrayFormula("A1:B1", "=MORT_DATA(D!A:C)")
    book.active["A2"] = "=SURVIVAL(D!A1:B4,5,2020,1)"
    book.active["A3"] = "=SUM(A2,1)"
    book.active["A4"] = "=SURVIVAL(D!A:B,60,2020,1)"
    return book


def _traps():
    book = openpyxl.Workbook()
    book.epoch, sheet, data = MAC_EPOCH, book.active, book.create_sheet("D")
    for row in (["mx", *(datetime.date(y, 1, 1) for y in (2020, 2021))], *RATES[1:]):
        data.append(row)
    formulas = (
        "=SURVIVAL(H1:L5,60,2020,1)",
        "=SURVIVAL(D!1:3,60,2020,1)",
        '=ANNUITY(D!A:C,60,2020,0,"term=2")',
        '=ASSURANCE(D!A:C,60,2020,,"term=2; errors=text")',
        '=ANNUITY(D!A:C,60,2020,3%,"term=2; errors=text","timing=arrears")',
        "=ANNUITY(D!A:C,60,2020,3%,E1:F2)",
    )
    for formula in formulas:
        sheet.append([formula])
    sheet["E1"], sheet["F1"] = "term", datetime.date(1904, 1, 3)
    sheet["E2"], sheet["F2"] = "errors", "text"
    # A1 reads H1 before it is calculated, and H1 reads N1 likewise.
    sheet["H1"] = ArrayFormula("H1:K5", "=MORT_DATA(N1:Q5)")
    sheet["N1"] = ArrayFormula("N1:Q5", "=MORT_DATA(D!A:C)")
    return book


def block(book, title, box):
    rows = book[title].iter_rows(box.top, box.bottom, box.left, box.right, values_only=True)
    return [["" if cell is None else cell for cell in row] for row in rows]


def named(book, name):
    ((title, address),) = book.defined_names[name].destinations
    return block(book, title, box_at(address))


def assert_shows(book, title, expected, top=FORMULA_ROW, left=1):
    box = Box(top, left, len(expected), len(expected[0]))
    for shown, row in zip(block(book, title, box), expected, strict=True):
        assert alike(shown, row, 1e-9), (shown, row)


def test_the_tour_follows_a_changed_input(recalculated, fresh_workbooks):
    tour = recalculated[0]
    deaths, exposures, basis = (named(tour, name) for name in ("deaths", "exposures", "basis"))
    assert deaths[56][-1] == 2000
    assert_shows(tour, "Fit", call("LC_FIT", deaths, exposures, basis))
    joint = call("JWT_FORECAST", deaths, 70, exposures)
    assert_shows(tour, "Joint", joint)
    ages = [[age] for age in range(60, 95, 5)]
    annuities = call("ANNUITY", joint, ages, 2013, 0.05, "populations=male")
    assert_shows(tour, "Values", annuities, FORMULA_ROW + 1, 4)
    saved = openpyxl.load_workbook(fresh_workbooks / "formula-tour.xlsx", data_only=True)
    for title in ("Fit", "Forecast", "Joint", "Values", "Life table", "Simulate"):
        assert list(tour[title].values) != list(saved[title].values), title
        assert not any(cell.data_type == "e" for row in tour[title].rows for cell in row), title


def test_the_tour_agrees_with_the_python_interface(recalculated):
    data = mortxl.example("denmark").select(ages=(55, 95))
    deaths = data.values["deaths"].copy()
    deaths[1, 14, -1] = 2000
    changed = replace(data, values={**data.values, "deaths": deaths})
    shown = np.array([row[2:] for row in named(recalculated[0], "joint")[1:]])
    assert shown == pytest.approx(mortxl.fit("JWT", changed).forecast(70).rates.reshape(-1, 70))


def test_the_self_test_passes(recalculated):
    sheet = recalculated[1].worksheets[0]
    assert [row for row in sheet.values if row[0] == "FAIL"] == []
    assert sheet["A4"].value.startswith("All ")


def test_a_failure_is_a_real_error_with_its_reason_beside_it(recalculated):
    sheet = recalculated[2].worksheets[0]
    assert [(c.data_type, c.value) for c in sheet["A"][:3]] == [("e", "#VALUE!")] * 3
    assert "#DIV/0!" in sheet["B1"].value
    assert sheet["A4"].value == pytest.approx(0.995 / 1.005)


def test_chained_formulas_whole_rows_and_dated_years(recalculated):
    sheet = recalculated[3].worksheets[0]
    assert [sheet[at].value for at in ("A1", "A2")] == [pytest.approx(0.995 / 1.005)] * 2


def test_what_calc_would_pass_as_a_valid_number_is_refused(recalculated):
    zero, skipped, surplus, dated = (c.value for c in recalculated[3].worksheets[0]["A"][2:6])
    assert zero == pytest.approx(1 + 0.995 / 1.005)
    assert skipped.startswith("Sheet.A4 skips an argument that ASSURANCE needs")
    assert surplus.startswith("Too many arguments")
    assert "is a date (1904-01-03)" in dated


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=ANNUITY(r;65;2020;)", [3]),
        ("{=1+annuity( ; ;2020;0)}", [0, 1]),
        ('=ANNUITY(LC_FORECAST(d;60;;"a;;b");{60;65|1;2};IF(x;;1);;"")', [3]),
        ("=MY_ANNUITY(r;;1)+ANNUITY($'a;;b'.A1:C9;(1);2;0)", []),
    ],
)
def test_skipped_arguments_are_found_in_a_formula(formula, expected):
    assert list(bridge.skips(formula, "ANNUITY")) == expected


def test_without_its_script_a_formula_is_still_an_error(calc, recalculated, tmp_path):
    next(calc.profile.rglob("mortxl_bridge.py")).unlink()
    _failures().save(tmp_path / "broken.xlsx")
    sheet = calc(tmp_path / "broken.xlsx")[0].worksheets[0]
    assert [cell.data_type for cell in sheet["A"]] == ["e"] * 4
    assert "mortxl doctor" in sheet["B1"].value


@pytest.fixture
def started(monkeypatch):
    monkeypatch.setattr(bridge, "COMMAND", install.worker_command(Machine.current()))
    yield bridge
    if bridge._worker:
        with suppress(OSError), bridge._worker as worker:
            worker.kill()
    bridge._worker = None


def test_a_dead_worker_restarts(started):
    catalogue = started.evaluate("MORT_MODELS", False, 0, ())
    assert [list(row) for row in catalogue] == call("MORT_MODELS")
    first = started._worker
    assert started.evaluate("MORT_MODELS", False, 0, ()) == catalogue
    assert started._worker is first
    first.kill()
    first.wait()
    assert started.evaluate("MORT_MODELS", False, 0, ()) == catalogue
    assert started._worker is not first


def test_a_stray_line_from_the_worker_is_not_taken_for_a_reply(started):
    started.COMMAND[-1] = f"print('[[1]]'); print(end='noise'); {started.COMMAND[-1]}"
    assert started.evaluate("SURVIVAL", True, 0, (RATES, 60, 2020, 1)) == (
        (pytest.approx(0.995 / 1.005),),
    )


def test_a_worker_that_cannot_start_gives_an_error_and_advice(started):
    started.COMMAND[:] = [sys.executable, "-c", "pass"]
    ((error, reason),) = started.evaluate("MORT_MODELS", False, 0, ())
    assert np.isnan(error)
    assert "mortxl doctor" in reason
