"""Following one resource's reference to another."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from urllib.parse import unquote

from kgbuild.events.sources.fhir.elements import Element, element_at, elements_at, text_at

# Marks a patient who is named by an identifier, such as a record number, and not by their resource's id.
BY_IDENTIFIER = "identifier="

_LITERAL = re.compile(r"(?:(?P<server>.*)/)??(?P<type>[A-Z][A-Za-z]+)/(?P<id>[^/]+)(?:/_history/[^/]+)?/?")
_CONDITIONAL = re.compile(r"(?:.*/)?(?P<type>[A-Z][A-Za-z]+)\?identifier=(?P<identifier>[^&]+)")
_URN = re.compile(r"(?i)^urn:(uuid|oid):")


class Target(NamedTuple):
    """`type` is empty where the reference does not say. `resource` is there if it is in the same Bundle."""

    type: str = ""
    id: str = ""
    server: str = ""
    resource: Element | None = None


class Entry(NamedTuple):
    """A resource, and those beside it by each of their addresses. `number` is its place in a Bundle, from 1."""

    type: str
    id: str
    resource: Element
    number: int
    beside: dict[str, Target]

    def target(self, reference: Element) -> Target:
        text = text_at(reference, "reference")
        if near := self.beside.get(text):
            return near
        if text.startswith("#"):
            contained = (each for each in elements_at(self.resource, "contained") if text_at(each, "id") == text[1:])
            return Target(resource=next(contained, None))
        if conditional := _CONDITIONAL.fullmatch(text):
            return Target(conditional["type"], BY_IDENTIFIER + unquote(conditional["identifier"]))
        if literal := _LITERAL.fullmatch(text):
            near = self.beside.get(f"{literal['type']}/{literal['id']}") if not literal["server"] else None
            return near or Target(literal["type"], literal["id"], literal["server"] or "")
        if text:
            return Target(id=_URN.sub("", text))
        return Target(text_at(reference, "type"), by_identifier(element_at(reference, "identifier")))


def by_identifier(identifier: Element) -> str:
    value = text_at(identifier, "value")
    return value and f"{BY_IDENTIFIER}{text_at(identifier, 'system')}|{value}"


def key_of(kind: str, identifier: str) -> int:
    """Stands for a resource in this process, in far less memory than its id. 0 is none."""
    return hash(f"{kind}/{identifier}") if identifier else 0


def entries_in(value: Any) -> Iterator[Entry]:
    """The resources in a JSON value, which may be one, a list of them, or a Bundle that holds Bundles."""
    waiting = list(reversed(value)) if isinstance(value, list) else [value]
    while waiting:
        if (kind := text_at(resource := waiting.pop(), "resourceType")) != "Bundle":
            if isinstance(resource, dict):
                yield Entry(kind, text_at(resource, "id"), resource, 0, {})
            continue
        beside: dict[str, Target] = {}
        entries = []
        for number, each in enumerate(elements_at(resource, "entry"), 1):
            if (kind := text_at(inner := element_at(each, "resource"), "resourceType")) == "Bundle":
                waiting.append(inner)
            elif kind:
                address = text_at(each, "fullUrl")
                literal = _LITERAL.fullmatch(address)
                identifier = text_at(inner, "id") or (literal["id"] if literal else _URN.sub("", address))
                target = Target(kind, identifier, (literal and literal["server"]) or "", inner)
                beside |= dict.fromkeys(filter(None, (address, identifier and f"{kind}/{identifier}")), target)
                entries.append(Entry(kind, identifier, inner, number, beside))
        yield from entries
