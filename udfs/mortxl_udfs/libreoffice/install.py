"""Putting the formulas into a LibreOffice user profile, and taking them out again."""

import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from string import Template
from xml.sax.saxutils import escape

import mortxl
from mortxl.core.errors import MortxlError
from mortxl.core.files import replacing
from mortxl.formulas.function import Function
from mortxl.formulas.registry import functions
from mortxl_udfs.machine import Machine

_HERE = Path(__file__).parent
_SCRIPT = "mortxl_bridge.py"
# Calc looks for a formula's function in the Standard library alone.
_LIBRARY = "user/basic/Standard"
_ENTRY = '<library:element library:name="mortxl"/>'
_START_SECONDS = 120


def default_profile(machine: Machine) -> Path:
    return machine.application_data / ("LibreOffice/4" if machine.has_excel else "libreoffice/4")


def find_soffice(machine: Machine) -> str | None:
    programs = Path(machine.environment.get("PROGRAMFILES", "/"), "LibreOffice/program")
    usual = programs if machine.windows else "/Applications/LibreOffice.app/Contents/MacOS"
    path = machine.environment.get("PATH", "")
    return shutil.which("soffice", path=path) or shutil.which("soffice", path=usual)


def install(machine: Machine, profile: Path) -> list[Path]:
    """Install into a profile (the folder that holds `user`), and give the files written."""
    machine.refuse_store_python()
    if not _index(profile).is_file():
        _create_profile(machine, profile)
    files = profile_files(machine, profile)
    for path, text in files.items():
        _write(path, text)
    if not is_listed(profile):
        _write(_index(profile), _with_entry(_index(profile).read_text(encoding="utf-8")))
    return list(files)


def uninstall(machine: Machine, profile: Path) -> list[Path]:
    if is_listed(profile):
        listing = _index(profile).read_text(encoding="utf-8")
        _write(_index(profile), re.sub(rf" ?{re.escape(_ENTRY)}\n?", "", listing))
    present = [path for path in profile_files(machine, profile) if path.exists()]
    for path in present:
        path.unlink()
    return present


def is_listed(profile: Path) -> bool:
    return _index(profile).is_file() and _ENTRY in _index(profile).read_text(encoding="utf-8")


def profile_files(machine: Machine, profile: Path) -> dict[Path, str]:
    bridge = (_HERE / "bridge.py").read_text(encoding="utf-8")
    command = f"COMMAND: list[str] = {worker_command(machine)!a}"
    return {
        profile / _LIBRARY / "mortxl.xba": _basic_module(),
        profile / "user/Scripts/python" / _SCRIPT: bridge.replace(
            "COMMAND: list[str] = []", command
        ),
        **_path_to_uno(machine),
    }


def _path_to_uno(machine: Machine) -> dict[Path, str]:
    """Started from a shell with our environment active, Linux's LibreOffice takes that
    environment for its own, and cannot find its uno module. This line acts in that case only.
    """
    found = sorted(Path("/usr").glob("lib*/python3*/*-packages/uno.py"))
    if machine.has_excel or not machine.own_packages or not found:
        return {}
    line = (
        "import os, sys; os.path.realpath('/proc/self/exe').endswith('/soffice.bin') and "
        f"sys.path.append({str(found[-1].parent)!a})\n"
    )
    return {machine.own_packages / "mortxl_libreoffice.pth": line}


def worker_command(machine: Machine) -> list[str]:
    """-P keeps LibreOffice's working folder off the path; the roots find a source checkout."""
    roots = sorted({str(Path(mortxl.__file__).parents[1]), str(_HERE.parents[1])})
    start = (
        f"import runpy, sys; sys.path[:0] = [root for root in {roots!a} if root not in sys.path]; "
        "runpy.run_module('mortxl_udfs.libreoffice.worker', run_name='__main__')"
    )
    return [machine.interpreter, "-P", "-c", start]


def _basic_module() -> str:
    calls = Template((_HERE / "Calls.bas").read_text(encoding="utf-8")).substitute(script=_SCRIPT)
    source = "\n".join([calls, *map(_wrapper, functions().values())])
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<script:module xmlns:script="http://openoffice.org/2000/script" script:name="mortxl" '
        f'script:language="StarBasic">{escape(source)}</script:module>'
    )


def _wrapper(function: Function) -> str:
    """Basic drops arguments beyond the last without a word, so one more is there to be refused."""
    names = [f"{argument.name}_cells" for argument in function.arguments]
    parameters = ", ".join(f"Optional {name}" for name in (*names, "surplus"))
    required = sum(not argument.optional for argument in function.arguments)
    given = ", ".join([*names, 'IIf(IsMissing(surplus), "", 1)'])
    call = f'MortxlEvaluate("{function.name}", {function.single}, {required}, Array({given}))'
    lines = [
        f"Function {function.name}({parameters})",
        *(f"    If IsMissing({name}) Then {name} = Empty" for name in names),
        f"    {function.name} = {call}",
        "End Function\n",
    ]
    return "\n".join(lines)


def _index(profile: Path) -> Path:
    return profile / _LIBRARY / "script.xlb"


def _with_entry(listing: str) -> str:
    """A library with no modules is one element that closes itself."""
    opened = re.sub(r"(<library:library\b[^>]*)/>", r"\1>\n</library:library>", listing)
    return opened.replace("</library:library>", f" {_ENTRY}\n</library:library>")


def _create_profile(machine: Machine, profile: Path) -> None:
    """LibreOffice makes the profile itself: its first start would write over files of ours."""
    if soffice := find_soffice(machine):
        place = f"-env:UserInstallation={profile.absolute().as_uri()}"
        command = [soffice, "--headless", "--terminate_after_init", place]
        with suppress(subprocess.TimeoutExpired):
            subprocess.run(command, capture_output=True, timeout=_START_SECONDS, check=False)
    if not _index(profile).is_file():
        raise MortxlError(
            f"There is no LibreOffice profile in {profile}. Start LibreOffice once and close it, "
            "or give the folder that holds its user folder with --profile."
        )


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
