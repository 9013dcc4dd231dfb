"""From the cells of a table of no known layout to the graph's codes."""

import re
from collections.abc import Callable, Sequence
from functools import cache, cached_property

from kgbuild.codes import written_in_full
from kgbuild.events.rollup.code_lists import codes_in, joined
from kgbuild.events.rollup.code_shapes import has_shape, is_only_pcs, mended_loinc, spreadsheet_damage, zeros_of
from kgbuild.events.rollup.icd_version import only_version, possible_versions
from kgbuild.events.rollup.mapped_code import NO_CODE, MappedCode, refused
from kgbuild.events.rollup.null_codes import is_blank, is_null, is_survey_blank
from kgbuild.events.rollup.rollup import Rollup, TableVersion
from kgbuild.events.rollup.vocabulary_names import DIAGNOSES, PREFIXED, PROCEDURES, TEXT_ONLY, split_prefix
from kgbuild.events.sources.column_vocabulary import ColumnVocabulary
from kgbuild.events.sources.file_names import named_for
from kgbuild.events.sources.type_columns import RowType, Says, TypeColumn, meaning_of, row_type
from kgbuild.privacy.gate import found_name, quoted
from kgbuild.tables import MISSING, Table

_OTHER_TYPE = MappedCode((), mapped=False, skipped="other_type")
_NO_LOINC = MappedCode((), mapped=False, skipped="not_a_LOINC")
_TWO_DIGITS_AND_A_DOT = re.compile(r"[0-9]{2}\.([0-9]{1,2})")
_TYPES_SHOWN = 5


