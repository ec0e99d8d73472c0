"""The report: its numbers, its layout, and that LibreOffice opens it."""

import subprocess
import zipfile
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

import mortxl
from mortxl.core.options import Options
from mortxl.core.tables import Chart, Exhibit, Table
from mortxl.flows.exhibits.parameters import parameters_sheet
from mortxl.flows.flow import Inputs
from mortxl.flows.registry import find_flow, run_flow
from mortxl.flows.report import Report, Sheet
from mortxl.sheets import plots
from mortxl.sheets.addresses import CHART_DATA, sheet_names
from mortxl.sheets.writer import report_book, write_report
from tests.sheets.books import QUICK, load, records, small_data, table
from tests.support import soffice


def forecast_of(data, **settings):
    return run_flow(find_flow("forecast"), Inputs(data, Options(QUICK | settings)))


def many_populations():
    data = small_data().take([0, 1] * 7)
    return replace(data, populations=tuple(f"Region {i}" for i in range(14)))


def fertility():
    ages, years = np.arange(15, 50), np.arange(2000, 2015)
    peak = 28 + 0.1 * (years - 2000) + 0.05 * np.cos(years)
    rates = 0.12 * np.exp(-(((ages[:, None] - peak) / 8) ** 2))
    return mortxl.Experience(("Simulated",), ages, years, {"fx": rates[None]})


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.xlsx"
    write_report(forecast_of(small_data(), seed=3), path)
    return path


@pytest.fixture(scope="module")
def book(path):
    return load(path)


def test_the_report_has_the_numbers_of_the_formulas(book):
    cells, call = small_data().to_table().to_block(), mortxl.formulas.call
    forecast = call("LC_FORECAST", cells, 5)
    shown = table(book, "Forecast", "forecast")
    assert [row[:2] for row in shown] == [row[:2] for row in forecast]
    np.testing.assert_allclose([r[2:] for r in shown], [r[2:] for r in forecast], rtol=1e-14)
    headline = records(book, "Summary", "headline")[-1]
    [[expected]] = call("LIFE_EXPECTANCY", forecast, 65, 2017, "populations=Denmark male")
    assert headline["Forecast 2017"] == pytest.approx(expected, rel=1e-12)
    upper = call("LC_FORECAST", cells, 5, None, "quantile=0.975; paths=40; seed=3")
    fan = records(book, "Rate fans", "rate_60_denmark_female")
    assert fan[-1]["97.5%"] == pytest.approx(upper[1][-1], rel=1e-12)
    assert fan[0]["Observed"] == pytest.approx(small_data().rates[0, 0, 0])


def test_the_audit_records_the_run(book):
    facts = {row[0]: row[1:3] for row in book["Audit"].values}
    assert facts["mortxl version"][0] == mortxl.__version__
    assert facts["Fingerprint, as used"][0] == small_data().fingerprint
    assert (facts["seed"], facts["method"]) == ((3, "set"), ("poisson", "default"))
    assert (facts["Converged"][0], facts["Cells left out"][0]) == ("yes", 0)


def test_gaps_and_warnings_are_shown():
    data = small_data()
    deaths = data.deaths.copy()
    deaths[0, 3, 4] = np.nan
    gappy = replace(data, values={**data.values, "deaths": deaths})
    book = report_book(forecast_of(gappy, clip=2))
    assert table(book, "Cells treated", "cells")[1][:4] == ["Denmark female", 2005, 63, "left out"]
    assert table(book, "Data quality", "quality")[1][1:4] == ["missing", 2005, 2005]
    for name in ("Summary", "Audit"):
        assert any("LC has no option clip" in str(row) for row in book[name].values)
    alerts = [sheet["A3"].value for sheet in book if sheet.title != CHART_DATA]
    assert alerts[0] == "Read the warning under the first table."
    assert set(alerts[1:]) == {"Read the warning on the summary sheet."}


def test_the_summary_says_what_was_assumed_and_the_audit_what_was_not_used():
    book = report_book(forecast_of(small_data().noting("Taken as central rates."), basis="cohort"))
    assert "Note on the data. Taken as central rates." in (row[0] for row in book["Summary"].values)
    assert ["basis", "cohort", "set, not used"] in table(book, "Audit", "audit_settings")


def test_a_formulas_names_are_put_in_words(book):
    figures = dict(row[:2] for row in table(book, "Parameters", "population"))
    assert (figures["First year"], figures["Observations"]) == (2001, 25 * 12)
    assert {"Log-likelihood", "BIC", "kt drift", "Variance explained"} <= figures.keys()


def test_a_model_of_many_components_has_no_more_charts_than_a_template():
    sheet = parameters_sheet(mortxl.fit("PRODUCT_RATIO", small_data()))
    titles = [chart.title for _, chart in sheet.charts]
    assert len(titles) == find_flow("fit").chart_room[sheet.name]
    assert {"ax by age", "bx3 ratio by age", "kt3 by year"} <= set(titles)
    assert "kt6" in sheet.exhibits[1].table.header
    assert "from number 4 on" in sheet.exhibits[-1].note


