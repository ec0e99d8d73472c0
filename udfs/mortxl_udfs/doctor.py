"""Checking an installation, with a remedy for each thing that is wrong."""

import os
import subprocess
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from mortxl.core.errors import MortxlError
from mortxl.core.version import __version__
from mortxl_udfs.excel import addin
from mortxl_udfs.excel.install import support_files
from mortxl_udfs.excel.project import xlwings_version
from mortxl_udfs.libreoffice import install as calc
from mortxl_udfs.machine import Machine

_INSTALL = "Close Excel and run: mortxl addin install"
_INSTALL_CALC = "Close LibreOffice and run: mortxl addin install --libreoffice"
_STORE_PACKAGES = "Packages/Microsoft.Office.Desktop*"
_START_SECONDS = 120


@dataclass(frozen=True)
class Finding:
    """It is a problem if it has a remedy."""

    subject: str
    text: str
    remedy: str = ""

    def __str__(self) -> str:
        if self.remedy:
            return f"PROBLEM  {self.subject}: {self.text}\n         {self.remedy}"
        return f"ok       {self.subject}: {self.text}"


def examine(machine: Machine, profile: Path | None = None) -> list[Finding]:
    profile = profile or calc.default_profile(machine)
    files = calc.profile_files(machine, profile)
    in_calc = any(path.exists() and path.is_relative_to(profile) for path in files)
    findings = [_interpreter(machine)]
    if not machine.has_excel:
        findings.append(Finding("Excel", "does not run on this system, so it is not checked."))
    elif in_calc and not (machine.startup_folder / addin.FILE_NAME).exists():
        findings.append(Finding("Excel", "has no add-in. mortxl addin install gives it one."))
    else:
        findings += _excel(machine)
    if in_calc:
        return [*findings, *_libreoffice(machine, profile, files)]
    text = "has no add-in. mortxl addin install --libreoffice gives it one."
    return [*findings, Finding("LibreOffice", text)]


def _interpreter(machine: Machine) -> Finding:
    """Started afresh, as a spreadsheet would start it."""
    path = machine.interpreter
    try:
        machine.refuse_store_python()
    except MortxlError as refusal:
        return Finding("Python", f"{path} is sandboxed.", str(refusal))
    module = "excel.udfs" if machine.has_excel else "libreoffice.worker"
    command = [path, "-P", "-c", f"import mortxl_udfs.{module}"]
    try:
        run = subprocess.run(
            command, capture_output=True, env=machine.environment, timeout=_START_SECONDS
        )
        fault = (run.stderr.decode(errors="replace") or "it stopped") if run.returncode else ""
    except (OSError, subprocess.TimeoutExpired) as error:
        fault = str(error)
    if fault:
        text = f"{path} cannot load mortxl: {fault.strip().splitlines()[-1]}"
        return Finding("Python", text, "Install mortxl again with that Python's pip.")
    return Finding("Python", f"{path} loads mortxl {__version__}.")


def _excel(machine: Machine) -> Iterator[Finding]:
    yield _folder(machine.startup_folder)
    path = machine.startup_folder / addin.FILE_NAME
    if not path.exists():
        yield Finding("Add-in", f"{path} is missing.", _INSTALL)
    else:
        try:
            yield from _built_from(addin.settings_of(path), machine)
            yield _support(machine)
        except MortxlError as error:
            yield Finding("Add-in", str(error), _INSTALL)
    if machine.windows:
        yield _dll(Path(machine.interpreter))
        yield _store_excel(machine)


def _folder(folder: Path) -> Finding:
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if nearest.is_dir() and os.access(nearest, os.W_OK):
        return Finding("Install folder", f"{folder} can be written to.")
    remedy = "Or run mortxl addin build -o DIR, and add that file in Excel's Add-ins dialog."
    text = f"{nearest} is not a folder that you can write to."
    return Finding("Install folder", text, f"Ask for the right to. {remedy}")


def _built_from(built: Mapping[str, str], machine: Machine) -> Iterator[Finding]:
    now = {**addin.stamp(), "INTERPRETER_WIN": machine.interpreter_for_workbooks()}
    subjects = {
        "INTERPRETER_WIN": "Add-in's Python",
        "MORTXL VERSION": "Add-in's mortxl",
        "XLWINGS VERSION": "Add-in's xlwings",
        "CODE DIGEST": "Add-in's functions and buttons",
    }
    for key, subject in subjects.items():
        if built.get(key) == now[key]:
            yield Finding(subject, f"{now[key]}, as here.")
        else:
            yield Finding(subject, f"{built.get(key)}, but here it is {now[key]}.", _INSTALL)


def _support(machine: Machine) -> Finding:
    for path, content in support_files(machine).items():
        if not path.is_file() or path.read_bytes() != content:
            return Finding("Support files", f"{path} is missing or out of date.", _INSTALL)
    return Finding("Support files", "are current.")


def _dll(interpreter: Path) -> Finding:
    """The VBA looks beside the interpreter and one folder up, for Excel's own bitness."""
    for bits in (64, 32):
        name = f"xlwings{bits}-{xlwings_version()}.dll"
        if not any((folder / name).is_file() for folder in interpreter.parents[:2]):
            return Finding(
                "DLL",
                f"{name} is not in {interpreter.parent} or the folder above it.",
                "Install mortxl in a virtual environment, not with pip's --user. If it is in one, "
                "run: pip install --force-reinstall --no-deps xlwings",
            )
    return Finding("DLL", f"xlwings {xlwings_version()} has its DLLs beside Python.")


def _store_excel(machine: Machine) -> Finding:
    if any(machine.folder("LOCALAPPDATA", "AppData/Local").glob(_STORE_PACKAGES)):
        return Finding(
            "Excel",
            "is the Microsoft Store's, which keeps its own copy of the install folder and may be "
            "unable to start Python.",
            "Remove that Office, and install the desktop one from your Microsoft account.",
        )
    return Finding("Excel", "is not the Microsoft Store's.")


def _libreoffice(machine: Machine, profile: Path, files: Mapping[Path, str]) -> Iterator[Finding]:
    current = all(
        path.is_file() and path.read_text("utf-8") == text for path, text in files.items()
    )
    if current and calc.is_listed(profile):
        yield Finding("LibreOffice", f"{profile} has the formulas of this mortxl.")
    else:
        text = f"{profile} has the formulas of another mortxl or another Python, or part of them."
        yield Finding("LibreOffice", text, _INSTALL_CALC)
    soffice = calc.find_soffice(machine)
    program = Path(soffice).resolve().parent if soffice else None
    # Only Linux distributions pack the script provider apart.
    split = program and not machine.has_excel and (program / "soffice.bin").exists()
    if program and split and not (program / "pythonscript.py").exists():
        remedy = "Install it: on Debian and Ubuntu it is libreoffice-script-provider-python."
        yield Finding("LibreOffice's Python", "the script provider is missing.", remedy)
