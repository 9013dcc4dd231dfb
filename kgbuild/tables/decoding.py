"""The text of a file, whatever its compression and however wide its encoding."""

import codecs
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import pyarrow as pa

from kgbuild.errors import InputError
from kgbuild.privacy.input_path import AnyPath
from kgbuild.tables.foreign_formats import DOCUMENT

ZIP = b"PK\x03\x04"
NOT_UTF_8 = "is not UTF-8 and was read as Windows-1252. If that is wrong, save it as UTF-8."

_XZ = b"\xfd7zXZ"
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\x28\xb5\x2f\xfd": "zstd"}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Five bytes mean nothing in Windows-1252; escaping them keeps different values different.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)}


def legacy_text(value: bytes) -> str:
    """Only the bytes that are not UTF-8 are read as Windows-1252, so one stray byte spoils nothing else."""
    return value.decode(errors="surrogateescape").translate(_WINDOWS_1252)


def is_compressed(start: bytes) -> bool:
    return start.startswith((ZIP, _XZ, *_COMPRESSIONS))


def is_document(archive: zipfile.ZipFile) -> bool:
    """Word's and OpenDocument's texts are zip archives, as their workbooks are. The latter say so at a fixed place."""
    with Path(str(archive.filename)).open("rb") as file:
        return "word/document.xml" in archive.namelist() or b"opendocument.text" in file.read(100)


@contextmanager
def text_stream(path: AnyPath, start: bytes) -> Iterator[pa.NativeFile]:
    """The text of the file with these first bytes, decompressed. Wide encodings are turned into UTF-8."""
    encoding = _encoding_of(unpacked_start(path, start, 4))
    with byte_stream(path, start) as stream:
        yield pa.transcoding_input_stream(stream, encoding, "utf-8")


def unpacked_start(path: AnyPath, start: bytes, size: int) -> bytes:
    with byte_stream(path, start) as stream:
        return stream.read(size)


@contextmanager
def byte_stream(path: AnyPath, start: bytes) -> Iterator[pa.NativeFile]:
    try:
        with _unpacked(path, start) as stream:
            yield stream
    except (OSError, EOFError, UnicodeError, lzma.LZMAError, zipfile.BadZipFile, zlib.error) as error:
        # The library's own message can quote the file's name or its bytes.
        raise InputError(f"{path} is damaged or cut short ({type(error).__name__}). Copy or export it again.") from None


def _unpacked(path: AnyPath, start: bytes) -> pa.NativeFile:
    if start.startswith(_XZ):
        return pa.PythonFile(lzma.open(path), "r")
    if start.startswith(ZIP):
        return pa.PythonFile(_only_member(path), "r")
    compression = next((name for mark, name in _COMPRESSIONS.items() if start.startswith(mark)), None)
    return pa.input_stream(Path(path), compression=compression)


def _only_member(path: AnyPath) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        if is_document(archive):
            raise DOCUMENT.refusal(path)
        members = [each for each in archive.infolist() if not each.is_dir() and "__MACOSX" not in each.filename]
        if len(members) != 1:
            raise InputError(f"{path} is a zip archive of {len(members)} files. Unpack it, and give what is inside.")
        try:
            return archive.open(members[0])
        except (RuntimeError, NotImplementedError):
            raise InputError(f"{path} has a password or an unusual compression. Unpack it first.") from None


def _encoding_of(start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in start]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else "utf-8"
