"""Patient evidence straight from a small table of events, with the edges of a plain test."""

import numpy as np
import pandas as pd
from scipy import sparse, special, stats

from kgbuild.inference.patient_evidence import patient_evidence
from kgbuild.settings import InferSettings

ORDER_COLUMNS = ("row_first", "column_first", "row_leads", "column_leads")


def evidence_of(events: pd.DataFrame, pairs: set[tuple[str, str]] | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The edges and the significant orders. Unless `pairs` gives them, edges are the pairs that share many visits.

    That is judged by a Poisson test, within the events' `stratum` if they have one. `together` takes the whole
    record as its window, and there are no medians.
    """
    code, names = pd.factorize(events["code"].astype(str), sort=True)
    patient = pd.factorize(events["patient"])[0]
    events = events.assign(code=code, patient=patient).reset_index(drop=True)
    has = _incidence(patient, code, len(names))
    both = (has.T @ has).toarray()
    row, column = np.nonzero(np.triu(both, 1))
    if pairs is None:
        edge = _share_visits(events, len(names), row, column)
    else:
        edge = pd.MultiIndex.from_arrays([names[row], names[column]]).isin(pairs)
    batch = {"row": row, "column": column, "both": both[row, column], "together": both[row, column]}
    batch |= {name: np.zeros(len(row), int) for name in ORDER_COLUMNS} | {"median_days": np.full(len(row), np.nan)}
    if events["day"].nunique() > 1:
        for name, values in zip(ORDER_COLUMNS, _order_counts(events, row[edge], column[edge]), strict=True):
            batch[name][edge] = values
    found = patient_evidence(
        lambda _: [batch],
        code_patients=both.diagonal(),
        patients=has.shape[0],
        row=row[edge],
        column=column[edge],
        observed=np.ones(edge.sum(), bool),
        siblings=np.empty((0, 2), int),
        settings=InferSettings(),
    )
    edges = {name: values for name, values in vars(found).items() if name != "precedes"}
    orders = vars(found.precedes) | {"earlier": names[found.precedes.earlier], "later": names[found.precedes.later]}
    return pd.DataFrame({"source": names[row[edge]], "target": names[column[edge]], **edges}), pd.DataFrame(orders)


def _incidence(unit: np.ndarray, code: np.ndarray, codes: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(unit), bool), (unit, code)), shape=(unit.max() + 1, codes)).astype(np.int32)


def _share_visits(events: pd.DataFrame, codes: int, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    visit = events.groupby(["patient", "day"]).ngroup().to_numpy()
    has = _incidence(visit, events["code"].to_numpy(), codes)
    count, expected = (has.T @ has).toarray()[row, column], np.zeros(len(row))
    for _, part in events.groupby("stratum") if "stratum" in events else [(0, events)]:
        margins = np.bincount(part["code"], minlength=codes).astype(float)
        expected += margins[row] * margins[column] / len(np.unique(visit[part.index]))
    # A pair that recurs in a patient makes its count vary more than Poisson's.
    dispersion, likely = np.ones(len(row)), np.flatnonzero(stats.poisson.sf(count - 1, expected) < 0.05)
    if events["patient"].nunique() < has.shape[0]:
        visits, has = _incidence(events["patient"].to_numpy(), visit, has.shape[0]), has.tocsc()
        by_patient = visits @ has[:, row[likely]].multiply(has[:, column[likely]])
        dispersion[likely] = by_patient.astype(float).power(2).sum(axis=0) / count[likely]
    p = np.ones(codes * (codes - 1) // 2)
    p[likely] = special.gammainc(count[likely] / dispersion[likely], expected[likely] / dispersion[likely])
    return stats.false_discovery_control(p, method="by")[: len(row)] <= 0.05


def _order_counts(events: pd.DataFrame, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    days = events.groupby(["code", "patient"])["day"].agg(["min", "max"])
    first, last = (np.ascontiguousarray(days[end].unstack().to_numpy(float)) for end in ("min", "max"))
    start, counts = np.nanmin(first, axis=0), np.zeros((len(ORDER_COLUMNS), len(row)), int)
    for place, (one, other) in enumerate(zip(row, column, strict=True)):
        forwards, backwards = np.sign(first[other] - first[one]), np.sign(last[one] - last[other])
        lead = (forwards - backwards)[(first[one] > start) & (first[other] > start)]
        counts[:, place] = (forwards > 0).sum(), (forwards < 0).sum(), (lead > 0).sum(), (lead < 0).sum()
    return counts
