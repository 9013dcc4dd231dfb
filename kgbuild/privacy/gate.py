"""The one rule for text from the records. Any of it could be a patient's identifier.

Text leaves if enough patients share it, if its words are ones that kgbuild knows already, or if the user typed it and
it has not the shape of an identifier. Anything else leaves only as its form, such as AAA9999999.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

# What so many patients share identifies none of them, whatever it looks like.
CROWD = 10

_LONGEST_FORM = 40
_WORD = re.compile(r"[^\W_]+(?:(?<=[0-9])[-. ](?=[0-9])[^\W_]+)*")
_PIECE = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+|[^\W_]")
_YEAR_OR_DATE = re.compile(r"(?<![0-9])(19|20)[0-9]{2}([-.]?(0[1-9]|1[0-2])([-.]?[0-3][0-9])?)?(?![0-9])")
_SHORT_SERIAL = re.compile(r"(?<![0-9])0*[0-9]{1,2}(?![0-9])")
_IDENTIFIER = re.compile(r"[0-9]{5}|[A-Z][0-9]{4}|[0-9]{3}[-. ][0-9]{2,3}[-. ][0-9]{2,4}")
_UUID = re.compile(r"(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
# ICD, CPT, LOINC and NDC codes. None but the NDC has six digits in a row.
_CODE = re.compile(r"[A-Za-z]?[0-9]{1,5}([.-][0-9A-Za-z]{1,4}|[A-Za-z][0-9A-Za-z]{0,5})?|[0-9]{11}")
# Three digits are enough for a record number, which can also look like a year or be padded like a part's number.
_LONG_NUMBER = re.compile(r"[0-9]{3,}")
_OF_A_PERSON = re.compile(r"(?i)pat(ient|id)?|pt|person|subject|member|mbr|bene(ficiary)?|mrn|e?id|case|record|chart")
_ENDS_A_COMPOUND = re.compile(r"(.{2,}?)(id|key|num|date|dt|time|code|cd|type|name|desc)")


def _never(_text: str) -> bool:
    return False


@dataclass(frozen=True)
class Gate:
    """For values in the records, whose patients can be counted. `is_identifier` looks among the patient columns."""

    min_patients: int = CROWD
    is_identifier: Callable[[str], bool] = _never

    @property
    def enough(self) -> int:
        """Patients need not be counted beyond this."""
        return max(self.min_patients, CROWD)

    def allows(self, text: str, patients: int) -> bool:
        """For a name or a label that an output needs. A low --min-patients lets rare ones out, but no identifier.

        >>> Gate(1).allows("North wing", 1), Gate(1).allows("MRN7700123", 1), Gate(10).allows("North wing", 9)
        (True, False, False)
        """
        return patients >= self.enough or (self._suffice(text, patients) and not has_the_shape_of_an_identifier(text))

    def shown(self, text: str, patients: int) -> str:
        """For an example in a message, which can do without rare free text altogether.

        >>> Gate(1).shown("V58.67", 1), Gate(1).shown("see Okonkwo", 1), Gate(10).shown("V58.67", 9)
        ('V58.67', 'of the form AAA AAAAAAA', 'of the form A99.99')
        """
        prefix, _, code = text.rpartition(":")
        is_a_code = is_known(prefix) and _CODE.fullmatch(code) and self._suffice(code, patients)
        has_only_known_words = is_known(text) and not re.search("[0-9]", text)
        return text if patients >= self.enough or is_a_code or has_only_known_words else f"of the form {form_of(text)}"

    def _suffice(self, text: str, patients: int) -> bool:
        return patients >= max(self.min_patients, 1) and not self.is_identifier(text)


def form_of(text: str) -> str:
    """Every digit as 9 and every letter as A."""
    return re.sub(r"[^\W\d_]", "A", re.sub(r"\d", "9", text[:_LONGEST_FORM]))


def quoted(text: str) -> str:
    """A value for an error, which comes before it is known how many patients share it.

    >>> quoted("unknown"), quoted("MRN7700123")
    ("'unknown'", "a value of the form 'AAA9999999'")
    """
    return repr(text) if len(text) <= _LONGEST_FORM and is_known(text) else f"a value of the form {form_of(text)!r}"


def found_name(name: str) -> str:
    """The name of a file, folder, sheet or column that kgbuild came upon.

    >>> found_name("Lab results 2019.csv"), found_name("labs_Okonkwo_4471.csv")
    ('Lab results 2019.csv', 'labs_AAAAAAA_9999.csv')
    """
    return _WORD.sub(lambda word: word[0] if _is_a_known_word(word[0]) else form_of(word[0]), _without_uuids(name))


def found_part(name: str) -> str:
    """The name of a file, folder or sheet, of which each patient may have one. A number needs a word that explains it.

    >>> [found_part(name) for name in ("labs_2019.csv", "part-00017", "2019.csv", "P0017", "patient_2019")]
    ['labs_2019.csv', 'part-00017', '9999.csv', 'P9999', 'patient_9999']
    """
    words = re.findall(r"[^\W\d_]{2,}", name.partition(".")[0])
    is_explained = words and not any(map(_OF_A_PERSON.fullmatch, words))
    return found_name(name) if is_explained else name_of_few(name)


def name_of_few(name: str) -> str:
    """The name of a file that holds too few patients for any number in it to be harmless."""
    return _LONG_NUMBER.sub(lambda number: form_of(number[0]), found_name(name))


def typed_name(name: str) -> str:
    """A name that the user typed, or one from a row that is surely a header.

    >>> typed_name("mgb_20240131.csv"), typed_name("MRN7700123.csv")
    ('mgb_20240131.csv', 'AAA9999999.csv')
    """
    return _WORD.sub(lambda word: form_of(word[0]) if _is_identifying(word[0]) else word[0], _without_uuids(name))


def is_known(text: str) -> bool:
    return found_name(text) == text


def has_the_shape_of_an_identifier(text: str) -> bool:
    return typed_name(text) != text


def unknown_words(text: str) -> list[str]:
    return [word for word in _WORD.findall(text) if not _is_a_known_word(word)]


def _is_identifying(word: str) -> bool:
    return _IDENTIFIER.search(_without_harmless_numbers(word)) is not None


def _is_a_known_word(word: str) -> bool:
    """More could spell a pseudonym, so a word has at most three pieces, two of them numbers."""
    rest = _SHORT_SERIAL.sub("0", _YEAR_OR_DATE.sub("0", word))
    pieces = _PIECE.findall(rest) if rest.casefold() not in _known_words() else []
    known = (each == "0" or _is_listed(each.casefold()) for each in pieces)
    return len(pieces) <= 3 and pieces.count("0") <= 2 and all(known)


def _is_listed(word: str) -> bool:
    """As itself, as a plural, or in a compound such as dxdate."""
    compound = _ENDS_A_COMPOUND.fullmatch(word)
    return not _known_words().isdisjoint([word, word.removesuffix("s"), compound[1] if compound else word])


def _without_harmless_numbers(word: str) -> str:
    return re.sub(r"^0{3,}[0-9]{0,2}$", "0", _YEAR_OR_DATE.sub("0", word))


def _without_uuids(text: str) -> str:
    return _UUID.sub("AAAAAAAA-AAAA-AAAA-AAAA-AAAAAAAAAAAA", text)


@cache
def _known_words() -> frozenset[str]:
    lines = (files("kgbuild.privacy") / "known_words.txt").read_text(encoding="utf-8").splitlines()
    return frozenset(word for line in lines if not line.startswith("#") for word in line.split())
