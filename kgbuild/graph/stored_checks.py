"""The ontology checks that `validate` leaves in a graph folder, for `report` and `load`."""

import json
import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

import pandas as pd

from kgbuild.errors import InputError
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.graph_format import CHECKS, CHECKS_SIGNATURE
from kgbuild.support.bounded_json import read_json
from kgbuild.support.folders import MANIFEST, is_signed, scratch_beside
from kgbuild.support.permissions import copy_access, replace_file

log = logging.getLogger(__name__)

_FORMAT_VERSION = 1
_TEXT, _WHOLE, _REAL = "string", "Int64", "float64"
_PAIR = dict.fromkeys(("source", "target", "source_name", "target_name"), _TEXT)
COLUMNS: dict[str, dict[str, str]] = {
    "distances": {"domain": _TEXT, "kinship": _TEXT, "distance": _WHOLE, "score": _TEXT, "pairs": _WHOLE}
    | dict.fromkeys(("auc", "auc_low", "auc_high", "recall", "recall_low", "recall_high", "chance"), _REAL)
    | {"example": _TEXT},
    "misplaced": {"code": _TEXT, "name": _TEXT, "patients": _WHOLE, "misfit": _REAL}
    | {"parent": _TEXT, "parent_name": _TEXT, "cosine": _REAL}
    | {"better_parent": _TEXT, "better_name": _TEXT, "better_cosine": _REAL},
    "contradicted": {**_PAIR, "relation": _TEXT, "category": _TEXT, "finding": _TEXT, "count": _WHOLE}
    | dict.fromkeys(("expected", "at_most", "q_value", "cosine"), _REAL),
    "unlisted": {**_PAIR, "direct": "boolean", "patients": _WHOLE, "count": _WHOLE}
    | dict.fromkeys(("expected", "at_least", "z_score"), _REAL),
    "local": {"code": _TEXT, "name": _TEXT, "rank": _WHOLE, "standard": _TEXT, "standard_name": _TEXT}
    | dict.fromkeys(("name_similarity", "cosine"), _REAL),
}


@dataclass(frozen=True)
class Checks:
    """A table for each key of COLUMNS. `notes` say what was checked against, and what could not be checked."""

    tables: Mapping[str, pd.DataFrame]
    notes: Sequence[str]

    def records(self, name: str) -> list[dict[str, Any]]:
        """A table's rows as plain values, with None for a missing one."""
        rows = self.tables[name].to_dict("records")
        return [{str(key): None if pd.isna(value) else value for key, value in row.items()} for row in rows]


def table_of(name: str, parts: Iterable[pd.DataFrame] = ()) -> pd.DataFrame:
    """The parts' rows, with just that table's columns and their types."""
    columns = COLUMNS[name]
    typed = [part[list(columns)].astype(columns) for part in parts if len(part)]
    return pd.concat(typed, ignore_index=True) if typed else pd.DataFrame(columns=list(columns)).astype(columns)


def store_checks(graph: Graph, checks: Checks) -> bool:
    """Whether they were stored. A folder that cannot take them costs only a warning."""
    target = graph.path / CHECKS
    stored = {
        "kind": CHECKS_SIGNATURE.decode(),
        "format_version": _FORMAT_VERSION,
        "graph": _fingerprint(graph),
        "notes": list(checks.notes),
        "tables": {name: checks.records(name) for name in COLUMNS},
    }
    try:
        if target.exists() and not is_signed(target, CHECKS_SIGNATURE):
            log.warning(f"The checks were not stored, as {target} is not kgbuild's. Move it away, and validate again.")
            return False
        with scratch_beside(target) as scratch:
            (draft := scratch / CHECKS).write_text(json.dumps(stored, allow_nan=False), encoding="utf-8")
            copy_access(graph.path / MANIFEST, draft)
            replace_file(draft, target)
    except (InputError, OSError) as error:
        reason = getattr(error.__cause__ or error, "strerror", None) or error
        log.warning(
            f"The checks could not be stored in {graph.path} ({reason}), so `report` and `load` will not show them. "
            "Copy the folder to a place that you can write to, and validate the copy."
        )
        return False
    return True


def stored_checks(graph: Graph) -> Checks | None:
    """None if there are none of this very graph. They can be made again, so damage stops nothing."""
    path = graph.path / CHECKS
    try:
        if not path.exists():
            return None
        stored = read_json(path)
        if stored["format_version"] <= _FORMAT_VERSION and stored["graph"] == _fingerprint(graph):
            tables = {name: table_of(name, [pd.DataFrame(stored["tables"][name])]) for name in COLUMNS}
            return Checks(tables, [str(note) for note in stored["notes"]])
        fault = "is of another graph or release"
    except (OSError, ValueError, KeyError, TypeError, OverflowError):
        fault = "cannot be read"
    log.warning(f"{path} {fault}, so its ontology checks are left out. `kgbuild validate` makes them again.")
    return None


def _fingerprint(graph: Graph) -> str:
    """The manifest has the time of the build, its inputs' checksums and its eigenvalues."""
    return sha256(json.dumps(graph.manifest, sort_keys=True).encode()).hexdigest()
