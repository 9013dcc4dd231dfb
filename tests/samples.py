"""Small simulated records for tests."""

import csv

import numpy as np


def write_rows(path, rows, header=("patient", "day", "code")):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def grouped_rows(patients=400, groups=3, size=4, length=12, seed=0):
    """Each patient draws mostly from one group of codes. Codes that share the letter after the colon are related."""
    rng = np.random.default_rng(seed)
    codes = [f"X:{chr(97 + group)}{member}" for group in range(groups) for member in range(size)]
    rows = []
    for patient in range(patients):
        weights = np.linspace(1, 3, len(codes)) * np.repeat(1 + 5 * (np.arange(groups) == patient % groups), size)
        drawn = rng.choice(codes, length + patient % 5, p=weights / weights.sum())
        rows += [(f"p{patient}", 7 * position, str(code)) for position, code in enumerate(drawn)]
    return rows
