"""Working out what each of the things that the user named is."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.events.event_table import EventTable, SourceTables
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.sources import column_names, data_models
from kgbuild.events.sources.generic_table import generic_event_table
from kgbuild.events.sources.input_paths import expanded, tables_in, warnings_about
from kgbuild.events.sources.meds import meds_tables
from kgbuild.events.sources.mimic import mimic_tables
from kgbuild.events.sources.omop import omop_tables
from kgbuild.privacy.input_path import InputPath
from kgbuild.settings import ReadSettings
from kgbuild.settings.pipeline_arguments import EventSources
from kgbuild.tables import EmptyTableError, Table, open_table

log = logging.getLogger(__name__)

_LISTED = 20
_READERS: dict[str, Callable[[data_models.DataSet, ReadSettings, Rollup], SourceTables]] = {
    "OMOP": omop_tables,
    "MIMIC": mimic_tables,
    "MEDS": meds_tables,
}


@dataclass(frozen=True)
class _Group:
    """What is in one folder or, with no folder, what was named one by one."""

    folder: InputPath | None
    tables: list[Table]
    other_files: list[InputPath] = field(default_factory=list)
    failures: dict[InputPath, InputError] = field(default_factory=dict)


@dataclass(frozen=True)
class SourceDetector:
    settings: ReadSettings
    rollup: Rollup
    indexed: Mapping[str, str]

    def find(self, sources: EventSources) -> SourceTables:
        """All the tables are looked at together, so a data set may be spread over folders."""
        found, groups = SourceTables(), self._groups(sources)
        data_sets = data_models.recognise([table for group in groups for table in group.tables], self._possible_kinds())
        in_data_set = [group for group in groups if any(table.positions for table in group.tables)]
        needed = [layout for data in data_sets for layout in data.needed_tables()]
        for group in groups:
            others = [table for table in group.tables if not table.positions]
            _check_none_is_needed(others, group.failures, needed)
            # Beside a data set's own tables lie its others. Any part of a MEDS data set holds events, though.
            is_lenient = group.folder is not None and any(group is each for each in in_data_set)
            for path, error in group.failures.items():
                if not isinstance(error, EmptyTableError) and not (is_lenient and needed):
                    raise error
                found.warnings.append(f"{path.name} is empty or damaged, and was passed over.")
            found.warnings += warnings_about(group.other_files, beside_a_data_set=is_lenient)
            if is_lenient:
                _pass_over([table.path for table in others] + group.other_files, needed, found)
                continue
            for table in others:
                if data_sets and not column_names.has_code_column(table):
                    found.warnings.append(f"{table.path.name} has no column of codes, and was passed over.")
                else:
                    found.tables.append(self._plain(table, group.folder))
        found.kinds = [data.kind for data in data_sets] + (["table"] if found.tables else [])
        for data in data_sets:
            log.info(f"Reading {data.kind} tables: {', '.join(data.tables)}.")
            own = _READERS[data.kind](data, self.settings, self.rollup)
            found.tables += [replace(each, layout=data.name_of(each.table)) for each in own.tables]
            found.lookups += own.lookups
            found.patients += own.patients
            found.warnings += own.warnings + data.lacking()
        if not found.tables:
            raise InputError("There is no table of events.\n" + "\n".join(found.warnings))
        return found

    def _groups(self, sources: EventSources) -> list[_Group]:
        named = list(sources) if isinstance(sources, Sequence) and not isinstance(sources, str) else [sources]
        if not named:
            raise InputError("No events file was given. Name at least one.")
        paths = expanded([Path(each) for each in named if isinstance(each, str | PathLike)])
        frames = _frame_tables([each for each in named if not isinstance(each, str | PathLike)])
        folders = [self._in_folder(path) for path in paths if path.real.is_dir()]
        return [*folders, _Group(None, [self._open(path) for path in paths if not path.real.is_dir()] + frames)]

    def _open(self, path: InputPath) -> Table:
        return open_table(path, {}, hints={**data_models.column_hints(), **column_names.hints(self.settings)})

    def _in_folder(self, folder: InputPath) -> _Group:
        paths, other_files = tables_in(folder)
        group = _Group(folder, [], other_files)
        for path in paths:
            try:
                group.tables.append(self._open(path))
            except InputError as error:
                group.failures[path] = error
        return group

    def _possible_kinds(self) -> list[str]:
        """Options that describe a table say that it is not of a known layout. MEDS's is only three usual names."""
        settings = self.settings
        if any((settings.patient_column, settings.date_column, settings.code_columns, settings.encounter)):
            return []
        return [kind for kind in _READERS if kind != "MEDS" or not (settings.vocabulary or settings.vocabulary_column)]

    def _plain(self, table: Table, folder: InputPath | None) -> EventTable:
        try:
            return generic_event_table(table, self.settings, self.rollup, self.indexed)
        except InputError as error:
            if folder is None:
                raise
            raise InputError(
                f"{error}\n{folder} is not an OMOP, MIMIC or MEDS folder, so every table in it must hold events. "
                "If only some do, name those."
            ) from None


def _check_none_is_needed(
    others: list[Table], failures: Mapping[InputPath, InputError], needed: list[data_models.TableLayout]
) -> None:
    """A file that is named after one of the data set's tables must be that table, or empty."""
    for layout in needed:
        for path, error in failures.items():
            if layout.is_name_of(path) and not isinstance(error, EmptyTableError):
                raise error
        for table in others:
            if layout.is_name_of(table.path):
                cure = f"It is named like {layout.kind}'s {layout.name}: export it again with its header, or move it."
                table.require(layout.columns, cure)
                table.require(layout.any_of, cure)


def _pass_over(paths: list[InputPath], needed: list[data_models.TableLayout], found: SourceTables) -> None:
    if names := sorted({path.name for path in paths}):
        log.info(f"Not used: {', '.join(names[:_LISTED])}{' and more' if len(names) > _LISTED else ''}.")
    found.warnings += [
        f"{path.name} was passed over, since it does not have the columns of {layout.name}."
        for layout in needed
        for path in paths
        if layout.vocabulary and layout.is_in_name_of(path)
    ]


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
