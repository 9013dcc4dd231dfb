"""Writing the edges, a row group at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from kgbuild.graph.graph_format import EDGE_SCHEMA, EDGES, INFERRED, OBSERVED, with_optional_columns
from kgbuild.graph.patient_columns import patient_columns
from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.edge_selection import EdgeColumns
from kgbuild.inference.fit import Evidence
from kgbuild.inference.pair_statistics import PairStatistics
from kgbuild.inference.patient_evidence import PatientEvidence
from kgbuild.support.parallel import prefetched

_EDGES_AT_ONCE = 1 << 19
_EVIDENCE_NAMES = {Evidence.OBSERVED: OBSERVED, Evidence.INFERRED: INFERRED}
_REPEATING = ["source", "target", "count", "evidence", "patients"]


@dataclass
class EdgeTally:
    """`unseen` edges have a positive PMI and a count of zero."""

    edges: int = 0
    observed: int = 0
    unseen: int = 0


def write_edges(
    folder: Path,
    blocks: Iterable[EdgeColumns],
    codes: list[str],
    counts: Cooccurrence,
    statistics: PairStatistics,
    of_patients: PatientEvidence | None,
) -> EdgeTally:
    tally, labels, kinds = EdgeTally(), pa.array(codes), pa.array(map(_EVIDENCE_NAMES.get, Evidence), pa.string())

    def table_of(edges: pd.DataFrame) -> pa.Table:
        places, evidence = slice(tally.edges, tally.edges + len(edges)), edges["evidence"].to_numpy()
        tally.edges += len(edges)
        tally.observed += int((evidence == Evidence.OBSERVED).sum())
        tally.unseen += int(((edges["count"] == 0) & (edges["pmi"] > 0)).sum())
        ends = {"source": labels.take(edges["row"].to_numpy()), "target": labels.take(edges["column"].to_numpy())}
        columns = ends | statistics.columns(edges) | {"q_value": edges["q_value"].to_numpy()}
        columns |= {"evidence": kinds.take(evidence)}
        if of_patients:
            columns |= patient_columns(of_patients, places, evidence)
        return pa.table(with_optional_columns(columns), schema=EDGE_SCHEMA)

    counted = (block | {"count": counts.at(block["row"], block["column"])} for block in blocks if len(block["row"]))
    with pq.ParquetWriter(folder / EDGES, EDGE_SCHEMA, use_dictionary=_REPEATING) as writer:
        for table in prefetched(map(table_of, _row_groups(counted))):
            writer.write_table(table)
    return tally


def _row_groups(blocks: Iterator[EdgeColumns]) -> Iterator[pd.DataFrame]:
    for first in blocks:
        some, edges = [first], len(first["row"])
        while edges < _EDGES_AT_ONCE and (block := next(blocks, None)) is not None:
            some.append(block)
            edges += len(block["row"])
        yield pd.DataFrame({name: np.concatenate([each[name] for each in some]) for name in first}, copy=False)
