"""OMOP CDM 5.3 and 5.4. Each different entry of a table is coded once, before the events are read."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

from kgbuild.events.event_table import CodeColumns, EventTable, SourceTables
from kgbuild.events.labs.result_columns import result_columns
from kgbuild.events.rollup.mapped_code import NO_CODE, MappedCode
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.sources.data_models import DataSet
from kgbuild.events.sources.omop_coder import Coder
from kgbuild.events.sources.omop_concepts import concept_id, read_concepts
from kgbuild.events.sources.omop_diagnoses import AMBIGUOUS
from kgbuild.events.sources.omop_entries import Entries, Entry, code_roles, read_entries
from kgbuild.events.sources.omop_siblings import find_siblings
from kgbuild.privacy.gate import CROWD, Gate
from kgbuild.settings import ReadSettings
from kgbuild.tables import Table
from kgbuild.vocab.omop_vocabulary import read_snomed

_RESULTS = {
    "value": ("value_as_number",),
    "text": ("value_source_value",),
    "operator": ("operator_concept_id",),
    "flag": ("value_as_concept_id",),
    "low": ("range_low",),
    "high": ("range_high",),
    "unit": ("unit_source_value", "unit_concept_id"),
}


def omop_tables(data: DataSet, settings: ReadSettings, rollup: Rollup) -> SourceTables:
    entries = read_entries(data, settings)
    used = {concept_id(text or "") for entry in entries.rows for text in (entry.concept, entry.source_concept)}
    concepts = read_concepts(data, used - {""})
    has_snomed = any(each.vocabulary == "SNOMED" for each in concepts.concepts.values())
    if has_snomed and (relationships := data.of("concept_relationship")):
        rollup.vocabularies.add(read_snomed(data.of("concept"), relationships))
    files: defaultdict[str, list[Table]] = defaultdict(list)
    for vocabulary, table in data.with_events():
        files[vocabulary].append(table)
    coders = {
        vocabulary: Coder(parts, own, concepts, rollup, settings.vocabulary)
        for vocabulary, parts in files.items()
        if (own := [entry for entry in entries.rows if entry.vocabulary == vocabulary])
    }
    coded = {entry: coders[entry.vocabulary].code(entry) for entry in entries.rows}
    coded |= _without_rare_text(entries, coded, coders)
    sources = {entry: coders[entry.vocabulary].source_of(entry) for entry in coded}
    for entry, siblings in find_siblings(entries, coded, sources).items():
        coded[entry] = coded[entry]._replace(siblings=siblings)

    def taking(vocabulary: str, roles: tuple[str, ...]) -> Callable[..., MappedCode]:
        # A column may list a value that no row has.
        return lambda *texts: coded.get(entries.of(vocabulary, roles, texts), NO_CODE)

    found = SourceTables(lookups=[*data.of("concept"), *data.of("concept_ancestor")], patients=data.of("person"))
    for vocabulary, table in data.with_events():
        roles = code_roles(table)
        results = result_columns(table, settings, _RESULTS, any_code=True) if vocabulary == "Lab" else None
        found.tables.append(EventTable(table, [CodeColumns(roles, taking(vocabulary, roles), results=results)], "date"))
    for vocabulary, coder in coders.items():
        ambiguous = sum(
            rows for each, rows in entries.rows.items() if each.vocabulary == vocabulary and coded[each] is AMBIGUOUS
        )
        found.warnings += _warnings(data.name_of(files[vocabulary][0]), coder, ambiguous)
    return found


def _without_rare_text(
    entries: Entries, coded: Mapping[Entry, MappedCode], coders: Mapping[str, Coder]
) -> dict[Entry, MappedCode]:
    """A source value that would be a node's code, but is rare and unlike a code, gives way to the concept."""
    by_value: defaultdict[str, dict[Entry, MappedCode]] = defaultdict(dict)
    for entry, own in coded.items():
        if (
            own.codes
            and not own.mapped
            and entry.concept is not None
            and Gate(1).shown(entry.source, 1) != entry.source
        ):
            other = coders[entry.vocabulary].code(entry._replace(source=""))
            if other.codes != own.codes:
                by_value[entry.source][entry] = other
    frequent = [value for value, group in by_value.items() if sum(map(entries.rows.__getitem__, group)) >= CROWD]
    samples = entries.sample([list(by_value[value]) for value in frequent], CROWD, by_day=False)
    shared = {value for value, patients in zip(frequent, samples, strict=True) if len(patients) == CROWD}
    return {entry: other for value in by_value.keys() - shared for entry, other in by_value[value].items()}


def _warnings(table: str, coder: Coder, ambiguous: int) -> Iterator[str]:
    if coder.has_own_numbers:
        yield (
            f"{table}: most source values that look like billing codes are in no map, so all were taken for the "
            "site's own, and the standard concepts were used."
        )
    elif version := coder.diagnoses.guessed:
        yield (
            f"{table}: all the source values that can tell are ICD-{version}, so those that could be of either version "
            "were read as that too. If they are not, give --vocabulary ICD9 or ICD10."
        )
    if ambiguous:
        yield (
            f"{table}: {ambiguous:,} row(s) were left out, since their source values could be ICD-9 or ICD-10. Add the "
            "`concept` table if they have source concepts, or give --vocabulary ICD9 or ICD10, which settles only them."
        )
