"""The known pairs, arranged for the page."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kgbuild.reporting.neighbours import packed


def pair_places(pairs: pd.DataFrame, nodes: pd.DataFrame) -> NDArray[np.intp]:
    """Those of each `source` and `target` among the nodes, of shape (pairs, 2)."""
    return np.column_stack([pd.Index(nodes["code"]).get_indexer(pd.Index(pairs[end])) for end in ("source", "target")])


def known_for_page(pairs: pd.DataFrame, nodes: pd.DataFrame, file: str) -> dict[str, Any]:
    """A pair has a row for each of its `kinds`: a relation and a category."""
    kind, kinds = pd.MultiIndex.from_frame(pairs[["relation", "category"]]).factorize()
    one, other = pair_places(pairs, nodes).T
    columns = {"one": one, "other": other, "kind": kind}
    small = {name: values.astype(np.min_scalar_type(values.max())) for name, values in columns.items()}
    return {"file": file, "kinds": kinds.tolist(), "columns": packed(small)}
