"""Turning what the user named into one stream of events."""

import logging
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from kgbuild.codes import domain_of
from kgbuild.errors import InputError
from kgbuild.events.dictionary import Dictionary, read_indexed_dictionary
from kgbuild.events.event_table import SourceTables
from kgbuild.events.patients.adjustment import adjustment_for
from kgbuild.events.rollup.coverage import Coverage
from kgbuild.events.rollup.icd_version import possible_versions
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.rollup.vocabulary_names import TEXT_ONLY, check_vocabulary, split_prefix
from kgbuild.events.row_reader import RowReader
from kgbuild.events.source_codes import SourceCodes
from kgbuild.events.sources.detection import SourceDetector
from kgbuild.events.stream import EventBatch, EventStream, ReadSummary
from kgbuild.settings import ReadSettings
from kgbuild.settings.patient_settings import PatientSettings
from kgbuild.settings.pipeline_arguments import EventSources
from kgbuild.support.folders import StrPath
from kgbuild.support.progress import Progress, silent

log = logging.getLogger(__name__)

_ENOUGH_TO_SUGGEST_A_ROLLUP = 20


def open_events(
    sources: EventSources,
    settings: ReadSettings,
    dictionary: StrPath | None = None,
    progress: Progress = silent,
    patients: PatientSettings | None = None,
) -> EventStream:
    """Every file's header is checked here. The rows are read as the batches are asked for."""
    for vocabulary in (settings.vocabulary, *(each.partition("=")[2] for each in settings.code_columns)):
        check_vocabulary(vocabulary)
    known = Dictionary() if dictionary is None else read_indexed_dictionary(Path(dictionary))
    rollup = Rollup(settings, known.names)
    found = SourceDetector(settings, rollup, known.codes).find(sources)
    # The manifest is shared, so it has the maps' names, under `mapping`, and not their paths.
    recorded = {name: value for name, value in asdict(settings).items() if name != "maps"}
    summary = ReadSummary(settings=recorded, warnings=found.warnings)
    reader = RowReader(settings, summary, SourceCodes(summary.code_sets, summary.siblings))
    reader.adjustment = adjustment_for(patients, settings, found, reader.padding) if patients else None

    def batches() -> Iterator[EventBatch]:
        yield from _read(found, reader, progress)
        _conclude(found, reader, rollup, known)

    return EventStream(
        batches(),
        summary,
        estimated_rows=sum(each.table.estimated_rows() * len(each.codes) for each in found.tables),
        rows_are_encounters=any(each.timing == "row" for each in found.tables),
    )


def _read(found: SourceTables, reader: RowReader, progress: Progress) -> Iterator[EventBatch]:
    summary, checksums = reader.summary, set()
    for source in progress(found.tables, "Reading", len(found.tables)):
        name, checksum = source.table.path.name, source.table.checksum()
        if checksum in checksums:
            summary.warnings.append(f"{name} is the same as an earlier file, and was read only once.")
            continue
        checksums.add(checksum)
        before = summary.rows["read"]
        yield from reader.batches(source)
        summary.inputs.append((name, checksum, summary.rows["read"] - before))


def _conclude(found: SourceTables, reader: RowReader, rollup: Rollup, dictionary: Dictionary) -> None:
    summary, vocabularies = reader.summary, rollup.vocabularies
    coverage = Coverage(reader.source_codes.rows)
    summary.warnings += [*vocabularies.warnings, *coverage.warnings(rollup.missing)]
    if not (codes := sorted({code for coded in reader.source_codes.rows for code in coded.codes})):
        raise InputError(_no_events(found, summary, coverage))
    for line in coverage.lines():
        log.info(line)
    names = rollup.names | vocabularies.names(set(codes) - dictionary.names.keys()) | dictionary.names
    summary.names = {code: names[code] for code in codes if code in names}
    summary.warnings += [warning for table in found.lookups for warning in table.warnings]
    summary.warnings += _doubts(codes, reader, rollup, dictionary)
    lookups = found.lookups
    if reader.adjustment:
        summary.strata = reader.adjustment.conclude(summary.warnings)
        lookups = lookups + reader.adjustment.tables
        reader.adjustment = None
    summary.mapping = {
        "sources": found.kinds,
        "lookups": [{"file": table.path.name, "sha256": table.checksum()} for table in lookups],
        "maps": vocabularies.used,
        "coverage": coverage.summary,
        "mapped_by_parent": len(vocabularies.by_parent),
    }


def _no_events(found: SourceTables, summary: ReadSummary, coverage: Coverage) -> str:
    files = ", ".join(str(each.table.path) for each in found.tables[:3])
    if coverage.summary:
        return "\n".join([f"{files}: no code could be mapped.", *coverage.lines(), *summary.warnings])
    problem = (
        f"{files}: no events. There must be rows under the header, each with a patient, a date or day, and a code."
    )
    return "\n".join([problem, *summary.warnings])


def _doubts(codes: list[str], reader: RowReader, rollup: Rollup, dictionary: Dictionary) -> Iterator[str]:
    if reader.padding.differs():
        yield (
            "One file's patient identifiers have leading zeros and another's are shorter, and 007 and 7 are different "
            "patients. If a file has lost its zeros, export it again as text."
        )
    if dictionary.names and not any(code in dictionary.names for code in codes) and not rollup.names:
        example = next(iter(dictionary.names))
        yield f"The dictionary names none of the codes: it has the like of {example}, not of {codes[0]}."
    as_typed = [each.codes[0] for each in reader.source_codes.rows if each.codes and not each.vocabulary]
    others = [code for code in as_typed if domain_of(code) == "Other"]
    for vocabulary, like in {
        "prefixed": [code for code in others if split_prefix(code)[0] in (*TEXT_ONLY, "NDC")],
        "ICD": [code for code in others if possible_versions(code)],
    }.items():
        if len(like) >= max(_ENOUGH_TO_SUGGEST_A_ROLLUP, len(others) / 2):
            yield f"Codes such as {min(like)} were kept as typed. --vocabulary {vocabulary} rolls them up."
