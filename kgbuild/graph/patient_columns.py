"""What a graph folder has from the numbers of distinct patients: some edge columns, and the orders in time."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from kgbuild.counts.counts_folder import Counts
from kgbuild.counts.patient_pairs_file import read_patient_pairs
from kgbuild.graph.graph_format import PRECEDES, PRECEDES_SCHEMA
from kgbuild.graph.pair_store import write_pair_patients
from kgbuild.inference.edge_selection import EdgeColumns
from kgbuild.inference.fit import Evidence
from kgbuild.inference.method import FittedCounts
from kgbuild.inference.patient_evidence import PatientEvidence, Precedes, patient_evidence


def add_patient_evidence(
    source: Counts, fitted: FittedCounts, edges: Iterable[EdgeColumns], folder: Path
) -> PatientEvidence | None:
    """Write each pair's patients and the orders. None if the counts do not have numbers of patients."""
    if source.manifest.get("patient_pairs") is None or (patients := source.manifest["patients"]) is None:
        return None
    codes, code_patients = fitted.codes["code"], fitted.codes["patients"].to_numpy(np.int64)
    position = pd.Index(codes).get_indexer(pd.Index(source.codes["code"])).astype(np.int32)

    def read_pairs(columns: Sequence[str]) -> Iterator[dict[str, NDArray[Any]]]:
        """Among the codes that were fitted."""
        for batch in read_patient_pairs(source, columns):
            if len(codes) == len(position):
                yield batch
            elif (kept := (position[batch["row"]] >= 0) & (position[batch["column"]] >= 0)).any():
                moved = batch | {end: position[batch[end]] for end in ("row", "column")}
                yield {name: values[kept] for name, values in moved.items()}

    ends = [
        (each["row"], each["column"], (each["evidence"] == Evidence.OBSERVED) & (each["pmi"] > 0)) for each in edges
    ]
    row, column, observed = map(np.concatenate, zip(*ends, strict=True))
    evidence = patient_evidence(
        read_pairs,
        code_patients=code_patients,
        patients=patients,
        row=row,
        column=column,
        observed=observed,
        siblings=fitted.siblings.pairs,
        settings=fitted.settings,
    )
    write_pair_patients(folder, read_pairs(["together"]), len(codes), int(code_patients.max()))
    _write_precedes(folder, evidence.precedes, pa.array(codes.tolist()))
    return evidence


def patient_columns(evidence: PatientEvidence, places: slice, kinds: NDArray[np.int8]) -> dict[str, pa.Array]:
    """Of the edges at these places, which those kinds of test admitted."""
    numbers = ("patients", "partial_correlation", "source_first", "order_q_value")
    columns = {name: pa.array(getattr(evidence, name)[places], from_pandas=True) for name in numbers}
    unknown = np.isnan(evidence.partial_correlation[places]) | (kinds == Evidence.KNIT)
    return columns | {"direct": pa.array(evidence.direct[places], mask=unknown)}


def _write_precedes(folder: Path, precedes: Precedes, codes: pa.Array) -> None:
    numbers = {name: pa.array(getattr(precedes, name), from_pandas=True) for name in PRECEDES_SCHEMA.names[2:]}
    ends = {"source": codes.take(precedes.earlier), "target": codes.take(precedes.later)}
    pq.write_table(pa.table(ends | numbers, schema=PRECEDES_SCHEMA), folder / PRECEDES)
