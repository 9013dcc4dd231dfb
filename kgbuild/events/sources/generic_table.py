"""Any table of events: long or wide, dated or not."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace

from kgbuild.errors import InputError
from kgbuild.events.dictionary import index_text
from kgbuild.events.event_table import CodeColumns, EventTable
from kgbuild.events.labs.result_columns import result_columns
from kgbuild.events.labs.usual_columns import usual_names
from kgbuild.events.rollup.mapped_code import NO_CODE, MappedCode, refused
from kgbuild.events.rollup.null_codes import is_null
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.rollup.vocabulary_names import TEXT_ONLY, narrowed, vocabulary_named
from kgbuild.events.sources import column_names
from kgbuild.events.sources.cell_coder import CellCoder
from kgbuild.events.sources.column_vocabulary import by_file_name, column_vocabulary
from kgbuild.events.sources.type_column_finder import TypeColumnFinder
from kgbuild.settings import ReadSettings
from kgbuild.settings.checks import as_tuple
from kgbuild.tables import Table, Wanted
from kgbuild.tables.table import find_columns, plain_name

log = logging.getLogger(__name__)

_CURE = "Name the columns so in the header row, or say which they are with {options}."
_OF_A_PATIENT = {"birthdate", "birth_date", "dob", "date_of_birth", "birth_year", "year_of_birth", "sex", "gender"}


def generic_event_table(table: Table, settings: ReadSettings, rollup: Rollup, indexed: Mapping[str, str]) -> EventTable:
    """`indexed` has the code of each index in the dictionary."""
    stated = column_names.code_columns(table, settings)
    patients = _names(settings.patient_column) or column_names.PATIENTS
    dates = _names(settings.date_column) or column_names.DATES
    encounter = settings.encounter
    has_no_date = not settings.date_column and not find_columns(table.header, {"date": dates})
    if encounter is None and has_no_date and len(stated) > 1 and not column_names.columns_like_dates(table):
        log.info(f"{table.path.name} has no dates, so each row is one encounter.")
        encounter = "row"
    wanted: dict[str, tuple[str, ...]] = {} if encounter else {"date": dates}
    if encounter != "row" or settings.patient_column or find_columns(table.header, {"patient": patients}):
        wanted = {"patient": patients, **wanted}
    _require(table, wanted, has_codes=bool(stated))
    for role, given in {"patient": settings.patient_column, "date": settings.date_column}.items():
        if role in wanted and not given:
            column_names.check_guess(table, role)
    if "patient" not in wanted:
        table.warn(
            f"{table.path.name}: each row is taken for a patient. If one can have several, give --patient-column."
        )

    if clash := set(stated) & {table.names[role] for role in wanted}:
        name = column_names.shown(clash.pop())
        raise InputError(f"{table.path}: `{name}` cannot hold codes as well. Correct --code-column.")
    codes = _code_columns(table, stated, settings, rollup, indexed)
    if len(codes) == 1 and codes[0].vocabulary in ("NDC", "RxNorm") and (names := column_names.drug_name_column(table)):
        codes = [_with_drug_names(table, codes[0], names[0], rollup)]
    codes = _with_results(table, codes, settings) if settings.lab_values else codes
    date = table.names.get("date", "")
    is_offset = date in column_names.DAYS or (bool(settings.date_column) and "day" in date)
    return EventTable(table, codes, encounter or ("day" if is_offset else "date"))


def _code_columns(
    table: Table, stated: Mapping[str, str], settings: ReadSettings, rollup: Rollup, indexed: Mapping[str, str]
) -> list[CodeColumns]:
    roles = {name: f"source {name}" for name in stated}
    table.include({role: (name,) for name, role in roles.items()})
    if indices := [name for name in stated if column_names.vocabulary_of(name, table) == column_names.INDEX]:
        coder = _index_coder(table, settings, rollup, indexed)
        if len(indices) == len(stated):
            return [CodeColumns((roles[name],), coder, column_names.INDEX) for name in indices]
    is_alone = len(stated) == 1
    columns = {
        name: column_vocabulary(table, name, each, settings.vocabulary, is_alone=is_alone)
        for name, each in stated.items()
    }
    given = next(iter(_names(settings.vocabulary_column)), None)
    vocabularies = {name: column.vocabulary for name, column in columns.items()}
    finder = TypeColumnFinder(table, given, vocabularies, rollup.presumed)
    types = {name: finder.of(name) for name in columns}
    name, own = next(iter(stated.items()))
    if is_alone and (columns[name].vocabulary or rollup.presumed in TEXT_ONLY):
        told = vocabulary_named(own or settings.vocabulary or "")
        columns[name] = by_file_name(table, name, columns[name], told, is_final=bool(own), may_ask=not types[name])
    cells = CellCoder(table, rollup, {roles[name]: column for name, column in columns.items()})
    found = []
    for name, column in columns.items():
        check_storage(table, roles[name], column.vocabulary)
        function = coder if name in indices else cells.function(column, types[name])
        found.append(CodeColumns((roles[name], *(each.role for each in types[name])), function, column.vocabulary))
    return found


def _with_drug_names(table: Table, codes: CodeColumns, name: str, rollup: Rollup) -> CodeColumns:
    table.include({"drug": (name,)})

    def code(*texts: str) -> MappedCode:
        return rollup.or_drug_name(codes.coder(*texts[:-1]), texts[-1])

    return replace(codes, roles=(*codes.roles, "drug"), coder=code)


def _with_results(table: Table, codes: list[CodeColumns], settings: ReadSettings) -> list[CodeColumns]:
    """A row's result can be of only one of its codes."""
    labs = [each for each in codes if each.vocabulary in ("Lab", "LOINC", "MimicLab")]
    if len(tests := labs or codes) > 1:
        if labs:
            table.warn(
                f"{table.path.name} has several columns of labs, so a row's result could be of any, and none was "
                "classed. Give each result a row of its own, or name one column with --code-column."
            )
        return codes
    results = result_columns(table, settings, usual_names(table, settings), flags_only_abnormal=True)
    return [replace(each, results=results) if each is tests[0] else each for each in codes]


