"""What a lab's flag says of a result."""

import re
from collections.abc import Mapping
from enum import IntEnum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kgbuild.tables import MISSING, Column

Levels = NDArray[np.int8]


class Level(IntEnum):
    """The four in the middle are in the order of `codes.LAB_LEVELS`."""

    NONE = 0
    LOW = 1
    NORMAL = 2
    HIGH = 3
    ABNORMAL = 4
    UNKNOWN_FLAG = 5


def _spelled(level: Level, spellings: str) -> dict[str, Level]:
    return dict.fromkeys(spellings.split(","), level)


def _graded(word: str) -> str:
    grades = ("critical", "critically", "panic", "very", "abnormal", "abnormally", "significantly", "alert")
    return ",".join([word, *(each for grade in grades for each in (f"{grade} {word}", f"{word} {grade}"))])


# Positive and negative are not here: a positive test for immunity is the normal one.
_WORDS = (
    _spelled(Level.LOW, f"{_graded('low')},decreased,below normal,below range,below low normal,below reference range")
    | _spelled(Level.HIGH, f"{_graded('high')},elevated,increased,above normal,above range,above high normal")
    | _spelled(Level.HIGH, "above reference range")
    | _spelled(Level.NORMAL, "normal,within range,in range,within normal limits,within reference range,wnl")
    | _spelled(Level.ABNORMAL, f"{_graded('abnormal')},critical,panic,out of range")
)
# HL7's table 0078, which FHIR and i2b2 follow; PCORnet's ABN_IND; and OMOP's concepts, from SNOMED and from LOINC.
_FLAGS = (
    _WORDS
    | _spelled(Level.LOW, "l,ll,lu,lo,↓,↓↓,al,cl,4267416,45881666")
    | _spelled(Level.HIGH, "h,hh,hu,hi,↑,↑↑,ah,ch,4328749,45876384")
    | _spelled(Level.NORMAL, "n,nl,4069590,4124457,45884153")
    | _spelled(Level.ABNORMAL, "a,aa,abn,crit,*,**,!,ab,cr,4135493,45878745")
    | _spelled(Level.NONE, "@,-,0,ni,un")
)
_YES_OR_NO = _FLAGS | _spelled(Level.ABNORMAL, "y,yes,true,t,1") | _spelled(Level.NORMAL, "no,false,f,0")


def flag_levels(column: Column, name: str) -> Levels:
    """For each row. A column whose name asks whether the result is abnormal may answer yes or no."""
    known = _YES_OR_NO if re.search("(^|_)abn(ormal)?($|_)", name) else _FLAGS
    return np.where(column.matches(MISSING), np.int8(Level.NONE), _looked_up(column, known, Level.UNKNOWN_FLAG))


def word_levels(column: Column) -> Levels:
    """For results that are a word. A letter will not do here: A may be a blood group."""
    is_word = pc.match_substring_regex(column.values, r"^\PN+$")
    if not pc.any(is_word).as_py():
        return np.zeros(len(column.index), np.int8)
    return _looked_up(column, _WORDS, Level.NONE)


def _looked_up(column: Column, known: Mapping[str, Level], otherwise: Level) -> Levels:
    texts = pc.utf8_lower(column.values)
    for pattern, replacement in ((r"\.0+$", ""), (r"[\s_,()\[\]*!-]+", " ")):
        texts = pc.replace_substring_regex(texts, pattern, replacement)
    texts = pc.utf8_trim_whitespace(texts)
    # A mark that stands alone is the flag itself.
    texts = pc.if_else(pc.equal(texts, ""), column.values, texts)
    places = pc.fill_null(pc.index_in(texts, pa.array(list(known), texts.type)), len(known)).to_numpy()
    return np.array([*known.values(), otherwise], np.int8)[places][column.index]
