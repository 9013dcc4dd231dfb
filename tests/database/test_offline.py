"""An import takes half a minute, so one is run from end to end, and the tests of the switch reuse its store."""

import math
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from threading import Event
from types import SimpleNamespace

import neo4j
import pytest

from kgbuild.database.load import loader, offline
from kgbuild.database.load.loader import load
from kgbuild.database.load.payload import Payload
from kgbuild.database.query.consistent_read import read_whole
from kgbuild.database.query.runner import query
from kgbuild.database.server import java_process, store_files
from kgbuild.database.server.managed_server import ManagedServer
from kgbuild.errors import DatabaseError, InputError
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.graph_format import OPTIONAL_EDGE_FIELDS
from kgbuild.graph.reviews import Review, add_reviews, review_log
from kgbuild.support.progress import silent
from tests.advice.user import advice
from tests.database.contents import assert_holds_only, assert_public, everything, public_edges, search_indexes
from tests.database.graphs import ALZHEIMERS, AWKWARD_NAME, LONELY, clinic, numbered, precedes_of, write_graph
from tests.database.killing import killed_load
from tests.samples import write_rows

pytestmark = pytest.mark.restarts_neo4j

SOURCE_CODES = [('say "no",\n twice', ALZHEIMERS), ("bypass", "CCS:47")]
CONTENTS = (
    "MATCH (n:!_KgbuildSwitch) RETURN [labels(n), [key IN keys(n) | [key, valueType(n[key]), n[key]]]] AS row",
    "MATCH (a)-[r]->(b) RETURN [[a.code, b.code, type(r)], [key IN keys(r) | [key, valueType(r[key]), r[key]]]] AS row",
    "SHOW INDEXES YIELD * WHERE type <> 'LOOKUP' RETURN [[name, type, state], properties] AS row",
    "SHOW INDEXES YIELD * WHERE type = 'LOOKUP' RETURN [[entityType, state], []] AS row",
    "SHOW CONSTRAINTS YIELD * RETURN [[name, type], properties] AS row",
)


def contents():
    return [sorted(repr([sorted(part) for part in row]) for row in query(cypher)["row"]) for cypher in CONTENTS]


def awkward_graph(folder):
    nodes, edges = clinic(seed=1)
    for node, name in zip(nodes[2:], ("", None, ' a\\"b, \\', "\r\x1f\x00 😀\n", "\ufeffNA "), strict=True):
        node["name"] = name
    nodes[0]["embedding"], nodes[1]["embedding"] = [0.0, 0.0, 0.0], [1.0, math.nan, 0.0]
    edges[0] |= {"p_value": 0.0, "q_value": 5e-324, "z_score": 1.7976931348623157e308, "pmi": 0.1 + 0.2, "cosine": 1.0}
    edges[1] |= {"pmi_empirical": -math.inf, "cosine": math.nan, "std_error": None, "count": 2**60 + 1}
    edges[2] |= dict.fromkeys(field.name for field in OPTIONAL_EDGE_FIELDS)
    precedes = precedes_of(edges)
    precedes[1]["median_days"] = None
    return write_graph(
        folder, nodes, edges, precedes, warnings=[], notes=["a; b", ""], settings={"fdr": 0.05, "on": True}
    )


def change_password(server, old, new):
    query("ALTER CURRENT USER SET PASSWORD FROM $old TO $new", {"old": old, "new": new}, write=True)
    (server.folder / "password").write_text(new)