def _names(option: object) -> tuple[str, ...]:
    return tuple(map(plain_name, as_tuple(option)))


def check_storage(table: Table, role: str, vocabulary: str | None) -> None:
    """Numbers will do for the codes that are numbers, and can be mended for PheCodes and NDCs."""
    if vocabulary is None or vocabulary in TEXT_ONLY:
        table.check_stored_as_text(role, whole_numbers_too=vocabulary is not None)


def _require(table: Table, wanted: Wanted, *, has_codes: bool) -> None:
    needed = {**wanted, **({} if has_codes else {"code": ("code",)})}
    found = find_columns(table.header, needed)
    cure = _CURE.format(options=" and ".join(f"--{role}-column" for role in needed if role not in found))
    if "date" in needed and "date" not in found:
        cure += " If there are no dates, --encounter row or --encounter patient says what occurs together."
    if not has_codes and _OF_A_PATIENT.intersection(table.header):
        cure += " If this is the table of patients, give it with --patients, and name only the files of events."
    table.require(needed, cure)
    for role, names in wanted.items():
        if len(present := [name for name in names if name in table.header and name != "id"]) > 1:
            table.warn(
                f"{table.path.name} has both `{present[0]}` and `{present[1]}`; `{table.names[role]}` was used. "
                f"--{role}-column chooses."
            )


def _index_coder(
    table: Table, settings: ReadSettings, rollup: Rollup, indexed: Mapping[str, str]
) -> Callable[..., MappedCode]:
    if not indexed:
        raise InputError(
            f"{table.path} has indices instead of codes. Give --dictionary a table of `WordIndex` and `code`."
        )

    def code(text: str, *_version: str) -> MappedCode:
        if is_null(text):
            return NO_CODE
        if (index := index_text(text)) not in indexed:
            return refused("its index is not in the dictionary. Give the dictionary that was made with this file.")
        return rollup.code(settings.vocabulary and narrowed(None, settings.vocabulary), indexed[index])

    return code
