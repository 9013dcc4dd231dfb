"""Query results as DataFrames of plain Python values."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from neo4j import graph, spatial, time, vector


def to_frame(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> pd.DataFrame:
    return pd.DataFrame({name: _column([_plain(row[i]) for row in rows]) for i, name in enumerate(columns)})


def _column(values: list[Any]) -> "pd.Series[Any]":
    """Left to guess, pandas would make floats of integers that stand beside a null or a float."""
    kinds = {type(value) for value in values}
    if kinds == {int, type(None)}:
        return pd.Series(values, dtype="Int64")
    if kinds in ({int}, {bool}) or kinds - {type(None)} in ({float}, {str}):
        return pd.Series(values)
    return pd.Series(values, dtype=object)


def _plain(value: Any) -> Any:
    match value:
        case None | str() | int() | float():
            return value
        case list():
            return [_plain(item) for item in value]
        case dict():
            return {key: _plain(item) for key, item in value.items()}
        case graph.Node():
            return {"id": value.element_id, "labels": sorted(value.labels), "properties": _properties(value)}
        case graph.Relationship():
            start, end = (node.element_id if node is not None else None for node in value.nodes)
            ends = {"start": start, "end": end}
            return {"id": value.element_id, "type": value.type, **ends, "properties": _properties(value)}
        case graph.Path():
            return {"nodes": _plain(list(value.nodes)), "relationships": _plain(list(value.relationships))}
        case time.Date() | time.Time() | time.DateTime() | time.Duration():
            return value.iso_format()
        case spatial.Point():
            return {"srid": value.srid, "coordinates": list(value)}
        case vector.Vector():
            return value.to_native()
        case bytes() | bytearray():
            return value.hex()
        case _:
            return str(value)


def _properties(entity: graph.Entity) -> dict[str, Any]:
    return {key: _plain(value) for key, value in sorted(entity.items()) if not key.startswith("_kgbuild")}
