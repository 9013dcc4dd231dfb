"""What a column of codes holds, by its own name, by its file's name and by the options."""

import re
from typing import NamedTuple

from kgbuild.errors import InputError
from kgbuild.events.rollup.code_shapes import has_shape
from kgbuild.events.rollup.null_codes import is_blank, is_null
from kgbuild.events.rollup.vocabulary_names import (
    DIAGNOSES,
    PREFIXED,
    PROCEDURES,
    TEXT_ONLY,
    narrowed,
    vocabulary_named,
)
from kgbuild.events.sources.column_names import Family, family_of, shown, vocabulary_of
from kgbuild.events.sources.first_values import first_values
from kgbuild.privacy.gate import is_known
from kgbuild.tables import Table

_IN_A_FILE_NAME = {
    "Procedure": "procedures?|procs?|px|prcdr|icd(9|10)?(proc|pcs|px)|pcs",
    "ICD": "diagnos[ei]s|diags?|dx|dgns|conditions?",
    "CPT4": "cpt4?|hcpcs",
    "NDC": "ndcs?",
    "RxNorm": "rxnorm|rxcuis?",
    "LOINC": "loincs?",
}
_VERSION_IN_A_FILE_NAME = re.compile(r"icd[\W_]?(9|10)(?![0-9])")
# What --vocabulary can make of a column whose name says something already, besides an ICD version.
_NARROWER = {
    "ICD": ("PheCode", "CCS"),
    "ICD10": ("ICD10CM", "ICD10WHO"),
    "ICD10CM": ("ICD10",),
    "Procedure": ("ICD9Proc", "ICD10PCS", "CPT4", "CCS"),
    "Lab": ("LOINC", "MimicLab"),
}
_MOST = 0.9


class ColumnVocabulary(NamedTuple):
    """With `may_be_mixed`, the ICD version is only for codes whose shape allows either."""

    vocabulary: str | None
    family: Family = None
    may_be_mixed: bool = False


def column_vocabulary(
    table: Table, name: str, stated: str, option: str | None, *, is_alone: bool, has_maps: bool
) -> ColumnVocabulary:
    """`stated` is what --code-column says of this very column, and `option` is the --vocabulary of all files."""
    known, family = vocabulary_of(name, table), family_of(name)
    if PREFIXED in (stated, option) and (stated == PREFIXED or (not stated and (is_alone or known in (None, "ICD")))):
        return ColumnVocabulary(PREFIXED, family)
    if stated:
        vocabulary = narrowed(known if known in TEXT_ONLY else None, stated)
        return ColumnVocabulary(vocabulary, _family(vocabulary), may_be_mixed=True)
    told = vocabulary_named(option or "")
    # eICU's column has both versions, despite its name.
    found = ColumnVocabulary(known, family, may_be_mixed=name == "icd9code")
    if told and (narrower := _with_option(known, told, family)):
        found = ColumnVocabulary(narrower, family, may_be_mixed=True)
    elif told and is_alone:
        _warn_of_name(table, name, f"the name `{shown(name)}`", str(known))
    if family or not is_alone or known not in (None, *DIAGNOSES) or not (found.vocabulary or has_maps):
        return found
    return _by_file_name(table, name, found, told)


def named_for(table: Table) -> str | None:
    """The vocabulary that the name of the file gives, or else that of a folder that is named for nothing else."""
    path = table.path.real
    for name in (path.name, *(each for each in path.parts[-2:-4:-1] if is_known(each))):
        words = re.findall(r"[a-z]+(?:(?<=icd)[0-9]+[a-z]*)?", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())
        kinds = {kind for kind, word in _IN_A_FILE_NAME.items() if any(re.fullmatch(word, each) for each in words)}
        kinds -= {"Procedure"} if "CPT4" in kinds else set()
        versions = set(_VERSION_IN_A_FILE_NAME.findall(name.casefold()))
        if len(kinds) > 1:
            return None
        if len(versions) == 1:
            return narrowed(next(iter(kinds), None), versions.pop())
        if kinds:
            return kinds.pop()
    return None


def _family(vocabulary: str | None) -> Family:
    return "diagnosis" if vocabulary in DIAGNOSES else "procedure" if vocabulary in PROCEDURES else None


def _with_option(known: str | None, told: str, family: Family) -> str | None:
    """None if the two cannot both be right."""
    if known in (None, PREFIXED, told) or told in _NARROWER.get(known, ()):
        return narrowed(known if known in TEXT_ONLY else None, told)
    if known in TEXT_ONLY and told in DIAGNOSES:
        is_open = known in ("ICD", "Procedure") or told == "ICD"
        return narrowed(known, told) if is_open or _version(known) == _version(told) else None
    if known in DIAGNOSES and not family and (told in PROCEDURES or (known, told) == ("ICD", "CPT4")):
        return told if known == "ICD" or _version(told) in (None, _version(known)) else None
    return known if known in PROCEDURES and told == "Procedure" else None


def _version(vocabulary: str) -> str | None:
    return match[1] if (match := re.match("ICD(9|10)", vocabulary)) else None


def _by_file_name(table: Table, name: str, found: ColumnVocabulary, told: str | None) -> ColumnVocabulary:
    """A name is believed only if the codes look like it, since procedure_cohort.csv may hold diagnoses."""
    named, vocabulary = named_for(table), found.vocabulary
    if not told and vocabulary and (named in PROCEDURES or "procedure" in table.path.real.name.casefold()):
        raise InputError(
            f"{table.path}: `{shown(name)}` could hold diagnoses or procedures, whose codes look alike. "
            "Give --vocabulary ICD or --vocabulary Procedure."
        )
    if (
        named is None
        or vocabulary == named
        or (named in ("ICD", "Procedure") and _family(named) == _family(vocabulary))
    ):
        return found
    own_version = _version(vocabulary_of(name, table) or "")
    if named in TEXT_ONLY and (version := own_version or _version(named) or _version(vocabulary or "")):
        is_as_found = version == _version(vocabulary or "") and _family(named) == _family(vocabulary)
        # A name such as icd9.csv does not say that they are diagnoses.
        if is_as_found or (named != "ICD" and named in DIAGNOSES and vocabulary in PROCEDURES):
            return found
        named = str(narrowed("ICD" if named in DIAGNOSES else "Procedure", version))
    if vocabulary in ("PheCode", "CCS") or not _looks_like(table, name, named):
        return found
    if told == "ICD" and named in PROCEDURES:
        table.warn(
            f"{table.path.name} is named for procedures, but was read as diagnoses, as --vocabulary ICD says. "
            "If it holds procedures, give --vocabulary Procedure, or call its column `px`."
        )
        return found
    if told and not (told == "ICD" and named in DIAGNOSES):
        _warn_of_name(table, name, "the name of its file or folder", named)
    return ColumnVocabulary(named, may_be_mixed=True)


def _looks_like(table: Table, name: str, vocabulary: str) -> bool:
    codes = [code for code in first_values(table, name) if not is_null(code) and not is_blank(vocabulary, code)]
    return sum(has_shape(vocabulary, code) for code in codes) >= _MOST * max(len(codes), 1)


def _warn_of_name(table: Table, name: str, evidence: str, vocabulary: str) -> None:
    table.warn(
        f"{table.path.name}: the codes were read as {vocabulary}, by {evidence}, and not as --vocabulary says. "
        f"If that is wrong, give --code-column {shown(name)}=VOCABULARY."
    )
