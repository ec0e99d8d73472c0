"""This computer: its interpreter, and where its spreadsheet programs look for things."""

import os
import re
import sys
import sysconfig
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from mortxl.core.errors import MortxlError

_MAC_STARTUP = (
    "Library/Group Containers/UBF8T346G9.Office/User Content.localized/Startup.localized/Excel"
)


@dataclass(frozen=True)
class Machine:
    """`platform` is as in sys.platform. `code_page` is the encoding of Windows' narrow calls.

    `own_packages` is the site-packages folder of a virtual environment that the user may change.
    `base_python` is the folder of the Python that the environment was made from.
    """

    platform: str
    home: Path
    environment: Mapping[str, str]
    interpreter: str
    code_page: str = "mbcs"
    own_packages: Path | None = None
    base_python: str = ""

    @classmethod
    def current(cls) -> "Machine":
        packages = Path(sysconfig.get_path("purelib"))
        own = sys.prefix != sys.base_prefix and os.access(packages, os.W_OK)
        return cls(
            sys.platform,
            Path.home(),
            os.environ,
            sys.executable,
            own_packages=packages if own else None,
            base_python=sys.base_prefix,
        )

    @property
    def windows(self) -> bool:
        return self.platform == "win32"

    @property
    def mac(self) -> bool:
        return self.platform == "darwin"

    @property
    def has_excel(self) -> bool:
        return self.windows or self.mac

    def refuse_store_python(self) -> None:
        """Windows keeps what that Python writes under AppData where no other program sees it."""
        if self.windows and "windowsapps" in f"{self.interpreter} {self.base_python}".lower():
            raise MortxlError(
                "This Python is the Microsoft Store's, whose files a spreadsheet cannot see. "
                "Install Python from python.org, and mortxl in a new environment made with it."
            )

    @property
    def application_data(self) -> Path:
        if self.windows:
            return self.folder("APPDATA", "AppData/Roaming")
        if self.mac:
            return self.home / "Library/Application Support"
        return self.folder("XDG_CONFIG_HOME", ".config")

    @property
    def startup_folder(self) -> Path:
        """Excel opens, and trusts, whatever is here."""
        if not self.has_excel:
            raise MortxlError(
                "Excel runs on Windows and macOS only. Here, use mortxl addin install "
                "--libreoffice, or mortxl addin build -o DIR."
            )
        if self.mac:
            return self.home / _MAC_STARTUP
        return self.application_data / "Microsoft/Excel/XLSTART"

    @property
    def launcher(self) -> Path:
        """On macOS xlwings gives the shell the interpreter unquoted, so it starts this instead."""
        return self.home / ".mortxl/python"

    def folder(self, variable: str, default: str) -> Path:
        return Path(self.environment.get(variable) or self.home / default)

    def interpreter_for_workbooks(self) -> str:
        """The interpreter as xlwings can start it, with nothing installed if that is possible."""
        needs_quotes = re.search(r"[^\w@%+=:,./-]", self.interpreter, re.ASCII)
        return str(self.launcher) if self.mac and needs_quotes else self.interpreter
