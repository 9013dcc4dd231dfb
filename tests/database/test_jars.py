import shutil
import socket
import time
from base64 import b64encode
from email.utils import formatdate
from functools import partial
from pathlib import Path

import pytest

from kgbuild.database.server import apoc, jars
from kgbuild.database.server.jars import REPOSITORY_VARIABLE, class_path, install_jars, read_pins
from kgbuild.database.server.maven import Jar
from kgbuild.errors import DatabaseError
from kgbuild.support import certificates, downloads
from kgbuild.support.checksums import sha256
from tests.advice.user import advice
from tests.web import plain_network, serving, write_certificate

PLAIN = Jar("org.example", "plain", "1.0")
NATIVE = Jar("org.example", "native", "2.0", "linux-x86_64")
PATHS = {PLAIN: "org/example/plain/1.0/plain-1.0.jar", NATIVE: "org/example/native/2.0/native-2.0-linux-x86_64.jar"}


@pytest.fixture
def web(tmp_path, monkeypatch):
    """A loopback repository over tmp_path. It is the default one too, so no test here downloads from another."""
    with serving(tmp_path) as server:
        plain_network(monkeypatch)
        monkeypatch.setattr(jars, "MAVEN_CENTRAL_URL", server.url)
        monkeypatch.setattr(downloads, "_FIRST_PAUSE_SECONDS", 0)
        monkeypatch.setenv(REPOSITORY_VARIABLE, server.url + "/")
        monkeypatch.setenv("KGBUILD_CACHE", str(tmp_path / "the cache"))
        yield server


@pytest.fixture
def url(web):
    return web.url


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
    with pytest.raises(DatabaseError, match=f"{NATIVE.file_name}: a web page came instead"):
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


def test_a_repository_that_is_no_url(pins, url, monkeypatch):
    monkeypatch.setenv(REPOSITORY_VARIABLE, "mirror")
    with pytest.raises(DatabaseError, match="Cannot download Neo4j from mirror/"):
        install_jars(pins)
    monkeypatch.setenv(REPOSITORY_VARIABLE, url)
    assert_installed(pins)


def test_a_cache_that_cannot_be_written(pins, tmp_path, monkeypatch):
    (tmp_path / "the cache").write_text("a file")
    with pytest.raises(DatabaseError, match=advice("Cannot keep Neo4j in...Set KGBUILD_CACHE")):
        install_jars(pins)
    monkeypatch.setenv("KGBUILD_CACHE", str(tmp_path / "another"))
    assert_installed(pins)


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


@pytest.mark.parametrize("fault", [(503, {}), (429, {"Retry-After": "soon"}), "hang up", "cut short"], ids=str)
def test_a_passing_fault_is_tried_again_but_not_for_ever(pins, web, fault):
    one = {PLAIN: pins[PLAIN]}
    web.faults = [fault] * 9
    with pytest.raises(DatabaseError, match=advice("Try again, or set KGBUILD_MAVEN_REPOSITORY")) as raised:
        install_jars(one)
    assert "5 times" in str(raised.value)
    assert_installed(one)
    assert len(web.asked) == 10


def test_the_servers_own_pause_is_kept_unless_it_is_too_long(pins, web, monkeypatch):
    one, pauses = {PLAIN: pins[PLAIN]}, []
    monkeypatch.setattr(downloads.Downloader, "_pause", lambda _, seconds: pauses.append(seconds))
    web.faults = [(503, {"Retry-After": "3600"}), (429, {"Retry-After": "7"})]
    with pytest.raises(DatabaseError, match="asks for a wait of over 60 seconds"):
        install_jars(one)
    web.faults.append((503, {"Retry-After": formatdate(time.time() + 50, usegmt=True)}))
    assert_installed(one)
    assert pauses == [7, pytest.approx(40, abs=10)]


@pytest.mark.parametrize("spelling", [str, Path.as_uri])
def test_a_folder_is_a_repository_even_offline(pins, web, tmp_path, monkeypatch, spelling):
    (tmp_path / "our jars").symlink_to(tmp_path)
    monkeypatch.setenv("KGBUILD_OFFLINE", "1")
    monkeypatch.setenv(REPOSITORY_VARIABLE, spelling(tmp_path / "our jars"))
    assert_installed(pins)
    assert web.asked == []


def test_offline_nothing_is_asked_and_a_fetched_folder_serves(pins, web, user, monkeypatch):
    monkeypatch.setattr(jars, "read_pins", lambda _: pins)
    monkeypatch.setattr(apoc, "install_apoc", lambda _: [])
    monkeypatch.setenv("KGBUILD_OFFLINE", "1")
    with monkeypatch.context() as patch:
        patch.delenv(REPOSITORY_VARIABLE)
        patch.setenv("KGBUILD_MIRROR", web.url)
        patch.setattr(jars, "run_maven", None)
        assert user.advises("Unset it, or run `kgbuild server fetch`", "server", "fetch").failed
    assert web.asked == []
    with monkeypatch.context() as patch:
        patch.delenv("KGBUILD_OFFLINE")
        shutil.move(user.runs("server", "fetch").printed.strip(), "carried")
    monkeypatch.setenv("KGBUILD_MIRROR", "carried")
    assert_installed(pins)
    assert len(web.asked) == 2


