import socket

import pytest

from kgbuild.database import connection
from kgbuild.database.query.runner import query
from kgbuild.errors import DatabaseError, InputError


@pytest.fixture
def idle_port():
    """A port of ours that refuses connections until it is told to listen."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_an_unreachable_server(refused, idle_port, scheme):
    uri = f"{scheme}://127.0.0.1:{idle_port.getsockname()[1]}"
    said = refused("query", "summary", env={"NEO4J_URI": uri, "NEO4J_PASSWORD": "x"})
    assert f"Cannot reach Neo4j at {uri}" in said
    assert "sub-exception" not in said


def test_a_server_that_never_answers(idle_port, monkeypatch):
    monkeypatch.setattr(connection, "_CONNECT_SECONDS", 0.5)
    idle_port.listen()
    with pytest.raises(DatabaseError, match="Cannot reach"):
        query("summary", uri=f"bolt://127.0.0.1:{idle_port.getsockname()[1]}")


@pytest.mark.parametrize("uri", ["", "localhost:7687", "http://localhost", "bolt://", "bolt://a:port", "bolt://a/db"])
def test_a_malformed_uri(uri):
    with pytest.raises(InputError, match="is not a Neo4j URI"):
        connection.find_target(uri)


def test_a_password_in_the_uri_is_not_echoed():
    with pytest.raises(InputError, match="Set NEO4J_USERNAME") as raised:
        connection.find_target("bolt://neo4j:s3cret@localhost")
    assert "s3cret" not in str(raised.value)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"NEO4J_PASSWORD": ""}, "needs a password. Set NEO4J_PASSWORD"),
        ({"NEO4J_PASSWORD": "s3cret"}, "refused the password of user 'neo4j'"),
        ({"NEO4J_USERNAME": "", "NEO4J_USER": "ada"}, "refused the password of user 'ada'"),
        ({"NEO4J_DATABASE": "absent"}, "no database 'absent'"),
    ],
)
def test_a_wrong_login(refused, neo4j_env, neo4j_login, changed, message):
    said = refused("query", "summary", env=neo4j_env | neo4j_login | changed)
    assert message in said
    assert "s3cret" not in said
    assert neo4j_login["NEO4J_PASSWORD"] not in said


def test_the_managed_server_ignores_a_login_meant_for_another(managed_api, monkeypatch):
    for name in ("NEO4J_USERNAME", "NEO4J_PASSWORD", "NEO4J_DATABASE"):
        monkeypatch.setenv(name, "elsewhere")
    assert query("RETURN 1 AS one")["one"].tolist() == [1]
