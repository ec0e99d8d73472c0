import csv
import io

import numpy as np
import pytest

import mortxl
from mortxl.cli import main
from mortxl.data.examples import example_path

FILE = str(example_path("denmark"))


def test_forecast_writes_the_librarys_numbers(capsys):
    assert main(["forecast", "jwt", FILE, "--horizon", "4", "--set", "ages=0 to 89"]) == 0
    header, *rows = csv.reader(io.StringIO(capsys.readouterr().out))
    expected = mortxl.fit("JWT", mortxl.read(FILE), ages=(0, 89)).forecast(4)
    assert header == ["population", "mx", "2013", "2014", "2015", "2016"]
    assert np.array_equal(np.array([row[2:] for row in rows], float), expected.rates.reshape(-1, 4))


def test_fit_takes_several_settings(capsys):
    assert main(["fit", "LC", FILE, "--set", "part=summary", "--set", "ages=60-69"]) == 0
    summary = dict(csv.reader(io.StringIO(capsys.readouterr().out)))
    assert summary["observations"] == str(2 * 10 * 39)


@pytest.mark.parametrize(
    "arguments",
    [
        ["fit", "LCC", FILE],
        ["fit", "LC", "no-such-file.txt"],
        ["fit", "LC", FILE, "--set", "agse=1-2"],
        ["forecast", "LC", FILE],
        ["forecast", "LC", FILE, "--horizon", "ten"],
        ["no-such-command"],
    ],
)
def test_a_mistake_is_one_line_on_standard_error(arguments, capsys):
    assert main(arguments) != 0
    out, error = capsys.readouterr()
    assert not out
    assert error.startswith("mortxl: ")
    assert error.count("\n") == 1


def test_an_option_typed_as_a_flag_is_pointed_to_set(capsys):
    assert main(["fit", "LC", FILE, "--ages", "60-69"]) == 2
    assert capsys.readouterr().err.endswith('--set "ages=55-89". See mortxl fit --help.\n')


@pytest.mark.parametrize(
    "command",
    [
        ["scenarios", "LC", FILE, "--horizon", "2", "-o"],
        ["qx-table", FILE, "--set", "populations=male", "--xtbml"],
    ],
)
def test_text_never_replaces_a_workbook(command, tmp_path, capsys):
    book = tmp_path / "book.xlsx"
    book.write_bytes(b"work")
    assert main([*command, str(book)]) == 1
    assert "writes no workbook" in capsys.readouterr().err
    assert book.read_bytes() == b"work"
