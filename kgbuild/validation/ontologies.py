"""Similar pairs that follow from the codes themselves."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations
from pathlib import Path

import pandas as pd

from kgbuild.codes import normalise_code
from kgbuild.errors import InputError
from kgbuild.tables import open_table

log = logging.getLogger(__name__)

# The second form is phecodeX's.
_PHECODE = re.compile(r"PheCode:([0-9]+|[A-Z]{2}_[0-9]+)(\.[0-9]+)?")
_ATC = re.compile(r"([A-Z][0-9]{2}[A-Z]{2})([0-9]{2})?")
_MISSING = {"", "NA", "N/A", "NULL"}
_ATC_MAP = {"code": ("code", "in_rxcui", "rxcui"), "atc": ("atc4", "atc", "atc_code", "atc5")}


def phecode_pairs(codes: Sequence[str]) -> pd.DataFrame:
    """PheCodes that are the same up to the decimal point."""
    members = ((found[1], place) for place, code in enumerate(codes) if (found := _PHECODE.fullmatch(code)))
    pairs = _sharing_a_class(members, "PheCode hierarchy")
    if pairs.empty:
        raise InputError("No two PheCodes of the graph share a branch of the hierarchy. Leave out --phecode-hierarchy.")
    return pairs


def atc_pairs(path: Path, codes: Sequence[str]) -> pd.DataFrame:
    """Drugs that share an ATC class of level 4."""
    table = open_table(path, _ATC_MAP)
    columns = table.read()
    for warning in table.warnings:
        log.warning(warning)
    places = {code: place for place, code in enumerate(codes)}
    members = []
    for row, (drug, atc) in enumerate(zip(columns["code"].texts(), columns["atc"].texts(), strict=True)):
        if _MISSING & {drug.upper(), atc.upper()}:
            continue
        if not (found := _ATC.fullmatch(atc.upper())):
            raise InputError(
                f"{table.place(row)}: {atc!r} is not an ATC code of level 4 or 5. Give one a row, like A10BA02."
            )
        number = re.fullmatch(r"([0-9]+)(\.0+)?", drug)  # pandas writes 6809.0 once a column has a gap.
        if (code := f"RXNORM:{number[1]}" if number else normalise_code(drug)) in places:
            members.append((found[1], places[code]))
        elif ":" not in code:
            raise InputError(f"{table.place(row)}: {drug!r} is not an RxNorm identifier. Write it like 6809.")
    pairs = _sharing_a_class(members, "ATC class")
    if pairs.empty:
        raise InputError(
            f"{path} has no usable pair: no two of the graph's codes share a class in it. "
            f"Check that its `{table.names['code']}` column has the graph's RxNorm identifiers."
        )
    log.info(f"{path} gives a class to {len({place for _, place in members}):,} of the graph's codes.")
    return pairs


def _sharing_a_class(members: Iterable[tuple[str, int]], category: str) -> pd.DataFrame:
    classes = defaultdict(set)
    for name, place in members:
        classes[name].add(place)
    pairs = {pair for places in classes.values() for pair in combinations(sorted(places), 2)}
    return pd.DataFrame(sorted(pairs), columns=["row", "column"]).assign(relation="similar", category=category)