@pytest.fixture(scope="module")
def imported(managed_env, tmp_path_factory):
    """What was seen before, during and after a whole offline load."""
    folder = tmp_path_factory.mktemp("imported")
    seen = SimpleNamespace(graph=awkward_graph(folder / "graph"), store=folder / "built", reads=set())
    rows = [(ALZHEIMERS, "CCS:47", "related", AWKWARD_NAME), (LONELY, ALZHEIMERS, "similar", "")]
    pairs = write_rows(folder / "pairs.csv", rows, ("code1", "code2", "relation", "category"))
    add_reviews(Graph(seen.graph), [Review("CCS:47", ALZHEIMERS, "rejected", "no")])
    maps = [write_rows(folder / "map.csv", SOURCE_CODES, ("code", "target"))]
    with pytest.MonkeyPatch.context() as patch, ExitStack() as undo:
        for name, value in managed_env.items():
            patch.setenv(name, value)
        server = ManagedServer()
        query("MATCH (n) DETACH DELETE n", write=True)
        load(seen.graph, pairs=pairs, maps=maps, via="online")
        seen.online, seen.edges = contents(), public_edges()
        offline._inspect(server, review_log(Graph(seen.graph)))  # A review that the folder has is no obstacle.
        query("MATCH ()-[r]->() REMOVE r.review, r.review_reason", write=True)
        load(write_graph(folder / "old", *numbered(4)))

        password, switch, done = server.status().password, offline._switch, Event()
        change_password(server, password, "changed by the user")
        undo.callback(change_password, server, "changed by the user", password)
        undo.callback(query, "DROP USER ada IF EXISTS", write=True)
        undo.callback(query, "MATCH (n) DETACH DELETE n", write=True)
        seen.before = server.status()

        def keep_a_copy_and_add_a_user(server, built, inspected):
            shutil.copytree(built / "data", seen.store)
            query("CREATE USER ada SET PASSWORD 'made during the load'", write=True)
            return switch(server, built, inspected)

        def keep_reading(driver):
            def read():
                with driver.session() as session:
                    return tuple(session.run("RETURN COUNT {(:Entity)}, COUNT {(:Entity)-->()}").single())

            while not done.wait(0.2):
                try:
                    seen.reads.add(read_whole(driver, "neo4j", read, wait_seconds=300))
                except (neo4j.exceptions.ServiceUnavailable, neo4j.exceptions.TransientError):
                    seen.reads.add("outage")  # This read began while the server was down.
            seen.reads.add(read())

        patch.setattr(offline, "_switch", keep_a_copy_and_add_a_user)
        patch.setattr(offline, "BATCH", 4)  # Several row groups.
        patch.setattr(loader, "OFFLINE_FROM", 25)  # More than either graph has alone.
        auth = ("neo4j", seen.before.password)
        with neo4j.GraphDatabase.driver(seen.before.uri, auth=auth) as driver, ThreadPoolExecutor() as pool:
            reader = pool.submit(keep_reading, driver)
            try:
                seen.result = load(seen.graph, pairs=pairs, maps=maps)
            finally:
                done.set()
            reader.result()

        seen.offline, seen.after, seen.users = contents(), server.status(), set(query("SHOW USERS")["user"])
        seen.left = {entry.name for entry in server.folder.iterdir()}
        seen.sealed = [store_files.is_sealed(server.folder, store_files.fingerprint(server.folder))]
        store_files.seal(server.folder)
        seen.sealed.append(store_files.is_sealed(server.folder, store_files.fingerprint(server.folder)))
        query("MATCH (n:Entity) WITH n LIMIT 1 SET n.note = 1", write=True)
        seen.sealed.append(store_files.is_sealed(server.folder, store_files.fingerprint(server.folder)))
    return seen


def test_both_ways_give_identical_contents(imported):
    assert (imported.result.via, imported.result.known_pairs, imported.result.precedes) == ("offline", 2, 5)
    assert list(map(len, imported.online)) == [12, 27, 5, 2, 2]
    assert imported.offline == imported.online


def test_the_server_keeps_its_ports_users_and_password(imported):
    assert imported.after == replace(imported.before, pid=imported.after.pid)
    assert imported.users == {"neo4j", "ada"}
    assert not imported.left & {"workshop", "incoming"}


def test_a_reader_sees_the_old_graph_and_then_the_new(imported):
    assert imported.reads - {"outage"} == {(4, 8), (7, 25)}


def test_a_store_with_reviews_is_not_sealed_and_any_write_breaks_a_seal(imported):
    assert imported.sealed == [False, True, False]


@pytest.mark.parametrize(
    ("theirs", "undo", "message"),
    [
        ("CREATE (:Patient)", "", r"1 node\(s\)"),
        ("CREATE (:Lab {_kgbuild: true})", "", r"1 node\(s\)"),
        ("CREATE (:FormerCode {code: 'gone', note: 1})", "", r"1 node\(s\)"),
        ("CREATE INDEX mine FOR (n:Entity) ON n.name", "DROP INDEX mine", "the index or constraint mine"),
        ("MATCH (a:CCS), (b:Lab) CREATE (a)-[:IS_A]->(b)", "", "1 added or annotated relationship"),
        ("MATCH (:CCS)-[r]-() SET r.checked = true", "", "added or annotated relationship"),
        ("MATCH (:CCS)-[r]-() SET r.review = 'accepted'", "", "added or annotated relationship"),
        ("MATCH (c:Concept) SET c:Seen", "", "additions to 2 node"),
    ],
)
def test_an_import_never_runs_over_the_users_data(managed_loaded, theirs, undo, message):
    query(theirs, write=True)
    before = everything()
    try:
        with pytest.raises(offline.CannotImport, match=message):
            offline._inspect(ManagedServer())
    finally:
        query(undo or "RETURN 1", write=True)
    assert everything() == before


