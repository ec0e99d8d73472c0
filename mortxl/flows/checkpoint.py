"""Finished work, kept in a folder until the whole is written, so that a long flow resumes."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mortxl.core.errors import MortxlError
from mortxl.core.files import replacing

_OUR_FILE = re.compile(r"[0-9a-f]{64}\.json")


@dataclass(frozen=True)
class Checkpoint:
    """Texts by the SHA-256 digest of what they depend on. With no folder, nothing is kept."""

    folder: Path | None = None

    @classmethod
    def beside(cls, book: Path | None, flow: str) -> "Checkpoint":
        return cls(book and book.with_name(f"{book.name}.unfinished-{flow}"))

    @property
    def holds_work(self) -> bool:
        return self.folder is not None and self.folder.is_dir()

    def find(self, digest: str) -> str | None:
        with suppress(OSError, UnicodeError):
            if self.folder:
                return (self.folder / f"{digest}.json").read_text(encoding="utf-8")
        return None

    def keep(self, digest: str, text: str) -> None:
        """A folder that cannot be written to costs the chance to resume, and no result."""
        with suppress(OSError, MortxlError):
            if self.folder:
                self.folder.mkdir(exist_ok=True)
                with replacing(self.folder / f"{digest}.json") as temporary:
                    temporary.write_text(text, encoding="utf-8")

    def discard(self) -> None:
        """Anything that the user has put in the folder stays."""
        with suppress(OSError):
            if self.folder:
                for file in self.folder.iterdir():
                    if _OUR_FILE.fullmatch(file.name):
                        file.unlink()
                self.folder.rmdir()
