"""Running the libraries that read these files in a process of their own.

A damaged file can make them crash, loop, or ask for any amount of memory. One process serves file after file, since
starting it takes longer than reading a small one.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

import psutil

from kgbuild.errors import InputError
from kgbuild.tables.statistical.contents import Source

Job = Callable[[Source], Iterable[object]]

_START = f"import sys; sys.path[:0] = sys.argv[1:]; from {__name__} import serve; serve()"
_SECONDS_BETWEEN_LOOKS = 0.05
_MOST_MEMORY_AT_REST, _SECONDS_AT_REST = 400_000_000, 10

_lock = threading.Lock()
# By the process that started it, since a forked one must not share it.
_readers: dict[int, subprocess.Popen[bytes]] = {}
_timers: list[threading.Timer] = []


def run_apart(job: Job, source: Source, take: Callable[[Any], object]) -> None:
    """Give `take` each item that the job yields."""
    with _lock:
        reader, finished, faults = _reader(), threading.Event(), list[InputError]()
        assert reader.stdin and reader.stdout  # noqa: PT018
        threading.Thread(target=_watch, args=(reader, source, finished, faults), daemon=True).start()
        is_at_rest = False
        try:
            _send(reader.stdin, (job, source))
            while not isinstance(item := pickle.load(reader.stdout), InputError | None):
                take(item)
            is_at_rest = _use_of(reader.pid)[0] < _MOST_MEMORY_AT_REST
        except (EOFError, OSError, pickle.UnpicklingError):
            item = faults[0] if faults else source.format.damaged(source.path)
        finally:
            finished.set()
            if not is_at_rest:
                stop_reader()
        _stop_when_idle()
    if item is not None:
        raise item


def _stop_when_idle() -> None:
    """Counting needs the memory."""

    def stop() -> None:
        with _lock:
            stop_reader()

    while _timers:
        _timers.pop().cancel()
    _timers.append(timer := threading.Timer(_SECONDS_AT_REST, stop))
    timer.daemon = True
    timer.start()


@atexit.register
def stop_reader() -> None:
    if reader := _readers.pop(os.getpid(), None):
        with suppress(OSError), reader:
            _kill(reader)


def _reader() -> subprocess.Popen[bytes]:
    if os.getpid() not in _readers or _readers[os.getpid()].poll() is not None:
        stop_reader()
        command = [sys.executable, "-I", "-c", _START, str(Path(__file__).parents[3]), *filter(None, sys.path)]
        _readers[os.getpid()] = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
    return _readers[os.getpid()]


def _watch(
    reader: subprocess.Popen[bytes], source: Source, finished: threading.Event, faults: list[InputError]
) -> None:
    """Time is that of the processor, so that a busy machine or a slow disk does not count."""
    limits = source.limits
    last_second = _use_of(reader.pid)[1] + limits.seconds + limits.seconds_a_byte * _most_unpacked(source)
    while not finished.wait(_SECONDS_BETWEEN_LOOKS):
        memory, seconds = _use_of(reader.pid)
        if memory > limits.memory or seconds > last_second:
            faults.append(_too_large(source) if memory > limits.memory else source.format.damaged(source.path))
            _kill(reader)
            return


def _most_unpacked(source: Source) -> int:
    """Even a file that is not compressed as a whole may have compressed rows."""
    return 20 * source.version[0]


def _family(pid: int) -> list[psutil.Process]:
    """On Windows, a virtual environment's Python starts the real one as its child."""
    process = psutil.Process(pid)
    return [*(process.children() if os.name == "nt" else []), process]


def _use_of(pid: int) -> tuple[int, float]:
    try:
        family = _family(pid)
        return sum(each.memory_info().rss for each in family), sum(sum(each.cpu_times()[:2]) for each in family)
    except psutil.Error:
        return 0, 0


def _kill(reader: subprocess.Popen[bytes]) -> None:
    with suppress(psutil.Error):
        for each in _family(reader.pid) if reader.poll() is None else []:
            each.kill()


def _too_large(source: Source) -> InputError:
    return InputError(
        f"{source.path} is damaged, or needs more memory than there is or than the limit of "
        f"{source.limits.memory / 1e9:g} GB. Save only the columns that are needed, or save it as Parquet or CSV."
    )


def _send(pipe: IO[bytes], item: object) -> None:
    pickle.dump(item, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def serve() -> None:
    """The other process. Each job ends with None, or with its error."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    send = partial(_send, os.fdopen(os.dup(1), "wb"))
    # What a library prints must not get among the answers.
    os.dup2(2, 1)
    while True:
        job, source = pickle.load(sys.stdin.buffer)
        fault = None
        try:
            for item in job(source):
                send(item)
        except InputError as error:
            fault = error
        except MemoryError:
            fault = _too_large(source)
        except ImportError as error:
            fault = InputError(f"Reading {source.path} needs the package {error.name}. Install kgbuild again.")
        except Exception:
            fault = source.format.damaged(source.path)
        send(fault)
