"""Install, uninstall and doctor, on pretend machines in folders of their own."""

import subprocess
import sys
from dataclasses import replace

import pytest

from mortxl import MortxlError
from mortxl.cli import main
from mortxl_udfs import doctor
from mortxl_udfs.excel import addin
from mortxl_udfs.excel.install import install, uninstall
from mortxl_udfs.excel.project import xlwings_version
from mortxl_udfs.libreoffice import install as calc
from mortxl_udfs.machine import Machine

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the pretend Python is a script")

EMPTY_LIBRARY = '<library:library xmlns:library="x" library:name="Standard"/>'


def pretend(folder, platform):
    """A machine whose Python prints its arguments, at a path that needs care."""
    home = folder / "Zoë O'Brien"
    python = home / "my env/Scripts/python"
    python.parent.mkdir(parents=True)
    python.write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    python.chmod(0o755)
    for bits in (32, 64):
        (python.parents[1] / f"xlwings{bits}-{xlwings_version()}.dll").touch()
    return Machine(platform, home, {}, str(python), code_page="cp1252")


def files_in(folder):
    return {path for path in folder.rglob("*") if path.is_file()}


def problems(machine):
    return {found.subject: found for found in doctor.examine(machine) if found.remedy}


@pytest.fixture
def windows(tmp_path):
    return pretend(tmp_path, "win32")


def test_windows_gets_the_addin_in_xlstart_and_uninstall_undoes_it(windows):
    before = files_in(windows.home)
    assert problems(windows).keys() == {"Add-in"}
    built, settings = install(windows)
    assert built == windows.home / "AppData/Roaming/Microsoft/Excel/XLSTART/mortxl.xlam"
    assert addin.settings_of(built)["INTERPRETER_WIN"] == windows.interpreter
    assert settings.read_text("cp1252") == f'"INTERPRETER_WIN","{windows.interpreter}"\n'
    assert problems(windows) == {}
    assert set(uninstall(windows)) == {built, settings}
    assert files_in(windows.home) == before
    assert uninstall(windows) == []


def test_a_mac_gets_a_launcher_that_survives_the_awkward_path(tmp_path):
    mac = pretend(tmp_path, "darwin")
    built, *support = install(mac)
    assert built.parent.parts[-2:] == ("Startup.localized", "Excel")
    assert addin.settings_of(built)["INTERPRETER_MAC"] == str(mac.launcher)
    run = subprocess.run([mac.launcher, "-c", "a b"], capture_output=True, text=True, check=True)
    assert run.stdout == "-c\na b\n"
    assert problems(mac) == {}
    uninstall(mac)
    assert [path.suffix for path in (built, *support) if path.exists()] == [".applescript"]


def test_a_path_that_excel_cannot_start_is_refused_before_anything_is_written(windows):
    before = files_in(windows.home)
    with pytest.raises(MortxlError, match="code page has no 'Ł'"):
        install(replace(windows, interpreter=r"C:\Łukasz\python.exe"))
    assert files_in(windows.home) == before


@pytest.mark.parametrize("where", ["interpreter", "base_python"])
def test_the_stores_python_is_refused_even_behind_an_environment(windows, where):
    store = replace(windows, **{where: r"C:\Program Files\WindowsApps\Python.3.12"})
    assert "python.org" in problems(store)["Python"].remedy
    for attempt in (lambda: install(store), lambda: calc.install(store, store.home)):
        with pytest.raises(MortxlError, match="Microsoft Store"):
            attempt()


def test_doctor_names_each_fault_with_its_remedy(windows, monkeypatch):
    built, settings = install(windows)
    with monkeypatch.context() as patch:
        patch.setattr(addin, "xlwings_version", lambda: "9.9")
        patch.setattr(addin, "__version__", "9.9")
        patch.setattr(addin, "ribbon_xml", lambda: "another button")
        stale = problems(windows)
    assert stale.keys() == {"Add-in's xlwings", "Add-in's mortxl", "Add-in's functions and buttons"}
    assert all("mortxl addin install" in found.remedy for found in stale.values())
    moved = problems(replace(windows, interpreter=str(windows.home / "gone/python")))
    assert moved.keys() == {"Python", "Add-in's Python", "Support files", "DLL"}
    (windows.home / "AppData/Local/Packages/Microsoft.Office.Desktop_8wekyb3d8bbwe").mkdir(
        parents=True
    )
    settings.unlink()
    assert problems(windows).keys() == {"Excel", "Support files"}
    built.write_bytes(b"not a workbook")
    assert "damaged" in problems(windows)["Add-in"].text


def test_doctor_sees_an_install_folder_that_cannot_be_made(windows):
    (windows.home / "AppData").touch()
    assert "addin build" in problems(windows)["Install folder"].remedy


def test_libreoffice_install_keeps_the_users_modules_and_undoes_itself(tmp_path):
    linux = replace(pretend(tmp_path, "linux"), own_packages=tmp_path / "site-packages")
    profile = calc.default_profile(linux)
    with pytest.raises(MortxlError, match="Start LibreOffice once"):
        calc.install(linux, profile)
    index = profile / "user/basic/Standard/script.xlb"
    index.parent.mkdir(parents=True)
    listing = EMPTY_LIBRARY.replace("/>", '>\n <library:element library:name="Mine"/>\n')
    index.write_text(listing + "</library:library>")
    before = {path: path.read_bytes() for path in files_in(tmp_path)}
    for _ in range(2):
        calc.install(linux, profile)
    assert [index.read_text().count(name) for name in ('"Mine"', '"mortxl"')] == [1, 1]
    assert problems(linux) == {}
    assert "LibreOffice" in problems(replace(linux, interpreter="/elsewhere/python"))
    calc.uninstall(linux, profile)
    assert {path: path.read_bytes() for path in files_in(tmp_path)} == before
    index.write_text(EMPTY_LIBRARY)
    calc.install(linux, profile)
    assert calc.is_listed(profile)


def test_the_commands(tmp_path, monkeypatch, capsys):
    machine = pretend(tmp_path, "win32")
    monkeypatch.setattr(Machine, "current", lambda: machine)
    assert main(["doctor"]) == 1
    assert capsys.readouterr().err == "mortxl: To mend: Add-in.\n"
    assert [main(line.split()) for line in ("addin install", "doctor", "addin uninstall")] == [
        0
    ] * 3
    assert "Removed" in capsys.readouterr().out
    machine = replace(machine, platform="linux")
    assert main(["addin", "install"]) == 1
    assert "--libreoffice" in capsys.readouterr().err
    assert main(["addin", "build", "-o", str(tmp_path / "new/folder")]) == 0
    assert (tmp_path / "new/folder/mortxl.xlam").is_file()
