"""The calibrated method: low-rank PMI with every cell on one noise scale. `steps.py` has its steps in order."""
