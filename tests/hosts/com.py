"""xlwings' real Windows code on any system: with stand-ins for pywin32 and some of ctypes."""

import atexit
import ctypes
import datetime
import importlib
import sys
from contextlib import contextmanager
from unittest.mock import MagicMock

import pytest
import xlwings

UDF_MODULE = "mortxl_udfs.excel.udfs"
MISSING = -2147352572

_PYWIN32 = (
    "pythoncom pywintypes win32api win32con win32event win32gui win32process win32timezone "
    "win32com win32com.client win32com.server win32com.server.dispatcher win32com.server.policy "
    "win32com.server.util"
)
_WINDOWS_ONLY = ("_win32patch", "_xlwindows", "udfs", "com_server")


def com_error(number):
    """Excel's error, such as 2042 for #N/A, as COM carries it."""
    return 0x800A0000 + number - 2**32


def as_com(cells):
    """A cell or a block as COM carries it: tuples, with every number a float."""
    if isinstance(cells, list):
        return tuple(map(as_com, cells))
    return float(cells) if type(cells) is int and cells > -1e9 else cells


@contextmanager
def xlwings_server():
    """Gives the object that the VBA knows as XLPy."""
    with pytest.MonkeyPatch.context() as patch:
        if sys.platform != "win32":
            _stand_in_for_windows(patch)
        try:
            yield importlib.import_module("xlwings.com_server").XLPython()
        finally:
            sys.modules.pop(UDF_MODULE, None)
            if sys.platform != "win32":
                for name in _WINDOWS_ONLY:
                    sys.modules.pop(f"xlwings.{name}", None)
                    vars(xlwings).pop(name, None)


def _stand_in_for_windows(patch):
    for name in _PYWIN32.split():
        patch.setitem(sys.modules, name, MagicMock(__file__=name))
    sys.modules["pywintypes"].TimeType = datetime.datetime
    sys.modules["win32com"].server.util.unwrap.side_effect = ValueError
    for name in ("oledll", "windll", "PyDLL"):
        patch.setattr(ctypes, name, MagicMock(), raising=False)
    windows = importlib.import_module("xlwings._xlwindows")
    atexit.unregister(windows.cleanup)
    udfs = importlib.import_module("xlwings.udfs")
    patch.setattr(xlwings, "func", udfs.xlfunc)
    patch.setattr(xlwings, "arg", udfs.xlarg)
    engine = xlwings.Engine(impl=windows.engine)
    patch.setitem(xlwings.engines.engines_by_name, engine.name, engine)
    patch.setattr(xlwings.engines, "active", engine)
    patch.delitem(sys.modules, UDF_MODULE, raising=False)
