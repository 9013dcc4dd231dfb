"""Reading other people's embeddings: word2vec text, or a table with a row a code."""

import codecs
import io
import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from kgbuild.codes import normalise_code, split_level
from kgbuild.errors import InputError
from kgbuild.support.arrays import Floats
from kgbuild.tables import Table, file_start, is_workbook, open_table
from kgbuild.tables.decoding import text_stream
from kgbuild.tables.parquet import ParquetTable
from kgbuild.validation.decimal_columns import numbers

log = logging.getLogger(__name__)

_CODE = ("code", "feature_id", "word", "token")
# What pandas and R call a column of row names.
_ROW_NAMES = ("", "unnamed:_0", "__index_level_0__")
_WORD2VEC_HEADER = re.compile(rb"\s*([0-9]+)[ \t]+([1-9][0-9]*)[ \t]*[\r\n]")


def read_embeddings(path: Path, nodes: pd.DataFrame) -> Floats:
    """A row for each of the graph's codes, all zeros where the file has none."""
    start = file_start(path)
    header = None
    if not is_workbook(path):
        with text_stream(path, start) as stream:
            header = _WORD2VEC_HEADER.match(stream.read(64).removeprefix(codecs.BOM_UTF8))
    rows = _word2vec(path, start, int(header[1]), int(header[2])) if header else _table(path)
    # A lab result with no vector of its own takes its test's.
    spellings = [(code, split_level(code)[0]) for code in nodes["code"]]
    wanted = {code for each in spellings for code in each}
    of_code: dict[str, Floats] = {}
    for text, vector in rows:
        if (code := normalise_code(text)) not in wanted:
            continue
        if not np.isfinite(vector).all():
            raise InputError(f"{path}: the vector of {text!r} has a missing or infinite value. Mend or remove its row.")
        if not np.array_equal(of_code.setdefault(code, vector), vector):
            raise InputError(f"{path} has two different vectors for {code!r}. Keep one.")
    listed = (code if code in of_code else test for code, test in spellings)
    found = {place: of_code[code] for place, code in enumerate(listed) if code in of_code}
    if not found:
        raise InputError(f"{path} has none of the graph's codes. Spell them as it does, such as {nodes['code'][0]!r}.")
    if len(widths := {len(vector) for vector in found.values()}) > 1:
        raise InputError(f"{path} has vectors of {min(widths)} and of {max(widths)} numbers. Give all one length.")
    vectors = np.zeros((len(nodes), widths.pop()))
    vectors[list(found)] = list(found.values())
    return vectors


def _word2vec(path: Path, start: bytes, size: int, width: int) -> Iterator[tuple[str, Floats]]:
    read = 0
    with text_stream(path, start) as stream:
        lines = enumerate(io.TextIOWrapper(stream, encoding="utf-8-sig", errors="replace"), start=1)
        filled = ((number, line) for number, line in lines if line.strip(" \t\n\x1a"))
        next(filled)
        for number, line in filled:
            # From the right, because a code can hold spaces.
            code, *values = line.rsplit(maxsplit=width)
            try:
                if len(values) < width or re.search(r"\s-?[0-9]+\.[0-9]+$", code):
                    raise ValueError
                vector = np.array(values, float)
            except ValueError:
                raise InputError(
                    f"{path}, line {number}: expected a code and {width} numbers, as the first line says. "
                    "Mend the line, or if this is binary word2vec, save it as text."
                ) from None
            read += 1
            yield code, vector
    if read != size:
        raise InputError(f"{path} has {read:,} vectors, and its first line says {size:,}. Copy or export it again.")


def _table(path: Path) -> Iterable[tuple[str, Floats]]:
    try:
        table = open_table(path, {"code": _CODE})
    except InputError as error:
        try:
            table = open_table(path, {"code": _ROW_NAMES})
        except InputError:
            raise error from None
    lists = table.read_lists("embedding", pa.float64()) if isinstance(table, ParquetTable) else None
    dimensions = [] if lists is not None else _dimensions(table)
    table.include({name: (name,) for name in dimensions})
    columns = table.read()
    for warning in table.warnings:
        log.warning(warning)
    codes = pd.Series(columns["code"].texts(), dtype=object)
    if lists is not None:
        return ((code, vector) for code, vector in zip(codes, lists, strict=True) if vector is not None)
    filled = codes != ""
    texts = {name: columns[name].values.take(columns[name].index).to_pandas()[filled] for name in dimensions}
    return zip(codes[filled], np.column_stack([numbers(texts[name], table, name) for name in texts]), strict=True)


def _dimensions(table: Table) -> list[str]:
    """The columns that are numbered alike. Taking every column of numbers could take a frequency or a row number."""
    series = defaultdict(list)
    for name in table.header:
        if numbered := re.fullmatch(r"(.*?)[0-9]+", name):
            series[numbered[1]].append(name)
    found = [names for names in series.values() if len(names) > 1]
    if len(found) != 1:
        raise InputError(
            f"{table.path} needs one series of numbered columns, such as v1, v2, v3, and has {len(found)}. "
            "Name the vectors' columns so, and no others."
        )
    if others := [name for name in table.header if name and name not in (*found[0], table.names["code"])]:
        log.info(f"{table.path}: the vectors are {found[0][0]} to {found[0][-1]}. Ignored {', '.join(others)[:200]}.")
    return found[0]
