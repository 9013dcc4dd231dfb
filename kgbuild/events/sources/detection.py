"""Working out what each of the things that the user named is."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.events.event_table import EventTable, SourceTables
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.sources import column_names, data_models
from kgbuild.events.sources.column_options import ColumnOptions
from kgbuild.events.sources.derived_table import view_of
from kgbuild.events.sources.fhir.json_files import is_a_fhir_file, is_fhir, is_idle
from kgbuild.events.sources.fhir.reader import fhir_tables
from kgbuild.events.sources.generic_table import generic_event_table
from kgbuild.events.sources.input_paths import expanded, tables_in, warnings_about
from kgbuild.events.sources.known_models import READERS, WITH_OTHER_EVENTS, has_no_other_codes, is_unused
from kgbuild.events.sources.meds_folder import MedsFolder, meds_folder
from kgbuild.events.sources.table_copies import drop_copies
from kgbuild.events.sources.type_column_finder import TypeColumnFinder
from kgbuild.privacy.input_path import InputPath
from kgbuild.settings import ReadSettings
from kgbuild.settings.pipeline_arguments import EventSources
from kgbuild.tables import EmptyTableError, Table, open_table
from kgbuild.tables.table import find_columns
from kgbuild.tables.table_set import SetPath, TableSet

log = logging.getLogger(__name__)

_LISTED = 20


@dataclass(frozen=True)
class _Group:
    """What is in one folder or, with no folder, what was named one by one."""

    folder: InputPath | None
    tables: list[Table]
    other_files: list[InputPath] = field(default_factory=list)
    failures: dict[InputPath, InputError] = field(default_factory=dict)
    meds: MedsFolder | None = None
    fhir: list[InputPath] = field(default_factory=list)


@dataclass(frozen=True)
class SourceDetector:
    settings: ReadSettings
    rollup: Rollup
    indexed: Mapping[str, str]

    def find(self, sources: EventSources) -> SourceTables:
        """All the tables are looked at together, so a data set may be spread over folders."""
        found, groups = SourceTables(), self._groups(sources)
        candidates = [table for group in groups for table in group.tables if group.meds or not _states_types(table)]
        data_sets = data_models.recognise(candidates, self._possible_kinds(), has_no_other_codes)
        options = ColumnOptions(self.settings, [table for group in groups for table in group.tables])
        in_data_set = [
            group for group in groups if group.fhir or (not group.meds and any(each.positions for each in group.tables))
        ]
        resources, kinds = [path for group in groups for path in group.fhir], [data.kind for data in data_sets]
        of_a_model = {
            table
            for data in data_sets
            if data.kind in WITH_OTHER_EVENTS
            for parts in data.tables.values()
            for table in parts
        }
        needed = [layout for data in data_sets for layout in data.needed_tables()]
        for group in groups:
            others = [table for table in group.tables if not table.positions]
            if unused := [table for table in others if is_unused(table, kinds)]:
                log.info(f"Not used: {_listed([table.path for table in unused])}.")
                others = [table for table in others if table not in unused]
            if group.meds:
                others = [table for table in others if table.path not in group.meds.codes]
                _pass_over_beside_meds(group.meds, groups, found)
            _check_none_is_needed(others, group.failures, needed)
            # Beside a data set's own tables lie its others. Any part of a MEDS data set holds events, though.
            is_lenient = group.folder is not None and any(group is each for each in in_data_set)
            for path, error in group.failures.items():
                if not isinstance(error, EmptyTableError) and not (is_lenient and of_a_model):
                    raise error
                found.warnings.append(f"{path.name} is empty or damaged, and was passed over.")
            found.warnings += warnings_about(group.other_files, beside_a_data_set=is_lenient)
            if is_lenient:
                if of_a_model.isdisjoint(group.tables):
                    found.tables += [
                        self._plain(each, options, group.folder) for each in filter(_may_be_events, others)
                    ]
                elif unread := _not_named([each.path for each in filter(_looks_like_events, others)], groups, group):
                    found.warnings.append(
                        f"Passed over, as not among the data set's tables: {_listed(unread)}. If one holds events "
                        "that the others lack, name it as well as the folder."
                    )
                _pass_over([table.path for table in others if not table.positions] + group.other_files, needed, found)
                continue
            for table in others:
                if (data_sets or resources) and not group.meds and not column_names.has_code_column(table):
                    found.warnings.append(f"{table.path.name} has no column of codes, and was passed over.")
                else:
                    found.tables.append(self._plain(table, options, None if group.meds else group.folder))
        found.kinds = kinds + ["FHIR"] * bool(resources) + ["table"] * bool(found.tables)
        for data in data_sets:
            log.info(f"Reading {data.kind} tables: {', '.join(data.tables)}.")
            own = READERS[data.kind](data, self.settings, self.rollup)
            own.tables = [replace(each, layout=each.layout or data.name_of(each.table)) for each in own.tables]
            own.warnings += data.lacking()
            _add(own, found)
        if resources:
            _add(fhir_tables(resources, self.settings, self.rollup), found)
        if not found.tables:
            raise InputError("There is no table of events.\n" + "\n".join(found.warnings))
        drop_copies(found, self.settings)
        return found

    def _groups(self, sources: EventSources) -> list[_Group]:
        named = list(sources) if isinstance(sources, Sequence) and not isinstance(sources, str) else [sources]
        if not named:
            raise InputError("No events file was given. Name at least one.")
        paths = expanded([Path(each) for each in named if isinstance(each, str | PathLike)])
        frames = _frame_tables([each for each in named if not isinstance(each, str | PathLike | TableSet)])
        folders = [self._in_folder(path) for path in paths if path.real.is_dir()]
        sets = [each for each in named if isinstance(each, TableSet)]
        folders += [_Group(each.path, each.tables, failures=each.failures) for each in sets]
        named_files = _Group(None, [])
        self._open_into(named_files, [path for path in paths if not path.real.is_dir()])
        if named_files.failures:
            raise next(iter(named_files.failures.values()))
        named_files.tables.extend(frames)
        return [*folders, named_files]

    def _open(self, path: InputPath) -> Table:
        return open_table(path, {}, hints={**data_models.column_hints(), **column_names.hints(self.settings)})

    def _in_folder(self, folder: InputPath) -> _Group:
        paths, other_files = tables_in(folder, is_a_fhir_file)
        if meds := meds_folder(folder, paths + other_files, self._is_a_shard):
            used = {*meds.shards, *meds.codes}
            paths, other_files = ([path for path in each if path in used] for each in (paths, other_files))
        group = _Group(folder, [], meds=meds)
        for path in other_files:
            (group.fhir if is_a_fhir_file(path) else group.other_files).append(path)
        self._open_into(group, paths)
        group.other_files[:] = [path for path in group.other_files if not (group.fhir and is_idle(path))]
        return group

    def _open_into(self, group: _Group, paths: list[InputPath]) -> None:
        for path in paths:
            try:
                if is_a_fhir_file(path):
                    group.fhir.append(path)
                else:
                    group.tables.append(self._open(path))
            except InputError as error:
                group.failures[path] = error
        for path in list(group.failures):
            with suppress(InputError):
                if is_fhir(path) or (group.fhir and is_idle(path)):
                    group.fhir.extend([path] * is_fhir(path))
                    del group.failures[path]

    def _is_a_shard(self, path: InputPath) -> bool:
        wanted = data_models.table_layouts()["MEDS"][0].columns
        try:
            return len(find_columns(self._open(path).header, wanted)) == len(wanted)
        except InputError:
            return False

    def _possible_kinds(self) -> list[str]:
        """Options that describe a table say that it is not of a known layout. MEDS's is only three usual names."""
        settings = self.settings
        if any((settings.patient_column, settings.date_column, settings.code_columns, settings.encounter)):
            return []
        return [kind for kind in READERS if kind != "MEDS" or not (settings.vocabulary or settings.vocabulary_column)]

    def _plain(self, table: Table, options: ColumnOptions, folder: InputPath | None) -> EventTable:
        try:
            return generic_event_table(table, options.settings_for(table), self.rollup, self.indexed)
        except InputError as error:
            if folder is None:
                raise
            raise InputError(
                f"{error}\n{folder} is not the folder of a known data model, so every table in it must hold events. "
                f"If only some do, name those{' with --table' * isinstance(folder, SetPath)}."
            ) from None


