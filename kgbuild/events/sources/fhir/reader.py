"""A FHIR export as a table of events for each type of resource, and one of patients."""

import hashlib
import logging
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import pyarrow as pa

from kgbuild.errors import InputError
from kgbuild.events.event_table import CodeColumns, EventTable, SourceTables
from kgbuild.events.labs.result_columns import result_columns
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.sources.fhir.coder import Coder
from kgbuild.events.sources.fhir.export import Export
from kgbuild.events.sources.fhir.json_files import BOOKKEEPING, JsonFile
from kgbuild.events.sources.fhir.references import entries_in
from kgbuild.events.sources.fhir.resources import DIAGNOSES, DRUGS, EVENT_TYPES, LABS, PROCEDURES
from kgbuild.events.sources.fhir.tables import Links, ResourceTable, place_of
from kgbuild.privacy.gate import found_name
from kgbuild.privacy.input_path import InputPath
from kgbuild.settings import ReadSettings
from kgbuild.support.checksums import sha256
from kgbuild.tables import Column, Table, file_start
from kgbuild.tables.decoding import text_stream

log = logging.getLogger(__name__)

_USED = (*EVENT_TYPES, "Patient", "Encounter", "Medication")
_USUAL_TYPES = {DIAGNOSES: "Condition", PROCEDURES: "Procedure", DRUGS: "MedicationRequest", LABS: "Observation"}
_PACKING = re.compile(r"(?i)\.(gz|bz2|zst|xz|zip)$")


def fhir_tables(paths: Sequence[InputPath], settings: ReadSettings, rollup: Rollup) -> SourceTables:
    if settings.encounter:
        raise InputError("FHIR's resources are read by their dates. Leave out --encounter, and choose a --window.")
    found, export = SourceTables(), Export(with_results=settings.lab_values)
    checksums = _without_copies(paths, found)
    files = list(checksums)
    log.info(f"Reading FHIR resources from {len(files):,} file(s).")
    for number, path in enumerate(files):
        found.warnings += _read(JsonFile(path, settings.skip_bad_rows), number, export)
    if unused := sorted(((-count, kind) for kind, count in export.types.items() if kind not in _USED)):
        log.info(f"Not used: {', '.join(f'{found_name(kind[:40])} ({-count:,})' for count, kind in unused[:20])}.")

    def checksum(kind: str) -> str:
        parts = sorted(checksums[files[number]] for number in export.files[kind])
        return hashlib.sha256("".join([kind, *parts]).encode()).hexdigest()

    links, coder = Links(export), Coder(export, rollup, settings.vocabulary)
    for kind in (each for each in EVENT_TYPES if each in export.events):
        columns: dict[str, Callable[[pa.RecordBatch], Column]] = {
            "subject": links.patients,
            "date": links.days,
            "code": links.items,
        }
        roles = {"patient": ("subject",), "date": ("date",), "source": ("code",), "source drug": ("medication",)}
        columns |= {"medication": links.medications} if EVENT_TYPES[kind].domain == DRUGS else {}
        of_results = export.results if EVENT_TYPES[kind].domain == LABS else ()
        columns |= {name: _column(name) for name in of_results}
        table = ResourceTable(kind, export.events[kind], columns, files, checksum(kind))
        table.include(roles)
        results = result_columns(table, settings, {name: (name,) for name in of_results}) if of_results else None
        sources = tuple(role for role in table.positions if role.startswith("source"))
        codes = CodeColumns(sources, coder.code, results=results)
        found.tables.append(EventTable(table, [codes], "date", layout=kind))
    if export.patients.rows:
        found.patients.append(_patients(export, links, checksum("Patient")))
    found.warnings += _warnings(export)
    return found


def _patients(export: Export, links: Links, checksum: str) -> Table:
    columns = {"id": links.patients, "gender": _column("sex"), "birthDate": _column("date")}
    table = ResourceTable("Patient", export.patients, columns, [], checksum)
    table.include({"patient": ("id",)})
    return table


def _column(name: str) -> Callable[[pa.RecordBatch], Column]:
    return lambda block: Column.of(block[name])


def _read(file: JsonFile, number: int, export: Export) -> Iterator[str]:
    others = 0
    for line, value in file.values():
        for entry in entries_in(value):
            others += not entry.type
            try:
                if entry.type:
                    export.add(entry, number, line)
            except InputError as error:
                raise InputError(f"{place_of(file.path, line, entry.number)}: {error}") from None
    if file.bad_lines:
        yield f"{found_name(file.path.name)}: skipped {file.bad_lines:,} line(s) that are not JSON."
    if others and not BOOKKEEPING.fullmatch(file.path.real.name):
        yield f"{found_name(file.path.name)}: skipped {others:,} record(s) with no `resourceType`."


def _without_copies(paths: Sequence[InputPath], found: SourceTables) -> dict[InputPath, str]:
    """The checksum of each file, without those that are another again, as it is or unpacked."""
    by_stem: defaultdict[Path, list[InputPath]] = defaultdict(list)
    for path in paths:
        by_stem[path.real.absolute().with_name(_PACKING.sub("", path.real.name))].append(path)
    files: dict[str, InputPath] = {}
    for alike in by_stem.values():
        for path in {_unpacked_checksum(each): each for each in alike}.values() if len(alike) > 1 else alike:
            files.setdefault(sha256(path.real), path)
    if copies := len(paths) - len(files):
        found.warnings.append(f"{copies:,} FHIR file(s) are the same as another, and were read only once.")
    return {path: checksum for checksum, path in files.items()}


def _unpacked_checksum(path: InputPath) -> bytes:
    digest = hashlib.sha256()
    with text_stream(path, file_start(path)) as stream:
        while block := stream.read(1 << 20):
            digest.update(block)
    return digest.digest()


def _warnings(export: Export) -> Iterator[str]:
    held = {EVENT_TYPES[kind].domain for kind in export.events}
    absent = [f"{kind} ({domain})" for domain, kind in _USUAL_TYPES.items() if domain not in held]
    absent += ["Patient (sex and age)"] * (not export.patients.rows)
    absent += ["Encounter (the days of resources that have none)"] * (
        export.lacks_days and not export.types["Encounter"]
    )
    if absent:
        yield f"The FHIR data has no {', '.join(absent)}."
    for kind, count in export.vague.items():
        yield f"{kind}: {count:,} resource(s) give only a year, a month or an age, which counts as no date."
    if export.uncategorised:
        yield f"Observation: {export.uncategorised:,} resource(s) have no `category`, and were taken for labs."
    if len(export.servers) > 1:
        yield (
            "The resources refer to patients on several servers, and one id was taken for one patient on them all. "
            "If the servers number their patients separately, count each one's files by themselves, and merge."
        )
