"""--lab-values: from a lab result to its level. A reader needs only `result_columns.py`."""
