"""A workbook as the parts of its zip file, for the few edits that openpyxl cannot make."""

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from mortxl.core.limits import MAX_UNPACKED_BYTES, check_limit

OFFICE_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_TYPES = "[Content_Types].xml"
_NO_RELATIONS = (
    b'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
    b"</Relationships>"
)


@dataclass
class Package:
    """Parts are edited as text, so that whatever else they hold stays as Excel wrote it."""

    parts: dict[str, bytes]

    @classmethod
    def read(cls, content: bytes) -> "Package":
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
            check_limit(size, MAX_UNPACKED_BYTES, "bytes in the workbook", "Split it.")
            return cls({name: archive.read(name) for name in archive.namelist()})

    @classmethod
    def of_book(cls, book: Any) -> "Package":
        """From an openpyxl workbook."""
        buffer = io.BytesIO()
        book.save(buffer)
        return cls.read(buffer.getvalue())

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in sorted(self.parts):
                archive.writestr(name, self.parts[name])
        return buffer.getvalue()

    @property
    def workbook(self) -> str:
        return next(iter(self.related("", "officeDocument").values()))

    def text(self, name: str) -> str:
        return self.parts[name].decode("utf-8")

    def tree(self, name: str) -> Element:
        root: Element = fromstring(self.parts[name])
        return root

    def replace(self, name: str, pattern: str, text: str) -> None:
        """Put `text`, as it stands, in place of each match of `pattern` in a part."""
        edited = re.sub(pattern, lambda _: text, self.text(name), flags=re.DOTALL)
        self.parts[name] = edited.encode("utf-8")

    def related(self, source: str, kind: str) -> dict[str, str]:
        """The parts of one kind that `source` points to, by the relation's id."""
        if _relations_of(source) not in self.parts:
            return {}
        folder = "/" + posixpath.dirname(source)
        return {
            link.attrib["Id"]: posixpath.normpath(posixpath.join(folder, link.attrib["Target"]))[1:]
            for link in self.tree(_relations_of(source))
            if link.attrib["Type"].endswith(f"/{kind}")
        }

    def targets(self, source: str) -> list[str]:
        """Whatever `source` points to, files outside the workbook included."""
        known = _relations_of(source) in self.parts
        return [link.attrib["Target"] for link in self.tree(_relations_of(source))] if known else []

    def sheets(self) -> dict[str, str]:
        """Each worksheet's part, by the sheet's name."""
        parts = self.related(self.workbook, "worksheet")
        listed = self.tree(self.workbook).iterfind("{*}sheets/{*}sheet")
        ids = {sheet.attrib["name"]: sheet.get(f"{{{OFFICE_RELATIONS}}}id") for sheet in listed}
        return {name: parts[key] for name, key in ids.items() if key in parts}

    def add(self, name: str, content: bytes, content_type: str, source: str, relation: str) -> str:
        """Add a part that `source` points to ("" for the package), and give the relation's id."""
        self.parts[name] = content
        self.set_type(name, content_type)
        relations, key = _relations_of(source), f"rIdMortxl{len(self.parts)}"
        self.parts.setdefault(relations, _NO_RELATIONS)
        target = posixpath.relpath(name, posixpath.dirname(source) or ".")
        link = f'<Relationship Id="{key}" Type="{relation}" Target="{target}"/>'
        self.replace(relations, "(?=</Relationships>)", link)
        return key

    def remove(self, source: str, kind: str) -> None:
        """Remove the parts of one kind that `source` points to."""
        for key, name in self.related(source, kind).items():
            self.replace(_relations_of(source), f'<Relationship [^>]*Id="{key}"[^>]*/>', "")
            self._forget_type(name)
            self.parts.pop(name, None)
            self.parts.pop(_relations_of(name), None)

    def set_type(self, name: str, content_type: str) -> None:
        self._forget_type(name)
        override = f'<Override PartName="/{name}" ContentType="{content_type}"/>'
        self.replace(_TYPES, "(?=</Types>)", override)

    def _forget_type(self, name: str) -> None:
        self.replace(_TYPES, f'<Override [^>]*PartName="/{re.escape(name)}"[^>]*/>', "")


def _relations_of(name: str) -> str:
    folder, file = posixpath.split(name)
    return posixpath.join(folder, "_rels", f"{file}.rels")
