"""Text files and workbooks, as offices publish them and as spreadsheets save them."""

import csv
import gzip
import io
import itertools
import subprocess

import numpy as np
import pytest
import xlsxwriter

import mortxl
from mortxl.cli import main
from mortxl.data.examples import example_path
from mortxl.data.grids import age_labels
from mortxl.formulas import call
from tests.data.samples import (
    DEATHS,
    EXPOSURE,
    RATES,
    as_text,
    assert_counts,
    assert_holds,
    changed,
    files,
    grid,
    long,
    refused,
    workbook,
)
from tests.support import shared, soffice


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    ("delimiter", "newline"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), ("   ", "\n")]
)
def test_delimiters_and_encodings(tmp_path, encoding, delimiter, newline):
    text = as_text(long(("Année", "Âge", "Décès", "Exposition")), delimiter, newline)
    assert_counts(files(tmp_path, {"a.csv": text.encode(encoding)}))


def test_another_code_page_and_gzip(tmp_path):
    header, *rows = long()
    text = as_text([["region", *header], *(["Łódź", *row] for row in rows)])
    data = files(tmp_path, {"a.csv.gz": gzip.compress(text.encode("cp1250"))}, "encoding=cp1250")
    assert data.populations == ("Łódź",)


@pytest.mark.parametrize(
    ("marks", "delimiter"), [(",.", ","), (".,", ";"), ("\u00a0,", ";"), ("'.", "\t"), (".,", ",")]
)
def test_decimal_marks_and_thousands(tmp_path, marks, delimiter):
    local, stream = str.maketrans(",.", marks), io.StringIO()
    header, *rows = long()
    rows = [
        [t, x, f"{d:,.0f}".translate(local), f"{e:,.2f}".translate(local)] for t, x, d, e in rows
    ]
    csv.writer(stream, delimiter=delimiter).writerows([header, *rows])
    assert_counts(files(tmp_path, {"a.csv": stream.getvalue()}))


def test_a_japanese_file(tmp_path):
    wide = {code: 0xFEE0 + code for code in range(ord("0"), ord("9") + 1)}
    text = as_text(long(("年次", "年齢", "死亡数", "人口"))).translate(wide)
    assert_counts(files(tmp_path, {"a.csv": text.encode("cp932")}, "encoding=cp932"))
    with refused("set encoding"):
        files(tmp_path, {"a.csv": text.encode("cp932")})


def test_one_label_spelt_in_two_unicode_forms_with_a_stray_byte(tmp_path):
    header, *rows = long()
    rows = [["Zu\u0308rich" if i % 2 else "Z\u00fcrich", *row] for i, row in enumerate(rows)]
    raw = as_text([["region", *header], *rows]).encode() + b"\xa9 Our office\n"
    assert files(tmp_path, {"a.csv": raw}).populations == ("Z\u00fcrich",)


def test_a_doubtful_mark_needs_the_option(tmp_path):
    text = {"deaths.csv": "Age;2001;2002\n60;1.234;1.250\n61;1.300;1.310\n"}
    with refused("Line 2, column 2 .* decimal=comma"):
        files(tmp_path, text)
    assert files(tmp_path, text, "decimal=comma").values["deaths"][0, 0, 0] == 1234


@pytest.mark.parametrize("names", [("deaths.csv", "exposures.csv"), ("a.csv", "b.csv")])
def test_two_files_match_by_label_in_either_order(tmp_path, names):
    header, *rows = grid(EXPOSURE)
    texts = as_text(grid(DEATHS)), as_text([header, *rows[::-1]])
    contents = list(zip(names, texts, strict=True))
    assert_counts(files(tmp_path, dict(contents)))
    assert_counts(files(tmp_path, dict(contents[::-1])))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "nothing in a.csv"),
        (as_text(changed(long(), 5, 2, "x1")), "Line 6, column 3 of a.csv"),
        (as_text(changed(long(), 5, 2, '"612')), "Line 6 of a.csv .* never closed"),
        (as_text(changed(long(), 5, 2, "1,612")), "Line 6, column 5 of a.csv"),
        (as_text(changed(long(), 5, 2, ""), " "), "Line 6 of a.csv has 3 values"),
        (b"%PDF-1.4", "not text or a workbook"),
        (gzip.compress(b"year,age" * 99)[:-9], "damaged gzip"),
        (workbook(Data=long())[:900], "damaged"),
        (workbook(Data=changed(long(), 5, 2, "#N/A")), "Cell C6 .* an error"),
        (workbook(Data=changed(long(), 5, 2, "=1+1")), "Cell C6 .* never calculated"),
        (workbook(Old=long(), New=long()), "Old, New. Choose with sheet"),
    ],
    ids=itertools.count(),
)
def test_refusals(tmp_path, content, message):
    with refused(message):
        files(tmp_path, {"a.csv": content})


