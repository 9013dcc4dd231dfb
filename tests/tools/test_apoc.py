import shutil
import sys

import psutil
import pytest

from kgbuild.database.query.runner import query
from kgbuild.database.server import apoc, jars, java_process
from kgbuild.database.server.managed_server import ManagedServer
from kgbuild.database.server.maven import Jar
from kgbuild.database.server.releases import CURRENT, asked_release
from kgbuild.errors import DatabaseError
from kgbuild.support import downloads
from kgbuild.support.checksums import sha256
from tests.advice.test_server_advice import JAVA
from tests.neo4j_fixtures import home_env
from tests.tools.own_plugin import FUNCTIONS
from tests.web import plain_network, serving

NEO4J = Jar("org.example", "neo4j", "1")
APOC = [Jar("org.example", name, "1") for name in ("apoc-common", "apoc-core")]


def test_only_the_allowed_part_is_there(managed_api):
    listed = [query(f"SHOW {kind} YIELD name WHERE name STARTS WITH 'apoc.'") for kind in ("PROCEDURES", "FUNCTIONS")]
    lacking = {"apoc.any.property"} if asked_release() == CURRENT else set()
    assert {name for rows in listed for name in rows["name"]} == set(apoc.ALLOWED) - lacking


def test_no_file_or_address_can_be_reached(managed_api, tmp_path):
    (tmp_path / "mine.json").write_text("{}")
    with serving(tmp_path) as web:
        places = {"file": (tmp_path / "mine.json").as_uri(), "url": f"{web.url}/mine.json", "out": f"{tmp_path}/out"}
        for statement, place in (
            ("CALL apoc.load.json($file)", "file"),
            ("CALL apoc.load.json($url)", "url"),
            ("CALL apoc.import.json($url)", "url"),
            ("CALL apoc.export.csv.all($out, {})", "out"),
            ("RETURN apoc.cypher.runFirstColumnSingle('RETURN $out', {out: $out})", "out"),
        ):
            with pytest.raises(DatabaseError, match=r"no procedure with the name|Unknown function"):
                query(statement, {place: places[place]}, write=True)
    assert web.asked == []
    assert not (tmp_path / "out").exists()


def test_the_users_own_plugin_works(managed_api):
    if not (ManagedServer().folder / "plugins/ward.jar").exists():
        pytest.skip("the plugin needs a javac that can read this Neo4j's classes")
    assert query(f"RETURN [{', '.join(f'{name}()' for name in FUNCTIONS)}] AS answers")["answers"][0] == [42] * 3


@pytest.fixture
def repository(user, tmp_path, monkeypatch):
    """Has invented jars, of which the cache has Neo4j's. To save the time of a start, a script stands in for Java."""
    java = user.saves("java", f"#!{sys.executable} -S{JAVA}").resolve()
    java.chmod(0o755)
    monkeypatch.setattr(java_process, "java_program", lambda: java)
    sums = {jar: sha256(user.saves(jar.repository_path, str(jar))) for jar in (NEO4J, *APOC)}
    for module in (apoc, jars):
        monkeypatch.setattr(module, "read_pins", lambda _: {NEO4J: sums[NEO4J]})
    monkeypatch.setattr(apoc, "read_pin_file", lambda _: {jar: sums[jar] for jar in APOC})
    with serving(tmp_path) as web:
        plain_network(monkeypatch)
        monkeypatch.setattr(downloads, "_FIRST_PAUSE_SECONDS", 0)
        places = {"KGBUILD_CACHE": str(tmp_path / "cache"), jars.REPOSITORY_VARIABLE: web.url}
        for name, value in (home_env(tmp_path / "home") | places).items():
            monkeypatch.setenv(name, value)
        jars.install_jars({NEO4J: sums[NEO4J]})
        web.asked.clear()
        yield web
        ManagedServer().stop()


def loaded():
    """The jars on the running server's class path, and those among its plugins."""
    managed = ManagedServer()
    path = psutil.Process(managed.status().pid).environ()["CLASSPATH"]
    return [each.rpartition("/")[2] for each in path.split(":")], sorted(
        each.name for each in (managed.folder / "plugins").iterdir()
    )


WITH_APOC = (["neo4j-1.jar", "apoc-common-1.jar", "apoc-core-1.jar"], ["kgbuild-apoc.jar"])
WITHOUT = (["neo4j-1.jar"], [])


def test_a_start_fetches_apoc_and_mends_its_copy(repository, user):
    user.runs("server", "start")
    user.runs("server", "stop")
    copy = user.saves(ManagedServer().folder / "plugins/kgbuild-apoc.jar", "changed")
    assert "APOC" not in user.runs("server", "start").told
    assert loaded() == WITH_APOC
    assert copy.read_text() == str(APOC[1])
    assert len(repository.asked) == 2


def test_on_a_dead_network_the_server_starts_without_and_waits_for_it_only_once(repository, user):
    repository.faults = ["hang up"] * 99
    for _ in range(2):
        repository.asked.clear()
        assert not user.advises("starts without APOC...run `kgbuild server fetch`", "server", "start").failed
        assert loaded() == WITHOUT
        user.runs("server", "stop")
    assert repository.asked == []
    repository.faults = []
    user.runs("server", "fetch")
    user.runs("server", "start")
    assert loaded() == WITH_APOC


def test_offline_the_server_starts_without_until_a_mirror_has_it(repository, user, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("KGBUILD_CACHE", "connected")
        shutil.move(user.runs("server", "fetch").printed.strip(), "carried")
    repository.asked.clear()
    monkeypatch.setenv("KGBUILD_OFFLINE", "1")
    assert "without APOC" in user.runs("server", "start").told
    assert loaded() == WITHOUT
    user.runs("server", "stop")
    monkeypatch.setenv("KGBUILD_MIRROR", "carried")
    user.runs("server", "start")
    assert loaded() == WITH_APOC
    assert repository.asked == []


def test_a_jar_that_is_not_the_pinned_one_is_never_loaded(repository, user):
    user.saves(APOC[1].repository_path, "another")
    user.runs("server", "start")
    assert loaded() == WITHOUT
    assert "SHA-256 is not the pinned one" in user.tries("server", "fetch").told


def test_the_users_own_apoc_takes_the_place_of_ours(repository, user):
    user.runs("server", "start")
    user.runs("server", "stop")
    settings = ManagedServer().folder / "conf/neo4j.conf"
    assert "allowlist" in settings.read_text()
    user.saves(ManagedServer().folder / "plugins/APOC-9-core.jar", "theirs")
    user.runs("server", "start")
    assert loaded() == (["neo4j-1.jar", "APOC-9-core.jar"], ["APOC-9-core.jar"])
    assert "allowlist" not in settings.read_text()
