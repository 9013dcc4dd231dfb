"""Files of FHIR resources: one on each line, or one in each file."""

import codecs
import io
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from kgbuild.errors import InputError
from kgbuild.privacy.input_path import InputPath
from kgbuild.tables import file_start
from kgbuild.tables.decoding import legacy_text, text_stream
from kgbuild.tables.limits import BlankLines

MAX_VALUE_BYTES = 256 << 20
# What a bulk export's client saves beside the resources.
BOOKKEEPING = re.compile(r"(?i)(log|manifest)\.(nd)?json(\.gz)?")

_NAMED_AS_JSON = re.compile(r"(?i).*\.(nd)?jsonl?(\.(gz|bz2|zst|xz|zip))?")
# A resource may give its type last, after an attachment.
_FIRST_LOOK, _SECOND_LOOK = 1 << 12, 1 << 22
_BLANKS = re.compile(r"[\s\ufeff\x1a]*")
# A code that was written as a number keeps its zeros.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, strict=False)


def is_named_as_json(path: InputPath) -> bool:
    return _NAMED_AS_JSON.fullmatch(path.real.name) is not None


def first_text(path: InputPath, size: int = _FIRST_LOOK) -> bytes:
    with text_stream(path, file_start(path)) as stream:
        return stream.read(size).removeprefix(codecs.BOM_UTF8).lstrip()


def is_fhir(path: InputPath) -> bool:
    if not (start := first_text(path)).startswith((b"{", b"[")):
        # Damaged, which reading it will say.
        return is_named_as_json(path) and b'"resourceType"' in start
    return b'"resourceType"' in start or b'"resourceType"' in first_text(path, _SECOND_LOOK)


def is_a_fhir_file(path: InputPath) -> bool:
    """Opens only a file that is named as JSON."""
    return is_named_as_json(path) and is_fhir(path)


def is_idle(path: InputPath) -> bool:
    """Whether a file beside the resources is an empty one of them, or the export's own log."""
    return is_named_as_json(path) and (BOOKKEEPING.fullmatch(path.real.name) is not None or not first_text(path))


@dataclass
class JsonFile:
    """With `skip_bad_lines`, a line that is not JSON is only counted."""

    path: InputPath
    skip_bad_lines: bool
    bad_lines: int = 0

    def values(self) -> Iterator[tuple[int, Any]]:
        """Each value, after the number of its first line."""
        blank = BlankLines(self.path)
        with text_stream(self.path, file_start(self.path)) as stream:
            lines = io.BufferedReader(stream, 1 << 16)
            for number, line in enumerate(iter(partial(lines.readline, MAX_VALUE_BYTES + 1), b""), 1):
                if not (filled := line.removeprefix(codecs.BOM_UTF8).strip()) and len(line) <= MAX_VALUE_BYTES:
                    blank.add(1, len(line))
                    blank.check()
                    continue
                blank.rows += 1
                if blank.rows == 1 and (filled.startswith(b"[") or filled.endswith((b"{", b"[", b","))):
                    yield from self._parsed(line + lines.read(MAX_VALUE_BYTES + 1 - len(line)), number, is_a_line=False)
                else:
                    yield from self._parsed(line, number, is_a_line=True)

    def _parsed(self, content: bytes, line: int, *, is_a_line: bool) -> Iterator[tuple[int, Any]]:
        if len(content) > MAX_VALUE_BYTES:
            raise InputError(
                f"{self.path}, line {line}: a Bundle or a resource is over {MAX_VALUE_BYTES >> 20} MB, which is the "
                "limit. Export the resources as NDJSON, which has one on each line, or in smaller Bundles."
            )
        try:
            text = content.decode()
        except UnicodeDecodeError:
            text = legacy_text(content)
        start = end = 0
        while (end := _after_blanks(text, end)) < len(text):
            line += text.count("\n", start, end)
            try:
                start, (value, end) = end, _DECODER.raw_decode(text, end)
            except (json.JSONDecodeError, RecursionError) as error:
                if is_a_line and self.skip_bad_lines:
                    self.bad_lines += 1
                    return
                place = line if is_a_line else line + text.count("\n", end, getattr(error, "pos", end))
                cure = ", or leave such lines out with --skip-bad-rows" if is_a_line else ""
                raise InputError(
                    f"{self.path}, line {place}: the JSON is damaged, cut short or nested too deeply. "
                    f"Export the resources again{cure}."
                ) from None
            yield line, value


def _after_blanks(text: str, start: int) -> int:
    return blanks.end() if (blanks := _BLANKS.match(text, start)) else start
