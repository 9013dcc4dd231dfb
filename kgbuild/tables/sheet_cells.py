"""The cells of a workbook, read in bounded memory.

The library holds a sheet from its first cell to its last, however few lie between, copies a shared text into every
cell that uses it, and ends its process when memory runs out. No format states its size reliably. So the library runs
in a process of its own, which is stopped if it takes more memory than the file's size can explain.
"""

import io
import os
import pickle
import subprocess
import sys
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

import psutil

from kgbuild.errors import InputError
from kgbuild.privacy.input_path import AnyPath
from kgbuild.tables import sheet_process
from kgbuild.tables.foreign_formats import DOCUMENT, ENCRYPTED

MAX_CELLS = 50_000_000
_MAX_UNPACKED_BYTES = 2_000_000_000
# What any workbook may take, and how much more for each of its bytes.
_MEMORY, _MEMORY_A_BYTE = 800_000_000, 80
_UNPACKED, _UNPACKED_A_BYTE = 200_000_000, 200
_SECONDS_BETWEEN_LOOKS = 0.02


def cells_of_sheets(path: AnyPath) -> dict[str, list[list[object]]]:
    """The rows of each visible sheet, in the order of the tabs."""
    try:
        size = Path(path).stat().st_size
        if _unpacked_size(path) > min(_MAX_UNPACKED_BYTES, _UNPACKED + _UNPACKED_A_BYTE * size):
            raise _refusal(path, sheet_process.TOO_LARGE)
    except (zipfile.BadZipFile, OSError):
        raise _refusal(path, sheet_process.DAMAGED) from None
    written = _run_reader(path, _MEMORY + _MEMORY_A_BYTE * size)
    sheets: dict[str, list[list[object]]] = {}
    with io.BytesIO(written) as pickles:
        while pickles.tell() < len(written):
            name, rows = pickle.load(pickles)
            sheets.setdefault(name, []).extend(rows)
    return sheets


def _unpacked_size(path: AnyPath) -> int:
    if not zipfile.is_zipfile(path):
        return 0
    with zipfile.ZipFile(path) as archive:
        return sum(member.file_size for member in archive.infolist())


def _run_reader(path: AnyPath, most_memory: int) -> bytes:
    command = [sys.executable, "-I", "-S", sheet_process.__file__, str(MAX_CELLS), *filter(None, sys.path)]
    # Making a backtrace when memory has run out can hang, and the library's messages can quote a cell.
    environment = os.environ | {"RUST_BACKTRACE": "0"}
    with (
        Path(path).open("rb") as file,
        subprocess.Popen(
            command, stdin=file, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment
        ) as reader,
    ):
        try:
            while _memory_of(reader.pid) <= most_memory:
                with suppress(subprocess.TimeoutExpired):
                    written, _ = reader.communicate(timeout=_SECONDS_BETWEEN_LOOKS)
                    if reader.returncode:
                        raise _refusal(path, reader.returncode)
                    return written
        finally:
            reader.kill()
    raise _refusal(path, sheet_process.TOO_LARGE)


def _memory_of(pid: int) -> int:
    """On Windows, a virtual environment's Python starts the real one as its child."""
    try:
        process = psutil.Process(pid)
        return sum(each.memory_info().rss for each in [process, *(process.children() if os.name == "nt" else [])])
    except psutil.Error:
        return 0


def _fault_of_opendocument(path: AnyPath) -> int | None:
    """The library does not say why it gave up on one. If the archive is sound, it met its own limit on cells."""
    with suppress(zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError), zipfile.ZipFile(path) as archive:
        with archive.open("META-INF/manifest.xml") as manifest:
            if b"encryption-data" in manifest.read(1 << 20):
                return sheet_process.PROTECTED
        return None if archive.testzip() else sheet_process.TOO_LARGE
    return None


def _refusal(path: AnyPath, status: int) -> InputError:
    if status == sheet_process.DAMAGED:
        status = _fault_of_opendocument(path) or status
    if status not in (sheet_process.PROTECTED, sheet_process.DAMAGED, 1):
        return InputError(
            f"{path} is too large for a workbook: the limits are {MAX_CELLS:,} cells, empty ones included, "
            f"2 GB unpacked, and {_MEMORY // 10**6} MB of memory plus {_MEMORY_A_BYTE} times the file's size. "
            "Delete stray cells far from the table, or save it as CSV."
        )
    # Word's old format, and any Office file with a password, are in the same container as Excel's old format.
    content = Path(path).read_bytes()
    if status == sheet_process.PROTECTED or "EncryptedPackage".encode("utf-16-le") in content:
        return ENCRYPTED.refusal(path)
    if "WordDocument".encode("utf-16-le") in content:
        return DOCUMENT.refusal(path)
    return InputError(
        f"{path} cannot be read as an Excel workbook. It is damaged, cut short or protected by a password. "
        "Save it again, or as CSV."
    )
