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

from kgbuild.database.packaged_files import LOADERS
from kgbuild.database.server import java_process, store_files
from kgbuild.database.server.import_dir import clear_abandoned
from kgbuild.database.server.releases import (
    RELEASE_VARIABLE,
    Release,
    asked_release,
    choose_release,
    last_version,
    version_file,
)
from kgbuild.errors import DatabaseError
from kgbuild.support.bounded_json import read_json
from kgbuild.support.locks import locked
from kgbuild.support.progress import Progress, silent

log = logging.getLogger(__name__)

USERNAME = "neo4j"
_LOOPBACK = "127.0.0.1"
_START_SECONDS = 300

Ports = dict[str, int]


@dataclass(frozen=True)
class RunningServer:
    """A server that is up, or on its way up."""

    pid: int
    uri: str
    browser: str
    version: str
    password: str = field(repr=False)


class ManagedServer:
    def __init__(self, folder: Path | None = None, release: Release | None = None) -> None:
        """The server of KGBUILD_HOME, or else a private one in `folder`, which starts sooner for having no HTTP."""
        home = Path(os.environ.get("KGBUILD_HOME") or platformdirs.user_data_dir("kgbuild", appauthor=False))
        self.folder = folder or home.expanduser().resolve() / "neo4j-server"
        self._public = folder is None
        self._release = release
        self._data = self.folder / "data"
        self._password = self.folder / "password"
        self._ports = self.folder / "ports.json"
        # A private server's folder is deleted afterwards, so its output goes beside it.
        self._output = self.folder / "console.log" if self._public else self.folder.with_suffix(".log")

    def status(self) -> RunningServer | None:
        if java_process.find_server(self.folder) is None:
            return None
        with self._turn():  # A start that is under way may yet fail.
            process = java_process.find_server(self.folder)
            return self._describe(process) if process else None

    def start(self, progress: Progress = silent) -> RunningServer:
        """Return the server once it answers, starting it if need be."""
        with self._turn():
            if running := self._join():
                return running
            release, jars = self._prepare(progress)
            log.info("Starting Neo4j.")
            running = self._launch(release, jars, java_process.SERVING)
        log.info("Neo4j is running at %s, and stays up until you run `kgbuild server stop`.", running.uri)
        return running

    def stop(self) -> bool:
        """Stop the server, and say whether it was running."""
        with self._turn():
            clear_abandoned(self.folder)
            return self._halt()

    def prepare(self, progress: Progress = silent) -> Release:
        """Do all that comes before a start, unless the server is up, and return its release."""
        with self._turn():
            return self._choose() if self._join() else self._prepare(progress)[0]

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the server for the block, and then start it. Other kgbuild commands wait meanwhile."""
        with self._turn():
            was_running = self._halt()
            yield
            if was_running:
                log.info("Restarting Neo4j.")
                self._launch(*self._prepare(silent), java_process.SERVING)

    @contextmanager
    def briefly(self) -> Iterator[RunningServer]:
        """Run the server for the block alone."""
        with self._turn():
            try:
                yield self._launch(*self._prepare(silent), java_process.BRIEF)
            finally:
                self._halt()

    def run_import(self, options: list[str]) -> None:
        """Make the store of a prepared server that has none, from files in its folder."""
        with self._turn():
            words = ("database", "import", "full", "neo4j", "--max-off-heap-memory=1G", *options)
            if not java_process.run_admin(
                self._prepare(silent)[1], self.folder, self._output, *words, tuning=java_process.BATCH
            ):
                raise self._failure("Not loaded: Neo4j's import failed")

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Put a failure to use the folder into words."""
        try:
            yield
        except OSError as error:
            raise DatabaseError(
                f"Cannot run Neo4j in {self.folder}: {error}. "
                "Set KGBUILD_HOME to a folder that you can write to and that has room."
            ) from error

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with self.explaining():
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with locked(self.folder / "kgbuild.lock", "start or stop Neo4j"):
                yield

    def _join(self) -> RunningServer | None:
        """The server that is already there, once it answers."""
        process = java_process.find_server(self.folder)
        if process is None:
            return None
        running = self._describe(process)
        if (asked := asked_release()) and self._choose().version != running.version:
            raise DatabaseError(
                f"{RELEASE_VARIABLE} asks for Neo4j {asked.version}, but {running.version} is running. "
                f"Run `kgbuild server stop` first, or unset {RELEASE_VARIABLE}."
            )
        try:
            self._await_ready(process)
        except DatabaseError:
            if java_process.is_alive(process):
                raise
            return None  # It was on its way down, and whoever was stopping it has died.
        return running

    def _halt(self) -> bool:
        if process := java_process.find_server(self.folder):
            java_process.end(process, gently=True)
        return process is not None

    def _choose(self) -> Release:
        return self._release or choose_release(self._data)

    def _prepare(self, progress: Progress) -> tuple[Release, list[Path]]:
        # Imported late: the download libraries would slow down every query to a server that is already up.
        from kgbuild.database.server.jars import class_path, read_pins

        release = self._choose()
        jars = class_path(read_pins(release), progress)
        store_files.complete_switch(self.folder)
        self._configure(release)
        self._ensure_password(jars)
        return release, jars

    def _launch(self, release: Release, jars: list[Path], tuning: tuple[str, ...]) -> RunningServer:
        from kgbuild.database.server.apoc import plug_in_apoc

        if self._public:
            jars = [*jars, *plug_in_apoc(release, self.folder)]
        process = None
        try:
            process = java_process.launch_server(release, jars, self.folder, self._output, tuning)
            self._await_ready(process)
            return self._describe(process)
        except BaseException:
            if process := process or java_process.find_server(self.folder):
                java_process.end(process, gently=False)
            raise

    def _configure(self, release: Release) -> None:
        from kgbuild.database.server.apoc import apoc_settings

        ports = _free_ports(self._saved_ports() or {"bolt": 0, "http": 0})
        java_process.write_private(self._ports, json.dumps(ports))
        template = "".join((LOADERS / name).read_text(encoding="utf-8") for name in release.settings)
        settings = Template(template).substitute(ports, public=str(self._public).lower()) + apoc_settings(self.folder)
        (self.folder / "conf").mkdir(exist_ok=True)
        (self.folder / "conf" / "neo4j.conf").write_text(settings, encoding="utf-8")
        # Before that version touches the data, so that no crash can leave the record behind it.
        self._data.mkdir(exist_ok=True)
        java_process.write_private(version_file(self._data), release.version)

    def _ensure_password(self, jars: list[Path]) -> None:
        if (self._data / "databases" / "system").exists():
            self._saved_password()  # Neo4j takes an initial password only before its first start.
            return
        if self._password.is_file() and (self._data / "dbms" / "auth.ini").is_file():
            return
        self._password.unlink(missing_ok=True)
        password = secrets.token_hex(16)
        if not java_process.run_admin(jars, self.folder, self._output, "dbms", "set-initial-password", password):
            raise self._failure("Neo4j could not be set up")
        java_process.write_private(self._password, password)

    def _await_ready(self, process: psutil.Process) -> None:
        # Neo4j opens its HTTP port last. Asking the process, not the port, never mistakes a stranger for it.
        ports = {port for name, port in self._saved_ports().items() if self._public or name == "bolt"}
        deadline = time.monotonic() + _START_SECONDS
        while not ports <= java_process.listening_ports(process):
            if not java_process.is_alive(process):
                raise self._failure("Neo4j stopped while starting")
            if time.monotonic() > deadline:
                raise self._failure(f"Neo4j did not start within {_START_SECONDS} seconds")
            time.sleep(0.1)

    def _describe(self, process: psutil.Process) -> RunningServer:
        ports = self._saved_ports()
        if not ports:
            raise DatabaseError(f"{self._ports} is missing or damaged. Run `kgbuild server stop`, then try again.")
        bolt = f"{_LOOPBACK}:{ports['bolt']}"
        browser = f"http://{_LOOPBACK}:{ports['http']}/browser/?dbms=bolt://{USERNAME}@{bolt}"
        return RunningServer(
            process.pid, f"bolt://{bolt}", browser, last_version(self._data) or "", self._saved_password()
        )

    def _saved_ports(self) -> Ports:
        try:
            saved = read_json(self._ports)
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
        causes = [line for line in lines if line.startswith("Caused by") or " ERROR " in line]
        if "Command Failed" in lines:  # The current neo4j-admin puts the cause under this heading.
            causes = [line for line in lines[lines.index("Command Failed") + 1 :] if line.strip()][:1]
        causes = causes or lines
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
