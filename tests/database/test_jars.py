import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from kgbuild.database.server import jars
from kgbuild.database.server.jars import REPOSITORY_VARIABLE, install_jars, read_pins
from kgbuild.database.server.maven import Jar
from kgbuild.errors import DatabaseError
from kgbuild.support.checksums import sha256

PLAIN = Jar("org.example", "plain", "1.0")
NATIVE = Jar("org.example", "native", "2.0", "linux-x86_64")
PATHS = {PLAIN: "org/example/plain/1.0/plain-1.0.jar", NATIVE: "org/example/native/2.0/native-2.0-linux-x86_64.jar"}


@pytest.fixture
def url(tmp_path, monkeypatch):
    """A loopback repository over tmp_path. It is the default one too, so no test here downloads from another."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        address = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(jars, "MAVEN_CENTRAL_URL", address)
        monkeypatch.setenv(REPOSITORY_VARIABLE, address + "/")
        monkeypatch.setenv("KGBUILD_CACHE", str(tmp_path / "the cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield address
        server.shutdown()


@pytest.fixture
def pins(url, tmp_path):
    for jar, path in PATHS.items():
        (tmp_path / path).parent.mkdir(parents=True)
        (tmp_path / path).write_text(f"contents of {jar}")
    return {jar: sha256(tmp_path / path) for jar, path in PATHS.items()}


def assert_installed(pins):
    folder = install_jars(pins)
    assert {file.name: sha256(file) for file in folder.rglob("*.jar")} == {j.file_name: s for j, s in pins.items()}
    return folder


def test_a_download_is_kept_and_a_damaged_cache_is_mended(pins, tmp_path):
    folder = assert_installed(pins)
    (tmp_path / PATHS[PLAIN]).unlink()
    (folder / NATIVE.file_name).write_text("cut sh")
    assert_installed(pins)


def test_a_corrupt_download_is_never_installed(pins, tmp_path):
    (tmp_path / PATHS[NATIVE]).write_text("<html>Please log in to the guest network</html>")
    with pytest.raises(DatabaseError, match=f"{NATIVE.file_name} is corrupt"):
        install_jars(pins)
    assert not list((tmp_path / "the cache").rglob(NATIVE.file_name))


def test_a_failed_download_is_one_message_without_the_mirrors_password(url, cli, tmp_path):
    env = {"KGBUILD_HOME": str(tmp_path / "home"), REPOSITORY_VARIABLE: url.replace("//", "//ada:s3cret@")}
    result = cli("server", "start", env=env)
    _, error = result.stderr.splitlines()
    assert result.returncode == 1
    assert error.startswith(f"Error: Cannot download Neo4j from {url}/")
    assert "HTTP 404" in error
    assert REPOSITORY_VARIABLE in error


def test_a_repository_that_is_no_url(pins, monkeypatch):
    monkeypatch.setenv(REPOSITORY_VARIABLE, "mirror")
    with pytest.raises(DatabaseError, match="Cannot download Neo4j from mirror/"):
        install_jars(pins)


def test_a_cache_that_cannot_be_written(pins, tmp_path):
    (tmp_path / "the cache").write_text("a file")
    with pytest.raises(DatabaseError, match="Set KGBUILD_CACHE"):
        install_jars(pins)


@pytest.mark.parametrize("maven", [None, "#!/bin/sh\necho No Java; exit 1", "#!/bin/sh\necho bad > plain-1.0.jar"])
def test_without_a_working_maven_the_jars_are_downloaded(pins, tmp_path, monkeypatch, maven):
    monkeypatch.delenv(REPOSITORY_VARIABLE)
    monkeypatch.setenv("PATH", str(tmp_path))
    if maven:
        (tmp_path / "mvn").write_text(maven)
        (tmp_path / "mvn").chmod(0o755)
    assert_installed(pins)


@pytest.mark.skipif(not shutil.which("mvn"), reason="mvn is not on the PATH")
def test_maven_fetches_pinned_jars(url, monkeypatch):
    monkeypatch.delenv(REPOSITORY_VARIABLE)
    assert_installed(
        {jar: checksum for jar, checksum in read_pins().items() if jar.classifier or jar.artifact == "neo4j"}
    )
