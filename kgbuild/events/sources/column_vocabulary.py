"""What a column of codes holds, by its own name, by its file's name and by the options."""

import re
from typing import NamedTuple

from kgbuild.errors import InputError
from kgbuild.events.rollup.vocabulary_names import (
    DIAGNOSES,
    PREFIXED,
    PROCEDURES,
    TEXT_ONLY,
    narrowed,
    says_diagnosis,
    vocabulary_named,
)
from kgbuild.events.sources.column_names import Family, family_of, shown, vocabulary_of
from kgbuild.events.sources.file_names import drugs_or_labs, looks_like, named_for
from kgbuild.tables import Table

# What --vocabulary can make of a column whose name says something already, besides an ICD version.
_NARROWER = {
    "ICD": ("PheCode", "CCS"),
    "ICD10": ("ICD10CM", "ICD10WHO"),
    "ICD10CM": ("ICD10",),
    "Procedure": ("ICD9Proc", "ICD10PCS", "CPT4", "CCS"),
    "Lab": ("LOINC", "MimicLab", "CPT4"),
}


class ColumnVocabulary(NamedTuple):
    """With `may_be_mixed`, the ICD version is only for codes whose shape allows either."""

    vocabulary: str | None
    family: Family = None
    may_be_mixed: bool = False


def column_vocabulary(table: Table, name: str, stated: str, option: str | None, *, is_alone: bool) -> ColumnVocabulary:
    """`stated` is what --code-column says of this very column, and `option` is the --vocabulary of all files."""
    known, family = vocabulary_of(name, table), family_of(name)
    if (stated or option) == PREFIXED and (stated or is_alone or known in (None, "ICD")):
        return ColumnVocabulary(PREFIXED, family)
    if stated:
        is_diagnosis = says_diagnosis(stated)
        vocabulary = narrowed(known if known in TEXT_ONLY and not is_diagnosis else None, stated)
        return ColumnVocabulary(vocabulary, "diagnosis" if is_diagnosis else family, may_be_mixed=True)
    told = vocabulary_named(option or "")
    if told and (narrower := _with_option(known, told, family)):
        return ColumnVocabulary(narrower, family, may_be_mixed=True)
    if told and is_alone:
        _warn_of_name(table, name, f"the name `{shown(name)}`", str(known))
    # eICU's column has both versions, despite its name.
    return ColumnVocabulary(known, family, may_be_mixed=name == "icd9code")


def by_file_name(
    table: Table, name: str, found: ColumnVocabulary, told: str | None, *, is_final: bool, may_ask: bool
) -> ColumnVocabulary:
    """For a table's one code column, where its own name leaves open what it holds.

    `told` is the vocabulary of an option, which `is_final` if it was given for this very column. A file's name is
    believed only if the codes look like it, since procedure_cohort.csv may hold diagnoses.
    """
    if found.family or found.vocabulary == PREFIXED or vocabulary_of(name, table) not in (None, *DIAGNOSES):
        return found
    named, vocabulary = named_for(table), found.vocabulary
    if may_ask and vocabulary and not told and (named in PROCEDURES or "procedure" in table.path.real.name.casefold()):
        raise InputError(
            f"{table.path}: `{shown(name)}` could hold diagnoses or procedures, whose codes look alike. "
            "Give --vocabulary ICD or --vocabulary Procedure."
        )
    if named:
        named = _news_in(named, vocabulary, vocabulary_of(name, table))
    elif vocabulary in (None, *TEXT_ONLY) and name == "code":
        named = drugs_or_labs(table, name)
    if named is None or not looks_like(table, name, named):
        return found
    if named in PROCEDURES and vocabulary in DIAGNOSES and (is_final or told == "ICD"):
        table.warn(
            f"{table.path.name} is named for procedures, but was read as diagnoses, as the options say. "
            "If it holds procedures, give Procedure as their vocabulary, or call its column `px`."
        )
        return found._replace(family="diagnosis")
    if is_final:
        return found
    if told and not (told == "ICD" and named in DIAGNOSES):
        _warn_of_name(table, name, "the name of its file or folder", named)
    return ColumnVocabulary(named, may_be_mixed=True)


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
    return known if known in (*PROCEDURES, "CPT4") and told == "Procedure" else None


def _version(vocabulary: str) -> str | None:
    return match[1] if (match := re.match("ICD(9|10)", vocabulary)) else None


def _news_in(named: str, vocabulary: str | None, of_column: str | None) -> str | None:
    """What a file's name makes of the vocabulary so far, if it changes that. The column's own ICD version stays."""
    if vocabulary in (named, "PheCode", "CCS") or (named, vocabulary) == ("Procedure", "CPT4"):
        return None
    if named not in TEXT_ONLY:
        return named
    version = _version(of_column or "") or _version(named) or _version(vocabulary or "")
    # A name such as icd9.csv does not say that they are diagnoses.
    family = _family(vocabulary if named in ("ICD9CM", "ICD10") and vocabulary in PROCEDURES else named)
    if (family, version) == (_family(vocabulary), _version(vocabulary or "")):
        return None
    return narrowed("ICD" if family == "diagnosis" else "Procedure", version or "")


def _warn_of_name(table: Table, name: str, evidence: str, vocabulary: str) -> None:
    table.warn(
        f"{table.path.name}: the codes were read as {vocabulary}, by {evidence}, and not as --vocabulary says. "
        f"If that is wrong, give --code-column {shown(name)}=VOCABULARY."
    )