def test_data_written_at_the_last_moment_turns_the_load_online(imported, managed_loaded, monkeypatch, caplog):
    switch = offline._switch

    def write_and_switch(*arguments):
        query("CREATE (:Patient {id: 1})", write=True)
        return switch(*arguments)

    monkeypatch.setattr(loader, "OFFLINE_FROM", 0)
    monkeypatch.setattr(offline, "_import", lambda _, to, *__: shutil.copytree(imported.store, to.folder / "data"))
    monkeypatch.setattr(offline, "_verify_and_index", lambda *_: None)
    monkeypatch.setattr(offline, "_switch", write_and_switch)
    caplog.set_level("INFO", "kgbuild")
    assert load(imported.graph).via == "online"
    assert "Loading online, which is slower, because an import would drop data" in caplog.text
    assert query("MATCH (p:Patient) RETURN p.id")["p.id"].tolist() == [1]
    assert public_edges() == imported.edges


def test_a_store_that_lacks_an_edge_is_refused(imported, managed_api, tmp_path):
    builder = ManagedServer(tmp_path / "builder", ManagedServer().prepare(silent))
    for part in ("databases", "transactions"):
        shutil.copytree(imported.store / part / "neo4j", builder.folder / "data" / part / "neo4j")
    with pytest.raises(DatabaseError, match="15 of 16 edges"):
        offline._verify_and_index(replace(Payload.read(imported.graph, None), edges=16), builder)
    assert java_process.find_programs(builder.folder) == []


KILLED_IMPORTING = """
popen = java_process.subprocess.Popen
def importing(command, **options):
    if java_process.BATCH[0] in command and "-XX:TieredStopAtLevel=1" not in command:
        popen(command, **options)
        psutil.Process().kill()
    return popen(command, **options)
java_process.subprocess.Popen = importing
"""
KILLED_VERIFYING = """
offline._import = lambda *arguments: None
die_after(java_process, "launch_server")
"""


@pytest.mark.parametrize("moment", [KILLED_IMPORTING, KILLED_VERIFYING], ids=["importing", "verifying"])
def test_a_load_killed_before_the_switch_leaves_the_old_graph(managed_loaded, tmp_path, moment):
    import_dir = ManagedServer().folder / "workshop"
    killed_load(write_graph(tmp_path / "new", *clinic(seed=1)), "offline", moment)
    assert java_process.find_programs(import_dir)
    assert_holds_only(*managed_loaded)
    load(write_graph(tmp_path / "next", *numbered(4)))
    assert_holds_only(*numbered(4))
    assert (import_dir.exists(), java_process.find_programs(import_dir)) == (False, [])


def test_a_dead_server_and_a_load_killed_between_two_renames_leave_the_new_graph(imported, managed_loaded, tmp_path):
    server = ManagedServer()
    before = server.status()
    moment = f"""
import pathlib, shutil
offline._import = lambda _, to, *__: shutil.copytree({str(imported.store)!r}, to.folder / "data")
offline._verify_and_index = lambda *_: java_process.end(psutil.Process({before.pid}), gently=False)
die_after(pathlib.Path, "rename", lambda _, to: to.parts[-3:] == ("data", "databases", "neo4j"))
"""
    killed_load(imported.graph, "offline", moment)
    assert server.status() is None
    assert contents() == imported.online
    assert server.status() == replace(before, pid=server.status().pid)
    load(write_graph(tmp_path / "next", *numbered(4)))
    assert_public(*numbered(4))
    assert len(search_indexes()) == 2
    assert not {entry.name for entry in server.folder.iterdir()} & {"workshop", "incoming"}


def test_what_cannot_be_imported_is_loaded_online(managed_loaded, tmp_path, monkeypatch, caplog):
    folder, running = write_graph(tmp_path / "new", *clinic(seed=1)), ManagedServer().status()
    query("CREATE (:Patient)", write=True)
    assert load(folder, via="offline").via == "online"
    assert "Loading online, which is slower, because an import would drop data" in caplog.text
    assert len(query("MATCH (p:Patient) RETURN p")) == 1
    assert public_edges() == clinic(seed=1)[1]

    monkeypatch.setenv("NEO4J_PASSWORD", running.password)
    with pytest.raises(InputError, match=advice("works on kgbuild's own server only. Drop it")):
        load(tmp_path / "loaded", uri=running.uri, via="offline")
    load(tmp_path / "loaded", uri=running.uri)
    assert public_edges() == managed_loaded[1]


def test_an_unknown_way_of_loading(tmp_path):
    with pytest.raises(InputError, match="--via must be auto, online or offline"):
        load(tmp_path, via="fast")
