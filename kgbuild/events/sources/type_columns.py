"""Columns that say, row by row, what kind of code it is or of which ICD version."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal, NamedTuple

from kgbuild.events.rollup.null_codes import is_survey_blank
from kgbuild.events.rollup.vocabulary_names import (
    DIAGNOSES,
    TEXT_ONLY,
    kept_vocabulary_named,
    narrowed,
    says_diagnosis,
    usual_spelling,
    vocabulary_named,
)
from kgbuild.events.sources.column_names import Family
from kgbuild.tables import MISSING
from kgbuild.tables.table import plain_name

# PCORnet's and Sentinel's. What kgbuild cannot roll up is left out, but for SNOMED.
SHORT_NAMES = {
    **dict.fromkeys(("CH", "C2", "C3", "C4", "HC"), "CPT4"),
    **{"LC": "LOINC", "ND": "NDC", "RX": "RxNorm", "SM": "SNOMED", "SK": "SNOMED"},
}
_LEFT_OUT = {
    **dict.fromkeys(("RE", "REV", "REVENUE"), "revenue"),
    **{"11": "ICD-11", "OT": "other", "NI": "no information", "UN": "unknown", "LO": "local"},
}
IS_ICD10 = "is_icd_?10|icd_?10_(flag|ind|indicator)"
# MarketScan and Medicaid's T-MSIS number them, each in its own way.
NUMBERED = {
    "proctyp": {"1": "CPT4", "7": "CPT4", "*": "ICD9Proc", "0": "ICD10PCS"},
    "prcdr_cd_sys": {"1": "CPT4", "2": "ICD9Proc", "6": "CPT4", "7": "ICD10PCS"},
    "dgns_vrsn_cd": {"1": "ICD9CM", "2": "ICD10"},
    IS_ICD10: dict.fromkeys(("0", "N", "NO", "FALSE"), "ICD9CM") | dict.fromkeys(("1", "Y", "YES", "TRUE"), "ICD10"),
}
A_RANK = re.compile(
    r"(?i)(primary|secondary|principal|main|admit\w*|admission|discharge|final|interim|working)([ _](dx|diagnosis))?"
    r"|[PSA]|AD|DC|FI|PD|SD"
)
# Kinds of event, each with the vocabularies that it leaves as they are.
_KINDS = {
    "ICD": DIAGNOSES,
    "Procedure": ("CPT4", "ICD9Proc", "ICD10PCS"),
    "Lab": ("LOINC",),
    **dict.fromkeys(("condition", "problem", "diag"), DIAGNOSES),
    **dict.fromkeys(("drug", "med", "medication", "prescription"), ("NDC", "RxNorm")),
    **dict.fromkeys(("measurement", "observation", "vital"), ("Lab", "LOINC")),
    **dict.fromkeys(("allergy", "device", "immunization", "vaccine", "local"), ()),
}


class Says(IntEnum):
    """From the vaguest, so that each narrows those before it."""

    KIND = 0
    VERSION = 1
    VOCABULARY = 2
    UNKNOWN = 3


class Statement(NamedTuple):
    says: Says
    name: str


@dataclass(frozen=True)
class TypeColumn:
    """Two that are equal are read alike, as the numbered ones of a wide table are.

    `numbers` is what a bare number means. Unless it is `strict`, a value that kgbuild does not know says nothing.
    """

    name: str = field(compare=False)
    family: Family
    only_versions: bool
    numbers: Literal["versions", "ranks"] = "versions"
    own_numbers: str = ""
    strict: bool = True

    @property
    def role(self) -> str:
        return f"type {self.name}"

    def statement(self, value: str) -> Statement | None:
        if (
            re.fullmatch(MISSING, value)
            or is_survey_blank(value)
            or A_RANK.fullmatch(value)
            or plain_name(value) == self.name
        ):
            return None
        number = re.sub(r"^0(?=[0-9])|\.0$", "", value)
        if own := NUMBERED.get(self.own_numbers, {}).get(number.upper()):
            return Statement(Says.VERSION if own in DIAGNOSES else Says.VOCABULARY, own)
        # A year is the edition of a vocabulary, and does not say of which.
        if (number.isdigit() and self.numbers == "ranks") or re.fullmatch("(19|20)[0-9]{2}", number):
            return None
        known = None if number.isdigit() and self.own_numbers and self.family == "procedure" else _named(value)
        if known and (self.strict or known.says is not Says.KIND or known.name in ("ICD", "Procedure", "Lab")):
            return known
        is_left_out = number.upper() in _LEFT_OUT
        return Statement(Says.UNKNOWN, value) if self.strict or is_left_out else None


class RowType(NamedTuple):
    """`statement` is the most exact that the row made. If it is unknown, the code is left out, for its `column`."""

    vocabulary: str | None
    statement: Statement | None = None
    column: str = ""


def row_type(known: str | None, columns: Sequence[TypeColumn], values: Sequence[str]) -> RowType:
    """What a row's code is, from what is `known` of its column and from the row's own word, which goes first."""
    said = [(each, column) for column, value in zip(columns, values, strict=True) if (each := column.statement(value))]
    found, is_named = RowType(known), False
    for each, column in sorted(said, key=lambda pair: pair[0].says):
        known, earlier, _ = found
        if each.says is Says.UNKNOWN:
            if not is_named and not (column.only_versions and known not in (None, "prefixed", *TEXT_ONLY)):
                return RowType(known, each, column.name)
        elif each.says is Says.KIND:
            as_before = known in _KINDS.get(each.name, _KINDS.get(each.name.casefold().removesuffix("s"), ()))
            found = RowType(known if as_before else each.name, each)
        elif each.says is Says.VOCABULARY:
            found = RowType(each.name, each)
        elif known in (None, "prefixed", *TEXT_ONLY) or not (column.only_versions or earlier):
            base = known if known in TEXT_ONLY else "Procedure" if known == "CPT4" else None
            base = "Procedure" if column.family == "procedure" else base
            # A row that calls itself a diagnosis stays one, whatever its file is called.
            found = RowType(narrowed(base, each.name), earlier if earlier and earlier.name == "ICD" else each)
        is_named |= each.says in (Says.VERSION, Says.VOCABULARY) and not column.only_versions
    return found


def meaning_of(value: str) -> str | None:
    """Of a short name whose rows are left out."""
    return _LEFT_OUT.get(value.upper())


def _named(value: str) -> Statement | None:
    value = usual_spelling(value)
    if short := SHORT_NAMES.get(value.upper()):
        return Statement(Says.VOCABULARY, short)
    if (name := vocabulary_named(value)) in ("ICD", "Procedure", "Lab"):
        is_a_kind = name != "ICD" or says_diagnosis(value)
        return Statement(Says.KIND if is_a_kind else Says.VERSION, name)
    if name:
        # ICD-9-CM has procedures too, and some call ICD-10-PCS just ICD-10.
        return Statement(Says.VERSION if name in DIAGNOSES and not says_diagnosis(value) else Says.VOCABULARY, name)
    if kept := kept_vocabulary_named(value):
        return Statement(Says.VOCABULARY, kept)
    return Statement(Says.KIND, value) if value.casefold().removesuffix("s") in _KINDS else None
