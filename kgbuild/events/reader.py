"""Turning what the user named into one stream of events."""

import logging
import weakref
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.events.conclusion import conclude
from kgbuild.events.dictionary import Dictionary, read_indexed_dictionary
from kgbuild.events.event_table import SourceTables
from kgbuild.events.patients.adjustment import adjustment_for
from kgbuild.events.profile.profile import description
from kgbuild.events.rollup.drug_classes import roll_drugs_up_to_classes
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.rollup.vocabulary_names import check_vocabulary
from kgbuild.events.row_reader import RowReader
from kgbuild.events.sources.detection import SourceDetector
from kgbuild.events.sources.table_sets import with_table_sets
from kgbuild.events.stream import EventBatch, EventStream, ReadSummary
from kgbuild.privacy.gate import found_part
from kgbuild.settings import CountSettings, ReadSettings
from kgbuild.settings.database_settings import DatabaseSettings
from kgbuild.settings.patient_settings import PatientSettings
from kgbuild.settings.pipeline_arguments import EventSources
from kgbuild.support.folders import StrPath
from kgbuild.support.progress import Progress, silent

log = logging.getLogger(__name__)


def open_events(
    sources: EventSources,
    settings: ReadSettings,
    dictionary: StrPath | None = None,
    progress: Progress = silent,
    patients: PatientSettings | None = None,
    counting: CountSettings | None = None,
    chosen: DatabaseSettings | None = None,
) -> EventStream:
    """Every file's header is checked here. The rows are read as the batches are asked for.

    A database is closed after the last of them, or with a stream that is dropped.
    """

    def batches() -> Iterator[EventBatch]:
        with still_open:
            yield from stream.batches

    with ExitStack() as opened:
        sources, patients = with_table_sets(sources, patients, chosen or DatabaseSettings(), opened)
        stream = _stream(sources, settings, dictionary, progress, patients, counting)
        still_open = opened.pop_all()
    weakref.finalize(closing := batches(), still_open.close)
    return replace(stream, batches=closing)


def _stream(
    sources: EventSources,
    settings: ReadSettings,
    dictionary: StrPath | None,
    progress: Progress,
    patients: PatientSettings | None,
    counting: CountSettings | None,
) -> EventStream:
    for vocabulary in (settings.vocabulary, *(each.partition("=")[2] for each in settings.code_columns)):
        check_vocabulary(vocabulary)
    known = Dictionary() if dictionary is None else read_indexed_dictionary(Path(dictionary))
    rollup = Rollup(settings, known.names)
    found = SourceDetector(settings, rollup, known.codes).find(sources)
    if settings.drugs == "atc":
        roll_drugs_up_to_classes(found, rollup.vocabularies)
    # The manifest is shared, so it has the names of maps and ranges, under `mapping`, and not their paths.
    recorded = {name: value for name, value in asdict(settings).items() if name not in ("maps", "lab_ranges")}
    summary = ReadSummary(settings=recorded, warnings=found.warnings)
    counting = counting or CountSettings()
    reader = RowReader(settings, summary, found.tables, counting.min_patients)
    reader.adjustment = adjustment_for(patients, settings, found, reader.padding) if patients else None

    def batches() -> Iterator[EventBatch]:
        yield from _read(found, reader, progress)
        summary.profile = conclude(found, reader, rollup, known, counting.window)

    return EventStream(
        batches(),
        summary,
        estimated_rows=sum(each.table.estimated_rows() * len(each.codes) for each in found.tables),
        given_tables=rollup.vocabularies if settings.maps else None,
        rows_are_encounters=any(each.timing == "row" for each in found.tables),
    )


def announced(stream: EventStream) -> EventStream:
    """The stream that counting takes. At its end it shows the profile, and stops if that has an error."""

    def batches() -> Iterator[EventBatch]:
        yield from stream.batches
        profile = stream.summary.profile
        assert profile is not None
        for line in (*description(profile), ""):
            log.info(line)
        for warning in profile.warnings:
            log.warning(warning)
        if profile.errors:
            raise InputError("\n".join(profile.errors))

    return replace(stream, batches=batches())


def _read(found: SourceTables, reader: RowReader, progress: Progress) -> Iterator[EventBatch]:
    checksums, repeated = set(), []
    for source in progress(found.tables, "Reading", len(found.tables)):
        if (checksum := source.table.checksum()) in checksums:
            repeated.append(source.table.path.name)
        else:
            checksums.add(checksum)
            yield from reader.batches(source, checksum)
    if repeated:
        others = f" So it is with {len(repeated) - 1:,} more." * (len(repeated) > 1)
        warning = f"{found_part(repeated[0])} is the same as an earlier file, and was read only once.{others}"
        reader.summary.warnings.append(warning)
