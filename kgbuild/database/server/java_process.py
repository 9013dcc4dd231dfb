"""Running Neo4j's Java programs, and finding and ending the server's process."""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from kgbuild.database.server.java_runtime import java_program
from kgbuild.database.server.releases import RELEASES, Release

_ADMIN = "org.neo4j.cli.AdminTool"
_OPTIONS = (
    "-Xmx2g",
    "--enable-native-access=ALL-UNNAMED",
    *(
        f"--add-opens=java.base/{package}=ALL-UNNAMED"
        for package in ("java.nio", "java.io", "sun.nio.ch", "java.util.concurrent")
    ),
    "-Dio.netty.tryReflectionSetAccessible=true",
    "-Djdk.nio.maxCachedBufferSize=1024",
    "-Dlog4j2.disable.jmx=true",
    "-Dfile.encoding=UTF-8",
)
# For programs that end before the optimising compiler would pay.
BRIEF = ("-XX:+UseParallelGC", "-XX:TieredStopAtLevel=1")
BATCH = ("-XX:+UseParallelGC",)
SERVING = ("-XX:+UseG1GC",)
_STOP_SECONDS = 120


def _command(*arguments: str) -> list[str]:
    return [str(java_program()), *_OPTIONS, *arguments]


def _environment(jars: list[Path], home: Path) -> dict[str, str]:
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NEO4J_")}
    if inherited.get("LC_ALL") in ("C", "POSIX"):
        inherited["LC_ALL"] = "C.UTF-8"  # Python reads paths as UTF-8 in that locale, and Java would not.
    # On the command line, some 200 paths would fill every listing of processes.
    inherited["CLASSPATH"] = os.pathsep.join(map(str, jars))
    return inherited | {"NEO4J_HOME": str(home), "NEO4J_CONF": str(home / "conf")}


def _mark(home: Path) -> str:
    return f"-Dkgbuild.server={home}"


def write_private(file: Path, text: str) -> None:
    """Write a file, whole or not at all, that only its owner can read."""
    draft = file.with_suffix(".partial")
    draft.touch(mode=0o600)
    draft.write_text(text, encoding="utf-8")
    draft.replace(file)


def run_admin(jars: list[Path], home: Path, output: Path, *words: str, tuning: tuple[str, ...] = BRIEF) -> bool:
    """Run neo4j-admin and say whether it succeeded. The words go in a file, as anyone can read a command line."""
    arguments = home / "admin-arguments"
    write_private(arguments, "\n".join((_ADMIN, *words)))
    try:
        with output.open("wb") as stream:
            return not subprocess.run(
                _command(*tuning, _mark(home), f"@{arguments.name}"),
                cwd=home,
                env=_environment(jars, home),
                stdin=subprocess.DEVNULL,
                stdout=stream,
                stderr=subprocess.STDOUT,
            ).returncode
    finally:
        arguments.unlink()


def launch_server(
    release: Release, jars: list[Path], home: Path, output: Path, tuning: tuple[str, ...]
) -> psutil.Process:
    """Start a server that outlives this process and its terminal."""
    places = f"--home-dir={home}", f"--config-dir={home / 'conf'}"
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    with output.open("wb") as stream:
        child = subprocess.Popen(
            _command(*tuning, _mark(home), release.main_class, *places, "--console-mode"),
            cwd=home,
            env=_environment(jars, home),
            stdin=subprocess.DEVNULL,
            stdout=stream,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            creationflags=flags,
        )
    process = psutil.Process(child.pid)
    # A long-lived caller, such as a notebook, would otherwise keep a zombie once the server stops.
    threading.Thread(target=child.wait, daemon=True).start()
    return process


def find_programs(home: Path, main_classes: set[str] | None = None) -> list[psutil.Process]:
    """What kgbuild runs in this home, known by command line: unlike a pid file, that cannot go stale or missing."""
    user = psutil.Process().username()
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            words = set(process.cmdline())
            if _mark(home) in words and (not main_classes or main_classes & words) and process.username() == user:
                found.append(psutil.Process(process.pid))
    return found


def find_server(home: Path) -> psutil.Process | None:
    return next(iter(find_programs(home, {release.main_class for release in RELEASES.values()})), None)


def listening_ports(process: psutil.Process) -> set[int]:
    try:
        return {each.laddr.port for each in process.net_connections("tcp") if each.status == psutil.CONN_LISTEN}
    except psutil.Error:
        return set()


def is_alive(process: psutil.Process) -> bool:
    try:
        # Linux shows a dying process as a zombie while its other threads still hold files and ports.
        return process.is_running() and (process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1)
    except psutil.NoSuchProcess:
        return False


def end(process: psutil.Process, *, gently: bool) -> None:
    """End a process and wait for it. psutil refuses to signal another process that has inherited its pid."""
    for send in (process.terminate, process.kill) if gently else (process.kill,):
        with suppress(psutil.NoSuchProcess):
            send()
        deadline = time.monotonic() + _STOP_SECONDS
        while is_alive(process) and time.monotonic() < deadline:
            time.sleep(0.05)
