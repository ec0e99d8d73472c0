import pytest
from oletools.olevba import VBA_Parser

from mortxl.sheets.shipped import write_workbooks
from mortxl_udfs.excel import addin
from tests.hosts.com import xlwings_server

AWKWARD_PYTHON = r"C:\Users\Zoë O'Brien\my env\Scripts\python.exe"


def sources(path):
    parser = VBA_Parser(str(path))
    try:
        return {name.split(".")[0]: code for *_, name, code in parser.extract_macros()}
    finally:
        parser.close()


@pytest.fixture(scope="module")
def server():
    with xlwings_server() as xlpy:
        yield xlpy


@pytest.fixture(scope="session")
def built_addin(tmp_path_factory):
    return addin.build(tmp_path_factory.mktemp("Zoë's add-in"), AWKWARD_PYTHON)


@pytest.fixture(scope="session")
def addin_code(built_addin):
    return sources(built_addin)


@pytest.fixture(scope="session")
def fresh_workbooks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workbooks")
    write_workbooks(folder)
    return folder