def _add(own: SourceTables, found: SourceTables) -> None:
    found.tables += own.tables
    found.lookups += own.lookups
    found.patients += own.patients
    found.warnings += own.warnings


def _check_none_is_needed(
    others: list[Table], failures: Mapping[InputPath, InputError], needed: list[data_models.TableLayout]
) -> None:
    """A file that is named after one of the data set's tables must be that table, or empty."""
    for layout in needed:
        for path, error in failures.items():
            if layout.is_name_of(path) and not isinstance(error, EmptyTableError):
                raise error
        for table in others:
            # The other models' tables have such usual names that a user's own may share them.
            if layout.is_name_of(table.path) and layout.kind in WITH_OTHER_EVENTS:
                cure = f"It is named like {layout.kind}'s {layout.name}: export it again with its header, or move it."
                table.require(layout.columns, cure)
                table.require(layout.any_of, cure)


def _pass_over(paths: list[InputPath], needed: list[data_models.TableLayout], found: SourceTables) -> None:
    if paths:
        log.info(f"Not used: {_listed(paths)}.")
    found.warnings += [
        f"{path.name} was passed over, since it does not have the columns of {layout.name}."
        for layout in needed
        for path in paths
        if (layout.vocabulary or layout.kind not in WITH_OTHER_EVENTS) and layout.is_in_name_of(path)
    ]


