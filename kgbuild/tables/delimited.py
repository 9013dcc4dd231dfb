"""Delimited text as people save it: any usual encoding, delimiter and compression, with a title or empty rows."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from kgbuild.errors import InputError
from kgbuild.privacy.input_path import AnyPath, InputPath
from kgbuild.tables.decoding import NOT_UTF_8, is_compressed, legacy_text, text_stream
from kgbuild.tables.limits import MAX_LINE, BlankLines, long_line
from kgbuild.tables.table import Column, Table, Wanted
from kgbuild.tables.text_layout import text_layout
from kgbuild.tables.text_records import IN_A_BLANK_FIELD, TextRecords, is_no_row

_BLOCK_BYTES = MAX_LINE
_USUAL_COMPRESSION = 5
_BLANK_FIELD = "^[" + "".join(f"\\x{ord(each):02x}" for each in IN_A_BLANK_FIELD) + "]*$"


class DelimitedTable(Table):
    def __init__(self, path: AnyPath, wanted: Wanted, start: bytes, hints: Wanted | None = None) -> None:
        path, self._start = InputPath.of(path), start
        with text_stream(path, start) as stream:
            self._layout = text_layout(path, stream, wanted, hints or {})
        self._records = TextRecords(path, start, self._layout)
        self._header_may_be_lower = self._layout.has_more_lines
        super().__init__(path, self._layout.header, wanted)

    def place(self, row: int) -> str:
        line = self._records.line_of(row)
        return f"{self.path}, line {line}" if line else f"{self.path}, row {row + 1}"

    def estimated_rows(self) -> int:
        size = self.path.real.stat().st_size * (_USUAL_COMPRESSION if is_compressed(self._start) else 1)
        return int(size / self._layout.bytes_a_line)

    def allow_stray_quotes(self) -> None:
        """For a kind of table that its publisher writes with tabs and no quoting, take quotes for ordinary text."""
        if self._layout.delimiter == "\t" and not self._layout.header_is_quoted:
            self._records.quote = None

    def _batches(self, positions: Mapping[str, int]) -> Iterator[dict[str, Column]]:
        if not self._layout.has_rows:
            return
        if self._layout.has_blank_start:
            # Arrow would not return before it had met a row.
            self._records.line_of(0)
        width, last_value, rows_before = self._layout.width, b"", 0
        for batch in self._filled_rows():
            last = batch.column(width - 1)
            last_value = last[-1].as_py()
            if width > len(self._layout.header) and any(map(bytes.strip, last.unique().tolist())):
                self._records.check()
            self._check_quotes(batch, rows_before)
            rows_before += batch.num_rows
            yield {role: self._decoded(batch.column(position)) for role, position in positions.items()}
        if b"\n" in last_value or b"\r" in last_value:
            # Arrow lets a quote that never closes swallow the rest of the file.
            self._records.check()

    def _filled_rows(self) -> Iterator[pa.RecordBatch]:
        """The rows that are not blank, a block at a time, within the limits."""
        blank, unexplained_bytes = BlankLines(self.path), -2 * _BLOCK_BYTES
        for batch in self._blocks(blank):
            # Only a block's first row can have begun in the block before.
            if _size(batch, min(batch.num_rows, 1)) > MAX_LINE:
                raise long_line(self.place(blank.rows))
            size, filled = _size(batch, batch.num_rows), _without_blank_rows(batch)
            blank.rows += filled.num_rows
            if dropped := batch.num_rows - filled.num_rows:
                blank.add(dropped, size - _size(filled, filled.num_rows))
            blank.check()
            # Arrow drops empty lines uncounted. Quotes and line ends can make a row at most four times its size.
            unexplained_bytes += _BLOCK_BYTES - 4 * size
            BlankLines(self.path, blank.rows, unexplained_bytes / len("\r\n")).check()
            if filled.num_rows:
                yield filled

    def _blocks(self, blank: BlankLines) -> Iterator[pa.RecordBatch]:
        layout = self._layout
        names = [str(position) for position in range(layout.width)]

        def on_other_width(row: arrow_csv.InvalidRow) -> str:
            blank.add(1, len(row.text))
            return "skip" if is_no_row(row.text.replace(layout.delimiter, "")) and blank.are_few() else "error"

        with text_stream(self.path, self._start) as stream:
            stream.read(layout.bytes_above_rows)
            # Arrow's error quotes the row, patient identifier and all, so no other may be chained to it.
            with suppress(pa.ArrowInvalid):
                yield from arrow_csv.open_csv(
                    stream,
                    arrow_csv.ReadOptions(column_names=names, block_size=_BLOCK_BYTES),
                    arrow_csv.ParseOptions(
                        delimiter=layout.delimiter,
                        quote_char=self._records.quote or False,
                        newlines_in_values=True,
                        invalid_row_handler=on_other_width,
                    ),
                    arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.binary())),
                )
                return
        blank.check()
        self._records.check()
        raise InputError(f"{self.path} cannot be read as a table. Export it again as CSV.")

    def _check_quotes(self, batch: pa.RecordBatch, rows_before: int) -> None:
        """Two stray quotes in any column, read or not, make one value of all the rows between them."""
        delimiter, between_fields = self._layout.delimiter.encode(), self._layout.width - 1
        for column in batch.columns:
            text = np.frombuffer(column.buffers()[2] or b"", np.uint8)
            if not (text == ord(delimiter)).any():
                continue
            for row in pc.indices_nonzero(pc.match_substring_regex(column, "[\r\n]")).to_pylist():
                counts = [line.count(delimiter) for line in column[row].as_py().splitlines()]
                if len(counts) > 3 and set(counts[1:-1]) == {between_fields}:
                    self._records.check()
                    raise InputError(
                        f"{self.place(rows_before + row)}: a quoted value runs over {len(counts):,} lines that look "
                        'like rows. Remove the stray quote, or put the value in quotes and write a quote in it as "".'
                    )
                if sum(counts) >= between_fields * (len(counts) - 1) > 0:
                    self._warn("has a quoted value of several lines that could be rows. Check it for a stray quote.")

    def _warn(self, problem: str) -> None:
        self.warn(f"{self.path.name} {problem}")

    def _decoded(self, array: pa.Array) -> Column:
        column = Column.of(array)
        try:
            values = column.values.cast(pa.string())
        except pa.ArrowInvalid:
            self._warn(NOT_UTF_8)
            values = pa.array(map(legacy_text, column.values.to_pylist()), pa.string())
        # Arrow takes a quote that follows a space for part of the value.
        return Column(pc.replace_substring_regex(values, r'^ +"([^"]*)" *$', r"\1"), column.index)


def _size(batch: pa.RecordBatch, rows: int) -> int:
    """The bytes of the first rows, with a delimiter for each value."""
    starts = (np.frombuffer(column.buffers()[1], np.int32)[column.offset :] for column in batch.columns)
    return sum(int(each[rows] - each[0]) + rows for each in starts) if rows else 0


def _without_blank_rows(batch: pa.RecordBatch) -> pa.RecordBatch:
    """Nearly every row is cleared by its first byte."""
    rows = np.flatnonzero(pc.less(batch.column(0), b"!").to_numpy(zero_copy_only=False))
    for column in batch.columns:
        if not len(rows):
            return batch
        if column.buffers()[2]:
            rows = rows[pc.match_substring_regex(column.take(rows), _BLANK_FIELD).to_numpy(zero_copy_only=False)]
    kept = np.ones(batch.num_rows, bool)
    kept[rows] = False
    return batch.filter(kept)
