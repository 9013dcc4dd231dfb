"""Finding the source codes that OMOP wrote as several rows, one for each standard concept that they map to.

Such rows always come together, in one table or in several, which is no evidence that their concepts are associated.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import permutations

from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.events.sources.omop_concepts import concept_id
from kgbuild.events.sources.omop_entries import Entries, Entry
from kgbuild.privacy.gate import is_known

Codes = tuple[str, ...]

# Few source codes but combination drugs map to more concepts.
_FEW = 5
_SAMPLED_DAYS = 128
# A code's concepts change with the release of the vocabulary, and some rows are lost.
_USUAL_SETS, _NEARLY_ALL, _MOST = 3, 0.9, 0.8
_LIKE_A_CODE = re.compile(r"(?=.*[0-9])\S{1,40}")


def find_siblings(
    entries: Entries, coded: Mapping[Entry, MappedCode], sources: Mapping[Entry, str]
) -> dict[Entry, Codes]:
    """For each entry that is part of a source code, all the codes that it gave. `sources` has the values but nulls.

    A source concept is one code by definition. A source value may be a word that any row could have, so its rows
    must show that they come together.
    """
    codes = {entry: each.codes for entry, each in coded.items() if each.codes}
    by_concept = _divided(((concept_id(entry.source_concept), entry) for entry in codes), codes)
    siblings = {
        entry: _all_codes(codes[each] for each in group)
        for group in by_concept.values()
        if len({codes[each] for each in group}) <= _FEW
        for entry in group
    }
    by_value = _divided(((sources[entry] or concept_id(entry.source_concept), entry) for entry in codes), codes)
    in_table = defaultdict(set)
    for entry, own in codes.items():
        in_table[entry.vocabulary].add(own)
    doubtful = {}
    for value, group in by_value.items():
        parts, known = {codes[entry] for entry in group}, {siblings.get(entry) for entry in group}
        spans_its_table = all(in_table[entry.vocabulary] <= parts for entry in group[:_FEW])
        is_generic = len(parts) > _FEW or spans_its_table or (len(value) > 2 and is_known(value))
        if (None in known or len(known) > 1) and (_LIKE_A_CODE.fullmatch(value) or not is_generic):
            doubtful[value] = group
    samples = entries.sample(list(doubtful.values()), _SAMPLED_DAYS, by_day=True)
    for (value, group), sample in zip(doubtful.items(), samples, strict=True):
        days = [frozenset(codes[entry] for entry in day) for day in sample]
        parts = _written_together(value, {codes[entry] for entry in group}, days)
        siblings |= dict.fromkeys((entry for entry in group if codes[entry] in parts), _all_codes(parts))
    return siblings


def _divided(keyed: Iterable[tuple[str, Entry]], codes: Mapping[Entry, Codes]) -> dict[str, list[Entry]]:
    """The entries of each key that gives different codes in different rows."""
    groups = defaultdict(list)
    for key, entry in keyed:
        groups[key].append(entry)
    return {key: group for key, group in groups.items() if key and len({codes[entry] for entry in group}) > 1}


def _written_together(value: str, parts: set[Codes], days: list[frozenset[Codes]]) -> set[Codes]:
    """`days` has the parts that the value gave on some of its patients' days."""
    if sum(number for _, number in Counter(days).most_common(_USUAL_SETS)) < _NEARLY_ALL * len(days):
        return set()
    alone = Counter(part for day in days for part in day)
    pairs = Counter(pair for day in set(days) for pair in list(permutations(day, 2)) * days.count(day))
    linked = {part for pair, number in pairs.items() if number >= _MOST * alone[pair[0]] for part in pair}
    if _LIKE_A_CODE.fullmatch(value) and len(parts) <= _FEW:
        # A part too rare to be sampled has the benefit of the doubt: a lost edge is better than a false one.
        return parts if len(alone) < len(parts) else linked
    return linked if len(linked) == len(alone) else set()


def _all_codes(parts: Iterable[Codes]) -> Codes:
    return tuple(sorted({code for part in parts for code in part}))
