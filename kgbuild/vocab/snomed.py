"""SNOMED concepts to PheCodes and CCS, by way of the billing codes that OMOP maps to each."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import cast

from kgbuild.vocab.code_systems import SYSTEMS, System
from kgbuild.vocab.map_table import SNOMED_PARENTS
from kgbuild.vocab.phecodes import ancestors
from kgbuild.vocab.table_sources import TableSources

LookUp = Callable[[System, str], tuple[str, ...]]


def of_snomed(code: str, sources: TableSources, look_up: LookUp) -> tuple[str, ...]:
    """A concept that no billing code maps to takes what its parents have. Further ancestors are too general."""
    if listed := sources.listed("SNOMED", code):
        return _of_listed(listed, look_up)
    parents = (sources.listed("SNOMED", parent) for parent in sources.listed(SNOMED_PARENTS, code))
    return _most_specific({target for listed in parents for target in _of_listed(listed, look_up)})


def majority(ballots: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """The targets that over half of the billing codes have, themselves or as a child.

    Codes that SNOMED cannot tell apart are all mapped to one broad concept, which must not take the narrow PheCode of
    some of them.

    >>> majority([("PheCode:250.2",), ("PheCode:250.22",), ("PheCode:249",)]), majority([("CCS:1",), ("CCS:2",)])
    (('PheCode:250.2',), ())
    """
    votes = Counter(each for ballot in ballots for each in set(ballot).union(*map(ancestors, ballot)))
    return _most_specific({each for ballot in ballots for each in ballot if 2 * votes[each] > len(ballots)})


def _of_listed(listed: Sequence[str], look_up: LookUp) -> tuple[str, ...]:
    """A user's own map lists the targets themselves."""
    codes = [each.partition(":") for each in listed]
    if not any(system in SYSTEMS for system, _, _ in codes):
        return tuple(listed)
    return majority([found for system, _, code in codes if (found := look_up(cast(System, system), code))])


def _most_specific(targets: set[str]) -> tuple[str, ...]:
    return tuple(sorted(targets.difference(*map(ancestors, targets))))