class CellCoder:
    """For all the code columns of one table. `columns` has the role of each, and what it was taken to hold."""

    def __init__(self, table: Table, rollup: Rollup, columns: dict[str, ColumnVocabulary]) -> None:
        self._table, self._rollup, self._columns = table, rollup, columns
        self._table_version = table_version(table, self._roles(None, "ICD"))
        self._warned: set[str] = set()
        self._left_out: set[str] = set()
        # Columns that are alike share a function, and so each of their codes is worked out once.
        self.function = cache(self._function)

    def _function(self, column: ColumnVocabulary, types: Sequence[TypeColumn]) -> Callable[..., MappedCode]:
        type_of = cache(lambda *values: row_type(column.vocabulary, types, values))
        checked = cache(self._check_storage)

        def code(cell: str, *stated: str) -> MappedCode:
            if len(self._columns) > 1 and (re.fullmatch(MISSING, cell) or is_survey_blank(cell)):
                return NO_CODE
            if own := cell and self._rollup.own(cell):
                return own
            if is_null(cell):
                return NO_CODE
            row = type_of(*stated)
            if row.statement and ":" in cell and (row.statement.says is Says.UNKNOWN or not _is_rolled_up(row)):
                row = RowType(column.vocabulary)
            if row.statement and row.statement.says is Says.UNKNOWN:
                return self._of_other_type(cell, row.statement.name, row.column)
            if row.vocabulary in TEXT_ONLY and column.vocabulary not in TEXT_ONLY:
                checked(column)
            codes = codes_in(cell, row.vocabulary or self._rollup.presumed)
            return joined([self._code(each, column, row, is_listed=len(codes) > 1) for each in codes])

        return code

    def _code(self, text: str, column: ColumnVocabulary, row: RowType, *, is_listed: bool) -> MappedCode:
        vocabulary = row.vocabulary
        prefix, code = split_prefix(text)
        if damage := spreadsheet_damage(written_in_full(code)):
            problem = f"a spreadsheet has turned codes into {damage}"
            if vocabulary or prefix:
                return refused(
                    f"{problem}. Export the codes again as text, or leave such rows out with --skip-bad-rows."
                )
            self._warn(damage, f"{problem}. Export them again as text, since different codes may have become one.")
        if vocabulary == "LOINC" and not prefix and not has_shape("LOINC", text := mended_loinc(text)):
            if is_blank("LOINC", text):
                return NO_CODE
            if text != "0":
                return self._rollup.kept("Lab", text) if self._rollup.keeps_unmapped else _NO_LOINC
        if prefix in DIAGNOSES and (vocabulary or self._rollup.presumed) and vocabulary not in PROCEDURES:
            if procedure := self._as_procedure(code, prefix, is_prefixed=True):
                vocabulary, text = procedure, code
        elif not prefix and vocabulary in DIAGNOSES:
            vocabulary = self._of_icd_column(text, column, row, is_listed=is_listed)
        return self._rollup.code(vocabulary, text, table_version=self._table_version)

    def _of_icd_column(self, code: str, column: ColumnVocabulary, row: RowType, *, is_listed: bool) -> str:
        vocabulary, says = str(row.vocabulary), row.statement and row.statement.says
        if column.family != "diagnosis" and says in (None, Says.VERSION):
            if says is not None and self._is_named_for_procedures and (procedure := _procedure_like(vocabulary, code)):
                self._warn("file", "it is named for procedures, so ICD codes of their shape were read as procedures.")
                return procedure
            if procedure := self._as_procedure(code, vocabulary, is_prefixed=False):
                return procedure
        if vocabulary == "ICD" or not (is_listed or (column.may_be_mixed and says in (None, Says.KIND))):
            return vocabulary
        stated = 9 if vocabulary == "ICD9CM" else 10
        versions = possible_versions(code)
        # As ICD-10 a V code is a rare transport accident, and as ICD-9 a common one of a patient's history.
        if len(versions) > 1 and stated == 10 and code[0] in "Vv" and self._has_icd9:
            return "ICD9CM"
        if versions and stated not in versions:
            self._warn("mixed", f"it has both ICD versions. Only codes that could be either were read as ICD-{stated}.")
            return "ICD"
        return vocabulary

    def _as_procedure(self, code: str, vocabulary: str, *, is_prefixed: bool) -> str | None:
        """i2b2 writes ICD9:36.06 for a procedure. But 38.9 is also what a spreadsheet makes of the diagnosis 038.9."""
        if vocabulary != "ICD9CM" and len(code) == len("0DTJ4ZZ"):
            tables = self._rollup.vocabularies
            if is_only_pcs(code) or ("ICD10PCS" in tables.given and tables.targets("ICD10PCS", code)):
                return "ICD10PCS"
        if vocabulary not in ("ICD", "ICD9CM") or not (match := _TWO_DIGITS_AND_A_DOT.fullmatch(code)):
            return None
        # Few procedures have one decimal, and a prefix keeps a spreadsheet off unless it was put on afterwards.
        signs = [self._zeros == "kept", is_prefixed and len(match[1]) > 1]
        if self._zeros == "lost" or not any(signs):
            return None
        if not all(signs):
            self._warn(
                "shape",
                "ICD-9 codes with two digits before the dot were read as procedures. If they are diagnoses "
                "that lost a first zero, export them again as text.",
            )
        return "ICD9Proc"

    def _of_other_type(self, cell: str, value: str, column: str) -> MappedCode:
        if self._rollup.keeps_unmapped:
            return self._rollup.kept("other types", cell, prefix=value)
        if value not in self._left_out and len(self._left_out) < _TYPES_SHOWN:
            self._left_out.add(value)
            shown = f"{value.upper()} ({meaning})" if (meaning := meaning_of(value)) else quoted(value)
            self._table.warn(
                f"{self._table.path.name}: codes whose `{found_name(column)}` is {shown} were left out, as kgbuild "
                "cannot roll them up. --unmapped keep makes them nodes of their own. If that column does not say "
                "what the codes are, remove it."
            )
        return _OTHER_TYPE

    def _warn(self, topic: str, warning: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            self._table.warn(f"{self._table.path.name}: {warning}")

    def _roles(self, *vocabularies: str | None) -> list[str]:
        return [role for role, column in self._columns.items() if column.vocabulary in vocabularies]

    def _check_storage(self, column: ColumnVocabulary) -> None:
        for role in self._roles(column.vocabulary):
            self._table.check_stored_as_text(role, whole_numbers_too=True)

    @cached_property
    def _icd_codes(self) -> set[str]:
        roles = self._roles(None, PREFIXED, *DIAGNOSES) or list(self._columns)
        split = (split_prefix(code) for cell in self._table.distinct(*roles) for code in codes_in(cell, "ICD"))
        return {code for prefix, code in split if prefix in (None, *DIAGNOSES)}

    @cached_property
    def _zeros(self) -> str:
        return zeros_of(self._icd_codes)

    @cached_property
    def _has_icd9(self) -> bool:
        return any(possible_versions(code) == (9,) for code in self._icd_codes)

    @cached_property
    def _is_named_for_procedures(self) -> bool:
        return named_for(self._table) in PROCEDURES


def table_version(table: Table, roles: list[str]) -> TableVersion:
    """Goes through these columns of the whole table, but only once a code that could be of either version turns up."""

    @cache
    def found() -> int | None:
        cells = table.distinct(*roles) if roles else ()
        return only_version({code for cell in cells for code in codes_in(cell, "ICD")})

    examples: list[str] = []

    def version(code: str) -> int | None:
        if found() and not examples:
            examples.append(code)
            table.warn(
                f"{table.path.name} gives no ICD version. All its codes that can tell are ICD-{found()}, so those that "
                f"could be either, such as {code}, were read as that too. --vocabulary says it for certain."
            )
        return found()

    return version


def _is_rolled_up(row: RowType) -> bool:
    return row.vocabulary in (*TEXT_ONLY, "CPT4", "NDC", "RxNorm", "Lab", "LOINC", "PheCode", "CCS")


def _procedure_like(vocabulary: str, code: str) -> str | None:
    versions = {"ICD": ("ICD9Proc", "ICD10PCS"), "ICD9CM": ("ICD9Proc",)}.get(vocabulary, ("ICD10PCS",))
    return next((each for each in versions if has_shape(each, code)), None)
