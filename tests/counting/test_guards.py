"""Limits, budgets, full disks and kills: a count either ends whole, or says why and leaves nothing."""

import logging
import os
import shutil
import signal
import subprocess
import sys
import tracemalloc
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import kgbuild
from kgbuild.counting import limits
from kgbuild.counting.memory_plan import DEFAULT_BUDGET, MemoryPlan, plan_count
from kgbuild.counts.counts_folder import read_total
from kgbuild.events.stream import EventBatch, EventStream, ReadSummary
from kgbuild.settings import MachineSettings
from kgbuild.support import memory
from kgbuild.support.folders import scratch_beside
from kgbuild.support.parallel import thread_limit
from tests.counting.streams import ROOMY, count_stream, numbered_code_sets, stream_of, stream_of_columns
from tests.samples import grouped_rows, write_rows

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")

# The real command, which stops to wait once its records are spilled and its output files are begun.
PAUSED_COUNT = """
import sys
from kgbuild.cli.main import main
from kgbuild.counts.cell_files import CellWriter
def pause(*_):
    print("writing", flush=True)
    sys.stdin.read()
CellWriter.write = pause
main()
"""


def endless(batch_of, code_sets):
    """A stream that fails the test if it is read much past the first sign of trouble."""

    def batches():
        yield from map(batch_of, range(20))
        pytest.fail("the stream was read to its end")

    return EventStream(batches(), ReadSummary(code_sets=code_sets), 0)


def batch(code_sets):
    zeros = np.zeros(len(code_sets), np.int32)
    return EventBatch(zeros, zeros, np.asarray(code_sets, np.int32), np.array([987654321], np.uint64))


def test_a_record_past_the_limit_is_refused_while_reading(tmp_path):
    stream = endless(lambda _: batch(np.zeros(1_000_000, np.int32)), numbered_code_sets(1))
    with pytest.raises(kgbuild.InputError, match="One patient has more than 10,000,000 events") as refusal:
        count_stream(stream, tmp_path)
    assert "987654321" not in str(refusal.value)


