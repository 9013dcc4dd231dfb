"""Going through delimited text record by record. It is slow, so only for placing a fault that Arrow does not place."""

import csv
import io
import re
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice

from kgbuild.errors import InputError
from kgbuild.privacy.input_path import InputPath
from kgbuild.tables.decoding import text_stream
from kgbuild.tables.limits import MAX_LINE, BlankLines, long_line
from kgbuild.tables.text_layout import TextLayout

# With the mark that DOS put at the end of a file.
IN_A_BLANK_FIELD = " \t\r\n\0\x1a"
# What sqlcmd and psql print under a result.
_ROW_COUNT = re.compile(r"\([0-9]+ rows?( affected)?\)")


def is_no_row(text: str) -> bool:
    """For a line, less its delimiters, that has another number of fields than the rows."""
    rest = text.strip(IN_A_BLANK_FIELD + '"')
    return not rest or _ROW_COUNT.fullmatch(rest) is not None


@dataclass
class TextRecords:
    path: InputPath
    start: bytes
    layout: TextLayout
    quote: str | None = '"'

    def line_of(self, row: int) -> int | None:
        with closing(self._records()) as records:
            return next(islice((line for line, fields in records if len(fields) == self.layout.width), row, None), None)

    def check(self) -> None:
        """Refuse the first record that is faulty, if any is."""
        width, named = self.layout.width, len(self.layout.header)
        with closing(self._records()) as records:
            for line, fields in records:
                fits = len(fields) == width and not "".join(fields[named:]).strip()
                if not fits and not is_no_row("".join(fields)):
                    raise InputError(f"{self.path}, line {line}: {self._fault(len(fields))}")

    def _fault(self, fields: int) -> str:
        layout, mark = self.layout, "a tab" if self.layout.delimiter == "\t" else repr(self.layout.delimiter)
        named = len(layout.header)
        if fields == named:
            return (
                f"{fields} field(s) like the header, but the first rows have {layout.width}. Either only some lines "
                f"end in {mark}, or some values hold one. Give every line the same number of fields."
            )
        shape = f"{fields} field(s) where the header has {min(named, layout.width)}."
        if layout.has_row_numbers:
            shape = f"{fields} field(s) where the other rows have {named}, with their row number."
        if fields < named:
            return f"{shape} Add what the line lacks, join it to the next if a value has a line break, or remove it."
        if self.quote is None:
            return f"{shape} A value, such as a name, holds {mark}, and this table has no quoting. Make that a space."
        return f"{shape} Mend or remove the line, and put quotes round any value that holds {mark}."

    def _records(self) -> Generator[tuple[int, list[str]], None, None]:
        """The line on which each record that is not blank starts, and its fields."""
        above, blank = self.layout.lines_above_rows, BlankLines(self.path)
        line, ended = above + 1, False
        with text_stream(self.path, self.start) as stream:
            stream.read(self.layout.bytes_above_rows)

            def lines() -> Iterator[str]:
                nonlocal ended
                text = io.TextIOWrapper(stream, encoding="latin-1", newline="")
                while 0 < len(next_line := text.readline(MAX_LINE)) < MAX_LINE:
                    yield next_line
                if next_line:
                    raise long_line(f"{self.path}, line {line}")
                ended = True

            reader = csv.reader(lines(), delimiter=self.layout.delimiter, quotechar=self.quote)
            usual_limit = csv.field_size_limit(MAX_LINE)
            try:
                for fields in reader:
                    if ended:
                        raise csv.Error
                    if (text := "".join(fields)).strip(IN_A_BLANK_FIELD):
                        blank.rows += 1
                        yield line, fields
                    else:
                        blank.add(1, len(text) + len(fields))
                        blank.check()
                    line = above + reader.line_num + 1
            except csv.Error:
                raise InputError(
                    f"{self.path}, line {line}: a quote never closes, or not within {MAX_LINE:,} characters. "
                    'Close the quote; inside quotes, write a quote as "".'
                ) from None
            finally:
                csv.field_size_limit(usual_limit)
