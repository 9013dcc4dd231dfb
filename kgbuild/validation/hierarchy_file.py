"""Reading a hierarchy of the user's own."""

import logging
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pandas as pd

from kgbuild.codes import normalise_code, split_level
from kgbuild.errors import InputError
from kgbuild.support.formulas import original_text
from kgbuild.tables import open_table
from kgbuild.validation.tree import parents_in

log = logging.getLogger(__name__)

_COLUMNS = {"child": ("child", "child_code", "code"), "parent": ("parent", "parent_code")}
# What R and databases write for the parent of a root.
_NO_PARENT = {"", "NA", "N/A", "NULL", "\\N"}


def read_hierarchy(path: Path, nodes: pd.DataFrame) -> pd.DataFrame:
    """`child` and `parent`. A row without a parent, or with itself for one, only marks a root."""
    table = open_table(path, _COLUMNS)
    rows = pd.DataFrame({role: column.texts() for role, column in table.read().items()}, dtype=object)
    for warning in table.warnings:
        log.warning(warning)
    rows = rows.map(lambda text: normalise_code(original_text(text))).astype(object)
    rows = rows[~rows["parent"].isin(_NO_PARENT) & (rows["child"] != rows["parent"])]
    if len(childless := rows.index[rows["child"] == ""]):
        raise InputError(f"{table.place(childless[0])}: the child is missing. Give its code, or remove the row.")
    codes = {each for code in nodes["code"] for each in (code, split_level(code)[0])}
    if not (found := codes.intersection(rows["child"])):
        raise InputError(
            f"{path} gives none of the graph's codes a parent. Write each child as the graph does, "
            f"such as {nodes['code'][0]!r}."
        )
    try:
        TopologicalSorter(parents_in(rows)).prepare()
    except CycleError as error:
        parent, child = error.args[1][:2]
        row = rows.index[(rows["child"] == child) & (rows["parent"] == parent)][0]
        raise InputError(
            f"{table.place(row)}: the parent also lies below the child, so the hierarchy runs in a circle. "
            "Remove a row of that circle."
        ) from None
    log.info(f"{path} gives a parent to {len(found):,} of the graph's codes.")
    return rows[list(_COLUMNS)]
