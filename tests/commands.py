"""Running the command line in a process of its own, without paying for Python's start and imports every time.

Each run is forked from one server that has imported the package, and has its own environment, streams and exit status.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload([__name__, "tests.preloaded"])


def run_forked(arguments, env, cwd):
    with tempfile.TemporaryDirectory() as folder:
        streams = [Path(folder, name) for name in ("stdout", "stderr")]
        process = _FORKS.Process(target=_main, args=(arguments, env, cwd or Path.cwd(), streams))
        process.start()
        process.join()
        return subprocess.CompletedProcess(arguments, process.exitcode, *(file.read_text() for file in streams))


def _main(arguments, env, cwd, streams):
    from kgbuild.cli.main import main

    os.environ.clear()
    os.environ.update(env)
    os.chdir(cwd)
    for number, file in enumerate(streams, start=1):
        with file.open("wb") as stream:
            os.dup2(stream.fileno(), number)
    sys.argv = ["kgbuild", *arguments]
    main()
