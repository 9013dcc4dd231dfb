"""One pass over the resources, which flattens those that are events and remembers those that explain them."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa

from kgbuild.errors import InputError
from kgbuild.events.source_codes import MAX_CODE_LENGTH, MAX_SOURCE_CODES
from kgbuild.events.sources.fhir import resources
from kgbuild.events.sources.fhir.elements import Concept, Element, concept_of, element_at, elements_at, text_at
from kgbuild.events.sources.fhir.references import BY_IDENTIFIER, Entry, by_identifier, key_of
from kgbuild.events.sources.fhir.resources import DRUGS, EVENT_TYPES, LABS, WITHDRAWN, Result
from kgbuild.events.sources.fhir.spill import Spill

DEEPEST_INGREDIENT = 3

_TEXT, _NUMBER = pa.large_string(), pa.int64()
# Where a row has no day, the first of the resources with these keys that has one gives it.
DATED_BY = ("request", "encounter", "diagnosis")
_EVENTS = {"patient": _TEXT, "date": _TEXT} | dict.fromkeys(
    ("item", "medication", "own key", *DATED_BY, "file", "line", "entry"), _NUMBER
)
_ENCOUNTER_DATES = (("period", "start"), ("actualPeriod", "start"), ("period", "end"))
_REQUESTS = ("MedicationRequest", "MedicationOrder")


class Item(NamedTuple):
    """What a row is of, or why it is `skipped`. `panel` has all the results of an Observation that has several."""

    domain: str
    concept: Concept = Concept()
    skipped: str = ""
    panel: tuple[Concept, ...] = ()


class Export:
    """Items and days are numbered in the order of their dictionaries.

    Memory grows by 12 bytes for each Encounter and order, and by about 100 for each Medication.
    """

    def __init__(self, *, with_results: bool) -> None:
        self.results = Result._fields if with_results else ()
        columns = _EVENTS | dict.fromkeys(self.results, _TEXT)
        self.events: defaultdict[str, Spill] = defaultdict(lambda: Spill(columns))
        self.patients = Spill({"patient": _TEXT, "sex": _TEXT, "date": _TEXT})
        self.identifiers = Spill({"identifier": _TEXT, "patient": _TEXT})
        self.replaced: dict[str, str] = {}
        self.items: dict[Item, int] = {}
        self.medications: dict[int, int] = {}
        self.days: dict[str, int] = {}
        self.dated_keys, self.dated_days, self.withdrawn = array("q"), array("i"), array("q")
        self.types: Counter[str] = Counter()
        self.vague: Counter[str] = Counter()
        self.files: defaultdict[str, set[int]] = defaultdict(set)
        self.uncategorised = 0
        self.servers: set[str] = set()
        self.has_identifier_references = self.lacks_days = False

    def add(self, entry: Entry, file: int, line: int) -> None:
        self.types[entry.type] += 1
        self.files[entry.type].add(file)
        if entry.type in EVENT_TYPES:
            self._add_event(entry, file, line)
        elif entry.type == "Encounter":
            self._add_encounter(entry)
        elif entry.type == "Medication" and entry.id:
            drug = Item(DRUGS, _medication(entry, entry.resource, DEEPEST_INGREDIENT))
            self.medications[key_of("Medication", entry.id)] = self._number(drug)
        elif entry.type == "Patient":
            self._add_patient(entry)

    def _add_event(self, entry: Entry, file: int, line: int) -> None:
        resource, (domain, dates) = entry.resource, EVENT_TYPES[entry.type]
        patient, skipped = self._patient(entry), resources.why_left_out(resource)
        own_key = key_of(f"{entry.type} of {patient}", entry.id)
        if own_key and skipped in WITHDRAWN.values():
            self.withdrawn.append(own_key)
        items = [(Item(domain, skipped=skipped), resource)] if skipped else list(self._items(entry, domain))
        day, is_vague = resources.when(resource, dates)
        dated_by = (0, 0, 0)
        if day and entry.type in _REQUESTS:
            self._note_day(entry.type, entry.id, day)
        elif not day and is_vague:
            # It may have happened long before the encounter at which it was told of.
            self.vague[entry.type] += 1
        elif not day:
            day, request, encounter = _borrowed_day(entry)
            dated_by = (request, encounter, own_key)
            self.lacks_days |= not day and not skipped
        for item, element in items:
            medication = item.concept.medication
            number = self._number(item._replace(concept=item.concept._replace(medication=0)) if medication else item)
            key = 0 if skipped else own_key
            result = resources.result_of(element) if self.results else ()
            place = (file, line, entry.number)
            self.events[entry.type].add(patient, day, number, medication, key, *dated_by, *place, *result)

    def _items(self, entry: Entry, domain: str) -> Iterator[tuple[Item, Element]]:
        """Each with the element that has its result."""
        resource = entry.resource
        if domain == DRUGS:
            yield Item(domain, _drug(entry, resource, "medication", DEEPEST_INGREDIENT)), resource
        elif domain != LABS:
            yield Item(domain, _without_spare_text(concept_of(element_at(resource, "code")))), resource
        elif (is_lab := resources.is_lab(resource)) is False:
            yield Item(domain, skipped="other_observation"), resource
        else:
            self.uncategorised += is_lab is None
            results = list(resources.results_in(resource))
            panel = tuple(_without_spare_text(concept_of(element_at(each, "code"))) for each in results)
            for concept, result in zip(panel, results, strict=True):
                yield Item(domain, concept, panel=panel if len(panel) > 1 else ()), result
            if not panel:
                yield Item(domain, skipped="only_a_group_of_results"), resource

    def _patient(self, entry: Entry) -> str:
        target = entry.target(element_at(entry.resource, "subject") or element_at(entry.resource, "patient"))
        if target.server and len(self.servers) < 2:
            self.servers.add(target.server.partition("://")[2])
        self.has_identifier_references |= target.id.startswith(BY_IDENTIFIER)
        return target.id if target.type in ("Patient", "") else ""

    def _add_encounter(self, entry: Entry) -> None:
        if day := _day_of(entry.resource, _ENCOUNTER_DATES):
            self._note_day("Encounter", entry.id, day)
            for diagnosis in elements_at(entry.resource, "diagnosis"):
                condition = element_at(diagnosis, "condition")
                target = entry.target(element_at(condition, "reference") or condition)
                self._note_day(f"{target.type or 'Condition'} of {self._patient(entry)}", target.id, day)

    def _add_patient(self, entry: Entry) -> None:
        patient = entry.resource
        for link in elements_at(patient, "link"):
            if text_at(link, "type") == "replaced-by" and (other := entry.target(element_at(link, "other")).id):
                self.replaced[entry.id] = other
        self.patients.add(entry.id, text_at(patient, "gender"), text_at(patient, "birthDate"))
        for identifier in filter(None, map(by_identifier, elements_at(patient, "identifier"))):
            self.identifiers.add(identifier, entry.id)

    def _note_day(self, kind: str, identifier: str, day: str) -> None:
        if identifier:
            self.dated_keys.append(key_of(kind, identifier))
            self.dated_days.append(self.days.setdefault(day, len(self.days)))

    def _number(self, item: Item) -> int:
        if (number := self.items.get(item)) is not None:
            return number
        if len(self.items) == MAX_SOURCE_CODES:
            raise InputError(
                f"the resources have over {MAX_SOURCE_CODES:,} different codes and texts, which is the limit. "
                "Count the export in parts, each of other patients, and merge them."
            )
        if any(len(coding.code) > MAX_CODE_LENGTH for coding in item.concept.codings):
            raise InputError(f"a code is over {MAX_CODE_LENGTH:,} characters long, which is the limit. Correct it.")
        return self.items.setdefault(item, len(self.items))


def _without_spare_text(concept: Concept) -> Concept:
    """What a clinician typed may differ in every resource."""
    is_spare = concept.codings and all(each.display for each in concept.codings)
    return concept._replace(text="" if is_spare else concept.text[:MAX_CODE_LENGTH])


def _day_of(resource: Element, dates: tuple[tuple[str, ...], ...]) -> str:
    is_withdrawn = text_at(resource, "status") in ("entered-in-error", "cancelled")
    return "" if is_withdrawn else resources.when(resource, dates).day


def _borrowed_day(entry: Entry) -> tuple[str, int, int]:
    """The day of its order or its encounter if they are at hand, or else the keys by which to find them."""
    resource = entry.resource
    request = entry.target(element_at(resource, "authorizingPrescription") or element_at(resource, "request"))
    encounter = entry.target(element_at(resource, "encounter") or element_at(resource, "context"))
    day = _day_of(request.resource or {}, EVENT_TYPES["MedicationRequest"].dates)
    if not day and (request.resource or not request.id):
        day = _day_of(encounter.resource or {}, _ENCOUNTER_DATES)
    request_key = key_of(request.type or "MedicationRequest", request.id)
    return day, request_key, key_of(encounter.type or "Encounter", encounter.id)


def _drug(entry: Entry, element: Element, name: str, depth: int) -> Concept:
    """A drug is given as a concept or as a reference to a Medication. R5 has both in one element."""
    both = element_at(element, name)
    concept = concept_of(element_at(element, f"{name}CodeableConcept") or element_at(both, "concept"))
    reference = element_at(element, f"{name}Reference") or element_at(both, "reference")
    if not reference or concept.codings or not depth:
        return concept
    target, display = entry.target(reference), concept.text or text_at(reference, "display")
    if target.resource is None:
        return Concept(text=display, medication=key_of("Medication", target.id))
    drug = _medication(entry, target.resource, depth - 1)
    return drug._replace(text=drug.text or display)


def _medication(entry: Entry, medication: Element, depth: int) -> Concept:
    concept = concept_of(element_at(medication, "code"))
    names = (each for each in elements_at(medication, "identifier") if text_at(each, "system").endswith("name"))
    active = [each for each in elements_at(medication, "ingredient") if each.get("isActive") is not False]
    return concept._replace(
        text=concept.text or text_at(next(names, None), "value"),
        ingredients=tuple(_drug(entry, each, "item", depth) for each in active),
    )
