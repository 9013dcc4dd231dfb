"""Looking codes up in the user's maps, the cache and the open tables, in that order."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, get_args

from kgbuild.errors import InputError
from kgbuild.settings.checks import check_choice
from kgbuild.settings.read_settings import Phecodes
from kgbuild.vocab import cache
from kgbuild.vocab.code_systems import SYSTEMS, TARGET_PREFIX, System, ndc_readings, standard_form
from kgbuild.vocab.map_table import OWN, PRODUCT, CodeMap, MapTable
from kgbuild.vocab.open_tables import PUBLISHED, package_for
from kgbuild.vocab.phecodes import Subdivisions

log = logging.getLogger(__name__)


class Vocabularies:
    """The roll-up tables of one run. Where several list a code, the first one given decides.

    `used` describes each table that was consulted, for the manifest. `warnings` are for the caller to show.
    """

    def __init__(self, maps: Sequence[str | Path] = (), *, phecodes: Phecodes = "1.2") -> None:
        check_choice("--phecodes", phecodes, get_args(Phecodes))
        self.phecodes = phecodes
        self.used: list[dict[str, Any]] = []
        self.warnings: list[str] = []
        self._own_tables = self._read(maps) if maps else []
        self._cached_tables: dict[tuple[str, float, int], MapTable] = {}
        self._maps: dict[str, list[CodeMap]] = {}
        self._failures: dict[str, str] = {}
        self._subdivisions: Subdivisions | None = None
        self._ingredients: set[str] | None = None
        self._split_codes: dict[str, str] = {}
        self.given: set[System] = {system for system in SYSTEMS if self._given(system)}
        self.has_own = bool(self._given(OWN))

    @property
    def by_parent(self) -> dict[str, str]:
        """The ICD-10-CM codes so far that the map lacks and that were mapped as the code they were split from."""
        return dict(self._split_codes)

    def has(self, system: System) -> bool:
        """Whether there is a table for this system, after fetching the open one if need be."""
        maps = self._maps_of(system)
        if system == "NDC" and maps and not self._maps_of("RxNorm"):
            return any(not each[0].startswith(PRODUCT) for table in maps for each in table.values())
        return bool(maps)

    def how_to_get(self, system: System) -> str:
        """One sentence on why there is no table for this system, and the cure."""
        if system == "NDC" and self._maps.get("NDC"):
            return (
                f"The NDC map leads to RxNorm products, and no table takes them to ingredients: add {PUBLISHED[system]}"
                " with --map or, if the map's targets are ingredients, name their column `ingredient_rxcui`."
            )
        package = package_for(system, self.phecodes)
        if package and package.name in self._failures:
            return f"{self._failures[package.name].removesuffix('.')}. Or give {PUBLISHED[system]} with --map."
        if package:
            return f"Run `kgbuild vocab fetch {package.name}`, or give {PUBLISHED[system]} with --map."
        target = f"PheCode {self.phecodes}" if TARGET_PREFIX[system] == "PheCode" else TARGET_PREFIX[system]
        return f"kgbuild cannot fetch a table from {system} to {target}: give {PUBLISHED[system]} with --map."

    def targets(self, system: System, code: str) -> tuple[str, ...]:
        """The kgbuild codes that a code rolls up to, sorted. There are none if it is unmapped."""
        code = standard_form(system, code)
        if not code:
            return ()
        if system == "NDC":
            return self._of_ndc(code)
        if system == "RxNorm":
            return self._rolled_up([f"{PRODUCT}:{code}"])
        found = self._listed(system, code)
        if found or system != "ICD10CM":
            return found
        self._subdivisions = self._subdivisions or Subdivisions(self._maps_of(system))
        parent = self._subdivisions.parent(code)
        if parent is None:
            return ()
        self._split_codes[code] = parent
        return self._listed(system, parent)

    def own_targets(self, code: str) -> tuple[str, ...]:
        """The targets of exactly this text, in the user's maps that state no source system."""
        return self._rolled_up(self._listed(OWN, code.strip()), keep_products=True)

    def names(self, codes: Iterable[str]) -> dict[str, str]:
        """The names that the user's maps and the cache have for these kgbuild codes. Nothing is fetched."""
        wanted = set(codes)
        names = self._names_in(self._own_tables, wanted)
        wanted -= names.keys()
        # A local lab's name in the cache could be another site's.
        prefixes = {code.partition(":")[0] for code in wanted} & set(TARGET_PREFIX.values())
        editions = {"X" if "_" in code else "1.2" for code in wanted if code.startswith("PheCode:")} | {None}
        tables = [
            self._cached(entry, position)
            for entry in (cache.entries() if prefixes else [])
            for position, listed in enumerate(entry.tables)
            if prefixes.intersection(listed.prefixes) and listed.phecodes in editions
        ]
        return names | self._names_in(tables, {code for code in wanted if code.partition(":")[0] in prefixes})

    def _read(self, maps: Sequence[str | Path]) -> list[MapTable]:
        from kgbuild.vocab.map_files import read_map_files

        tables = []
        for source in read_map_files(maps):
            for table in source.tables:
                if table.phecodes not in (None, self.phecodes) and OWN not in table.maps:
                    if source.is_one_table:
                        raise InputError(
                            f"{source.path} maps to PheCode {table.phecodes}, and this run uses PheCode "
                            f"{self.phecodes}. Add --phecodes {table.phecodes}, or give the other map."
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

    def _maps_of(self, key: str) -> list[CodeMap]:
        if key not in self._maps:
            tables = self._given(key)
            if not tables and key in SYSTEMS:
                tables = [(table, key) for table in self._from_cache(key) or self._from_package(key)]
            for table, each in tables:
                self._note(table, "own codes" if each == OWN else each)
                self.warnings += [warning for warning in table.warnings if warning not in self.warnings]
            self._maps[key] = [table.maps[each] for table, each in tables]
        return self._maps[key]

    def _from_cache(self, system: str) -> list[MapTable]:
        found = [
            (entry, position)
            for entry in cache.entries()
            for position, listed in enumerate(entry.tables)
            if system in listed.systems and listed.phecodes in (None, self.phecodes)
        ]
        imported = [(entry, position) for entry, position in found if not entry.fetched]
        return [self._cached(entry, position) for entry, position in imported or found]

    def _from_package(self, system: str) -> list[MapTable]:
        package = package_for(system, self.phecodes)
        if package is None or package.name in self._failures:
            return []
        from kgbuild.vocab.install import fetch

        try:
            fetch(package)
        except InputError as error:
            self._failures[package.name] = str(error).replace(str(cache.folder()), "the cache")
        return self._from_cache(system)

    def _cached(self, entry: cache.CacheEntry, position: int) -> MapTable:
        key = entry.name, entry.stored, position
        if key not in self._cached_tables:
            self._cached_tables[key] = entry.load(position)
        return self._cached_tables[key]

    def _note(self, table: MapTable, use: str) -> None:
        for file, checksum in table.files.items():
            record = next((each for each in self.used if (each["file"], each["sha256"]) == (file, checksum)), None)
            if record is None:
                record = {"file": file, "sha256": checksum, "layout": table.layout, "licence": table.licence, "for": []}
                self.used.append(record)
            record["for"] = sorted({*record["for"], use})

    def _names_in(self, tables: Iterable[MapTable], wanted: set[str]) -> dict[str, str]:
        names: dict[str, str] = {}
        for table in sorted(tables, key=lambda each: each.name_rank):
            if found := (wanted - names.keys()) & table.names.keys():
                names |= {code: table.names[code] for code in sorted(found)}
                self._note(table, "names")
        return names

    def _listed(self, key: str, code: str) -> tuple[str, ...]:
        return next((table[code] for table in self._maps_of(key) if code in table), ())

    def _of_ndc(self, code: str) -> tuple[str, ...]:
        maps = self._maps_of("NDC")
        if len(code) == 10 and not self._listed("NDC", code):
            readings = [each for each in ndc_readings(code) if self._listed("NDC", each)]
            if len(readings) != 1:
                return ()
            code = readings[0]
        # One table's product may be too old or too new for the ingredient table, and another's not.
        return next(filter(None, (self._rolled_up(table[code]) for table in maps if code in table)), ())

    def _rolled_up(self, targets: Iterable[str], *, keep_products: bool = False) -> tuple[str, ...]:
        """The targets, with each RxNorm concept replaced by its ingredients."""
        found: set[str] = set()
        for target in targets:
            prefix, _, concept = target.partition(":")
            if prefix not in (PRODUCT, "RXNORM"):
                found.add(target)
            elif ingredients := self._listed("RxNorm", concept):
                found.update(ingredients)
            elif prefix != PRODUCT or keep_products or self._is_ingredient(f"RXNORM:{concept}"):
                found.add(f"RXNORM:{concept}")
        return tuple(sorted(found))

    def _is_ingredient(self, code: str) -> bool:
        if self._ingredients is None:
            self._ingredients = {each for table in self._maps_of("RxNorm") for to in table.values() for each in to}
        return code in self._ingredients
