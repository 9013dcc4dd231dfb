"""NLM's RxNorm release: header-less RRF files, from which come names, NDCs and each concept's ingredients."""

import io
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.support.checksums import sha256
from kgbuild.tables import file_start
from kgbuild.tables.decoding import text_stream
from kgbuild.vocab.code_systems import standard_form
from kgbuild.vocab.drugs.words import phrase
from kgbuild.vocab.map_header import first_lines
from kgbuild.vocab.map_table import PRODUCT, CodeMap, MapTable, agreed

_FIELDS = {"RXNCONSO": 18, "RXNREL": 16, "RXNSAT": 13}
_LONGEST_ROW = 1 << 20
_SYNONYMS = ("SY", "TMSY", "PSN", "ET")
_NAMES_A_DRUG = ("IN", "PIN", "BN")
# The steps from each term type towards its ingredients. A brand name is no step for a product, because one
# brand can stand for products with different ingredients.
_STEPS = {
    "BPCK": ("contains",),
    "GPCK": ("contains",),
    "SBD": ("tradename_of",),
    "SBDC": ("tradename_of",),
    "SBDF": ("tradename_of",),
    "SBDFP": ("tradename_of", "form_of"),
    "SBDG": ("tradename_of",),
    "BN": ("tradename_of",),
    "SCD": ("consists_of",),
    "SCDC": ("has_ingredient",),
    "SCDF": ("has_ingredient",),
    "SCDFP": ("form_of",),
    "SCDG": ("has_ingredient",),
    "SCDGP": ("form_of",),
    "MIN": ("has_part",),
    "PIN": ("form_of",),
}


def kind_of(path: Path) -> str | None:
    """Which of the three files this is, if any."""
    try:
        fields = next(iter(first_lines(path)), "").split("|")
    except InputError:
        return None
    kind = next((kind for kind, count in _FIELDS.items() if len(fields) == count + 1 and not fields[-1]), None)
    if kind is None or not (fields[0].isdigit() or fields[1].isdigit()):
        return None
    if kind == "RXNCONSO":
        return kind if fields[1] == "ENG" else None
    return kind if fields[2 if kind == "RXNREL" else 4] in ("CUI", "AUI", "SCUI", "CODE") else None


def read_release(files: Mapping[str, Path]) -> MapTable:
    if "RXNREL" in files and "RXNCONSO" not in files:
        raise InputError(f"{files['RXNREL']} needs RXNCONSO.RRF. Give the folder or zip file that holds both.")
    contents = MapTable({path.name: sha256(path) for path in files.values()}, "RxNorm release")
    term_types = {}
    for fields in _rows(files, "RXNCONSO"):
        if fields[11] == "RXNORM" and fields[12] not in _SYNONYMS:
            term_types[fields[0]] = fields[12]
            contents.names[f"RXNORM:{fields[0]}"] = fields[14]
    if "RXNREL" in files:
        contents.maps["RxNorm"] = found = _ingredients(term_types, _rows(files, "RXNREL"))
        named = (code for code in found if term_types[code] in _NAMES_A_DRUG)
        contents.maps["DrugName"] = agreed((phrase(contents.names[f"RXNORM:{code}"]), found[code]) for code in named)
    if "RXNSAT" in files:
        contents.maps["NDC"] = _products(_rows(files, "RXNSAT"))
    return contents


def _rows(files: Mapping[str, Path], kind: str) -> Iterator[list[str]]:
    """The rows that NLM wrote itself. Those of its sources have other licences, and do not always agree."""
    if kind not in files:
        return
    with text_stream(files[kind], file_start(files[kind])) as stream:
        text = io.TextIOWrapper(stream, encoding="utf-8-sig", errors="replace")
        for number, line in enumerate(iter(partial(text.readline, _LONGEST_ROW), ""), 1):
            if line.count("|") != _FIELDS[kind] and line.strip():
                raise InputError(f"{files[kind]}, line {number}: not a whole row of {kind}.RRF. Unpack it again.")
            if "|RXNORM|" in line:
                yield line.split("|")


def _ingredients(term_types: Mapping[str, str], relations: Iterator[list[str]]) -> CodeMap:
    steps = defaultdict(set)
    for fields in relations:
        # A row reads from right to left: the second concept has this relation to the first.
        if fields[10] == "RXNORM" and fields[0] and fields[7] in _STEPS.get(term_types.get(fields[4], ""), ()):
            steps[fields[4]].add(fields[0])
    found: dict[str, set[str]] = {code: {code} for code, kind in term_types.items() if kind == "IN"}

    def reach(code: str) -> set[str]:
        if code not in found:
            found[code] = set()  # Ends a cycle.
            found[code] = set().union(*map(reach, steps[code]))
        return found[code]

    return {code: tuple(sorted(f"RXNORM:{each}" for each in reach(code))) for code in term_types if reach(code)}


def _products(attributes: Iterator[list[str]]) -> CodeMap:
    products = defaultdict(set)
    for fields in attributes:
        if fields[8] == "NDC" and fields[9] == "RXNORM" and (ndc := standard_form("NDC", fields[10])):
            products[ndc].add(f"{PRODUCT}:{fields[0]}")
    return {ndc: tuple(sorted(each)) for ndc, each in products.items()}
