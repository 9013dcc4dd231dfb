"""What can be checked of docker/ without an engine."""

import re
import tomllib
from pathlib import Path
from string import Template

import yaml

from kgbuild.database.server.apoc import ALLOWED

ROOT = Path(__file__).parents[1]
SERVICES = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]
DOCKERFILE = (ROOT / "docker/Dockerfile").read_text()


def test_ports_are_published_on_loopback_only():
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert ports == ["127.0.0.1:7474:7474", "127.0.0.1:7687:7687"]
    assert not any("network_mode" in service for service in SERVICES.values())


def test_there_is_no_default_password():
    required = r"\$\{NEO4J_PASSWORD:\?[^}]+\}"
    assert re.fullmatch(f"neo4j/{required}", SERVICES["neo4j"]["environment"]["NEO4J_AUTH"])
    assert re.fullmatch(required, SERVICES["kgbuild"]["environment"]["NEO4J_PASSWORD"])


def test_the_settings_are_those_of_the_managed_server():
    """That server is really started, and Neo4j refuses to start with a setting that it does not know."""
    text = Template((ROOT / "loaders/neo4j.conf").read_text()).safe_substitute(bolt=7687, http=7474)
    managed = dict(line.split("=", 1) for line in text.splitlines() if line and line[0] not in "#$")
    settings = {
        name.removeprefix("NEO4J_").replace("_", ".").replace("..", "_"): value
        for name, value in SERVICES["neo4j"]["environment"].items()
        if name not in ("NEO4J_AUTH", "NEO4J_PLUGINS")
    }
    managed |= {f"dbms.security.procedures.{name}": ",".join(ALLOWED) for name in ("allowlist", "unrestricted")}
    assert "dbms.security.procedures.allowlist" in settings
    del settings["server.memory.heap.max_size"]  # The managed server gives it to Java directly.
    assert settings == {name: managed[name] for name in settings}
    assert settings["dbms.usage_report.enabled"] == settings["client.allow_telemetry"] == "false"
    assert "dbms.security.http_static_content_security_policy_header" in settings


def test_the_image_gets_what_the_wheel_needs_and_nothing_else():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    described = ["pyproject.toml", project["project"]["readme"], *project["project"]["license-files"]]
    needed = {*described, *wheel["packages"], *wheel["force-include"]}
    copied = {source for line in re.findall(r"^COPY (?!--from)(.*)", DOCKERFILE, re.M) for source in line.split()[:-1]}
    patterns = [line for line in (ROOT / ".dockerignore").read_text().splitlines() if not line.startswith("#")]
    assert patterns[0] == "*"
    assert copied == {pattern[1:] for pattern in patterns if pattern.startswith("!")} == needed


def test_kgbuild_does_not_run_as_root():
    assert re.findall(r"^USER (.*)", DOCKERFILE.rpartition("\nFROM ")[2], re.M) == ["1000:1000"]
    assert SERVICES["kgbuild"]["user"] == "${KGBUILD_USER:-1000:1000}"
