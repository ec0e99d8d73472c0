import pytest

from mortxl.sheets.shipped import write_workbooks
from mortxl_udfs.excel import addin
from tests.hosts.com import xlwings_server

AWKWARD_PYTHON = r"C:\Users\Zoë O'Brien\my env\Scripts\python.exe"


@pytest.fixture(scope="module")
def server():
    with xlwings_server() as xlpy:
        yield xlpy


@pytest.fixture(scope="session")
def built_addin(tmp_path_factory):
    return addin.build(tmp_path_factory.mktemp("Zoë's add-in"), AWKWARD_PYTHON)


@pytest.fixture(scope="session")
def fresh_workbooks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workbooks")
    write_workbooks(folder)
    return folder
