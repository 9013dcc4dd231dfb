"""The forms that a model's `X` may take, as one sparse matrix of patients by codes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, issparse
from sklearn.utils.validation import check_array, check_non_negative

from kgbuild.errors import InputError


class ModelInputError(InputError, ValueError):
    """scikit-learn, and code that is written for it, expect a ValueError."""


def holds_lists(X: Any) -> bool:
    """Whether each row is a patient's codes, and not a row of numbers. Text in any other layout is refused."""
    if issparse(X):
        return False
    rows = _rows(X)
    if isinstance(rows, pd.DataFrame):
        cells = rows.select_dtypes(exclude=["number", "bool"]).to_numpy().flat
        misplaced = any(isinstance(cell, str | list) for cell in cells)
    elif not pd.api.types.is_list_like(rows) or (isinstance(rows, np.ndarray) and rows.dtype.kind not in "OUT"):
        return False
    else:
        listed = [row for row in rows if pd.api.types.is_list_like(row)]
        cell = next((cell for row in listed for cell in row), "")
        if len(listed) == len(rows) > 0 and isinstance(cell, str):
            return True
        misplaced = len(listed) < len(rows) and (bool(listed) or any(isinstance(row, str) for row in rows))
    if misplaced:
        raise ModelInputError(
            "X needs one row for each patient: a list of codes, which may be empty, or counts in a column for each "
            "code. Make that from a table of events with kgbuild.patient_codes."
        )
    return False


def counts_in_lists(X: Any) -> tuple[csr_array, Sequence[str]]:
    """The counts, and the code of each column."""
    rows = list(_rows(X))
    if any(isinstance(row, dict) for row in rows) or not all(isinstance(code, str) for row in rows for code in row):
        raise ModelInputError("A patient's codes in X are not a list of text. Give codes such as 'PheCode:250.2'.")
    columns, codes = pd.factorize(np.array([code for row in rows for code in row], object))
    patients = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    return csr_array((np.ones(len(columns)), (patients, columns)), (len(rows), len(codes))), codes.tolist()


def counts_in_table(X: Any) -> tuple[csr_array, Sequence[str] | None]:
    """The counts, and the code of each column if the table names them."""
    if not issparse(X) and np.ndim(_rows(X)) < 2:
        # scikit-learn's own message would print the values, and one column of numbers may be the identifiers.
        raise ModelInputError("X is not a table. Reshape your data to a row for each patient.")
    counts = csr_array(check_array(X, accept_sparse="csr", dtype=np.float64, input_name="X"))
    check_non_negative(counts, "PatientVectors")
    names = list(getattr(X, "columns", ()))
    return counts, names if names and all(isinstance(name, str) for name in names) else None


def _rows(X: Any) -> Any:
    """A ColumnTransformer may hand over the column of lists as a table."""
    if isinstance(X, pd.DataFrame):
        is_column = X.shape[1] == 1 and len(X) and pd.api.types.is_list_like(X.iloc[0, 0])
        return X.iloc[:, 0] if is_column else X
    return np.asarray(X) if hasattr(X, "__array__") else X
