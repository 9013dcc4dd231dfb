"""What each type of resource says: when it happened, and whether it did. Other versions' names are known too."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from kgbuild.events.sources.fhir.elements import Element, element_at, elements_at, text_at, words_at


class EventType(NamedTuple):
    """`dates` are the elements that may give the day, best first."""

    domain: str
    dates: tuple[tuple[str, ...], ...]


def _type(domain: str, dates: str) -> EventType:
    paths = [each.split(".") for each in dates.split()]
    return EventType(domain, tuple((*path, "start") if path[-1].endswith("Period") else (*path,) for path in paths))


DIAGNOSES, PROCEDURES, DRUGS, LABS = "diagnoses", "procedures", "drugs", "labs"
EVENT_TYPES = {
    "Condition": _type(DIAGNOSES, "onsetDateTime onsetPeriod recordedDate assertedDate dateRecorded"),
    "Procedure": _type(PROCEDURES, "performedDateTime performedPeriod occurrenceDateTime occurrencePeriod"),
    "MedicationRequest": _type(DRUGS, "authoredOn dispenseRequest.validityPeriod"),
    "MedicationOrder": _type(DRUGS, "dateWritten"),
    # R5 spells it with one r.
    "MedicationAdministration": _type(
        DRUGS, "effectiveDateTime effectivePeriod occurenceDateTime occurencePeriod effectiveTimeDateTime"
    ),
    "MedicationStatement": _type(DRUGS, "effectiveDateTime effectivePeriod dateAsserted"),
    "MedicationDispense": _type(DRUGS, "whenHandedOver whenPrepared"),
    "Observation": _type(LABS, "effectiveDateTime effectivePeriod effectiveInstant issued"),
}
# A resource with one of these also withdraws its own earlier versions.
WITHDRAWN = {
    "entered-in-error": "entered_in_error",
    "refuted": "refuted",
    "cancelled": "cancelled",
    "not-done": "not_done",
    "not-taken": "not_done",
    "declined": "not_done",
}
_PLANNED = {"draft", "intended", "preparation", "registered", "planned", "proposal"}
_DENIALS = frozenset(("doNotPerform", "notDone", "notPerformed", "notGiven", "wasNotGiven", "wasNotTaken"))
_TIMELESS = (
    "performedString",
    "performedAge",
    "performedRange",
    "occurrenceString",
    "occurrenceAge",
    "occurrenceRange",
)
_LAB_CATEGORIES = {"laboratory", "lab", "labs"}
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?![0-9])")
_YEAR_OR_MONTH = re.compile(r"[0-9]{4}(-[0-9]{2})?")


class When(NamedTuple):
    """`day` is as it was written, so it is the local one. If there is none, `is_vague` says that there is a year."""

    day: str
    is_vague: bool = False


def when(resource: Element, dates: tuple[tuple[str, ...], ...]) -> When:
    """A day in the middle of a year would make all that year's events occur together, so none is made up."""
    is_vague = any(name in resource for name in _TIMELESS)
    for path in dates:
        if path[0] in resource and (text := text_at(resource, *path)):
            if not _YEAR_OR_MONTH.fullmatch(text):
                return When(text[:10] if _DAY.match(text) else text)
            is_vague = True
    return When("", is_vague)


def why_left_out(resource: Element) -> str:
    """The reason, if the resource tells of nothing that happened."""
    statuses = words_at(resource, "status") | words_at(resource, "verificationStatus") | words_at(resource, "intent")
    if withdrawn := statuses & WITHDRAWN.keys():
        return WITHDRAWN[min(withdrawn)]
    denied = any(resource[name] is True for name in _DENIALS.intersection(resource)) or resource.get("taken") == "n"
    if denied or is_not_performed(resource):
        return "not_done"
    return "only_planned" if statuses & _PLANNED else ""


def is_not_performed(observation: Element) -> bool:
    return "dataAbsentReason" in observation and "not-performed" in words_at(observation, "dataAbsentReason")


def is_lab(observation: Element) -> bool | None:
    """None if it has no category. Vital signs must have theirs."""
    return not categories.isdisjoint(_LAB_CATEGORIES) if (categories := words_at(observation, "category")) else None


def results_in(observation: Element) -> Iterator[Element]:
    """The Observation itself, unless it only groups others, and its components."""
    components = [each for each in elements_at(observation, "component") if not is_not_performed(each)]
    if not (components or "hasMember" in observation) or any(name.startswith("value") for name in observation):
        yield observation
    yield from components


class Result(NamedTuple):
    """The fields are the roles of `result_columns`."""

    value: str = ""
    text: str = ""
    operator: str = ""
    flag: str = ""
    low: str = ""
    high: str = ""
    range: str = ""
    unit: str = ""


def result_of(observation: Element) -> Result:
    """A range is used only if it is the one normal range, and is in the value's unit."""
    quantity, unit = element_at(observation, "valueQuantity"), _unit(observation, "valueQuantity")
    ranges = [each for each in elements_at(observation, "referenceRange") if "normal" in _kinds_of_range(each)]
    bounds = ranges[0] if len(ranges) == 1 else {}
    if any(unit and (own := _unit(bounds, end)) and unit.isdisjoint(own) for end in ("low", "high")):
        bounds = {}
    flags = (coding for each in elements_at(observation, "interpretation") for coding in elements_at(each, "coding"))
    return Result(
        text_at(quantity, "value") or text_at(observation, "valueInteger"),
        text_at(observation, "valueString") or text_at(observation, "valueCodeableConcept", "text"),
        text_at(quantity, "comparator"),
        text_at(min(flags, key=lambda each: "hl7.org" not in text_at(each, "system"), default=None), "code")
        or text_at(observation, "interpretation", "text"),
        text_at(bounds, "low", "value"),
        text_at(bounds, "high", "value"),
        text_at(bounds, "text"),
        text_at(quantity, "unit") or text_at(quantity, "code"),
    )


def _kinds_of_range(bounds: Element) -> set[str]:
    return words_at(bounds, "type") or {"normal"}


def _unit(element: Element, quantity: str) -> set[str]:
    return {text_at(element, quantity, name).casefold() for name in ("unit", "code")} - {""}
