"""Looking codes up."""

from collections import ChainMap
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import get_args

from kgbuild.settings.checks import check_choice
from kgbuild.settings.read_settings import Phecodes
from kgbuild.vocab.code_systems import SYSTEMS, TARGET_PREFIX, System, standard_form
from kgbuild.vocab.drugs.ingredients import Ingredients
from kgbuild.vocab.map_table import OWN, PRODUCT, MapTable
from kgbuild.vocab.open_tables import PUBLISHED, packages_for
from kgbuild.vocab.phecodes import Subdivisions
from kgbuild.vocab.snomed import of_snomed
from kgbuild.vocab.table_sources import TableSources


class Vocabularies:
    """The roll-up tables of one run. Where several list a code, the first one given decides.

    `used` describes each table that was consulted, for the manifest. `warnings` are for the caller to show.
    `by_parent` has the ICD-10-CM codes so far that the map lacks, each with the code that it was split from.
    """

    def __init__(self, maps: Sequence[str | Path] = (), *, phecodes: Phecodes = "1.2") -> None:
        check_choice("--phecodes", phecodes, get_args(Phecodes))
        self.phecodes = phecodes
        self._sources = TableSources(maps, phecodes)
        self._drugs = Ingredients(self._sources)
        self.used, self.warnings = self._sources.used, self._sources.warnings
        self.by_parent: dict[str, str] = {}
        self.given: set[System] = {system for system in SYSTEMS if self._sources.is_given(system)}
        self.has_own = self._sources.is_given(OWN)

    def add(self, table: MapTable) -> None:
        """A table that came with the records."""
        self._sources.add(table)

    def has(self, system: System) -> bool:
        """Whether there is a table for this system, after fetching the open ones if need be."""
        maps = self._sources.maps(system)
        if system == "NDC" and maps and not self._sources.maps("RxNorm"):
            return any(each[0].startswith("RXNORM") for table in maps for each in table.values())
        return bool(maps)

    def is_fetched(self, system: System) -> bool:
        return self._sources.is_fetched(system)

    def how_to_get(self, system: System) -> str:
        """One sentence on why there is no table for this system, and the cure."""
        if system == "NDC" and "NDC" in self.given:
            return (
                f"The NDC map leads to RxNorm products, and no table takes them to ingredients: add {PUBLISHED[system]}"
                " with --map or, if the map's targets are ingredients, name their column `ingredient_rxcui`."
            )
        packages = packages_for(system, self.phecodes)
        if failure := next(filter(None, (self._sources.failures.get(each.name) for each in packages)), None):
            return f"{failure.removesuffix('.')}. Or give {PUBLISHED[system]} with --map."
        if packages:
            names = " ".join(each.name for each in packages)
            return f"Run `kgbuild vocab fetch {names}`, or give {PUBLISHED[system]} with --map."
        target = f"PheCode {self.phecodes}" if TARGET_PREFIX[system] == "PheCode" else TARGET_PREFIX[system]
        return f"kgbuild cannot fetch a table from {system} to {target}: give {PUBLISHED[system]} with --map."

    def targets(self, system: System, code: str) -> tuple[str, ...]:
        """The kgbuild codes that a code rolls up to, sorted. There are none if it is unmapped."""
        if system == "DrugName":
            return self._drugs.without_repeats(self._drugs.of_name(code))
        code = standard_form(system, code)
        if not code:
            return ()
        if system == "NDC":
            return self._drugs.without_repeats(self._drugs.of_ndc(code))
        if system == "RxNorm":
            return self._drugs.without_repeats(self._drugs.of_targets([f"{PRODUCT}:{code}"]))
        if system == "SNOMED":
            return of_snomed(code, self._sources, self.targets)
        found = self._sources.listed(system, code)
        if found or system != "ICD10CM" or (parent := self._subdivisions.parent(code)) is None:
            return found
        self.by_parent[code] = parent
        return self._sources.listed(system, parent)

    def own_targets(self, code: str) -> tuple[str, ...]:
        """The targets of exactly this text, in the user's maps that state no source system."""
        return self._drugs.of_targets(self._sources.listed(OWN, code.strip()), keep_products=True)

    def names(self, codes: Iterable[str]) -> dict[str, str]:
        """The names that any table has for these kgbuild codes."""
        names = self._sources.names(codes)
        grouped = self._drugs.stands_for.items()
        return names | {code: f"{names[code]} (and {size - 1} more)" for code, size in grouped if code in names}

    def classes(self, codes: Collection[str]) -> tuple[dict[str, list[str]], dict[str, str]]:
        """The parents that tables list for these kinds of code and for their classes, and the classes' names."""
        found = self._sources.classes(codes)
        return found.parents, found.class_names

    def listing(self, system: System) -> Iterator[tuple[str, tuple[str, ...]]]:
        """Every code that the tables list, with its targets."""
        if system in ("NDC", "DrugName"):
            return self._drugs.ndcs() if system == "NDC" else self._drugs.names()
        return iter(dict(ChainMap(*self._sources.maps(system))).items())

    def own_listing(self) -> Iterator[tuple[str, tuple[str, ...]]]:
        return ((code, self.own_targets(code)) for code in ChainMap(*self._sources.maps(OWN)))

    def source_names(self, system: System) -> dict[str, str]:
        return self._sources.source_names(system)

    def fetch_sparingly(self) -> None:
        """From now on, a table is only wanted and not needed."""
        self._sources.fetching = "wanted"

    def stop_fetching(self) -> None:
        self._sources.fetching = "none"

    def use_only_given(self) -> None:
        """From now on, as if the cache were empty."""
        self._sources.forget_the_cache()
        self._drugs = Ingredients(self._sources)

    @cached_property
    def _subdivisions(self) -> Subdivisions:
        return Subdivisions(self._sources.maps("ICD10CM"))
