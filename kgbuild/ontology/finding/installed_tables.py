"""What the vocabularies on this machine know of a text. They tell a real code that the graph lacks from a slip.

Nothing is fetched, since a mistyped word should not start a download.
"""

from functools import cached_property

from kgbuild.errors import InputError
from kgbuild.vocab import Phecodes, System, Vocabularies, cache
from kgbuild.vocab.cache import CacheEntry
from kgbuild.vocab.phecodes import edition_of


class InstalledTables:
    def __init__(self, phecodes: Phecodes) -> None:
        self._phecodes = phecodes

    def targets(self, system: System, code: str) -> tuple[str, ...]:
        return self._vocabularies.targets(system, code) if self._entries else ()

    def name(self, code: str) -> str:
        """Empty if no table has one."""
        if code in self.names or not self._entries:
            return self.names.get(code, "")
        return self._vocabularies.names([code]).get(code, "")

    @cached_property
    def names(self) -> dict[str, str]:
        """Of diagnoses and procedures, from the small tables that hold nothing else."""
        return {
            code: name
            for entry in reversed(self._entries)
            for position, table in enumerate(entry.tables)
            if not table.systems and {"PheCode", "CCS"}.issuperset(table.prefixes)
            for code, name in entry.load(position).names.items()
            if not code.startswith("PheCode:") or edition_of(code) == self._phecodes
        }

    @cached_property
    def _entries(self) -> list[CacheEntry]:
        try:
            return cache.entries()
        except InputError:  # A damaged cache is for `build` and `vocab` to report. A query can do without it.
            return []

    @cached_property
    def _vocabularies(self) -> Vocabularies:
        tables = Vocabularies(phecodes=self._phecodes)
        tables.stop_fetching()
        return tables
