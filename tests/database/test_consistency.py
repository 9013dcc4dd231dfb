from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from kgbuild.database.load import online, switch_marker
from kgbuild.database.load.loader import load
from kgbuild.database.query import consistent_read
from kgbuild.database.query.consistent_read import read_whole
from kgbuild.database.query.runner import query
from kgbuild.errors import DatabaseError
from tests.database.graphs import numbered, write_graph

SIZES = ("MATCH (n:Entity) RETURN count(n)", "MATCH (:Entity)-[r]->(:Entity) RETURN count(r.pmi)")


def count(driver, cypher):
    with driver.session() as session:
        return session.run(cypher).single()[0]


def hold_readers(milliseconds):
    query("MERGE (m:_KgbuildSwitch) SET m.until = timestamp() + $ms", {"ms": milliseconds}, write=True)


@pytest.mark.parametrize("fails", [False, True])
def test_a_read_that_a_switch_overlaps_is_repeated(loaded, neo4j_driver, tmp_path, fails):
    pending = [write_graph(tmp_path / "new", *numbered(4))]

    def read():
        nodes = count(neo4j_driver, SIZES[0])
        if pending:
            load(pending.pop())
            if fails:
                raise LookupError("a code of the old graph")
        return nodes, count(neo4j_driver, SIZES[1])

    assert read_whole(neo4j_driver, None, read, wait_seconds=60) == (4, 6)


def test_with_no_marker_a_read_runs_once_and_its_error_stands(empty_database, neo4j_driver):
    reads = []

    def read():
        reads.append(count(neo4j_driver, SIZES[0]))
        raise LookupError

    with pytest.raises(LookupError):
        read_whole(neo4j_driver, None, read, wait_seconds=60)
    assert reads == [0]


def test_readers_wait_for_a_switch_that_outlasts_its_lease(loaded, neo4j_driver, tmp_path, monkeypatch):
    switching, checked = online.switching, []

    class Slow:
        def __init__(self, sessions):
            self.inner = switching(sessions)

        def __enter__(self):
            self.inner.__enter__()

        def __exit__(self, *failure):
            with pytest.raises(DatabaseError, match="still being replaced after 4 seconds"):
                read_whole(neo4j_driver, None, lambda: None, wait_seconds=4)
            checked.append(True)
            self.inner.__exit__(*failure)

    monkeypatch.setattr(switch_marker, "LEASE_SECONDS", 3)
    monkeypatch.setattr(online, "switching", Slow)
    load(write_graph(tmp_path / "new", *numbered(4)))
    assert checked == [True]
    assert read_whole(neo4j_driver, None, lambda: "at once", wait_seconds=0) == "at once"


@pytest.mark.parametrize(
    "milliseconds", [300, 3_000 * consistent_read.LEASE_SECONDS], ids=["dead loader", "clock put back"]
)
def test_a_marker_that_nobody_renews_does_not_hold_readers(empty_database, neo4j_driver, milliseconds):
    hold_readers(milliseconds)
    assert read_whole(neo4j_driver, None, lambda: "read", wait_seconds=5) == "read"


def test_readers_never_see_a_mix_while_loads_alternate(empty_database, neo4j_driver, tmp_path):
    folders = [write_graph(tmp_path / str(size), *numbered(size)) for size in (40, 60)]
    load(folders[0])
    done = Event()

    def keep_reading():
        def read():
            return tuple(count(neo4j_driver, cypher) for cypher in SIZES)

        seen = set()
        while not done.wait(0.01):
            seen.add(read_whole(neo4j_driver, None, read, wait_seconds=60))
        return seen

    with ThreadPoolExecutor() as pool:
        reader = pool.submit(keep_reading)
        try:
            for turn in range(1, 4):
                load(folders[turn % 2])
        finally:
            done.set()
    assert reader.result() == {(40, 780), (60, 1770)}