def test_a_mirror_comes_first_for_what_it_has(pins, web, tmp_path, monkeypatch):
    (tmp_path / "flat").mkdir()
    (tmp_path / PATHS[PLAIN]).rename(tmp_path / "flat" / PLAIN.file_name)
    monkeypatch.setenv("KGBUILD_MIRROR", web.url.replace("//", "//ada:s3cret@") + "/flat?signed=1")
    assert_installed(pins)
    login = "Basic " + b64encode(b"ada:s3cret").decode()
    mirrored = {(f"/flat/{jar.file_name}?signed=1", login) for jar in pins}
    assert set(web.asked) == {*mirrored, (f"/{PATHS[NATIVE]}", None)}


@pytest.mark.parametrize(("mirror", "why"), [("absent", "no such folder"), ("stale", "SHA-256 is not the pinned")])
def test_a_bad_mirror_is_named(pins, user, monkeypatch, mirror, why):
    user.saves(f"stale/{PLAIN.file_name}", "another version")
    monkeypatch.setenv("KGBUILD_MIRROR", mirror)
    with pytest.raises(DatabaseError, match=advice("Mend the mirror that KGBUILD_MIRROR names")) as raised:
        install_jars(pins)
    assert why in str(raised.value)
    if mirror == "stale":
        shutil.copy(PATHS[PLAIN], mirror)
    else:
        monkeypatch.delenv("KGBUILD_MIRROR")
    assert_installed(pins)


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not on the PATH")
@pytest.mark.parametrize("where", ["SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE", "the system"])
def test_a_networks_own_certificate(pins, tmp_path, monkeypatch, where):
    certificate = write_certificate(tmp_path / "certificates")
    (certificate.parent / "bad.pem").write_text("-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----")
    monkeypatch.setattr(certificates, "_certificates_in", partial(only_under, tmp_path, certificates._certificates_in))
    with serving(tmp_path, certificate) as secure:
        monkeypatch.setenv(REPOSITORY_VARIABLE, secure.url)
        monkeypatch.setattr(certificates, "_SYSTEM_BUNDLES", [write_certificate(tmp_path / "another's")])
        with pytest.raises(DatabaseError, match=advice("certificate is not trusted...set SSL_CERT_FILE")):
            install_jars(pins)
        if where == "the system":
            monkeypatch.setattr(certificates, "_SYSTEM_BUNDLES", [certificate])
        else:
            monkeypatch.setenv(where, str(certificate.parent if where.endswith("DIR") else certificate))
        assert_installed(pins)


def only_under(folder, read, place):
    """The public certificates take long to load."""
    return read(place) if place.is_relative_to(folder) else ()


def test_a_proxys_refusal_is_named_without_its_password(pins, web, tmp_path, monkeypatch):
    one = {PLAIN: pins[PLAIN]}
    with serving(tmp_path) as proxy:
        address, proxy.url, proxy.faults = proxy.url, web.url, [(407, {})]
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        for scheme in ("https", "http"):
            monkeypatch.setenv(f"{scheme}_proxy", address.replace("//", "//ada:s3cret@"))
            monkeypatch.setenv(REPOSITORY_VARIABLE, web.url.replace("http", scheme))
            with pytest.raises(DatabaseError, match=advice("Check HTTPS_PROXY and HTTP_PROXY")) as raised:
                install_jars(one)
            assert "s3cret" not in str(raised.value)
        monkeypatch.setenv("http_proxy", address.replace("//", "//ada:right@"))
        assert_installed(one)
    assert (web.asked, proxy.asked[-1][1]) == ([], "Basic " + b64encode(b"ada:right").decode())


@pytest.mark.parametrize(
    "form",
    ["http://ada:s3cret@{}", "ftp://ada:s3cret@{}", "ada:s3cret@{}", "http://{}/?key=s3cret", "http://s3cret@{}"],
)
def test_no_form_of_password_is_shown(pins, monkeypatch, form):
    with socket.socket() as idle:
        idle.bind(("127.0.0.1", 0))
        monkeypatch.setenv(REPOSITORY_VARIABLE, form.format(f"127.0.0.1:{idle.getsockname()[1]}"))
        with pytest.raises(DatabaseError, match=r"Cannot download Neo4j from \S*127") as raised:
            install_jars(pins)
    assert "s3cret" not in str(raised.value)


def test_a_jar_left_in_the_cache_is_not_on_the_class_path(pins):
    folder = install_jars(pins)
    (folder / "left.jar").touch()
    assert class_path(pins) == [folder / PLAIN.file_name, folder / NATIVE.file_name]
