import pytest

from kgbuild.database.server.jars import read_pins
from kgbuild.database.server.managed_server import ManagedServer
from kgbuild.database.server.releases import CURRENT, LTS, RELEASE_VARIABLE, choose_release, version_file
from kgbuild.errors import DatabaseError, InputError


@pytest.fixture
def choose(tmp_path, monkeypatch):
    def choose(asked, used):
        monkeypatch.setenv(RELEASE_VARIABLE, asked)
        if used == "unrecorded":
            (tmp_path / "databases").mkdir()
        elif used:
            version_file(tmp_path).write_text(used)
        return choose_release(tmp_path)

    return choose


@pytest.mark.parametrize(
    ("asked", "used", "chosen"),
    [
        ("", None, LTS),
        ("", "unrecorded", LTS),
        ("", "5.26.9", LTS),
        ("", "2026.01.0", CURRENT),
        ("", CURRENT.version, CURRENT),
        ("Current", None, CURRENT),
        ("current", LTS.version, CURRENT),
        ("lts", LTS.version, LTS),
    ],
)
def test_a_home_keeps_its_release_until_asked_for_a_newer(choose, asked, used, chosen):
    assert choose(asked, used) == chosen


@pytest.mark.parametrize(
    ("asked", "used", "error", "message"),
    [
        ("lts", CURRENT.version, DatabaseError, "an older Neo4j must not open it. Unset KGBUILD_NEO4J"),
        ("", "2999.01.0", DatabaseError, "Upgrade kgbuild"),
        ("", "five", DatabaseError, "is damaged"),
        ("4.4", None, InputError, r"must be lts \(Neo4j 5\.26\.\d+\) or current"),
    ],
)
def test_no_older_or_unknown_release_runs(choose, asked, used, error, message):
    with pytest.raises(error, match=message):
        choose(asked, used)


def test_each_release_is_pinned_with_its_browser():
    for release in (LTS, CURRENT):
        artifacts = {jar.artifact: jar.version for jar in read_pins(release)}
        assert artifacts["neo4j"] == release.version
        assert "neo4j-browser" in artifacts


def test_a_running_server_is_not_taken_for_another_release(managed_api, monkeypatch):
    running = ManagedServer().status()
    monkeypatch.setenv(RELEASE_VARIABLE, "current" if running.version == LTS.version else "lts")
    with pytest.raises(DatabaseError, match=f"{running.version} is running|opened by Neo4j {running.version}"):
        ManagedServer().start()
    assert ManagedServer().status() == running