def _pass_over_beside_meds(meds: MedsFolder, groups: list[_Group], found: SourceTables) -> None:
    if meds.beside:
        log.info(f"Of MEDS, only `data` and the metadata's codes are read, and not {len(meds.beside):,} other file(s).")
    if unread := _not_named(meds.outside, groups, next(group for group in groups if group.meds is meds)):
        found.warnings.append(
            f"Passed over, as outside the MEDS data set's `data` folder: {_listed(unread)}. If they hold other "
            "records, and not labels or what it was made from, name them as well as the folder."
        )


def _states_types(table: Table) -> bool:
    """Whether it has MEDS's three columns, and another that says what its codes are, which MEDS would ignore."""
    if not data_models.table_layouts()["MEDS"][0].fits(table):
        return False
    # The finder adds the columns that it finds to those that are read.
    return bool(TypeColumnFinder(view_of(table, {}), None, {"code": None}).of("code"))


def _looks_like_events(table: Table) -> bool:
    return column_names.has_code_column(table) and not set(table.header).isdisjoint(column_names.PATIENTS)


def _may_be_events(table: Table) -> bool:
    """Even if its patients' column has an unknown name, which is then asked for."""
    is_dated = bool(column_names.columns_like_dates(table))
    return _looks_like_events(table) or (is_dated and bool(column_names.known_code_columns(table)))


def _not_named(paths: list[InputPath], groups: list[_Group], own: _Group) -> list[InputPath]:
    """Without those that the user also named, by themselves or by another folder."""
    named = {table.path.real.absolute() for group in groups if group is not own for table in group.tables}
    return [path for path in paths if path.real.absolute() not in named]


def _listed(paths: list[InputPath]) -> str:
    names = sorted({path.name for path in paths})
    return ", ".join(names[:_LISTED]) + (" and more" if len(names) > _LISTED else "")


def _frame_tables(frames: Sequence[object]) -> list[Table]:
    if not frames:
        return []
    import pandas as pd

    from kgbuild.tables.dataframe import FrameTable

    tables: list[Table] = []
    for number, frame in enumerate(frames, start=1):
        if not isinstance(frame, pd.DataFrame):
            raise TypeError(f"events must be paths or pandas DataFrames, not {type(frame).__name__}")
        tables.append(FrameTable(frame, f"DataFrame {number}" if len(frames) > 1 else "DataFrame", {}))
    return tables
