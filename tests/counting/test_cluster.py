"""Counting on a real Dask scheduler with two worker processes, all on loopback."""

import json
import os
import re
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pyarrow.parquet as pq
import pytest
from distributed import Client

import kgbuild
from kgbuild import version
from kgbuild.counting import cluster
from kgbuild.counts.cell_files import CellWriter
from kgbuild.database.server.java_process import listening_ports
from tests.advice.user import advice
from tests.counting.streams import ROOMY, count_stream, numbered_code_sets, stream_of_columns
from tests.samples import grouped_rows, write_rows

HOW_TO = (Path(__file__).parents[2] / "docs/how-to/scale.md").read_text(encoding="utf-8")
LOOPBACK = ["--host", "127.0.0.1", *re.search(r"^NO_HTTP=\((.*)\)$", HOW_TO, re.MULTILINE)[1].split()]
SMALL = replace(ROOMY, chunk_events=1000, piece_events=2000, block_cells=40)
FIRST_DAY = 18_000


@contextmanager
def dask_process(folder, *arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


class LoopbackCluster:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.workers = folder, stack, []
        file = folder / "scheduler.json"
        scheduler = stack.enter_context(dask_process(folder, "scheduler", "--port", 0, "--scheduler-file", file))
        while not (file.exists() and file.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        self.scheduler = scheduler
        self.address = json.loads(file.read_text())["address"]
        self.client = stack.enter_context(Client(self.address, set_as_default=False))

    def scale(self, workers):
        while len(self.workers) > workers:
            self.workers.pop().kill()
        options = ["--nthreads", 1, "--no-nanny", "--local-directory", self.folder]
        while len(self.workers) < workers:
            self.workers.append(self.stack.enter_context(dask_process(self.folder, "worker", self.address, *options)))
        while len(self.client.nthreads()) != workers:
            assert all(worker.poll() is None for worker in self.workers)
            time.sleep(0.05)


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with ExitStack() as stack:
        yield LoopbackCluster(tmp_path_factory.mktemp("dask"), stack)


@pytest.fixture
def events(tmp_path):
    return write_rows(tmp_path / "e.csv", grouped_rows())


def drawn():
    rng = np.random.default_rng(0)
    patient, day, code_set = (rng.integers(size, size=20_000) for size in (200, 400, 41))
    return stream_of_columns(patient, FIRST_DAY + day, code_set, [*numbered_code_sets(40), ("00001", "x")])


def assert_same(one, other):
    assert one.manifest | {"created": ""} == other.manifest | {"created": ""}
    for file in one.path.glob("*.parquet"):
        assert pq.read_table(file).equals(pq.read_table(other.path / file.name))


def test_no_workers_is_reported(dask, events, tmp_path, monkeypatch):
    dask.scale(0)
    monkeypatch.setattr(cluster, "_FIRST_WORKER_SECONDS", 0)
    with pytest.raises(kgbuild.InputError, match=advice("has had no workers...Start some with `dask worker")):
        kgbuild.count(events, tmp_path / "c", scheduler=dask.address)
    assert_counts(dask, events)


def assert_counts(dask, events):
    dask.scale(2)
    remote = kgbuild.count(events, events.with_name("remote"), folds=1, scheduler=dask.address)
    assert_same(kgbuild.count(events, events.with_name("local"), folds=1), remote)


def test_the_documented_options_leave_no_http_port_open(dask):
    def port(address):
        return int(address.rpartition(":")[2])

    dask.scale(2)
    with dask_process(dask.folder, "worker", dask.address, "--nthreads", 1, "--local-directory", dask.folder) as nanny:
        dask.client.wait_for_workers(3, timeout=120)
        workers = dask.client.run(lambda dask_worker: (os.getpid(), dask_worker.nanny))
        allowed = {dask.scheduler.pid: {port(dask.address)}}
        for address, (pid, nanny_address) in workers.items():
            allowed |= {pid: {port(address)}} | ({nanny.pid: {port(nanny_address)}} if nanny_address else {})
        found = {pid: listening_ports(psutil.Process(pid)) for pid in allowed}
    dask.scale(2)  # Waits until the nanny's worker has followed it.
    assert (found, len(found)) == (allowed, 5)


def test_the_option_gives_the_local_counts(dask, events, tmp_path):
    dask.scale(2)
    remote = kgbuild.count(events, tmp_path / "remote", folds=3, scheduler=dask.address)
    assert_same(kgbuild.count(events, tmp_path / "local", folds=3), remote)


@pytest.mark.parametrize("unit", ["days", "events"])
def test_one_fold_spreads_and_no_date_or_hash_is_sent(dask, tmp_path, monkeypatch, unit):
    dask.scale(2)
    sent, submit = [], Client.submit

    def recorded(client, function, *arguments, **options):
        sent.extend(each for each in arguments if isinstance(each, np.ndarray) and each.size)
        return submit(client, function, *arguments, **options)

    def tasks_done():
        return np.array([*dask.client.run(lambda dask_worker: dask_worker.state.executed_count).values()])

    monkeypatch.setattr(Client, "submit", recorded)
    before, options = tasks_done(), {"folds": 1, "window_unit": unit}
    with cluster.cluster_counter(dask.address) as counter:
        remote = count_stream(drawn(), tmp_path / "remote", SMALL, counter, **options)
    assert_same(count_stream(drawn(), tmp_path / "local", **options), remote)
    assert (tasks_done() > before).all()
    # Only the weights, which are powers of two, reach the size of a date.
    large = np.concatenate([each[each >= FIRST_DAY] for each in sent]).astype(np.uint64)
    assert len(sent) > 20
    assert (np.bitwise_count(large) == 1).all()


def test_workers_with_another_version_are_refused(dask, events, tmp_path, monkeypatch):
    dask.scale(2)
    theirs = version.__version__
    monkeypatch.setattr(version, "__version__", "99.0")
    with pytest.raises(kgbuild.InputError, match=f"it has kgbuild {theirs}, and this is 99.0") as raised:
        kgbuild.count(events, tmp_path / "c", scheduler=dask.address)
    assert advice("Install the same kgbuild[cluster] wherever workers").search(str(raised.value))
    monkeypatch.undo()
    assert_counts(dask, events)


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{}", "nonsense://127.0.0.1:{}"])
def test_an_unreachable_scheduler_is_reported(dask, events, tmp_path, monkeypatch, address):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        with pytest.raises(
            kgbuild.InputError, match=advice("Give --scheduler the address that `dask scheduler` printed")
        ):
            kgbuild.count(events, tmp_path / "c", scheduler=address.format(not_listening.getsockname()[1]))
    monkeypatch.undo()
    assert_counts(dask, events)


def test_without_dask_the_extra_is_named(dask, events, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(
        kgbuild.InputError, match=advice("--scheduler needs Dask. Install kgbuild with its `cluster` extra")
    ):
        kgbuild.count(events, tmp_path / "c", scheduler=dask.address)
    monkeypatch.undo()
    assert_counts(dask, events)


def test_a_worker_killed_midway_changes_nothing(dask, tmp_path, monkeypatch):
    dask.scale(2)
    local, write = count_stream(drawn(), tmp_path / "local", folds=5), CellWriter.write

    def write_then_kill(writer, cells, fold=None):
        write(writer, cells, fold)
        if fold == 1 and len(dask.workers) == 2:
            # The one that holds most, so that work is certainly lost.
            held = dask.client.run(lambda dask_worker: (len(dask_worker.state.tasks), os.getpid()))
            tasks, pid = max(held.values())
            assert tasks
            dask.workers.sort(key=lambda worker: worker.pid == pid)
            dask.workers.pop().kill()

    monkeypatch.setattr(CellWriter, "write", write_then_kill)
    with cluster.cluster_counter(dask.address) as counter:
        assert_same(local, count_stream(drawn(), tmp_path / "remote", SMALL, counter, folds=5))
    assert len(dask.client.nthreads()) == 1


def test_losing_every_worker_is_reported(dask, tmp_path, monkeypatch):
    dask.scale(1)
    monkeypatch.setattr(cluster, "_NO_WORKER_SECONDS", 0)
    with cluster.cluster_counter(dask.address) as counter:
        dask.scale(0)
        with pytest.raises(kgbuild.InputError, match="no workers"):
            count_stream(drawn(), tmp_path, counter=counter)
