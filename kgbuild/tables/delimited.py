"""Delimited text as people save it: any usual encoding, delimiter and compression, with a title or empty rows."""

import csv
import io
import re
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing
from itertools import islice, takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from kgbuild.errors import InputError
from kgbuild.privacy.input_path import AnyPath, InputPath
from kgbuild.tables.decoding import NOT_UTF_8, is_compressed, legacy_text, text_stream
from kgbuild.tables.sniffer import sniff
from kgbuild.tables.table import HEADER_WITHIN_LINES, Column, EmptyTableError, Table, Wanted, header_score

_HEADER_WITHIN_BYTES = 1 << 20
_BLOCK_BYTES = 1 << 24
_USUAL_COMPRESSION = 5
# What sqlcmd and psql print under a result.
_ROW_COUNT = re.compile(r"\([0-9]+ rows?( affected)?\)")
_END_OF_FILE_MARK = "\x1a"


class DelimitedTable(Table):
    def __init__(self, path: AnyPath, wanted: Wanted, start: bytes, hints: Wanted | None = None) -> None:
        self.path = InputPath.of(path)
        self._start = start
        with text_stream(self.path, self._start) as stream:
            start_lines = stream.read(_HEADER_WITHIN_BYTES).splitlines(keepends=True)
        comments = sum(1 for _ in takewhile(lambda line: b"#" in line[:4], start_lines))
        lines = start_lines[: comments + HEADER_WITHIN_LINES]
        texts = [line.decode("utf-8-sig", errors="replace") for line in lines]
        found = sniff(texts, lambda each: header_score(each.names, wanted, hints or {}))
        if found is None:
            raise EmptyTableError(f"{path} is empty. It needs a header row and rows under it.")
        self._quote: str | None = '"'
        self._bytes_a_line = sum(map(len, lines)) / len(lines)
        number, self._delimiter, header = found.lines_above, found.delimiter, found.names
        self._header_quoted = '"' in texts[number]
        first_row = found.rows[0] if found.rows else header
        if self._header_quoted and len(first_row) == len(header) + 1 and texts[number + 1].startswith('"1"'):
            header = ["", *header]  # R's write.table has no name above its row numbers.
        super().__init__(path, header, wanted)
        self._header_lines = number + 1
        self._header_bytes = sum(map(len, lines[: number + 1]))
        self._has_rows = len(start_lines) > number + 1
        self._header_width = len(header)
        # Some exports end every row with a delimiter, but not the header; others the header alone.
        longer, shorter = sorted((header, first_row), key=len, reverse=True)
        padded = len(longer) == len(shorter) + 1 and not longer[-1].strip()
        self._width = len(first_row) if padded and any(first_row) else len(header)

    def place(self, row: int) -> str:
        with closing(self._records()) as records:
            line, _ = next(islice((each for each in records if len(each[1]) == self._width), row, None), (0, []))
        return f"{self.path}, line {line}" if line else f"{self.path}, row {row + 1}"

    def estimated_rows(self) -> int:
        size = self.path.real.stat().st_size * (_USUAL_COMPRESSION if is_compressed(self._start) else 1)
        return int(size / self._bytes_a_line)

    def allow_stray_quotes(self) -> None:
        """For a kind of table that its publisher writes with tabs and no quoting, take quotes for ordinary text."""
        if self._delimiter == "\t" and not self._header_quoted:
            self._quote = None

    def _batches(self, positions: Mapping[str, int]) -> Iterator[dict[str, Column]]:
        if not self._has_rows:
            return
        names = [str(position) for position in range(self._width)]
        last_value, rows_before = b"", 0
        with text_stream(self.path, self._start) as stream:
            stream.read(self._header_bytes)
            try:
                for batch in arrow_csv.open_csv(
                    stream,
                    arrow_csv.ReadOptions(column_names=names, block_size=_BLOCK_BYTES),
                    arrow_csv.ParseOptions(
                        delimiter=self._delimiter,
                        quote_char=self._quote or False,
                        newlines_in_values=True,
                        invalid_row_handler=lambda row: "skip" if self._is_blank(row.text) else "error",
                    ),
                    arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.binary())),
                ):
                    if batch.num_rows:
                        last_value = batch[names[-1]][-1].as_py()
                    if self._width > self._header_width and any(map(bytes.strip, batch[names[-1]].unique().tolist())):
                        self._check_rows()
                    self._check_quotes(batch, rows_before)
                    rows_before += batch.num_rows
                    yield {role: self._decoded(batch[names[position]]) for role, position in positions.items()}
            except pa.ArrowInvalid:
                # Arrow's message quotes the row, patient identifier and all, and gives no line.
                self._check_rows()
                raise InputError(f"{self.path} cannot be read as a table. Export it again as CSV.") from None
        if b"\n" in last_value or b"\r" in last_value:
            # Arrow lets a quote that never closes swallow the rest of the file.
            self._check_rows()

    def _check_quotes(self, batch: pa.RecordBatch, rows_before: int) -> None:
        """Two stray quotes in any column, read or not, make one value of all the rows between them."""
        delimiter, between_fields = self._delimiter.encode(), self._width - 1
        for column in batch.columns:
            text = np.frombuffer(column.buffers()[2] or b"", np.uint8)
            if not (text == ord(delimiter)).any():
                continue
            for row in pc.indices_nonzero(pc.match_substring_regex(column, "[\r\n]")).to_pylist():
                counts = [line.count(delimiter) for line in column[row].as_py().splitlines()]
                if len(counts) > 3 and set(counts[1:-1]) == {between_fields}:
                    self._check_rows()
                    raise InputError(
                        f"{self.place(rows_before + row)}: a quoted value runs over {len(counts):,} lines that look "
                        'like rows. Remove the stray quote, or put the value in quotes and write a quote in it as "".'
                    )
                if sum(counts) >= between_fields * (len(counts) - 1) > 0:
                    self._warn("has a quoted value of several lines that could be rows. Check it for a stray quote.")

    def _warn(self, problem: str) -> None:
        self.warn(f"{self.path.name} {problem}")

    def _is_blank(self, text: str) -> bool:
        rest = text.replace(self._delimiter, "").strip(f' \t"{_END_OF_FILE_MARK}')
        return not rest or _ROW_COUNT.fullmatch(rest) is not None

    def _decoded(self, array: pa.Array) -> Column:
        column = Column.of(array)
        try:
            values = column.values.cast(pa.string())
        except pa.ArrowInvalid:
            self._warn(NOT_UTF_8)
            values = pa.array(map(legacy_text, column.values.to_pylist()), pa.string())
        # Arrow takes a quote that follows a space for part of the value.
        return Column(pc.replace_substring_regex(values, r'^ +"([^"]*)" *$', r"\1"), column.index)

    def _records(self) -> Generator[tuple[int, list[str]], None, None]:
        """The line on which each record starts, and its fields. Slow, so only for placing an error."""
        with text_stream(self.path, self._start) as stream:
            stream.read(self._header_bytes)
            ended = False

            def lines() -> Iterator[str]:
                nonlocal ended
                text = io.TextIOWrapper(stream, encoding="latin-1", newline="")
                while 0 < len(next_line := text.readline(_BLOCK_BYTES)) < _BLOCK_BYTES:
                    yield next_line
                if next_line:
                    raise csv.Error
                ended = True

            reader = csv.reader(lines(), delimiter=self._delimiter, quotechar=self._quote)
            line = self._header_lines + 1
            usual_limit = csv.field_size_limit(_BLOCK_BYTES)
            try:
                for fields in reader:
                    if ended:
                        raise csv.Error
                    yield line, fields
                    line = self._header_lines + reader.line_num + 1
            except csv.Error:
                raise InputError(
                    f"{self.path}, line {line}: a quote never closes, or a row is over {_BLOCK_BYTES:,} "
                    'characters long. Close the quote; inside quotes, write a quote as "".'
                ) from None
            finally:
                csv.field_size_limit(usual_limit)

    def _check_rows(self) -> None:
        with closing(self._records()) as records:
            for line, fields in records:
                fits = len(fields) == self._width and not "".join(fields[self._header_width :]).strip()
                if not fits and not self._is_blank("".join(fields)):
                    raise InputError(
                        f"{self.path}, line {line}: {len(fields)} field(s) where the header has {self._header_width}. "
                        f"Mend or remove the line, and put quotes round any value that holds {self._delimiter!r}."
                    )
