"""Which tables a run uses: the user's maps, else those imported into the cache, else the open ones."""

import logging
from collections import ChainMap
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

from kgbuild.errors import InputError
from kgbuild.settings.read_settings import Phecodes
from kgbuild.vocab import cache
from kgbuild.vocab.code_systems import SYSTEMS, TARGET_PREFIX
from kgbuild.vocab.map_table import OWN, SYSTEM_OF_PART, CodeMap, Details, MapTable
from kgbuild.vocab.open_tables import PACKAGES, Package, packages_for
from kgbuild.vocab.phecodes import edition_of

log = logging.getLogger(__name__)

# A local lab's name in the cache could be another site's.
_NAMED_BY_THE_CACHE = {*TARGET_PREFIX.values(), "SNOMED"}


class TableSources:
    """`used` describes each table that was consulted, for the manifest. `failures` says why a package is missing."""

    def __init__(self, maps: Sequence[str | Path], phecodes: Phecodes) -> None:
        self._phecodes = phecodes
        self.used: list[dict[str, Any]] = []
        self.warnings: list[str] = []
        self.failures: dict[str, str] = {}
        self._own_tables = self._read(maps) if maps else []
        self._cached_tables: dict[tuple[str, float, int], MapTable] = {}
        self._maps: dict[str, list[CodeMap]] = {}
        self._fetched: set[str] = set()
        self._unreachable: dict[str, str] = {}
        # A package that is only wanted is not waited for twice in a day, and its absence is no warning.
        self.fetching: Literal["needed", "wanted", "none"] = "needed"
        self._reads_the_cache = True

    def add(self, table: MapTable) -> None:
        """As if it were the last of the user's maps."""
        self._own_tables.append(table)
        self._maps = {key: maps for key, maps in self._maps.items() if key not in table.maps}

    def forget_the_cache(self) -> None:
        self._reads_the_cache, self._maps, self._fetched = False, {}, set()

    def is_given(self, key: str) -> bool:
        return bool(self._given(key))

    def is_fetched(self, system: str) -> bool:
        """Whether the open tables are in use for it."""
        return bool(self.maps(system)) and system in self._fetched

    def listed(self, key: str, code: str) -> tuple[str, ...]:
        return next((table[code] for table in self.maps(key) if code in table), ())

    def maps(self, key: str) -> list[CodeMap]:
        """`key` is a system, a part of one, or OWN."""
        if key not in self._maps:
            tables = self._given(key)
            if not tables and self._reads_the_cache and (system := SYSTEM_OF_PART.get(key, key)) in SYSTEMS:
                tables = [(table, key) for table in self._imported(key) or self._open(system, key)]
            for table, each in tables:
                self._note(table, "own codes" if each == OWN else SYSTEM_OF_PART.get(each, each))
                self._warn(table.warnings)
            self._maps[key] = [table.maps[each] for table, each in tables]
        return self._maps[key]

    def names(self, codes: Iterable[str]) -> dict[str, str]:
        """From the user's maps and the cache. An open table is fetched only for what they leave unnamed."""
        wanted = set(codes)
        names = self._names_in(self._own_tables, wanted)
        if not self._reads_the_cache:
            return names
        wanted = {code for code in wanted - names.keys() if code.partition(":")[0] in _NAMED_BY_THE_CACHE}
        stored = [entry for entry in (cache.entries() if wanted else []) if _is_allowed(entry)]
        names |= self._names_in(self._naming(stored, wanted), wanted)
        # What forbids commercial use is the last resort.
        for package in sorted(PACKAGES.values(), key=lambda each: each.forbids_commerce):
            if wanted := wanted - names.keys():
                is_of_use = package.is_allowed and not set(map(_kind, wanted)).isdisjoint(package.names)
                if is_of_use and package.name not in cache.stored_names() and self._fetch(package, is_needed=False):
                    names |= self._names_in(self._naming([cache.entry(package.name)], wanted), wanted)
        return names

    def classes(self, codes: Collection[str]) -> Details:
        """For each kind of code, from the first table that gives any of them a class."""
        found = Details()
        for kind in sorted(set(map(_kind, codes))):
            wanted = {code for code in codes if _kind(code) == kind}
            for tables in self._details_by_source(kind):
                if any(not wanted.isdisjoint(each.parents) for each in tables):
                    for each in tables:
                        found.parents = each.parents | found.parents
                        found.class_names = each.class_names | found.class_names
                    break
        return found

    def _details_by_source(self, kind: str) -> Iterator[list[Details]]:
        yield [table.details for table in self._own_tables]
        packages = [each for each in PACKAGES.values() if kind in each.classes and self._reads_the_cache]
        entries = [entry for entry in cache.entries() if not entry.fetched] if packages else []
        yield [entry.details(at) for entry in entries for at in range(len(entry.tables))]
        for package in packages:
            if self._fetch(package, is_needed=False):
                entry = cache.entry(package.name)
                editions = (None, self._phecodes)
                yield [entry.details(at) for at, listed in enumerate(entry.tables) if listed.phecodes in editions]

    def source_names(self, system: str) -> dict[str, str]:
        details = [table.details for table in self._own_tables]
        for entry in filter(_is_allowed, cache.entries() if self._reads_the_cache else []):
            details += [entry.details(at) for at, listed in enumerate(entry.tables) if system in listed.systems]
        return dict(ChainMap(*(each.source_names.get(system, {}) for each in details)))

    def _read(self, maps: Sequence[str | Path]) -> list[MapTable]:
        from kgbuild.vocab.map_files import read_map_files

        tables = []
        for source in read_map_files(maps):
            for table in source.tables:
                if table.phecodes not in (None, self._phecodes) and OWN not in table.maps:
                    if source.is_one_table:
                        raise InputError(
                            f"{source.path} maps to PheCode {table.phecodes}, and this run uses PheCode "
                            f"{self._phecodes}. Add --phecodes {table.phecodes}, or give the other map."
                        )
                    source.passed_over.append(f"{table.title} (for --phecodes {table.phecodes})")
                    table.maps = {}
                tables.append(table)
            if source.passed_over:
                log.info("Passed over in %s: %s.", source.path, ", ".join(source.passed_over))
        return tables

    def _given(self, key: str) -> list[tuple[MapTable, str]]:
        keys = (key, "Lab") if key == "MimicLab" else (key,)
        return [(table, each) for table in self._own_tables for each in keys if each in table.maps]

    def _imported(self, key: str) -> list[MapTable]:
        return [table for entry in cache.entries() if not entry.fetched for table in self._mapping(entry, key)]

    def _open(self, system: str, key: str) -> list[MapTable]:
        packages = packages_for(system, self._phecodes)
        lacking = [each for each in packages if not self._fetch(each)]
        if lacking:
            packages = [each for each in packages if each not in lacking]
            packages += filter(self._fetch, packages_for(system, self._phecodes, stand_ins=True))
        if packages:
            self._fetched.add(system)
        if packages and lacking and self.fetching == "needed":
            self._warn([f"Fewer codes are mapped than could be. {self.failures[lacking[0].name]}"])
        return [table for each in packages for table in self._mapping(cache.entry(each.name), key)]

    def _fetch(self, package: Package, *, is_needed: bool = True) -> bool:
        """Whether it is in the cache afterwards."""
        if self.fetching == "none":
            return package.name in cache.stored_names()
        if package.name not in (*self.failures, *cache.stored_names()):
            from kgbuild.vocab.install import fetch

            try:
                fetch(package, self._unreachable, is_needed=is_needed and self.fetching == "needed")
            except InputError as error:
                self.failures[package.name] = str(error).replace(str(cache.folder()), "the cache")
        return package.name not in self.failures

    def _mapping(self, entry: cache.CacheEntry, key: str) -> Iterator[MapTable]:
        for position, listed in enumerate(entry.tables):
            if key in listed.systems and listed.phecodes in (None, self._phecodes):
                yield self._cached(entry, position)

    def _naming(self, entries: Iterable[cache.CacheEntry], codes: set[str]) -> Iterator[MapTable]:
        prefixes = {code.partition(":")[0] for code in codes}
        kinds = set(map(_kind, codes))
        for entry in entries:
            for position, listed in enumerate(entry.tables):
                is_of_the_edition = listed.phecodes is None or f"PheCode {listed.phecodes}" in kinds
                if prefixes.intersection(listed.prefixes) and is_of_the_edition:
                    yield self._cached(entry, position)

    def _cached(self, entry: cache.CacheEntry, position: int) -> MapTable:
        key = entry.name, entry.stored, position
        if key not in self._cached_tables:
            self._cached_tables[key] = entry.load(position)
        return self._cached_tables[key]

    def _names_in(self, tables: Iterable[MapTable], wanted: set[str]) -> dict[str, str]:
        names: dict[str, str] = {}
        for table in sorted(tables, key=lambda each: each.name_rank):
            if found := (wanted - names.keys()) & table.names.keys():
                names |= {code: table.names[code] for code in sorted(found)}
                self._note(table, "names")
                if table.package in PACKAGES and PACKAGES[table.package].forbids_commerce:
                    self._warn(table.warnings)
        return names

    def _note(self, table: MapTable, use: str) -> None:
        for file, checksum in table.files.items():
            record = next((each for each in self.used if (each["file"], each["sha256"]) == (file, checksum)), None)
            if record is None:
                record = {"file": file, "sha256": checksum, "layout": table.layout, "licence": table.licence, "for": []}
                self.used.append(record)
            record["for"] = sorted({*record["for"], use})

    def _warn(self, warnings: Iterable[str]) -> None:
        self.warnings += [warning for warning in warnings if warning not in self.warnings]


def _kind(code: str) -> str:
    prefix = code.partition(":")[0]
    return f"PheCode {edition_of(code)}" if prefix == "PheCode" else prefix


def _is_allowed(entry: cache.CacheEntry) -> bool:
    return entry.name not in PACKAGES or PACKAGES[entry.name].is_allowed
