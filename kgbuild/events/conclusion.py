"""Once every row is read: the names of the codes, the profile, and what looks wrong."""

from collections.abc import Iterator, Mapping

from kgbuild.codes import domain_of, level_names, split_level
from kgbuild.errors import InputError
from kgbuild.events.dictionary import Dictionary
from kgbuild.events.event_table import SourceTables
from kgbuild.events.labs.lab_levels import LabLevels
from kgbuild.events.profile.input_files import lookup_entries
from kgbuild.events.profile.profile import Profile
from kgbuild.events.rollup.coverage import Coverage, coverage_lines
from kgbuild.events.rollup.icd_version import possible_versions
from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.rollup.vocabulary_names import TEXT_ONLY, split_prefix
from kgbuild.events.row_reader import RowReader
from kgbuild.events.stream import ReadSummary
from kgbuild.privacy.gate import Gate, typed_name

_ENOUGH_TO_SUGGEST_A_ROLLUP = 20


def conclude(found: SourceTables, reader: RowReader, rollup: Rollup, dictionary: Dictionary, window: int) -> Profile:
    """Complete the reader's summary."""
    summary, vocabularies, gate, profiler = reader.summary, rollup.vocabularies, reader.gate, reader.profiler
    rows, patients = reader.source_codes.rows, reader.source_codes.patients()
    summary.inputs = [table.manifest_entry() for table in profiler.tables]
    summary.withheld = reader.identifiers.among(rows, patients)
    # No message may show an identifier, however low --min-patients is.
    patients |= {coded: 0 for coded in rows if summary.withheld.intersection(coded.codes)}
    coverage = Coverage(rows, patients, gate)
    summary.warnings += [warning for table in profiler.tables for warning in table.warnings()]
    summary.warnings += [*vocabularies.warnings, *coverage.warnings(rollup.missing)]
    if not (codes := sorted({code for coded in rows for code in coded.codes})):
        raise InputError(_no_events(found, summary.warnings, coverage))
    names = _names_in_records(rows, patients, gate) | rollup.names
    names |= vocabularies.names(set(codes) - dictionary.names.keys()) | dictionary.names
    if labs := reader.labs:
        codes = labs.tally.codes_in_use(rows)
        names |= level_names(codes, names)
    summary.names = {code: names[code] for code in codes if code in names}
    summary.warnings += [warning for table in found.lookups for warning in table.warnings]
    summary.warnings += _doubts(reader, patients, rollup, dictionary, found.kinds)
    lookups = found.lookups
    if reader.adjustment:
        summary.strata = reader.adjustment.conclude(summary.warnings, gate)
        lookups = lookups + reader.adjustment.tables
        reader.adjustment = None
    summary.mapping = {
        "sources": found.kinds,
        "lookups": lookup_entries(lookups),
        "maps": vocabularies.used,
        "coverage": coverage.summary,
        "mapped_by_parent": len(vocabularies.by_parent),
    }
    if labs:
        _conclude_labs(labs, summary, codes)
    (calendar,) = reader.calendars
    summary.calendar = calendar
    summary.warnings = list(dict.fromkeys(summary.warnings))
    profile = profiler.profile(calendar, coverage.summary, codes, summary.warnings)
    profile.notes.extend(labs.tally.notes() if labs else ())
    profiler.check_times(profile, calendar, window, found.lookups, reader.settings.allow_disjoint)
    profiler.check_codes(profile, summary.names, with_levels=labs is not None)
    return profile


def _conclude_labs(labs: LabLevels, summary: ReadSummary, codes: list[str]) -> None:
    summary.withheld |= {code for code in codes if split_level(code)[0] in summary.withheld}
    summary.mapping["lab_results"] = labs.tally.for_a_manifest()
    summary.warnings += labs.tally.warnings()
    if labs.ranges:
        summary.mapping["lookups"] += lookup_entries([labs.ranges.table])
        summary.warnings += [*labs.ranges.table.warnings, *labs.ranges.warnings()]


def _names_in_records(rows: Mapping[MappedCode, int], patients: Mapping[MappedCode, int], gate: Gate) -> dict[str, str]:
    """What the commonest of a node's source codes is called, if enough patients share that."""
    names: dict[str, str] = {}
    for coded in sorted(rows, key=lambda each: (-patients[each], -rows[each], each.name)):
        if len(coded.codes) == 1:
            names.setdefault(coded.codes[0], coded.name if gate.allows(coded.name, patients[coded]) else "")
    return {code: name for code, name in names.items() if name}


def _no_events(found: SourceTables, warnings: list[str], coverage: Coverage) -> str:
    files = ", ".join(str(each.table.path) for each in found.tables[:3])
    if coverage.summary:
        return "\n".join([f"{files}: no code could be mapped.", *coverage_lines(coverage.summary), *warnings])
    problem = (
        f"{files}: no events. There must be rows under the header, each with a patient, a date or day, and a code."
    )
    return "\n".join([problem, *warnings])


def _doubts(
    reader: RowReader, patients: Mapping[MappedCode, int], rollup: Rollup, dictionary: Dictionary, kinds: list[str]
) -> Iterator[str]:
    if reader.padding.differs():
        yield (
            "One file's patient identifiers have leading zeros and another's are shorter, and 007 and 7 are different "
            "patients. If a file has lost its zeros, export it again as text."
        )
    if withheld := len(reader.summary.withheld):
        yield (
            f"{withheld:,} rare code(s) look like patient identifiers, and were left out. "
            "Check for rows whose fields are in the wrong columns."
        )
    sharing = {code: patients[coded] for coded in sorted(patients, key=patients.__getitem__) for code in coded.codes}

    def example(codes: list[str]) -> str:
        code = min(codes, key=lambda each: (-sharing[each], each))
        return reader.gate.shown(code, sharing[code])

    if dictionary.names and dictionary.names.keys().isdisjoint([*sharing, *reader.summary.names]) and not rollup.names:
        listed = typed_name(next(iter(dictionary.names)))
        yield f"The dictionary names none of the codes: it has the like of {listed}, not of {example(list(sharing))}."
    others = [each.codes[0] for each in patients if each.codes and not each.vocabulary]
    others = [code for code in others if domain_of(code) == "Other"]
    for vocabulary, like in {
        # MEDS's prefixes are read already.
        "prefixed": [code for code in others if "MEDS" not in kinds and split_prefix(code)[0] in (*TEXT_ONLY, "NDC")],
        "ICD": [code for code in others if possible_versions(code)],
    }.items():
        if len(like) >= max(_ENOUGH_TO_SUGGEST_A_ROLLUP, len(others) / 2):
            yield f"Codes such as {example(like)} were kept as typed. --vocabulary {vocabulary} rolls them up."
