"""Finding the columns that say what each code column holds."""

import re
from collections import Counter
from dataclasses import replace
from functools import cache

from kgbuild.events.rollup.code_lists import codes_in
from kgbuild.events.rollup.code_shapes import has_shape
from kgbuild.events.rollup.null_codes import is_null
from kgbuild.events.rollup.vocabulary_names import DIAGNOSES, PROCEDURES, TEXT_ONLY, vocabulary_named
from kgbuild.events.sources.column_names import family_of, vocabulary_of
from kgbuild.events.sources.first_values import first_rows, first_values
from kgbuild.events.sources.type_columns import A_RANK, IS_ICD10, NUMBERED, SHORT_NAMES, Says, Statement, TypeColumn
from kgbuild.tables import MISSING, Table

_SURE_WORD = r"vocabulary(_id)?|vocab|terminology|ver(sion|s)?|vrsn|type?|sys(tem)?|flag|ind(icator)?|qual(ifier)?"
# These more often mean something else.
_VAGUE_WORD = r"source|set|schem[ae]|format|class(ification)?|standard|revision|(?<=icd_)rev|edition|category|kind"
_TYPE_WORD = f"{_SURE_WORD}|{_VAGUE_WORD}"
_FILLER = r"cod(e|ing)|(?<!i)cd(?!r)|concept|name|ur[il]|[\W_]|(?<![0-9])0"
_A_VERSION = re.compile(r"ver|vrsn|flag|(^|_)ind|revision|icd_rev|edition")
_SURELY_A_VERSION = re.compile(r"vrsn|(icd|dx|diag|diagnosis)_?(code_)?ver|icd_flag")
_SURELY_A_VOCABULARY = re.compile(r"vocab|terminology|cod(e|ing)_?sys")
# Some sites fill these with their own words for a rank or a source.
_A_TYPE_OR_A_RANK = re.compile(r".*(code|_cd)_?type|(dx|px|diag|diagnosis|proc|procedure)_?type")
_NAMES_OF_A_KIND = ("kind", "domain", "domain_id", "event_type")
_OTHER_NAMES = (*_NAMES_OF_A_KIND, "coding", "ontology", "sab")
_OF_A_FAMILY = re.compile(r"(icd|clm)?(dx|diag|diagnosis|dgns|px|proc|procedure|prcdr)+(icd)?")
_A_SOURCE_CODE = re.compile(r"source_?(concept_)?(code|value)")
_AN_ADDRESS = re.compile(r"https?://|urn:")
_EXACT = ("RxNorm", "NDC", "LOINC")
_FEW = 0.1


