"""Slow, literal versions of the formulas, written from the paper and sharing no code with the product."""

from collections import Counter, defaultdict

import numpy as np


def records_of(rows, unit, min_patients=0, min_count=0):
    """Each patient's (day, code) list, and the codes that pass the filters."""
    if unit == "days":
        rows = list(dict.fromkeys(rows))
    events = Counter(code for _, _, code in rows)
    patients = Counter(code for _, code in {(patient, code) for patient, _, code in rows})
    codes = sorted(code for code in events if patients[code] >= min_patients and events[code] >= min_count)
    records = defaultdict(list)
    for patient, day, code in sorted(rows, key=lambda row: row[1]):
        if code in codes:
            records[patient].append((day, code))
    return records, codes


def patient_counts(record, codes, window, unit):
    counts = np.zeros((len(codes), len(codes)), dtype=np.int64)
    for t, (day, code) in enumerate(record, 1):
        for s, (other_day, other_code) in enumerate(record, 1):
            if unit == "days":
                together = t != s and abs(day - other_day) <= window
            else:
                together = 0 < abs(t - s) <= window and min(t, s) <= len(record) - window
            counts[codes.index(code), codes.index(other_code)] += together
    return counts


def patient_weight(counts):
    weight, pairs = 2**20, counts.sum()
    while pairs >= 4:
        weight, pairs = weight // 2, pairs / 4
    return weight


def empirical_pmi(counts, floor):
    margins = counts.sum(axis=1)
    return np.log(np.maximum(counts.sum() * counts / np.outer(margins, margins), floor))


def low_rank(matrix, rank, positive=False):
    """The approximation, and the projection on its eigenvectors."""
    values, vectors = np.linalg.eigh(matrix)
    kept = np.argsort(-values if positive else -np.abs(values))[:rank]
    return vectors[:, kept] @ np.diag(values[kept]) @ vectors[:, kept].T, vectors[:, kept] @ vectors[:, kept].T


def low_rank_variance(projection, covariance):
    """`covariance(w, v)` is that of rows w and v of the error."""
    variance = np.empty_like(projection)
    for w, v in np.ndindex(projection.shape):
        variance[w, v] = (
            projection[w] @ covariance(v, v) @ projection[w]
            + projection[v] @ covariance(w, w) @ projection[v]
            + 2 * projection[w] @ covariance(v, w) @ projection[v]
        )
    return variance


def patient_covariance(by_patient, floor):
    n, total = len(by_patient), sum(by_patient)
    margins = total.sum(axis=1)
    errors = np.zeros((n, *total.shape))
    for i, w, v in np.ndindex(errors.shape):
        if total.sum() * total[w, v] / (margins[w] * margins[v]) > floor:
            own = by_patient[i]
            errors[i, w, v] = (
                own[w, v] / (total[w, v] / n)
                - own[w].sum() / (margins[w] / n)
                - own[v].sum() / (margins[v] / n)
                + own.sum() / (total.sum() / n)
            )
    return lambda w, v: sum(np.outer(error[w], error[v]) for error in errors) / (n * (n - 1))


def null_covariance(counts, n_t0):
    p = counts.sum(axis=1) / counts.sum()
    one, e, inverse = np.ones(len(p)), np.eye(len(p)), np.diag(1 / p)

    def covariance(w, v):
        if w == v:
            return (
                np.outer(one, one) * (p[w] - 1 / 2)
                - np.outer(one, e[w]) / 2
                - np.outer(e[w], one) / 2
                + inverse * (1 - p[w]) / 2
                + np.outer(e[w], e[w]) / (2 * p[w])
            ) / (n_t0 * p[w])
        return (
            np.outer(one, one)
            - np.outer(one, e[w]) / (2 * p[w])
            - np.outer(e[v], one) / (2 * p[v])
            - inverse / 2
            + np.outer(e[v], e[w]) / (2 * p[w] * p[v])
        ) / n_t0

    return covariance
