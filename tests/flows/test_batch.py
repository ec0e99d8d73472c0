import importlib.util
import json
import multiprocessing
import threading
from unittest.mock import Mock

import numpy as np
import pytest

import mortxl
from mortxl import MortxlError
from mortxl.cli import main
from mortxl.core.options import Options
from mortxl.flows import batch
from mortxl.flows.batching import cluster, cores
from mortxl.flows.batching.job import Job, work
from mortxl.flows.checkpoint import Checkpoint
from mortxl.flows.flow import Inputs
from mortxl.sheets.inputs import input_rows
from tests.sheets.books import QUICK, fill, make_book, records, run, small_data, table
from tests.support import require

ROWS = [
    ["base", None, None, None],
    ["men", "male", "CBD", "horizon=8"],
    ["joint", None, "JWT", "ages=65-84; seed=7"],
    ["short", "female", None, "years=2005-2012"],
]


def report_of(rows=ROWS, settings=None, **more):
    header = [column.name for column in batch.BATCH.columns]
    tables = {"Batch": input_rows(batch.BATCH, [header, *rows])}
    return batch.FLOW.run(Inputs(small_data(), Options(QUICK | (settings or {})), tables, **more))


def numbers(report):
    """Text, so that a missing value equals a missing value."""
    return json.dumps([[e.table.rows for e in sheet.exhibits] for sheet in report.sheets])


@pytest.fixture(scope="module")
def serial():
    return numbers(report_of(settings={"workers": 1}))


def book_with(tmp_path, rows):
    return fill(make_book(tmp_path / "book.xlsx"), "Batch", rows)


def test_each_row_is_the_forecast_that_its_settings_give(tmp_path):
    report = run(book_with(tmp_path, ROWS), "--flow", "batch")
    compared = records(report, "Summary", "comparison")
    assert [row["Run"] for row in compared] == ["base", "base", "men", "joint", "joint", "short"]
    forecast = mortxl.fit("CBD", small_data(), populations="male").forecast(8)
    grid = [row[-8:] for row in table(report, "Run men", "forecast")[1:]]
    np.testing.assert_allclose(grid, forecast.rates[0], rtol=1e-9)
    rates = table(report, "Run men", "forecast")
    [[expected]] = mortxl.formulas.call("LIFE_EXPECTANCY", rates, 65, 2020)
    assert compared[2]["Forecast"] == pytest.approx(expected)
    assert compared[2]["2.5% point"] < expected < compared[2]["97.5% point"]
    assert {file.name for file in tmp_path.iterdir()} == {"book.xlsx", "report.xlsx"}


def test_a_bad_row_stops_no_other_and_says_why(tmp_path, capsys):
    bad = [
        ["typo", None, "Lee Cartr", None],
        ["ages", None, None, "ages=0-200"],
        ["BASE", None, None, None],
        ["twice", None, "LC", "model=CBD"],
        ["per", None, None, "per=1000"],
    ]
    rows = [ROWS[0], *bad, ["a/b:" + "c" * 40, "male", None, None]]
    report = run(book_with(tmp_path, rows), "--flow", "batch", status=1)
    statuses = [row["Status"] for row in records(report, "Summary", "comparison")]
    assert statuses == ["done", "done", *["FAILED"] * 5, "done"]
    said = capsys.readouterr().err
    for words in ("Batch!C7", "0 to 200", "Batch!A9", "given twice", "Batch!D11", "5 of its runs"):
        assert words in said
    assert f"Run a b {'c' * 23}" in report


def test_an_empty_batch_or_one_that_all_fails_is_refused():
    with pytest.raises(MortxlError, match="no runs"):
        report_of([])
    with pytest.raises(MortxlError, match=r"Every run failed.*Batch!C2"):
        report_of([["one", None, "nothing", None]])


def test_a_column_named_after_a_setting_is_refused_and_a_comment_is_not():
    def with_column(heading):
        cells = [[*(column.name for column in batch.BATCH.columns), heading], [*ROWS[0], 20]]
        tables = {"Batch": input_rows(batch.BATCH, cells)}
        return batch.FLOW.run(Inputs(small_data(), Options(QUICK), tables))

    assert with_column("Comment").subtitle == "1 of 1 runs finished"
    with pytest.raises(MortxlError, match="column headed horizon, which is not read"):
        with_column("Horizon")