def test_the_limit_on_a_record_counts_every_code_of_a_row(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PATIENT_EVENTS", 10)
    count_stream(stream_of([(1, day, (code,)) for day, code in enumerate("ababababab")]), tmp_path)
    with pytest.raises(kgbuild.InputError, match="One patient has more than 10 events"):
        count_stream(stream_of([(1, day, ("a", "b")) for day in range(6)]), tmp_path)


def test_too_many_different_codes_are_refused_while_reading(tmp_path):
    stream = endless(lambda number: batch(np.arange(500_000) + number * 500_000), [])
    with pytest.raises(kgbuild.InputError, match="more than 2,000,000 different codes"):
        count_stream(stream, tmp_path)


def test_sums_are_exact_far_past_32_bits_and_refused_past_the_limit(tmp_path, monkeypatch):
    events = 1_100_000
    day, code = np.divmod(np.arange(events), 2)
    columns = 0 * day, day, code, numbered_code_sets(2)
    counts = count_stream(stream_of_columns(*columns), tmp_path, window=events)
    # So many pairs have the least weight, 1.
    assert counts.manifest["pairs"] == counts.manifest["damped_pairs"] == events * (events - 1)
    assert read_total(counts, "damped")[0, 1] == (events // 2) ** 2
    monkeypatch.setattr(limits, "MAX_SUM", events * (events - 1) - 1)
    with pytest.raises(kgbuild.InputError, match="64 bits"):
        count_stream(stream_of_columns(*columns), tmp_path, window=events)


@pytest.mark.parametrize("folds", [1, 4])
def test_ten_times_the_patients_take_the_same_memory(tmp_path, folds):
    rows = 100_000

    def peak(batches):
        def drawn():
            rng = np.random.default_rng(0)
            for _ in range(batches):
                columns = (rng.integers(size, size=rows, dtype=np.int32) for size in (rows // 10, 300, 100))
                yield EventBatch(*columns, rng.integers(2**64, size=rows // 10, dtype=np.uint64))

        plan = MemoryPlan(
            10**9, run_rows=rows, chunk_events=50_000, piece_events=50_000, block_cells=10**5, sum_cells=10**7
        )
        tracemalloc.start()
        try:
            with thread_limit(1):
                count_stream(EventStream(drawn(), ReadSummary(numbered_code_sets(100)), 0), tmp_path, plan, folds=folds)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # Compiling takes memory too.
    count_stream(stream_of([(1, 0, ("a",)), (1, 0, ("b",))]), tmp_path, replace(ROOMY, piece_events=1), folds=2)
    few, many = peak(2), peak(20)
    # Holding the added rows would take 8 bytes each.
    assert many - few < 18 * rows * 2


def test_the_default_budget_does_not_grow_with_the_machine(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=10**12))
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "none")
    with caplog.at_level(logging.INFO, "kgbuild"):
        assert plan_count(1_000_000, MachineSettings(), tmp_path).budget == DEFAULT_BUDGET
    assert "3.0 GB of memory, with about 16 MB of temporary files" in caplog.text
    assert plan_count(1_000_000, MachineSettings(memory="20GB"), tmp_path).budget == 20 * 10**9


@pytest.mark.parametrize(
    ("line", "file"), [("0::", "job/memory.max"), ("4:memory:", "memory/job/memory.limit_in_bytes")]
)
def test_the_default_budget_keeps_to_a_jobs_limit(tmp_path, monkeypatch, line, file):
    (tmp_path / "own").write_text(f"{line}/job/step\n")
    (step := (tmp_path / file).parent / "step").mkdir(parents=True)
    (step / "memory.max").write_text("max\n")
    (tmp_path / file).write_text("123456\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    assert MachineSettings().memory_budget() == 123456


def test_what_cannot_fit_is_refused_with_advice(tmp_path):
    with pytest.raises(kgbuild.InputError, match=r"needs \d+ MB of memory, and --memory allows 50 MB"):
        kgbuild.count(write_rows(tmp_path / "e.csv", grouped_rows()), tmp_path / "c", memory="50MB")
    with pytest.raises(kgbuild.InputError, match="larger disk"):
        plan_count(shutil.disk_usage(tmp_path).free, MachineSettings(), tmp_path)


@contextmanager
def file_size_limit(size):
    import resource

    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@posix_only
@pytest.mark.parametrize(("rows", "codes"), [(400_000, 3), (20_000, 3000)], ids=["spilling", "writing"])
def test_a_full_disk_is_reported_and_the_old_counts_stay(tmp_path, rows, codes):
    rng = np.random.default_rng(0)
    columns = {"patient": rng.integers(40, size=rows), "day": 0, "code": rng.integers(codes, size=rows).astype(str)}
    pd.DataFrame(columns).to_parquet(events := tmp_path / "e.parquet")
    before = kgbuild.count(events, tmp_path / "c", min_patients=2).manifest
    with file_size_limit(1_000_000), pytest.raises(kgbuild.InputError, match=r"Cannot write .*c: it has no room"):
        kgbuild.count(events, tmp_path / "c", min_patients=1)
    assert kgbuild.Counts(tmp_path / "c").manifest == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["c", "e.parquet"]


@posix_only
@pytest.mark.parametrize("stop", ["SIGTERM", "SIGKILL"])
def test_a_killed_count_leaves_no_records_and_the_next_run_clears_up(tmp_path, stop):
    events = write_rows(tmp_path / "e.csv", grouped_rows())
    command = [sys.executable, "-c", PAUSED_COUNT, "count", events, "--out", tmp_path / "c"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "writing\n"
            (scratch,) = tmp_path.glob(".c.partial-*")
            whole = kgbuild.count(events, tmp_path / "c").manifest
            assert (scratch / "new/total.parquet").exists(), "a live run's files were cleared"
            process.send_signal(getattr(signal, stop))
            assert process.wait() != 0
        finally:
            process.kill()
    assert kgbuild.Counts(tmp_path / "c").manifest == whole
    left = {path.name for path in scratch.rglob("*")}
    assert left == ({".lock", ".host", "new", "total.parquet", "folds.parquet"} if stop == "SIGKILL" else set())
    kgbuild.count(events, tmp_path / "c")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["c", "e.csv"]


def test_scratch_folders_of_other_hosts_and_of_this_process_are_left(tmp_path):
    (elsewhere := tmp_path / ".c.partial-0123abcd").mkdir()
    (elsewhere / ".host").write_text("another-node")
    with scratch_beside(tmp_path / "c") as first, scratch_beside(tmp_path / "c"):
        assert first.exists()
    assert list(tmp_path.iterdir()) == [elsewhere]


@pytest.mark.parametrize(
    ("column", "cell", "value"), [("row", 0, -1), ("row", 2, 0), ("row", 2, 2), ("column", 2, 2), ("count", 1, 0)]
)
def test_cells_outside_the_triangle_are_damage(tmp_path, column, cell, value):
    counts = count_stream(stream_of([(1, day, (code,)) for day, code in enumerate("abab")]), tmp_path)
    cells = pq.read_table(tmp_path / "total.parquet").to_pydict()
    cells["row"][1] = int(column == "row" and value == 0)
    cells[column][cell] = value
    pq.write_table(pa.table(cells), tmp_path / "total.parquet")
    with pytest.raises(kgbuild.InputError, match="upper triangle"):
        read_total(counts, "count")
