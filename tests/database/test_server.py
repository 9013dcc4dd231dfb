import ipaddress
import os
import re
import socket
import stat
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import requests

from kgbuild.database.query.runner import query
from kgbuild.database.server import java_process, managed_server
from kgbuild.database.server.apoc import APOC_PINS
from kgbuild.database.server.jars import read_pin_file, read_pins
from kgbuild.database.server.managed_server import ManagedServer
from kgbuild.database.server.releases import LTS, asked_release
from kgbuild.errors import DatabaseError
from tests.neo4j_fixtures import home_env

pytestmark = [pytest.mark.neo4j, pytest.mark.restarts_neo4j]


@pytest.fixture
def spare(tmp_path, monkeypatch):
    """A server of this test's own, not yet started."""
    for name, value in home_env(tmp_path / "spare homé").items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("LC_ALL", "C")
    managed = ManagedServer()
    yield managed
    managed.stop()


@pytest.fixture
def managed_login(cli, managed_env):
    return dict(line.split("=", 1) for line in cli("server", "env", env=managed_env).stdout.splitlines())


def test_the_server_is_private(managed_api):
    managed = ManagedServer()
    running = managed.status()
    process = psutil.Process(running.pid)
    # Java reports an IPv4 address in its IPv6 form.
    open_to = [each.laddr.ip.removeprefix("::ffff:") for each in process.net_connections("inet") if not each.raddr]
    assert [ipaddress.ip_address(address).is_loopback for address in open_to] == [True, True]
    assert stat.S_IMODE((managed.folder / "password").stat().st_mode) == 0o600
    assert stat.S_IMODE(managed.folder.stat().st_mode) == 0o700
    assert running.password not in f"{process.cmdline()} {process.environ()} {running}"
    settings = query("SHOW SETTINGS 'dbms.usage_report.enabled', 'client.allow_telemetry' YIELD value")
    assert settings["value"].tolist() == ["false", "false"]
    fleet = query("SHOW SETTINGS 'dbms.fleet_manager.enabled', 'server.fleet_discovery.enabled' YIELD value")
    assert "true" not in fleet["value"].tolist()
    assert query("CALL dbms.components() YIELD versions")["versions"][0] == [running.version]


def test_only_the_pinned_jars_are_loaded(managed_api):
    given = psutil.Process(ManagedServer().status().pid).environ()["CLASSPATH"].split(os.pathsep)
    pinned = read_pins(asked_release() or LTS) | read_pin_file(APOC_PINS)
    assert [Path(each).name for each in given] == [jar.file_name for jar in pinned]


def test_start_reports_a_running_server_and_its_browser(cli, managed_env, managed_login):
    again = cli("server", "start", env=managed_env)
    assert (again.stdout, again.stderr) == (cli("server", "status", env=managed_env).stdout, "")
    assert managed_login["NEO4J_URI"] in again.stdout
    assert managed_login["NEO4J_PASSWORD"] not in again.stdout
    with requests.Session() as web:
        web.trust_env = False
        page = web.get(re.search(r"http://\S+", again.stdout)[0], timeout=60)
    assert "Neo4j Browser" in page.text
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]


def test_env_needs_no_quoting(managed_login):
    assert list(managed_login) == ["NEO4J_URI", "NEO4J_USERNAME", "NEO4J_PASSWORD"]
    assert all(re.fullmatch(r"[\w:/.]+", value) for value in managed_login.values())


def test_two_commands_at_once_start_one_server(first_start):
    _, together = first_start
    assert sum("kgbuild server stop" in result.stderr for result in together) == 1


@pytest.mark.stops_neo4j
def test_a_server_stops_and_does_not_start_without_its_password(managed_api, cli, tmp_path):
    managed = ManagedServer()
    process = psutil.Process(managed.start().pid)
    assert cli("server", "stop").stdout == "Neo4j has stopped.\n"
    assert not java_process.is_alive(process)

    hidden = (managed.folder / "password").rename(tmp_path / "password")
    try:
        with pytest.raises(DatabaseError, match=r"password file.* is missing"):
            managed.start()
    finally:
        hidden.rename(managed.folder / "password")


def test_a_port_that_was_taken_is_replaced():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        wanted = {"bolt": taken.getsockname()[1], **managed_server._free_ports({"http": 0})}
        ports = managed_server._free_ports(wanted)
    assert ports["bolt"] != wanted["bolt"]
    assert ports["http"] == wanted["http"]


def test_stop_leaves_other_processes_alone(spare, managed_env, cli):
    lookalike = [sys.executable, "-c", "input()", "org.neo4j.server.CommunityEntryPoint", f"--home-dir={spare.folder}"]
    with subprocess.Popen(lookalike, stdin=subprocess.PIPE) as other:
        assert not spare.stop()
        other.communicate(b"\n")
    assert other.returncode == 0
    assert cli("server", "status", env=managed_env).returncode == 0


def test_an_interrupted_start_leaves_no_process(spare):
    with subprocess.Popen([sys.executable, "-m", "kgbuild", "server", "start"]) as starter:
        while java_process.find_server(spare.folder) is None and starter.poll() is None:
            time.sleep(0.05)
        starter.terminate()
    assert starter.returncode == 143
    assert java_process.find_server(spare.folder) is None


def test_a_failed_start_gives_the_cause(spare, monkeypatch):
    launch = java_process.launch_server

    def launch_misconfigured(release, jars, home, *rest):
        (home / "conf" / "neo4j.conf").write_text("server.bolt.enabled=perhaps")
        return launch(release, jars, home, *rest)

    monkeypatch.setattr(java_process, "launch_server", launch_misconfigured)
    with pytest.raises(DatabaseError, match=r"stopped while starting.*perhaps.*console\.log"):
        spare.start()
    assert spare.status() is None


def test_a_home_that_cannot_be_written(refused, tmp_path):
    (tmp_path / "file").touch()
    assert "Set KGBUILD_HOME" in refused("server", "start", env=home_env(tmp_path / "file"))