def test_sheets(tmp_path):
    book = workbook(About=[["Read me"]], Exposures=grid(EXPOSURE), Deaths=grid(DEATHS))
    assert_counts(files(tmp_path, {"a.xlsm": book}))
    book = workbook(Old=grid(RATES * 2), New=grid(RATES))
    assert_holds(files(tmp_path, {"a.xlsx": book}, "sheet=new"), mx=RATES)
    with refused("no sheet 'Next'. Its sheets are Old, New"):
        files(tmp_path, {"a.xlsx": book}, "sheet=Next")


def test_zeros_that_stand_for_uncalculated_formulas(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(changed(long(), 5, 2, "=600+12")):
            sheet.write_row(number, 0, row)
    with refused("Cell C6 .* never calculated"):
        mortxl.read(tmp_path / "a.xlsx")


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_workbooks_saved_by_libreoffice(tmp_path, kind):
    book = workbook(Good=long(), Bad=changed(long(), 5, 2, "=1/0"))
    (tmp_path / "a.xlsx").write_bytes(book)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [soffice(), profile, "--headless", "--convert-to", kind, "a.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    assert_counts(mortxl.read(tmp_path / f"a.{kind}", sheet="Good"))
    with refused("Cell C6 .*#DIV/0!"):
        mortxl.read(tmp_path / f"a.{kind}", sheet="Bad")


def test_the_command(tmp_path, capsys):
    (tmp_path / "a.csv").write_text(as_text(changed(grid(RATES), 1, 2, ".")))
    assert not main(["data", str(tmp_path / "a.csv"), "--set", "ages=60; years=2001-2002"])
    out, err = capsys.readouterr()
    assert out == f"population,year,age,mx\nall,2001,60,{RATES[0, 0]}\nall,2002,60,\n"
    assert "central rates" in err
    assert main(["data", str(tmp_path / "absent.csv")])
    assert "Cannot read" in capsys.readouterr().err


def test_the_examples():
    usa, denmark = mortxl.example("usa"), mortxl.example("denmark")
    assert (usa.years[[0, -1]].tolist(), set(usa.sexes)) == ([1933, 2022], {"female", "male"})
    assert denmark.years[[0, -1]].tolist() == [1974, 2012]
    assert usa.notes[0].startswith("Source: Human Mortality Database")
    # The HMD's figure for men of 65 in 2009, made from the same registers by other methods.
    rate = denmark.select("65", "2009", "male").rates.item()
    assert rate == pytest.approx(0.016411, rel=0.02)


@pytest.mark.parametrize(
    ("name", "sheet", "population", "age", "year", "measure", "value"),
    [
        ("ons_2017singleyearlifetables.xls", "2017 NLT UK", "female", 65, 2017, "mx", 0.00786),
        ("cbs_37360ned_qx.csv", None, "total", 65, 2021, "qx", 0.00883),
        ("destatis_12411-0005_population.csv", None, "all", 85, 2009, "count", 1868798),
        ("insee_fm_dod_quotients_strict.xlsx", "T69qmortf", "female", 65, 2009, "qx", 0.00611),
        ("insee_fm_dod_quotients_strict.xlsx", None, "male", 0, 2009, "qx", 0.00362),
        ("austria_qx_wide_handmade.xlsx", None, "female", 0, 1947, "qx", 0.069991),
    ],
)
def test_published_files(name, sheet, population, age, year, measure, value):
    data = mortxl.read(shared(f"data/formats/{name}"), sheet=sheet)
    cell = data.select((age, age), (year, year), population)
    assert cell.values[measure].item() == pytest.approx(value)


def test_a_single_year_table_serves_as_a_base_table():
    table = [["age", "qx"], [98, 0.25], [99, 0.5], [100, 1.0]]
    value = call("ANNUITY", table, 98, 2030, 0, "closure=none; term=3")
    assert value == [[pytest.approx(1 + 0.75 + 0.375)]]


STAMP = "\tLast modified: 01 Jan 2024;  Methods Protocol: v6 (2017)\n\n"
#: Invented figures in the offices' layouts: the text, then the populations, ages, measure and
#: first value that it holds.
OFFICES = {
    "Deaths_lexis.txt": (
        f"Utopia, Deaths (Lexis triangle), {STAMP}Year Age Cohort Female Male\n"
        "2001 0 2001 30.00 40.00\n2001 0 2000 5.00 6.00\n"
        "2001 1 2000 2.00 3.00\n2001 1 1999 1.00 2.00\n2001 2+ . 9.00 8.00\n",
        (["Utopia female", "Utopia male"], [0, 1, "2+"], "deaths", 35),
    ),
    "Mx_5x5.txt": (
        f"Utopia, Death rates (period 5x5), {STAMP}  Year  Age  Female  Male\n"
        "2000-2004  0  0.004  0.005\n2000-2004  1-4  0.0002  .\n",
        (["Utopia female", "Utopia male"], [0, "1 to 4"], "mx", 0.004),
    ),
    "mltper_1x1.txt": (
        f"Utopia, Life tables (period 1x1), Males{STAMP}Year Age mx qx ax lx dx Lx Tx ex\n"
        "2001 0 0.00502 0.00500 0.14 100000 500 99570 7500000 75.00\n",
        (["Utopia male"], [0], "mx", 0.00502),
    ),
    "Exposures_1x1.txt": (
        "Exposure to risk (period 1x1)\n\nPopName Year Age Female Male\n"
        "AAA 2001 0 900.50 950.25\nAAA 2001 1 910.00 940.00\n",
        (["AAA female", "AAA male"], [0, 1], "exposure", 900.5),
    ),
    "asfrRRbo.txt": (
        "Utopia, Period fertility rates by birth order\nLast modified: 01/01/2024\n"
        "Year Age ASFR ASFR1 ASFR2\n2001 12- 0.00002 0.00001 0.00001\n2001 13+ 0.1 0.05 0.05\n",
        (["Utopia"], [12, "13+"], "fx", 0.00002),
    ),
    "demo_magec.tsv": (
        "freq,unit,sex,age,geo\\TIME_PERIOD\t2001 \t2002 \n"
        "A,NR,F,TOTAL,AT\t900 \t910 \nA,NR,F,Y1,AT\t12 \t: \nA,NR,F,Y_LT1,AT\t150 p\t140 \n",
        (["AT female"], [0, 1], "deaths", 150),
    ),
    "wonder.txt": (
        '"Notes"\t"Year"\t"Year Code"\t"Single-Year Ages"\tDeaths\tPopulation\tCrude Rate\n'
        '\t"2001"\t"2001"\t"< 1 year"\t270\t40000\t675.0\n'
        '\t"2001"\t"2001"\t"1 year"\t15\t39000\tUnreliable\n'
        '"Total"\t\t\t\t285\t79000\t360.8\n"---"\n"Dataset: invented"\n',
        (["all"], [0, 1], "exposure", 40000),
    ),
    "statcan.csv": (
        "REF_DATE,GEO,Age group,Sex,Element,VALUE\n"
        "2001,Utopia,0 years,Males,Number of survivors at age x (lx),100000\n"
        "2001,Utopia,0 years,Males,Death probability between age x and x+1 (qx),0.005\n",
        (["Utopia male"], [0], "qx", 0.005),
    ),
    "pxweb.csv": (
        '"Deaths by sex, age and time"\n" "," ","2001","2002"\n'
        '"Men"\n" ","0 years",100,101\n" ","1 year",10,11\n'
        '"Women"\n" ","0 years",90,91\n" ","1 year",9,8\n',
        (["male", "female"], [0, 1], "deaths", 100),
    ),
    "with_units.csv": (
        ",Males,,,Females,,\nAge,lx,qx,ex,lx,qx,ex\n,no.,rate,years,no.,rate,years\n"
        "0,100000,0.004,81.2,100000,0.003,85.3\n1,99600,0.0003,80.5,99700,0.0002,84.6\n",
        (["male", "female"], [0, 1], "qx", 0.004),
    ),
    "in_words.csv": (
        'Exact age,Death probability,Number of lives,Life expectancy\n0,0.006,"100,000",74.1\n',
        (["all"], [0], "qx", 0.006),
    ),
    "t1.csv": (
        "Table Name:,Invented Male\nTable Identity:,1\n\nRow\\Column,1\n50,0.004\n51,0.005\n",
        (["male"], [50, 51], "qx", 0.004),
    ),
    "write_table.txt": (
        '"2001" "2002"\n"60" 0.011 0.01\n"61" 0.012 NA\n',
        (["all"], [60, 61], "mx", 0.011),
    ),
}


@pytest.mark.parametrize("name", OFFICES)
def test_the_layouts_of_statistical_offices(tmp_path, name):
    text, (populations, ages, measure, value) = OFFICES[name]
    data = files(tmp_path, {name: text})
    assert (list(data.populations), age_labels(data)) == (populations, ages)
    assert data.values[measure][0, 0, 0] == value
    assert data.has_counts == (name == "wonder.txt")


def test_hfd_births_and_exposures_give_fertility(tmp_path):
    births = "Utopia, Live births\nLast modified: 2024\nYear Age Total\n2001 30 120.00\n"
    women = "Utopia, Female population exposure\nLast modified: 2024\nYear Age Exposure\n"
    data = files(tmp_path, {"a.txt": births, "b.txt": f"{women}2001 30 1000.00\n"})
    np.testing.assert_allclose(data.values["fx"], 0.12)


def test_hmd_cohort_files_are_refused(tmp_path):
    text = f"Utopia, Death rates (cohort 1x1), {STAMP}Year Age Female Male\n1950 0 0.02 0.03\n"
    with refused("year of birth"):
        files(tmp_path, {"cMx_1x1.txt": text})


def test_files_may_be_given_as_a_list():
    path = example_path("denmark")
    assert (mortxl.read([path]).deaths == mortxl.read(path).deaths).all()