def test_a_chart_keeps_a_copy_of_its_cells_and_leaves_out_an_empty_series(tmp_path):
    rows = [(1, 2.5, None, 1.0, 3.0), (2, None, None, 2.0, 4.0), (3, 4.5, None, 3.0, 5.0)]
    charts = (
        Chart("Fan", "x", "x", "y", ("y", "none"), bands=(("low", "high"),)),
        Chart("Empty", "x", "x", "y", ("none",)),
    )
    exhibit = Exhibit("t", "T", Table(("x", "y", "none", "low", "high"), rows), charts)
    write_report(Report("", (Sheet("S", "S", (exhibit,)),)), tmp_path / "one.xlsx")
    with zipfile.ZipFile(tmp_path / "one.xlsx") as archive:
        [part] = (name for name in archive.namelist() if name.startswith("xl/charts/"))
        chart = ElementTree.fromstring(archive.read(part))
    [line] = chart.iterfind(".//{*}lineChart/{*}ser")
    stored = {pt.get("idx"): pt.findtext("{*}v") for pt in line.iterfind("{*}val//{*}pt")}
    assert (line.findtext("{*}tx//{*}v"), stored) == ("y", {"0": "2.5", "2": "4.5"})
    assert chart.find(".//{*}dateAx/{*}auto").get("val") == "0"


@pytest.mark.parametrize(
    ("data", "settings"),
    [
        (small_data, {"populations": "male", "output": "qx"}),
        (small_data, {"model": "M7"}),
        (many_populations, {"model": "JWT"}),
        (fertility, {}),
    ],
)
def test_charts_have_titled_axes_and_cover_nothing(data, settings):
    book = report_book(forecast_of(data(), **settings))
    assert sum(len(sheet._charts) for sheet in book) > 10
    for sheet in book:
        spans = []
        for chart in sheet._charts:
            assert all((chart.title, chart.x_axis.title, chart.y_axis.title))
            assert chart.x_axis.delete is chart.y_axis.delete is False
            first, last = chart.anchor._from, chart.anchor.to
            spans.append(
                ((first.row, last.row), ((first.col, first.colOff), (last.col, last.colOff)))
            )
            under = sheet.iter_rows(first.row + 1, last.row, first.col + 1, last.col + 1, True)
            assert {cell for row in under for cell in row} == {None}
        for one, other in combinations(spans, 2):
            assert any(a[1] <= b[0] or b[1] <= a[0] for a, b in zip(one, other, strict=True))


def test_a_fans_layers_add_up_to_its_edges():
    cells = [["x", "seen", "low", "high"], [1, 5.0, None, None], [2, None, 4.0, 7.0]]
    chart = Chart("", "x", "", "", points=("seen",), bands=(("low", "high"),))
    assert plots.fan_layers(plots.fan_edges(chart, cells)).tolist() == [[5, 4], [0, 3]]


def test_labels_stay_text_and_the_report_holds_no_formula(tmp_path):
    data = replace(small_data(), populations=("=1+1", "@A1 <&>\x01"))
    write_report(forecast_of(data), tmp_path / "report.xlsx")
    with zipfile.ZipFile(tmp_path / "report.xlsx") as archive:
        parts = [name for name in archive.namelist() if name.startswith("xl/worksheets/sheet")]
        assert not any(b"<f>" in archive.read(name) for name in parts)
    book = load(tmp_path / "report.xlsx")
    assert [row[0] for row in table(book, "Summary", "headline")[1:3]] == ["=1+1", "@A1 <&> "]


def test_sheet_names_are_valid_and_distinct():
    wanted = ["a/b", "A:B", "'x'", "", "History", "y" * 40, "y" * 41, "\N{SKULL}" * 20]
    assert sheet_names(wanted) == [
        *("a b", "A B (2)", "x", "Sheet", "History (2)"),
        *("y" * 31, "y" * 27 + " (2)", "\N{SKULL}" * 15),
    ]


def test_libreoffice_keeps_every_chart_and_shows_every_number(path, book, tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [soffice(), profile, "--headless", "--convert-to", "fods", "--outdir", tmp_path, path]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    text = (tmp_path / "report.fods").read_text(encoding="utf-8")
    with zipfile.ZipFile(path) as archive:
        charts = sum(name.startswith("xl/charts/chart") for name in archive.namelist())
    assert text.count("<chart:chart ") == charts > 10
    shown = records(book, "Summary", "headline")[0]["Forecast 2017"]
    assert f"<text:p>{shown:.2f}</text:p>" in text
    assert book[CHART_DATA].sheet_state == "hidden"
