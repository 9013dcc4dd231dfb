"""A real PostgreSQL of the tests' own: on the loopback interface only, and with a password."""

import glob
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psycopg
import pytest

PASSWORD = "Zq8hunter:p@ss/w?rd#Kv7secret"


@dataclass
class Server:
    port: int

    def url(self, login="ann", database="postgres"):
        return f"postgresql://{login}@127.0.0.1:{self.port}/{database}"

    def connect(self):
        settings = {"host": "127.0.0.1", "port": self.port, "user": "ann", "password": PASSWORD, "dbname": "postgres"}
        return psycopg.connect(**settings, autocommit=True)

    def run(self, sql):
        with self.connect() as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall() if cursor.description else None


def _programs():
    """Debian keeps them off the path."""
    for initdb in filter(None, [shutil.which("initdb"), *glob.glob("/usr/lib/postgresql/*/bin/initdb")]):  # noqa: PTH207
        return Path(initdb).resolve().parent
    give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    give_up("the database tests need PostgreSQL: install Debian's postgresql, or put conda-forge's initdb on PATH")


@contextmanager
def running():
    programs = _programs()
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe:
        Path(folder, "password").write_text(PASSWORD)
        process = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        if os.name == "posix" and os.getuid() == 0:
            # PostgreSQL refuses to run as root.
            shutil.chown(folder, "nobody"), shutil.chown(Path(folder, "password"), "nobody")
            process |= {"user": "nobody", "extra_groups": []}
        setup = "-D data -U ann --pwfile password --auth scram-sha-256 --encoding UTF8 --no-locale --no-sync"
        subprocess.run([programs / "initdb", *setup.split()], check=True, **process)
        probe.bind(("127.0.0.1", 0))
        server = Server(probe.getsockname()[1])
        probe.close()
        settings = ["listen_addresses=127.0.0.1", "unix_socket_directories=", f"port={server.port}", "fsync=off"]
        settings += ["timezone=America/New_York", "datestyle=German"]
        with subprocess.Popen([programs / "postgres", "-Ddata", *(f"-c{each}" for each in settings)], **process) as own:
            try:
                _wait_for(server, own)
                yield server
            finally:
                own.send_signal(signal.SIGINT)


def _wait_for(server, process):
    deadline = time.monotonic() + 60
    while True:
        try:
            return server.run("SELECT 1")
        except psycopg.OperationalError:
            if process.poll() is not None or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
