"""What a graph's codes are: the classes above them, and the source codes that roll up to them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.graph_format import GRAPH_FOLDER, ONTOLOGY
from kgbuild.ontology.hierarchy import Hierarchy
from kgbuild.ontology.source_codes import source_codes as source_codes_of
from kgbuild.vocab import Vocabularies
from kgbuild.vocab.phecodes import edition_among

_IS_A, _MAPS_TO = "IS_A", "MAPS_TO"
# A row for each link, with the name of the end that is not a node.
_SCHEMA = pa.schema([(name, pa.string()) for name in ("kind", "source", "target", "name")])


@dataclass(frozen=True)
class Ontology:
    """Each table is sorted.

    Attributes:
        concepts: The `code`, `vocabulary` and `name` of each class and source code. None is a node of the graph.
        is_a: `child` and `parent`, each a node or a concept.
        maps_to: `source`, a concept, and `target`, a node or a class.
        warnings: What the user should be told of the tables.
    """

    concepts: pd.DataFrame
    is_a: pd.DataFrame
    maps_to: pd.DataFrame
    warnings: list[str]


def ontology_of(graph: Graph, maps: Sequence[str | Path] = (), *, source_codes: bool = True) -> Ontology:
    """From `maps`, else from those that the graph was built with, else from the cache.

    An open table is fetched for its classes, but not for its source codes.
    """
    codes = graph.nodes["code"].tolist()
    tables = Vocabularies(maps, phecodes=edition_among(codes))
    stored = _stored(graph, [_IS_A, _MAPS_TO] if source_codes else [_IS_A])
    superseded = set(_prefix(stored.loc[stored["kind"] == _MAPS_TO, "source"])) - tables.given
    found = _links(codes, tables, with_sources=source_codes, without=superseded)
    stored = stored[(stored["kind"] == _IS_A) | ~_prefix(stored["source"]).isin(tables.given)]
    return _joined([found, stored] if maps else [stored, found], set(codes), tables.warnings)


def has_own_source_codes(graph: Graph) -> bool:
    """Whether the graph was built with maps of the user's own. If not, the cache has all its source codes."""
    return not _stored(graph, [_MAPS_TO], ["kind"]).empty


def reached_from(codes: set[str], links: pd.DataFrame, start: str, end: str) -> set[str]:
    """By following one link or more, each from its column `start` to its column `end`."""
    reached: set[str] = set()
    while codes := set(links.loc[links[start].isin(codes), end]) - reached:
        reached |= codes
    return reached


def store_ontology(folder: Path, codes: Collection[str], tables: Vocabularies) -> None:
    """Keep what the user's own maps say, since those will not be at hand when the graph is loaded."""
    tables.use_only_given()
    links = _links(codes, tables, with_sources=True, without=())
    pq.write_table(pa.Table.from_pandas(links, _SCHEMA, preserve_index=False), folder / ONTOLOGY, compression="zstd")


def _links(
    codes: Collection[str], tables: Vocabularies, *, with_sources: bool, without: Collection[str]
) -> pd.DataFrame:
    tables.fetch_sparingly()
    hierarchy = Hierarchy(codes, tables)
    rows = [(_IS_A, child, parent, hierarchy.names.get(parent)) for child, parent in sorted(hierarchy.links)]
    if with_sources:
        tables.stop_fetching()
        sources = source_codes_of({*codes, *(parent for _, parent in hierarchy.links)}, tables, without)
        rows += [(_MAPS_TO, each.code, target, each.name) for each in sources for target in each.targets]
    return pd.DataFrame(rows, columns=_SCHEMA.names, dtype=object)


def _stored(graph: Graph, kinds: list[str], columns: list[str] = _SCHEMA.names) -> pd.DataFrame:
    if not (path := graph.path / ONTOLOGY).exists():
        return pd.DataFrame(columns=columns, dtype=object)
    with GRAPH_FOLDER.reading(path):
        return pq.read_table(path, columns=columns, filters=[("kind", "in", kinds)]).to_pandas().astype(object)


def _prefix(codes: "pd.Series[str]") -> "pd.Series[str]":
    return codes.map(lambda code: code.partition(":")[0])


def _joined(parts: list[pd.DataFrame], nodes: set[str], warnings: list[str]) -> Ontology:
    """A code's parents all come from the first part that gives it any."""
    links = pd.concat([part.assign(part=number) for number, part in enumerate(parts)], ignore_index=True)
    is_a, maps_to = (links[links["kind"] == kind] for kind in (_IS_A, _MAPS_TO))
    class_names = is_a.dropna().drop_duplicates("target").set_index("target")["name"]
    is_a = is_a[is_a["part"] == is_a.groupby("source")["part"].transform("min")]
    reached = nodes | reached_from(nodes, is_a, "source", "target")
    is_a = is_a[is_a["source"].isin(reached)]
    maps_to = maps_to[maps_to["target"].isin(reached) & ~maps_to["source"].isin(reached)]
    names = {code: class_names.get(code, code) for code in reached - nodes}
    names |= dict(zip(maps_to["source"], maps_to["name"], strict=True))
    concepts = [(code, code.partition(":")[0], names[code]) for code in sorted(names)]
    return Ontology(
        pd.DataFrame(concepts, columns=["code", "vocabulary", "name"], dtype=str),
        _pairs(is_a).set_axis(["child", "parent"], axis="columns"),
        _pairs(maps_to),
        list(warnings),
    )


def _pairs(links: pd.DataFrame) -> pd.DataFrame:
    pairs = links[["source", "target"]].astype(str).drop_duplicates()
    return pairs.sort_values(["source", "target"], ignore_index=True)
