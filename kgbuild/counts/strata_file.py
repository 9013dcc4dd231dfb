"""The file of a counts folder that has each stratum's margins: one row a stratum, with a list of numbers by code."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from kgbuild.counts.counts_folder import Counts, Layer
from kgbuild.counts.manifest import COUNTS_FOLDER, STRATA, StrataFields

_SCHEMA = pa.schema(
    {"label": pa.string(), "patients": pa.int64()} | dict.fromkeys(("count", "damped", "events"), pa.list_(pa.int64()))
)


class Stratum(NamedTuple):
    """Counts from elsewhere may not say how many patients they have, and have no damped layer."""

    label: str
    patients: int | None
    plain: NDArray[np.int64]
    damped: NDArray[np.int64] | None
    # Zeros where the counts do not say.
    events: NDArray[np.int64]


def label_text(values: Mapping[str, str | None]) -> str:
    """The same whatever the order of the columns."""
    return json.dumps(values, sort_keys=True, ensure_ascii=False)


def read_stratum_margins(counts: Counts, layer: Layer | Literal["events"]) -> NDArray[np.int64] | None:
    """For each code and stratum, the pairs of one of the code's events in the stratum with an event of another code.

    The shape is (codes, strata), in the order of `counts.codes`. It is None if the counts are not adjusted, or lack
    the layer. Each row adds up to that code's row of the total, without the diagonal. Where `merge` left out rare
    codes it can be a little more, since the pairs with those codes remain. A stratum's margins can all be zero.
    The layer `events` has the code's events in the stratum instead.
    """
    stated = counts.manifest.get("strata")
    if not stated or (layer == "damped" and counts.manifest["damped_pairs"] is None):
        return None
    margins = np.empty((len(counts.codes), stated["strata"]), np.int64)
    for number, stratum in enumerate(read_strata(counts)):
        margins[:, number] = getattr(stratum, "plain" if layer == "count" else layer)
    return margins


def read_strata(counts: Counts) -> Iterator[Stratum]:
    """One at a time, and none if the counts are not adjusted."""
    if not (stated := counts.manifest.get("strata")):
        return
    path, codes, has_damped = counts.path / STRATA, len(counts.codes), counts.manifest["damped_pairs"] is not None
    with COUNTS_FOLDER.reading(path), pq.ParquetFile(path, page_checksum_verification=True) as file:
        if file.metadata.num_rows != stated["strata"]:
            raise ValueError("it does not match the manifest")
        pairs = 0
        for row in file.iter_batches(batch_size=1, use_threads=False):
            plain, damped, events = (row[layer].flatten().to_numpy() for layer in ("count", "damped", "events"))
            if any(len(each) != codes or each.min() < 0 for each in (plain, events, damped)[: 2 + has_damped]):
                raise ValueError("it does not match the codes")
            pairs += int(plain.sum())
            yield Stratum(
                row["label"][0].as_py(), row["patients"][0].as_py(), plain, damped if has_damped else None, events
            )
        if (file.metadata.metadata or {}).get(b"sums") != _sums(pairs, counts.manifest["pairs"]):
            raise ValueError("its margins are not those of the total")


def write_strata(folder: Path, strata: Iterable[Stratum], columns: Sequence[str], total: int) -> StrataFields:
    """`total` is the manifest's `pairs`, which ties the file to its folder. The caller fills in `missing`."""
    patients, pairs = [], 0
    with pq.ParquetWriter(
        folder / STRATA, _SCHEMA, compression="zstd", use_dictionary=False, write_page_checksum=True
    ) as writer:
        for stratum in strata:
            writer.write_table(pa.table([[value] for value in stratum], schema=_SCHEMA))
            patients.append(stratum.patients)
            pairs += int(stratum.plain.sum())
        writer.add_key_value_metadata({"sums": _sums(pairs, total)})
    smallest = min((each for each in patients if each is not None), default=0)
    return {"columns": list(columns), "strata": len(patients), "smallest": smallest, "missing": {}}


def _sums(margins: int, total: int) -> bytes:
    return f"{margins} of {total}".encode()
