import re
import socket
from dataclasses import replace

import pytest

from kgbuild.database import connection
from kgbuild.database.query.runner import query
from kgbuild.database.server.managed_server import ManagedServer
from kgbuild.errors import DatabaseError, InputError
from tests.advice.user import advice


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
        ({"NEO4J_PASSWORD": ""}, advice("needs a password. Set NEO4J_PASSWORD")),
        ({"NEO4J_PASSWORD": "s3cret"}, advice("refused the password of user ... Check NEO4J_USERNAME")),
        ({"NEO4J_USERNAME": "", "NEO4J_USER": "ada"}, "refused the password of user 'ada'"),
        ({"NEO4J_DATABASE": "absent"}, advice("has no database ... Check NEO4J_DATABASE")),
        ({"NEO4J_URI": "bolt://ada:s3cret@127.0.0.1"}, advice("must not hold a user name or password")),
        ({"NEO4J_URI": "127.0.0.1/neo4j"}, advice("is not a Neo4j URI. Give --uri or NEO4J_URI")),
    ],
)
def test_a_wrong_login(user, neo4j_api, neo4j_login, monkeypatch, changed, message):
    for name, value in (neo4j_login | changed).items():
        monkeypatch.setenv(name, value)
    said = user.tries("query", "summary").told
    assert re.search(message, said)
    assert "s3cret" not in said
    assert neo4j_login["NEO4J_PASSWORD"] not in said
    for name, value in (neo4j_login | {"NEO4J_DATABASE": "neo4j"}).items():
        monkeypatch.setenv(name, value)
    assert answers()


def answers(**options):
    return query("RETURN 1 AS one", **options)["one"].tolist() == [1]


def test_a_wrong_address_is_mended_or_dropped(managed_api, neo4j_login, idle_port, monkeypatch):
    with monkeypatch.context() as patch:
        for name, value in neo4j_login.items():
            patch.setenv(name, value)
        with pytest.raises(DatabaseError, match=advice("Check that it is up at this Bolt address, or drop --uri")):
            answers(uri=f"bolt://127.0.0.1:{idle_port.getsockname()[1]}")
        assert answers(uri=neo4j_login["NEO4J_URI"])
    assert answers()


@pytest.mark.parametrize(
    ("managed", "message"),
    [(True, advice("Try again; the server's logs are in")), (False, advice("the server is up, and try again"))],
)
def test_a_lost_connection_is_tried_again(managed_api, monkeypatch, managed, message):
    target, opened, connect = replace(connection.find_target(None), managed=managed), [], socket.socket.connect

    def remember(self, address):
        opened.append(self)
        return connect(self, address)

    def run_after_a_cut():
        with connection.connect(target, write=False) as session, session.begin_transaction() as transaction:
            opened[-1].shutdown(socket.SHUT_RDWR)
            transaction.run("RETURN 1")

    monkeypatch.setattr(socket.socket, "connect", remember)
    with pytest.raises(DatabaseError, match=message):
        run_after_a_cut()
    assert any((ManagedServer().folder / "logs").iterdir())
    assert answers()


def test_the_managed_server_ignores_a_login_meant_for_another(managed_api, monkeypatch):
    for name in ("NEO4J_USERNAME", "NEO4J_PASSWORD", "NEO4J_DATABASE"):
        monkeypatch.setenv(name, "elsewhere")
    assert query("RETURN 1 AS one")["one"].tolist() == [1]