def test_the_audit_covers_what_the_runs_used_and_a_shared_warning_is_given_once():
    rows = [["a", "male", None, "ages=65-70"], ["b", "male", None, "ages=68-80; years=2005+"]]
    report = report_of(rows, {"clip": 1})
    assert report.data.fingerprint == small_data().select("65-80", None, "male").fingerprint
    assert report.warnings == ("Run a, Run b: LC has no option clip: ignored.",)


def test_an_interrupted_batch_resumes_with_the_same_numbers(tmp_path, serial, monkeypatch):
    def interrupt(doing, done, total):
        if done == 3:
            raise KeyboardInterrupt

    checkpoint, worked = Checkpoint(tmp_path / "kept"), []
    with pytest.raises(KeyboardInterrupt):
        report_of(settings={"workers": 1}, progress=interrupt, checkpoint=checkpoint)
    damaged, *_ = kept = sorted(checkpoint.folder.iterdir())
    assert len(kept) == 3
    damaged.write_text('{"error": ')
    monkeypatch.setattr(cores, "work", lambda *given: worked.append(given) or work(*given))
    assert numbers(report_of(checkpoint=checkpoint)) == serial
    assert len(worked) == 2


def test_an_interrupted_command_says_how_to_resume(tmp_path, monkeypatch, capsys):
    book = book_with(tmp_path, ROWS[:2])
    with monkeypatch.context() as patch:
        patch.setattr("mortxl.sheets.writer.write_report", Mock(side_effect=KeyboardInterrupt))
        assert main(["run", str(book), "--flow", "batch"]) == 130
    assert "same command to resume" in capsys.readouterr().err
    assert ["Kept from before", 2] in table(run(book, "--flow", "batch"), "Audit", "audit_batch")


def test_kept_work_is_not_used_for_other_data_or_settings():
    data, job = small_data(), Job(Options({"seed": 1}))
    keys = {
        job.key(data),
        job.key(data.select("61-84")),
        Job(Options({"seed": 2})).key(data),
        Job(job.options, "0.0.1").key(data),
    }
    assert len(keys) == 4
    assert "needs 0.0.1" in work(data, Job(job.options, "0.0.1"))


def test_discarding_kept_work_leaves_the_users_files(tmp_path):
    checkpoint = Checkpoint(tmp_path)
    checkpoint.keep("0" * 64, "{}")
    (tmp_path / "mine.json").touch()
    checkpoint.discard()
    assert [file.name for file in tmp_path.iterdir()] == ["mine.json"]


def test_a_long_batch_moves_to_local_cores_and_outlives_a_worker(serial, monkeypatch):
    others, killed = set(multiprocessing.active_children()), []

    def kill_the_workers(doing, done, total):
        if done == 2:
            killed.extend(set(multiprocessing.active_children()) - others)
            for process in killed:
                process.kill()
                process.join()

    monkeypatch.setattr(cores, "_SECONDS_WORTH_WORKERS", 0)
    monkeypatch.setattr(cores.os, "cpu_count", lambda: 2)
    assert numbers(report_of(progress=kill_the_workers)) == serial
    assert len(killed) == 2
    assert set(multiprocessing.active_children()) <= others


def cluster_of(workers):
    """A scheduler and worker processes of the test's own, on the loopback address."""
    require(importlib.util.find_spec("distributed"), "needs Dask: pip install mortxl[cluster]")
    import distributed

    places = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **places)


@pytest.fixture
def local_cluster():
    with cluster_of(2) as started:
        yield started


def test_a_cluster_gives_the_serial_numbers_also_when_a_worker_dies(local_cluster, serial):
    address, finished, killed = local_cluster.scheduler_address, threading.Event(), []

    def kill_a_busy_worker():
        nannies = {nanny.worker_address: nanny for nanny in local_cluster.workers.values()}
        while not killed and not finished.wait(0.001):
            for name, worker in list(local_cluster.scheduler.workers.items()):
                if not killed and any("work-" in task.key for task in list(worker.processing)):
                    killed.append(name)
                    nannies[name].process.process._process.kill()

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    try:
        assert numbers(report_of(scheduler=address)) == serial
    finally:
        finished.set()
        killer.join()
    assert killed[0] not in local_cluster.scheduler.workers
    assert numbers(report_of(scheduler=address)) == serial


def test_a_scheduler_with_no_workers_or_a_wrong_address_is_reported(monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.2)
    with cluster_of(0) as empty, pytest.raises(MortxlError, match="has no workers"):
        report_of(scheduler=empty.scheduler_address)
    with pytest.raises(MortxlError, match="No Dask scheduler answers"):
        report_of(scheduler="nonsense://")
