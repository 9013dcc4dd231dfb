"""Any table of events: long or wide, dated or not."""

import logging
import re
from collections.abc import Callable, Mapping
from functools import cache

from kgbuild.errors import InputError
from kgbuild.events.dictionary import index_text
from kgbuild.events.event_table import CodeColumns, EventTable
from kgbuild.events.rollup.icd_version import only_version
from kgbuild.events.rollup.mapped_code import NO_CODE, MappedCode, refused
from kgbuild.events.rollup.null_codes import is_survey_blank
from kgbuild.events.rollup.rollup import Rollup, TableVersion
from kgbuild.events.rollup.vocabulary_names import TEXT_ONLY, narrowed, vocabulary_named
from kgbuild.events.sources import column_names
from kgbuild.settings import ReadSettings
from kgbuild.tables import MISSING, Table, Wanted
from kgbuild.tables.table import find_columns, plain_name

log = logging.getLogger(__name__)

_CURE = "Name the columns so in the header row, or say which they are with {options}."
# What a column of types may say that is not a vocabulary.
_A_RANK = re.compile(r"(?i)[0-9.]*|primary|secondary|principal|admit.*|discharge|final|other|NA|NULL")


def generic_event_table(table: Table, settings: ReadSettings, rollup: Rollup, indexed: Mapping[str, str]) -> EventTable:
    """`indexed` has the code of each index in the dictionary."""
    vocabularies = column_names.code_columns(table, settings)
    patients = (plain_name(settings.patient_column),) if settings.patient_column else column_names.PATIENTS
    dates = (plain_name(settings.date_column),) if settings.date_column else column_names.DATES
    encounter = settings.encounter
    has_no_date = not settings.date_column and not find_columns(table.header, {"date": dates})
    if encounter is None and has_no_date and len(vocabularies) > 1 and not column_names.columns_like_dates(table):
        log.info(f"{table.path.name} has no dates, so each row is one encounter.")
        encounter = "row"
    wanted: dict[str, tuple[str, ...]] = {} if encounter else {"date": dates}
    if encounter != "row" or settings.patient_column or find_columns(table.header, {"patient": patients}):
        wanted = {"patient": patients, **wanted}
    _require(table, wanted, has_codes=bool(vocabularies))
    for role, given in {"patient": settings.patient_column, "date": settings.date_column}.items():
        if role in wanted and not given:
            column_names.check_guess(table, role)
    if "patient" not in wanted:
        table.warn(
            f"{table.path.name}: each row is taken for a patient. If one can have several, give --patient-column."
        )

    roles = {name: f"source {name}" for name in vocabularies}
    table.include({role: (name,) for name, role in roles.items()})
    if clash := set(roles) & {table.names[role] for role in wanted}:
        raise InputError(f"{table.path}: `{clash.pop()}` cannot hold codes as well. Correct --code-column.")
    version = _version_roles(table, settings, vocabularies)
    version_of_table = table_version(
        table, [roles[name] for name, each in vocabularies.items() if each in ("ICD", None)]
    )

    @cache
    def coder(vocabulary: str | None) -> Callable[..., MappedCode]:
        if vocabulary == column_names.INDEX:
            return _index_coder(table, settings, rollup, indexed)

        def code(text: str, *stated: str) -> MappedCode:
            if len(vocabularies) > 1 and (re.fullmatch(MISSING, text) or is_survey_blank(text)):
                return NO_CODE
            own = vocabulary
            for role, value in zip(version, stated, strict=True):
                if value and vocabulary_named(value):
                    own = narrowed(own, value)
                elif role == "kind" and ":" not in text and not _A_RANK.fullmatch(value) and _names_any_kind(table):
                    own = value
            return rollup.code(own, text, table_version=version_of_table)

        return code

    for name, vocabulary in vocabularies.items():
        check_storage(table, roles[name], "ICD" if version and vocabulary is None else vocabulary)
    codes = [CodeColumns((roles[name], *version), coder(each), each) for name, each in vocabularies.items()]
    is_offset = not encounter and (table.names["date"] in column_names.DAYS or _named_like_offsets(settings))
    return EventTable(table, codes, encounter or ("day" if is_offset else "date"))


def check_storage(table: Table, role: str, vocabulary: str | None) -> None:
    """Numbers will do for the codes that are numbers, and can be mended for PheCodes and NDCs."""
    if vocabulary is None or vocabulary in TEXT_ONLY:
        table.check_stored_as_text(role, whole_numbers_too=vocabulary is not None)


def table_version(table: Table, roles: list[str]) -> TableVersion:
    """Goes through these columns of the whole table, but only once a code that could be of either version turns up."""
    found = cache(lambda: only_version(table.distinct(*roles)) if roles else None)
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


def _require(table: Table, wanted: Wanted, *, has_codes: bool) -> None:
    needed = {**wanted, **({} if has_codes else {"code": ("code",)})}
    found = find_columns(table.header, needed)
    cure = _CURE.format(options=" and ".join(f"--{role}-column" for role in needed if role not in found))
    if "date" in needed and "date" not in found:
        cure += " If there are no dates, --encounter row or --encounter patient says what occurs together."
    table.require(needed, cure)
    for role, names in wanted.items():
        if len(present := [name for name in names if name in table.header and name != "id"]) > 1:
            table.warn(
                f"{table.path.name} has both `{present[0]}` and `{present[1]}`; `{table.names[role]}` was used. "
                f"--{role}-column chooses."
            )


def _version_roles(table: Table, settings: ReadSettings, vocabularies: Mapping[str, str | None]) -> tuple[str, ...]:
    """The columns that say, row by row, what kind of code it is and of which ICD version."""
    if settings.vocabulary_column:
        table.require({"kind": (plain_name(settings.vocabulary_column),)}, "Correct --vocabulary-column.")
    elif column_names.INDEX not in vocabularies.values():
        table.include({"kind": column_names.KINDS, "version": column_names.VERSIONS})
    return tuple(role for role in ("kind", "version") if role in table.positions)


def _names_any_kind(table: Table) -> bool:
    return table.names["kind"] not in ("dx_type", "px_type")


def _named_like_offsets(settings: ReadSettings) -> bool:
    return settings.date_column is not None and "day" in settings.date_column.casefold()


def _index_coder(
    table: Table, settings: ReadSettings, rollup: Rollup, indexed: Mapping[str, str]
) -> Callable[..., MappedCode]:
    if not indexed:
        raise InputError(
            f"{table.path} has indices instead of codes. Give --dictionary a table of `WordIndex` and `code`."
        )

    def code(text: str, *_version: str) -> MappedCode:
        if not text:
            return NO_CODE
        if (index := index_text(text)) not in indexed:
            return refused("its index is not in the dictionary. Give the dictionary that was made with this file.")
        return rollup.code(settings.vocabulary and narrowed(None, settings.vocabulary), indexed[index])

    return code
