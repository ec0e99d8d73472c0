"""xlwings' own classes and Windows engine, over pyOpenVBA's Excel in memory in place of COM.

Cells, names, sheets, shapes and protection are pyOpenVBA's. The few members of Excel that it lacks
(colour scales and chart axes) are mocks that only record what they were asked.
"""

import atexit
import ctypes
import datetime
import functools
import importlib.util
import re
import sys
import zipfile
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import xlwings
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter import _values as vba
from pyopenvba.interpreter._objects import VBAObject

from tests.hosts.com import com_error

_WINDOWS_MODULES = (
    "pythoncom pywintypes win32api win32com win32com.client win32con win32gui win32process "
    "win32timezone xlwings._win32patch"
)
_RECORDED = ("FormatConditions", "ChartObjects")
_ANSWERS = {"ok": 1, "yes": 6, "no": 7}


class ComError(Exception):
    hresult = -2147352567


@functools.cache
def _windows_engine():
    """A private copy, so that the stand-ins for pywin32 reach no other test."""
    modules = {name: mock.MagicMock(__file__="") for name in _WINDOWS_MODULES.split()}
    modules["pywintypes"].configure_mock(com_error=ComError, TimeType=datetime.datetime)
    for name in ("CDispatch", "CoClassBaseClass", "DispatchBaseClass"):
        setattr(modules["win32com.client"], name, type(name, (), {}))
    libraries = {name: mock.MagicMock() for name in ("oledll", "windll", "PyDLL")}
    source = Path(xlwings.__file__).with_name("_xlwindows.py")
    spec = importlib.util.spec_from_file_location("xlwings._buttons_test", source)
    engine = importlib.util.module_from_spec(spec)
    with (
        mock.patch.dict(sys.modules, modules),
        mock.patch.multiple(ctypes, create=True, **libraries),
    ):
        spec.loader.exec_module(engine)
    atexit.unregister(engine.cleanup)
    return engine


class Dispatch:
    """An Excel object as pywin32 presents one."""

    def __init__(self, target, excel):
        vars(self).update(target=target, excel=excel)

    def __getattr__(self, name):
        if name in vars(self.excel.extras):
            return getattr(self.excel.extras, name)
        if name in _RECORDED:
            sheet = getattr(self.target, "sheet", self.target)
            return self.excel.recorded[name, sheet.name]
        member = self.target.vba_member(name)
        takes_arguments = member and member.parameters and name in ("Range", "Item", "Windows")
        if takes_arguments or (member and member.kind == "method" and name != "Count"):
            return functools.partial(self._get, name)
        return self._get(name)

    def __setattr__(self, name, value):
        self.excel.assignments.append((name, value))
        self._call(self.target.vba_set, name, _to_vba(value))

    def __call__(self, *arguments):
        return self._get("Item", *arguments)

    def __iter__(self):
        return (Dispatch(item, self.excel) for item in self.target.vba_iterate())

    def _get(self, name, *arguments, **named):
        while arguments and arguments[-1] is None:
            arguments = arguments[:-1]
        named = {key: _to_vba(value) for key, value in named.items()}
        return self._call(self.target.vba_get, name, list(map(_to_vba, arguments)), named)

    def _call(self, function, *arguments):
        try:
            return self._from_vba(function(*arguments))
        except VBARuntimeError as error:
            raise ComError(str(error)) from error

    def _from_vba(self, value):
        if isinstance(value, VBAObject):
            return Dispatch(value, self.excel)
        if isinstance(value, vba.VBAArray):
            rows, columns = (range(low, high + 1) for low, high in value.bounds)
            return tuple(tuple(self._cell(value.get([r, c])) for c in columns) for r in rows)
        return int(value) if isinstance(value, vba.VBAInt) else self._cell(value)

    @staticmethod
    def _cell(value):
        if isinstance(value, vba.VBAErrorValue):
            return com_error(value.number)
        if isinstance(value, vba.VBADate):
            return value.to_datetime()
        return None if value is vba.EMPTY else value


def _to_vba(value):
    if isinstance(value, Dispatch):
        return value.target
    if isinstance(value, list | tuple):
        items = [cell for column in zip(*value, strict=True) for cell in column]
        return vba.VBAArray([(1, len(value)), (1, len(value[0]))], items=items)
    return vba.MISSING if value is None else value


class MemoryExcel:
    """`book` is an xlwings Book. `messages` holds the text of every message box."""

    def __init__(self, path):
        _prefix_drawings(path)
        self.application = ExcelApplication.open(path, with_vba=False)
        self.messages, self.assignments, self.answer = [], [], "yes"
        self.recorded = defaultdict(_recorder)
        #: Members of Application that stand for the screen and the user.
        self.extras = SimpleNamespace(Hwnd=1)
        self.book = xlwings.Book(
            impl=_windows_engine().Book(Dispatch(self.application.workbook, self))
        )

    def press(self, key, *, files=False, save_as=False):
        """Press a button and choose these in its dialog. Gives the messages that it showed."""
        from mortxl_udfs.buttons import press

        self.messages, self.assignments = [], []
        self.extras.GetOpenFilename = lambda **_: files and tuple(map(str, files))
        self.extras.GetSaveAsFilename = lambda *_: save_as and str(save_as)
        with (
            mock.patch.object(xlwings.Book, "_mock_caller", self.book, create=True),
            mock.patch.object(xlwings.App, "activate"),  # There is no window to bring forward.
            # After each cell it looks through every shape for form controls, and there are none.
            mock.patch("pyopenvba.apps.excel._controls.cell_changed", lambda *_, **__: None),
            mock.patch.object(_windows_engine().win32api, "MessageBox", self._message_box),
        ):
            press(key)
        return self.messages

    def _message_box(self, window, text, title, style):
        self.messages.append(text)
        return _ANSWERS[self.answer if "?" in text else "ok"]


def _prefix_drawings(path):
    """pyOpenVBA finds shapes only under the XML prefix that Excel gives them on saving."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            if name.startswith("xl/drawings/drawing"):
                xml = re.sub(rb"<(/?)(\w+[\s/>])", rb"<\1xdr:\2", xml)
                xml = xml.replace(b"xmlns=", b"xmlns:xdr=")
            archive.writestr(name, xml)


def _recorder():
    recorder = mock.MagicMock()
    recorder.return_value.Count = 1
    return recorder
