"""FHIR's data types. Servers bend the standard, so an element of the wrong shape reads as an absent one."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

Element = Mapping[str, Any]

# These say why there is no code.
_NO_CODE = re.compile(r"(?i).*(NullFlavor|data-absent-reason|2\.16\.840\.1\.113883\.5\.1008)")


class Coding(NamedTuple):
    system: str
    code: str
    display: str


class Concept(NamedTuple):
    """One item, in as many vocabularies as it has `codings`. A drug may also list its ingredients."""

    codings: tuple[Coding, ...] = ()
    text: str = ""
    ingredients: tuple["Concept", ...] = ()
    # The key of a Medication that says what it is, and that may be in another file.
    medication: int = 0


def text_at(element: Any, *path: str) -> str:
    """Of a list on the way, the first is taken."""
    for name in path:
        if isinstance(element, list) and element:
            element = element[0]
        if not isinstance(element, dict) or (element := element.get(name)) is None:
            return ""
    if not isinstance(element, str):
        return ""
    # JSON can spell half of a character, which no table can hold.
    return (element if element.isascii() else element.encode(errors="replace").decode()).strip()


def elements_at(element: Element, name: str) -> list[Element]:
    if (found := element.get(name)) is None:
        return []
    return [each for each in (found if isinstance(found, list) else [found]) if isinstance(each, dict)]


def element_at(element: Element, name: str) -> Element:
    if isinstance(one := element.get(name), dict):
        return one
    return found[0] if (found := elements_at(element, name)) else {}


def concept_of(element: Element) -> Concept:
    """Of a CodeableConcept."""
    codings = (
        Coding(text_at(each, "system"), text_at(each, "code"), text_at(each, "display"))
        for each in elements_at(element, "coding")
    )
    given = [each for each in codings if not _NO_CODE.fullmatch(each.system)]
    text = text_at(element, "text") or next((each.display for each in given if not each.code), "")
    return Concept(tuple(each for each in given if each.code), text)


def words_at(element: Element, name: str) -> set[str]:
    """What a status or a category says, whether it is a plain code or CodeableConcepts."""
    if (found := element.get(name)) is None:
        return set()
    if isinstance(found, str):
        return {found.strip().casefold()}
    concepts = elements_at(element, name)
    words = [text_at(coding, "code") for each in concepts for coding in elements_at(each, "coding")]
    return {word.casefold() for word in (*words, *(text_at(each, "text") for each in concepts)) if word}