class TypeColumnFinder:
    """Includes in the table each type column that it finds. `given` is the one that the user named.

    `presumed` is what the user's maps would make of a code of no stated vocabulary.
    """

    def __init__(
        self, table: Table, given: str | None, vocabularies: dict[str, str | None], presumed: str | None = None
    ) -> None:
        self._table, self._given, self._vocabularies, self._presumed = table, given, vocabularies, presumed
        self._is_mixed = len(set(vocabularies.values())) > 1
        self._values = cache(self._first_values)
        names = [name for name in table.header if re.search(_TYPE_WORD, name) or name in _OTHER_NAMES]
        names += [name for name in table.header if re.fullmatch(IS_ICD10, name)]
        if any(_A_SOURCE_CODE.fullmatch(name) and name not in vocabularies for name in table.header):
            names = [name for name in names if not name.startswith("source")]
        self._stems = {name: _stem(name) for name in names if name not in table.names.values()}
        if given:
            table.require({f"type {given}": (given,)}, "Correct --vocabulary-column.")

    def of(self, code_column: str) -> tuple[TypeColumn, ...]:
        """A column's own, such as icd_dgns_vrsn_cd2 for icd_dgns_cd2, or else those of its family or of the table."""
        stem = _stem(code_column)
        if self._given:
            is_for_another = self._is_mixed and family_of(self._given) and not self._is_shared(self._given, code_column)
            columns = self._columns([] if is_for_another else [self._given], code_column)
        elif vocabulary_of(code_column, self._table) in ("PheCode", "CCS"):
            # A type beside these is that of the code that they were rolled up from.
            columns = ()
        else:
            own = [name for name, each in self._stems.items() if each == stem]
            columns = self._columns(own, code_column)
            if not (columns and stem[-1:].isdigit()):
                shared = [name for name in self._stems if name not in own and self._is_shared(name, code_column)]
                columns += self._columns(shared, code_column)
        self._table.include({column.role: (column.name,) for column in columns})
        return columns

    def _is_shared(self, name: str, code_column: str) -> bool:
        if name in _OTHER_NAMES or re.fullmatch(IS_ICD10, name) or (stem := _stem(name)) in ("", "icd"):
            return True
        if not _OF_A_FAMILY.fullmatch(stem):
            return False
        family = family_of(code_column)
        return family == family_of(name) if family else self._vocabularies[code_column] in (None, *TEXT_ONLY)

    def _columns(self, names: list[str], code_column: str) -> tuple[TypeColumn, ...]:
        return tuple(filter(None, (self._column(name, code_column) for name in names)))

    def _column(self, name: str, code_column: str) -> TypeColumn | None:
        family, is_version = family_of(name), _A_VERSION.search(name) is not None
        # Beside both diagnoses and drugs, one column cannot say what each of them is.
        is_for_all = self._is_mixed and not family and self._vocabularies[code_column] is not None
        column = TypeColumn(name, family, only_versions=is_version or is_for_all)
        if re.fullmatch(IS_ICD10, name) and {each.upper() for each in self._values(name)} <= NUMBERED[IS_ICD10].keys():
            return replace(column, only_versions=True, own_numbers=IS_ICD10)
        if (own_numbers := re.sub("_[0-9]+$", "", name)) in NUMBERED:
            return replace(column, own_numbers=own_numbers)
        is_doubted = vocabulary_of(code_column, self._table) in _EXACT or "source" in name
        is_sure = (_SURELY_A_VERSION if is_version else _SURELY_A_VOCABULARY).search(name) and not is_doubted
        if name == self._given or is_sure:
            return column
        values = self._values(name)
        if {"1", "2", "1.0", "2.0"} & values.keys():
            column = replace(column, numbers="ranks")
        said = {value: each for value in values if (each := column.statement(value))}
        if is_doubted or not _A_TYPE_OR_A_RANK.fullmatch(name):
            return self._if_borne_out(column, said, code_column)
        exact = any(each.says in (Says.VERSION, Says.VOCABULARY) for each in said.values())
        is_coded = exact or (name.startswith("px") and any(re.fullmatch("[0-9A-Z]{2}", value) for value in said))
        has_kinds = any(each.says is Says.KIND for each in said.values())
        is_of_codes = bool(re.search("code|_cd", name)) and (has_kinds or not any(map(A_RANK.fullmatch, values)))
        return replace(column, strict=is_coded or is_of_codes or not values)

    def _if_borne_out(self, column: TypeColumn, said: dict[str, Statement], code_column: str) -> TypeColumn | None:
        """`flag` may mark an abnormal result, `system` be an organ's, and `version` count a record's corrections."""
        name, values, vocabulary = column.name, self._values(column.name), self._vocabularies[code_column]
        named_as = vocabulary_of(code_column, self._table)
        is_vague = name in _OTHER_NAMES or not re.search(_SURE_WORD, name)
        names = [value for value, each in said.items() if _is_a_vocabulary(value, each, name)]
        if vocabulary or self._presumed:
            names += [value for value in said if value not in names and "sys" in name and _AN_ADDRESS.match(value)]
        versions = ("9", "10", *(("0",) if re.search("ver|icd", name) and vocabulary in TEXT_ONLY else ()))
        numbers = [value for value in said if (value.removesuffix(".0").lstrip("0") or "0") in versions]
        numbers = [] if is_vague and vocabulary not in TEXT_ONLY else numbers
        is_open = vocabulary is not None and not family_of(code_column) and named_as not in _EXACT
        is_of_kinds = is_open and (name in _NAMES_OF_A_KIND or name.endswith("type"))
        kinds = [value for value, each in said.items() if is_of_kinds and each.says is Says.KIND]
        if not names or is_vague or named_as in _EXACT:
            rows = sum(values[each] for each in (*names, *kinds, *numbers))
            if 2 * rows < max(values.total(), 1) or not self._codes_agree(name, said, code_column):
                return None
        return replace(column, strict=bool(names or numbers) or named_as is None)

    def _codes_agree(self, name: str, said: dict[str, Statement], code_column: str) -> bool:
        """Whether most codes have the shape of what is said of them, and few that of the other ICD version."""
        stated = fitting = contrary = 0
        is_icd = vocabulary_of(code_column, self._table) in TEXT_ONLY
        for (value, cell), rows in first_rows(self._table, name, code_column).items():
            if (statement := said.get(value)) is None or statement.says is Says.UNKNOWN or is_null(cell):
                continue
            code = next(iter(codes_in(cell, "ICD")), cell)
            fits = ":" in code or _may_be(statement, code, is_icd=is_icd)
            stated, fitting = stated + rows, fitting + rows * fits
            contrary += rows * (not fits and statement.says is Says.VERSION and has_shape("ICD", code))
        return 2 * fitting >= stated and contrary <= _FEW * stated

    def _first_values(self, name: str) -> Counter[str]:
        values = first_values(self._table, name)
        return Counter({text: rows for text, rows in values.items() if not re.fullmatch(MISSING, text)})


def _may_be(statement: Statement, code: str, *, is_icd: bool) -> bool:
    """`is_icd` if the name of the code's column says so."""
    name = statement.name
    if name in DIAGNOSES:
        return has_shape(name, code) or (statement.says is Says.VERSION and _may_be_a_procedure(name, code))
    if statement.says is Says.KIND and is_icd:
        return name == "Procedure" and _may_be_a_procedure("ICD", code)
    return name not in (*PROCEDURES, *_EXACT, "CPT4") or has_shape(name, code)


def _may_be_a_procedure(version: str, code: str) -> bool:
    return (not version.startswith("ICD10") and has_shape("ICD9Proc", code)) or (
        version != "ICD9CM" and has_shape("ICD10PCS", code)
    )


def _is_a_vocabulary(value: str, statement: Statement, column: str) -> bool:
    """Beyond doubt. A `source` may well be OMOP, and a `type` RX."""
    if value.upper() in SHORT_NAMES:
        return column.endswith("_type") and column not in _OTHER_NAMES and value in ("ND", "RX", "SM", "CH", "LC")
    if statement.says not in (Says.VERSION, Says.VOCABULARY) or re.fullmatch(r"[IVv]?[0-9]+(\.0)?", value):
        return False
    return vocabulary_named(value) is not None or statement.name.upper().startswith(("SNOMED", "ICD", "READ", "OPCS"))


def _stem(name: str) -> str:
    """What a code column and its type column have in common."""
    return re.sub(_FILLER, "", re.sub(_TYPE_WORD, "", name))
