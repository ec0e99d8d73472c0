"""Seeded properties: layout changes nothing, and no input does worse than a MortxlError."""

import contextlib
import datetime
import gzip

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mortxl import MortxlError
from mortxl.core.options import Options
from mortxl.data.recognition.plain import read_plain
from mortxl.data.recognition.recognise import recognise
from mortxl.data.recognition.sheet import Source
from mortxl.data.views import summary_table
from mortxl.formulas import call
from tests.data.samples import (
    DEATHS,
    EXPOSURE,
    RATES,
    as_text,
    files,
    grid,
    long,
    transposed,
    workbook,
)

seeded = settings(
    derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)

WORDS = (
    "Age|Year|Sex|deaths|exposure|population|qx|mx|fx|lx|Cohort|Male|F|Total|unknown|0|1-4|5-9|<1|"
    "110+|12-|1975+|1975-|1990-1994|31.12.2003|.|-|NA|#N/A|1,234|1.234,5|5%|per 1000|ln(mx)|weight|"
    "births|initial exposure|Population on 1 January|mx quantile 0.5|[|1e999|\u00b2|\u0663"
)
CELLS = st.one_of(
    st.none(),
    st.sampled_from(WORDS.split("|")),
    st.integers(0, 3) | st.integers(59, 69) | st.integers(2000, 2008) | st.integers(),
    st.floats(0, 1) | st.floats(),
    st.booleans() | st.datetimes() | st.just(datetime.time(1)) | st.text(max_size=6),
)
OPTIONS = st.sampled_from(
    [
        *[""] * 4,
        "first_age=60; first_year=2001",
        "measure=deaths",
        "measure=log_qx",
        "measure=count",
        "per=1000; sex=male",
        "decimal=comma",
        "view=quality",
    ]
)
TABLES = [
    grid(RATES),
    grid(DEATHS),
    transposed(grid(RATES)),
    long()[:17],
    [[sex, *row] for sex in "MF" for row in grid(RATES)[:4]],
    [row[:3] for row in grid(RATES, years=["Male", "Female"])],
]


@st.composite
def damaged_tables(draw):
    rows = [list(row) for row in draw(st.sampled_from(TABLES))]
    for _ in range(draw(st.integers(1, 5))):
        row = draw(st.sampled_from(rows))
        row[draw(st.integers(0, len(row) - 1))] = draw(CELLS)
    return rows


def shuffled_grid(random, values):
    header, *rows = grid(values, random.choice(["Age", "", None, "x"]))
    order = [0, *random.sample(range(1, len(header)), len(header) - 1)]
    rows = [[row[i] for i in order] for row in (header, *random.sample(rows, len(rows)))]
    return transposed(rows) if random.random() < 0.5 else rows


def shuffled_long(random):
    header, *rows = long()
    order = random.sample(range(4), 4)
    return [[row[i] for i in order] for row in (header, *random.sample(rows, len(rows)))]


def dressed(random, rows):
    if random.random() < 0.3:
        rows = [[None if cell is None else str(cell) for cell in row] for row in rows]
    for _ in range(random.randrange(3)):
        rows.insert(random.randrange(len(rows) + 1), [None] * len(rows[0]))
        gap = random.randrange(len(rows[0]) + 1)
        rows = [[*row[:gap], None, *row[gap:]] for row in rows]
    return [["Our study"]] * random.randrange(2) + rows + [["Unaudited"]] * random.randrange(2)


@settings(seeded, max_examples=60)
@given(st.randoms(use_true_random=True))
def test_rearranging_a_table_does_not_change_its_fit(random):
    expected = call("LC_FIT", grid(DEATHS), grid(EXPOSURE), "part=fitted")
    grids = (dressed(random, shuffled_grid(random, values)) for values in (DEATHS, EXPOSURE))
    assert call("LC_FIT", *grids, "part=fitted") == expected
    assert call("LC_FIT", dressed(random, shuffled_long(random)), None, "part=fitted") == expected


@settings(seeded, max_examples=400)
@given(
    damaged_tables() | st.lists(st.lists(CELLS, max_size=6), max_size=6),
    st.none() | st.just(grid(EXPOSURE)) | damaged_tables(),
    OPTIONS,
)
def test_any_cells_give_a_result_or_a_refusal(data, exposures, options):
    with contextlib.suppress(MortxlError):
        assert len(set(map(len, call("MORT_DATA", data, exposures, options)))) == 1


SAMPLES = {
    "nothing": b"",
    "csv": as_text(long()).encode(),
    "spaces": as_text(grid(RATES), "  ").encode(),
    "utf-16": as_text(grid(RATES), "\t").encode("utf-16"),
    "gzip": gzip.compress(as_text(long()).encode(), mtime=0),
    "xlsx": workbook(Sheet=grid(RATES)),
    "xls": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600),
}
BYTES = st.binary(max_size=30) | st.sampled_from([b'"', b"\n", b",", b";", b" ", b"\0", b"\r"])


@pytest.mark.parametrize("name", SAMPLES)
@settings(seeded, max_examples=40)
@given(edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 40), BYTES), max_size=3))
def test_any_bytes_give_a_result_or_a_refusal(tmp_path, name, edits):
    raw = bytearray(SAMPLES[name])
    for where, length, new in edits:
        start = int(where * len(raw))
        raw[start : start + length] = new
    with contextlib.suppress(MortxlError):
        assert summary_table(files(tmp_path, {"data.csv": bytes(raw)})).rows


CORNERS = st.sampled_from([None, "Age", "x", "mx", "QX male", "deaths", "Exposures female"])


@settings(seeded, max_examples=300)
@given(CORNERS, CORNERS, st.sampled_from([0, 15, 55, 60, 143]), st.integers(-6, 1), st.booleans())
def test_the_short_cut_agrees_with_recognition(first, second, age, power, paired):
    ages = range(age, age + len(DEATHS))
    sources = [Source(grid(DEATHS * 10.0**power, first, ages), "data", role=paired and "deaths")]
    if paired:
        sources.append(Source(grid(EXPOSURE / 10, second, ages), "exposures", role="exposure"))
    if plain := read_plain(sources):
        full = recognise(sources, Options())
        assert (plain.fingerprint, plain.notes) == (full.fingerprint, full.notes)


def test_the_short_cut_takes_clean_grids_only():
    assert read_plain([Source(grid(DEATHS), "data"), Source(grid(EXPOSURE), "exposures")])
    assert read_plain([Source(grid(RATES), "data")])
    assert not read_plain([Source(grid(np.where(RATES > 0.01, RATES, np.nan)), "data")])
