"""Finding the node of a graph folder that a person means."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path

import pandas as pd

from kgbuild.graph.graph_folder import Graph
from kgbuild.ontology import Ontology, ontology_of
from kgbuild.ontology.finding.catalogue import Catalogue, Source
from kgbuild.ontology.finding.choice import find, one_node
from kgbuild.ontology.ontology import has_own_source_codes
from kgbuild.support.folders import StrPath
from kgbuild.vocab.code_systems import system_named


def find_node(graph: Graph | StrPath, text: str, maps: Sequence[str | Path] = ()) -> str:
    """The code of the node that a code, source code, name, synonym, brand or misspelling stands for.

    What it was taken for is logged. Text that is ambiguous, absent, or a class of several nodes is an `InputError`.
    """
    return one_node(find(FolderCatalogue(graph, maps), text)).code


class FolderCatalogue(Catalogue):
    """For finding several texts, or classes too, with `find`."""

    def __init__(self, graph: Graph | StrPath, maps: Sequence[str | Path] = ()) -> None:
        self._maps = maps
        self._graph = graph if isinstance(graph, Graph) else Graph(graph)
        nodes = self._graph.nodes
        super().__init__(zip(nodes["code"], nodes["name"], nodes["patients"].astype("Int64").tolist(), strict=True))

    def hierarchy(self) -> Iterable[Sequence[str]]:
        ontology = vars(self).get("_ontology") or ontology_of(self._graph, self._maps, source_codes=False)
        classes = ontology.concepts[ontology.concepts["code"].isin(ontology.is_a["parent"])]
        names = dict(zip(classes["code"], classes["name"].fillna(""), strict=True))
        pairs = zip(ontology.is_a["child"], ontology.is_a["parent"], strict=True)
        return [(child, parent, names.get(parent, "")) for child, parent in pairs]

    def sources(self, codes: Sequence[str]) -> list[Source]:
        if "_ontology" in vars(self) or self._maps or has_own_source_codes(self._graph):
            return self._mapped(self._ontology.maps_to["source"].isin(codes))
        # To list every source code takes seconds, and to look a few up does not.
        parts = [(code, system_named(prefix), rest) for code in codes for prefix, _, rest in [code.partition(":")]]
        found = [
            Source(code, to) for code, system, rest in parts if system for to in self.installed.targets(system, rest)
        ]
        return [source for source in found if self.term(source.target)]

    def sources_under(self, start: str) -> list[Source]:
        return self._mapped(self._ontology.maps_to["source"].astype(str).str.startswith(start))

    def diagnoses_named(self, names: Sequence[str]) -> list[Source]:
        concepts = self._ontology.concepts
        named = concepts["code"][concepts["name"].astype(str).str.lower().isin(names)]
        return self.sources([code for code in named if code.startswith("ICD")])

    def _mapped(self, wanted: "pd.Series[bool]") -> list[Source]:
        rows = self._ontology.maps_to[wanted]
        return list(map(Source, rows["source"], rows["target"]))

    @cached_property
    def _ontology(self) -> Ontology:
        return ontology_of(self._graph, self._maps)
