"""Reading tables that have a pair of codes in each row."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from kgbuild.codes import normalise_code
from kgbuild.errors import InputError
from kgbuild.graph.lab_results import stand_ins
from kgbuild.support.formulas import original_text
from kgbuild.tables import Table, Wanted, open_table

log = logging.getLogger(__name__)

RELATIONS = ("similar", "related")
AVERAGE = "average"

_CODES = {"code1": ("code1", "code_1", "source"), "code2": ("code2", "code_2", "target")}


def read_pair_table(path: Path, wanted: Wanted, optional: Wanted) -> tuple[Table, pd.DataFrame]:
    """The text of each row that is not blank, indexed by row number, with its codes as `source` <= `target`."""
    table = open_table(path, {**_CODES, **wanted})
    table.include(optional)
    rows = pd.DataFrame({role: column.texts() for role, column in table.read().items()}, dtype=object)
    rows = rows[(rows != "").any(axis=1)].map(original_text).astype(object)
    for warning in table.warnings:
        log.warning(warning)
    if rows.empty:
        raise InputError(f"{path} has no pairs. There must be rows under the header.")
    codes = rows[list(_CODES)]
    if (incomplete := (codes == "").any(axis=1)).any():
        raise InputError(f"{table.place(rows.index[incomplete][0])}: a code is missing. Give both, or remove the row.")
    ordered = np.sort(codes.map(normalise_code).to_numpy(object), axis=1)
    rows = rows.drop(columns=list(_CODES)).assign(source=ordered[:, 0], target=ordered[:, 1])
    if (with_itself := rows["source"] == rows["target"]).any():
        log.info(f"{path}: left out {with_itself.sum():,} row(s) that pair a code with itself.")
    return table, rows[~with_itself]


def read_known_pairs(path: Path) -> pd.DataFrame:
    """`relation, category, source, target`. The category is empty where the file gives none."""
    table, rows = read_pair_table(path, {"relation": ("relation",)}, {"category": ("category",)})
    pairs = rows.reindex(columns=["relation", "category", "source", "target"], fill_value="")
    pairs["relation"] = [text.casefold() for text in pairs["relation"]]
    if len(unknown := pairs.index[~pairs["relation"].isin(RELATIONS)]):
        raise InputError(
            f"{table.place(unknown[0])}: unknown relation {rows['relation'][unknown[0]]!r}. "
            "Write `similar` or `related`; a finer kind can go in a `category` column."
        )
    if len(reserved := pairs.index[pairs["category"] == AVERAGE]):
        raise InputError(
            f"{table.place(reserved[0])}: `{AVERAGE}` names the result's own averages. Rename the category."
        )
    return pairs


def place_pairs(pairs: pd.DataFrame, nodes: pd.DataFrame, path: Path) -> tuple[pd.DataFrame, int]:
    """The pairs that the graph has both codes of, with their positions `row` < `column`, and how many it lacks."""
    codes = pd.Index(nodes["code"])
    pairs = _with_stand_ins(pairs, nodes, path)
    places = np.column_stack([codes.get_indexer(pd.Index(pairs[end])) for end in ("source", "target")])
    inside = places.min(axis=1) >= 0
    if pairs.empty:
        raise InputError(f"{path} has no usable pair. A row needs two different codes, and a value in each column.")
    absent = pairs[["source", "target"]].to_numpy()[places < 0]
    if not inside.any():
        raise InputError(
            f"{path} has no usable pair: every pair has a code that is not in the graph, such as {absent[0]!r}. "
            f"Spell codes as the graph does, such as {codes[0]!r}."
        )
    outside = len(pairs.loc[~inside].filter(["relation", "source", "target"]).drop_duplicates())
    if outside:
        log.info(f"{path}: {outside:,} pair(s) are outside the graph's vocabulary, which lacks {absent[0]!r}, for one.")
    return pairs.assign(row=places.min(axis=1), column=places.max(axis=1)).loc[inside], outside


def _with_stand_ins(pairs: pd.DataFrame, nodes: pd.DataFrame, path: Path) -> pd.DataFrame:
    chosen = stand_ins(nodes)
    if not (tests := sorted(chosen.keys() & {*pairs["source"], *pairs["target"]})):
        return pairs
    log.info(
        f"{path}: {len(tests):,} lab test(s) are named without a level. Each is taken for its commonest kind of result "
        f"other than normal, as {tests[0]} is for {chosen[tests[0]]}."
    )
    pairs = pairs.assign(**{end: [chosen.get(code, code) for code in pairs[end]] for end in ("source", "target")})
    return pairs[pairs["source"] != pairs["target"]]
