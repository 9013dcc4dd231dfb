from contextlib import contextmanager

import psutil
import pytest

from kgbuild.database import connection
from kgbuild.database.load import online
from kgbuild.database.load.loader import load
from kgbuild.database.query.runner import query
from kgbuild.database.server import java_process
from kgbuild.database.server.managed_server import ManagedServer
from kgbuild.errors import DatabaseError
from tests.database.added import add_everything, additions, remove_everything, strengths
from tests.database.contents import assert_holds_only, assert_public, search_indexes
from tests.database.graphs import clinic, numbered, write_graph
from tests.database.killing import killed_load


def assert_the_next_load_cleans_up(tmp_path):
    load(write_graph(tmp_path / "next", *numbered(4)))
    assert_holds_only(*numbered(4))
    assert search_indexes() == {"kgbuild_names": None, "kgbuild_embedding": 3}


@pytest.mark.parametrize(
    ("moment", "survivor"),
    [
        pytest.param("transactions.LoadWriter, 'add', lambda _, name: name == 'stage_edges'", "old", id="staging"),
        pytest.param("online, '_switch'", "old", id="labels moved but not committed"),
        pytest.param(
            "transactions.LoadWriter, 'transact', lambda _, work: work.__name__ == 'switch'",
            "new",
            id="committed, readers held",
        ),
        pytest.param(
            "transactions.LoadWriter, 'run', lambda _, name: name == 'delete_retired_edges'", "new", id="deleting"
        ),
    ],
)
def test_a_killed_load_leaves_a_whole_graph_and_the_next_cleans_up(loaded, tmp_path, moment, survivor):
    graphs = {"old": loaded, "new": clinic(seed=1)}
    add_everything()
    before = additions()
    killed_load(write_graph(tmp_path / "new", *graphs["new"]), "online", f"die_after({moment})")
    assert strengths() == [edge["pmi"] for edge in graphs[survivor][1]]
    assert additions() == before
    assert len(query("MATCH (n:_KgbuildStaged|_KgbuildRetired) RETURN n"))
    load(tmp_path / "new")
    assert additions() == before
    remove_everything()
    assert_holds_only(*graphs["new"])
    assert search_indexes() == {"kgbuild_names": None, "kgbuild_embedding": 3}


@pytest.mark.restarts_neo4j
def test_a_server_killed_in_the_switch_keeps_the_old_graph_and_its_login(managed_loaded, cli, tmp_path, monkeypatch):
    switching, first = online.switching, ManagedServer().status()

    @contextmanager
    def fatal(sessions):
        with switching(sessions):
            java_process.end(psutil.Process(first.pid), gently=False)
            yield

    with monkeypatch.context() as patch:
        patch.setattr(online, "switching", fatal)
        patch.setattr(connection, "_RETRY_SECONDS", 0)
        with pytest.raises(DatabaseError, match="Lost the connection"):
            load(write_graph(tmp_path / "new", *clinic(seed=1)))
    assert cli("server", "status").returncode == 3
    assert query("summary")["edges"].iloc[-1] == 15
    second = ManagedServer().status()
    assert (second.uri, second.browser, second.password) == (first.uri, first.browser, first.password)
    assert_public(*managed_loaded)
    assert_the_next_load_cleans_up(tmp_path)
