"""The calibrated method: low-rank PMI with every cell on one noise scale. docs/statistics.md derives it."""
