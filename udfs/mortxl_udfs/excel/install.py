"""Putting the add-in where Excel loads it, and taking it away again."""

import shlex
from contextlib import suppress
from pathlib import Path

from mortxl.core.errors import MortxlError
from mortxl.core.files import replacing
from mortxl_udfs.excel import addin
from mortxl_udfs.excel.project import WORKBOOK_PROJECT, xlwings_file, xlwings_version
from mortxl_udfs.machine import Machine


def install(machine: Machine) -> list[Path]:
    """Install for this user, and give the files written, the add-in first."""
    machine.refuse_store_python()
    folder, files = machine.startup_folder, support_files(machine)
    built = addin.build(folder, machine.interpreter_for_workbooks())
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            temporary.write_bytes(content)
    if machine.launcher in files:
        machine.launcher.chmod(0o755)
    return [built, *files]


def uninstall(machine: Machine) -> list[Path]:
    """Remove our files and give their paths. The AppleScript stays: other add-ins may share it."""
    own = (machine.startup_folder / addin.FILE_NAME, _settings_file(machine), machine.launcher)
    present = [path for path in own if path.exists()]
    for path in present:
        try:
            path.unlink()
        except PermissionError as error:
            raise MortxlError(f"Cannot remove {path}. Close Excel and try again.") from error
    with suppress(OSError):
        machine.launcher.parent.rmdir()
    return present


def support_files(machine: Machine) -> dict[Path, bytes]:
    """What goes with the add-in. The settings file lets workbooks with macros find Python."""
    if machine.windows:
        line = f'"INTERPRETER_WIN","{machine.interpreter}"\r\n'
        return {_settings_file(machine): _narrow(line, machine)}
    script = f"xlwings-{xlwings_version()}.applescript"
    scripts = machine.home / "Library/Application Scripts/com.microsoft.Excel"
    return {
        _settings_file(machine): f'"INTERPRETER_MAC","{machine.launcher}"\n'.encode(),
        machine.launcher: f'#!/bin/sh\nexec {shlex.quote(machine.interpreter)} "$@"\n'.encode(),
        scripts / script: xlwings_file(script).read_bytes(),
    }


def _settings_file(machine: Machine) -> Path:
    folder = (
        "Library/Containers/com.microsoft.Excel/Data" if machine.mac else f".{WORKBOOK_PROJECT}"
    )
    return machine.home / folder / f"{WORKBOOK_PROJECT}.conf"


def _narrow(text: str, machine: Machine) -> bytes:
    """xlwings reads its file, loads its DLL and starts Python in the system's code page."""
    try:
        return text.encode(machine.code_page)
    except UnicodeEncodeError as error:
        raise MortxlError(
            f"Excel cannot start {machine.interpreter}: this Windows' code page has no "
            f"'{text[error.start]}'. Install mortxl in an environment at a plainer path, such as "
            "C:\\mortxl."
        ) from error
