"""The Neo4j server that kgbuild sets up and runs itself, one for each KGBUILD_HOME."""

import json
import logging
import os
import secrets
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from string import Template

import platformdirs
import psutil

from kgbuild.database import java
from kgbuild.database.locks import locked
from kgbuild.database.resources import LOADERS
from kgbuild.errors import DatabaseError
from kgbuild.progress import Progress, silent

log = logging.getLogger(__name__)

USERNAME = "neo4j"
_LOOPBACK = "127.0.0.1"
_START_SECONDS = 300

Ports = dict[str, int]


@dataclass(frozen=True)
class Running:
    """A server that is up, or on its way up."""

    pid: int
    uri: str
    browser: str
    password: str = field(repr=False)


class ManagedServer:
    def __init__(self) -> None:
        home = Path(os.environ.get("KGBUILD_HOME") or platformdirs.user_data_dir("kgbuild", appauthor=False))
        self.folder = home.expanduser().resolve() / "neo4j-server"
        self._password = self.folder / "password"
        self._ports = self.folder / "ports.json"
        self._output = self.folder / "console.log"

    def status(self) -> Running | None:
        if java.find_server(self.folder) is None:
            return None
        with self._turn():  # A start that is under way may yet fail.
            process = java.find_server(self.folder)
            return self._describe(process) if process else None

    def start(self, progress: Progress = silent) -> Running:
        """Return the server once it answers, starting it if need be."""
        with self._turn():
            if process := java.find_server(self.folder):
                running = self._describe(process)
                self._await_ready(process)
                return running
            running = self._launch(progress)
        log.info("Neo4j is running at %s, and stays up until you run `kgbuild server stop`.", running.uri)
        return running

    def stop(self) -> bool:
        """Stop the server, and say whether it was running."""
        with self._turn():
            process = java.find_server(self.folder)
            if process:
                java.end(process, gently=True)
            return process is not None

    @contextmanager
    def _turn(self) -> Iterator[None]:
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with locked(self.folder / "kgbuild.lock", "start or stop Neo4j"):
                yield
        except OSError as error:
            raise DatabaseError(
                f"Cannot run Neo4j in {self.folder}: {error}. "
                "Set KGBUILD_HOME to a folder that you can write to and that has room."
            ) from error

    def _launch(self, progress: Progress) -> Running:
        # Imported late: the download libraries would slow down every query to a server that is already up.
        from kgbuild.database.jars import install_jars, read_pins

        jars = install_jars(read_pins(), progress)
        log.info("Starting Neo4j.")
        self._configure()
        self._ensure_password(jars)
        process = None
        try:
            process = java.launch_server(jars, self.folder, self._output)
            self._await_ready(process)
            return self._describe(process)
        except BaseException:
            if process := process or java.find_server(self.folder):
                java.end(process, gently=False)
            raise

    def _configure(self) -> None:
        ports = _free_ports(self._saved_ports() or {"bolt": 0, "http": 0})
        java.write_private(self._ports, json.dumps(ports))
        settings = Template((LOADERS / "neo4j.conf").read_text(encoding="utf-8")).substitute(ports)
        (self.folder / "conf").mkdir(exist_ok=True)
        (self.folder / "conf" / "neo4j.conf").write_text(settings, encoding="utf-8")

    def _ensure_password(self, jars: Path) -> None:
        if (self.folder / "data" / "databases" / "system").exists():
            self._saved_password()  # Neo4j takes an initial password only before its first start.
            return
        password = secrets.token_hex(16)
        if not java.run_admin(jars, self.folder, self._output, "dbms", "set-initial-password", password):
            raise self._failure("Neo4j could not be set up")
        java.write_private(self._password, password)

    def _await_ready(self, process: psutil.Process) -> None:
        # Neo4j opens its HTTP port last. Asking the process, not the port, never mistakes a stranger for it.
        ports = set(self._saved_ports().values())
        deadline = time.monotonic() + _START_SECONDS
        while not ports <= java.listening_ports(process):
            if not java.is_alive(process):
                raise self._failure("Neo4j stopped while starting")
            if time.monotonic() > deadline:
                raise self._failure(f"Neo4j did not start within {_START_SECONDS} seconds")
            time.sleep(0.1)

    def _describe(self, process: psutil.Process) -> Running:
        ports = self._saved_ports()
        if not ports:
            raise DatabaseError(f"{self._ports} is missing or damaged. Run `kgbuild server stop`, then try again.")
        bolt = f"{_LOOPBACK}:{ports['bolt']}"
        browser = f"http://{_LOOPBACK}:{ports['http']}/browser/?dbms=bolt://{USERNAME}@{bolt}"
        return Running(process.pid, f"bolt://{bolt}", browser, self._saved_password())

    def _saved_ports(self) -> Ports:
        try:
            saved = json.loads(self._ports.read_bytes())
            return {name: int(saved[name]) for name in ("bolt", "http")}
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return {}

    def _saved_password(self) -> str:
        if not self._password.is_file():
            raise DatabaseError(
                f"The managed Neo4j's password file, {self._password}, is missing. Put it back, or start afresh: "
                f"run `kgbuild server stop`, delete {self.folder} and load the graph again."
            )
        return self._password.read_text(encoding="utf-8").strip()

    def _failure(self, what: str) -> DatabaseError:
        lines = self._output.read_text(encoding="utf-8", errors="replace").splitlines()
        causes = [line for line in lines if line.startswith("Caused by") or " ERROR " in line] or lines
        cause = f": {causes[-1].removeprefix('Caused by: ').strip()[:300].rstrip('.')}" if causes else ""
        return DatabaseError(f"{what}{cause}. Its output is in {self._output}.")


def _free_ports(wanted: Ports) -> Ports:
    """Keep each port if it is still free, so that saved addresses stay good. Otherwise the system picks one."""
    ports = {}
    with ExitStack() as held:
        for name, port in wanted.items():
            try:
                listener = socket.create_server((_LOOPBACK, port))
            except OSError:
                listener = socket.create_server((_LOOPBACK, 0))
            ports[name] = held.enter_context(listener).getsockname()[1]
    return ports
