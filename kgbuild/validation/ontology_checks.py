"""The graph against its ontology, and the ontology against the graph."""

import logging
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from kgbuild.graph.frequencies import frequencies
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.stored_checks import Checks, table_of
from kgbuild.ontology import ontology_of
from kgbuild.privacy.gate import typed_name
from kgbuild.settings.checks import as_tuple
from kgbuild.settings.graph_arguments import ValidateArguments
from kgbuild.validation.contradicted import contradicted_pairs
from kgbuild.validation.distances import DistanceCheck
from kgbuild.validation.hierarchy_file import read_hierarchy
from kgbuild.validation.local_codes import standard_candidates
from kgbuild.validation.misplaced import FEWEST_PATIENTS, misplaced_codes
from kgbuild.validation.scorers import Places, Scorer
from kgbuild.validation.tree import line_of, parents_in, trees_of
from kgbuild.validation.unlisted import MOST_OF_TWO_DOMAINS, unlisted_edges

log = logging.getLogger(__name__)

IS_A_COLUMNS = ["child", "parent", "child_name", "parent_name"]
# They would only repeat what the z-score says.
_UNUSED_SCORES = ("pmi", "pmi_empirical")


def check_ontology(
    graph: Graph,
    arguments: ValidateArguments,
    known: pd.DataFrame,
    edges: pd.DataFrame,
    scorers: Mapping[str, Scorer],
    domain: Places,
) -> tuple[Checks, pd.DataFrame]:
    """The checks, and the hierarchy that they used. `known` and `edges` have a `row` and a `column` for each pair."""
    nodes, rng = graph.nodes, np.random.default_rng(arguments.seed)
    own = None if arguments.hierarchy is None else read_hierarchy(Path(arguments.hierarchy), nodes)
    ontology = ontology_of(graph, as_tuple(arguments.maps))
    for warning in ontology.warnings:
        log.warning(warning)
    is_a = ontology.is_a if own is None else own
    parents, siblings = parents_in(is_a), _sharing_a_source(nodes, ontology.maps_to)
    classes = ontology.concepts[ontology.concepts["code"].isin(is_a["parent"])]
    names = {code: name for each in (classes, nodes) for code, name in zip(each["code"], each["name"], strict=True)}
    trees = list(trees_of(nodes, parents))

    by_distance = DistanceCheck(
        nodes,
        _symmetric(edges, len(nodes)),
        siblings,
        {name: scorer for name, scorer in scorers.items() if name not in _UNUSED_SCORES},
        usable=domain >= 0,
        frequencies=frequencies(graph),
        match_frequency=arguments.negatives == "frequency",
        rng=rng,
    )
    distances = table_of("distances", map(by_distance.of_tree, trees))
    placed = [misplaced_codes(tree, nodes, names, rng) for tree in trees]
    misplaced = table_of("misplaced", (flagged for flagged, _ in placed))
    can_contradict = len(known) > 0 and graph.manifest["method"] != "knit"
    contradicted, well_counted = contradicted_pairs(graph, known, siblings, trees) if can_contradict else (known[:0], 0)
    unlisted, strong = unlisted_edges(graph, edges, known, parents, trees, siblings)
    tables = {
        "distances": distances,
        "misplaced": misplaced.sort_values(["misfit", "code"], ascending=[False, True], ignore_index=True),
        "contradicted": table_of("contradicted", [_named(contradicted, nodes)]),
        "unlisted": table_of("unlisted", [_named(unlisted, nodes)]),
        "local": table_of("local", [standard_candidates(graph, nodes["name"].tolist())]),
    }

    def notes() -> Iterator[str]:
        source = "The hierarchy" if arguments.hierarchy is None else typed_name(Path(arguments.hierarchy).name)
        sizes = ", ".join(f"{len(tree.places):,} {tree.domain}" for tree in trees)
        yield f"{source} places these codes: {sizes}." if trees else f"{source} sorts none of the codes into classes."
        if judged := sum(judged for _, judged in placed):
            yield f"{len(misplaced):,} of the {judged:,} codes that could be judged sit far from their siblings."
        elif trees:
            yield f"No code's place was judged. It takes {FEWEST_PATIENTS} patients, and classes that fit the data."
        if known.empty:
            yield "No known pairs were given, so none could be contradicted."
        elif not can_contradict:
            yield "The paper's method (knit) has no test of a pair's own count, so it cannot contradict a known pair."
        else:
            listed = len(known.drop_duplicates(["relation", "row", "column"]))
            yield (
                f"Of {listed:,} known pairs, {well_counted:,} are counted well enough to be judged, and the records "
                f"contradict {len(contradicted):,}."
            )
        kept = f" The first {MOST_OF_TWO_DOMAINS} of each two domains are kept." if strong > len(unlisted) else ""
        yield f"{strong:,} strong edge(s) are in no class{'' if known.empty else ' and no known pair'}.{kept}"
        if matched := tables["local"]["code"].nunique():
            yield f"{matched:,} local code(s) resemble a standard one."

    reached = {each for code in nodes["code"] for each in line_of(code, parents)}
    reached |= {each for tree in trees for each in tree.parents}
    used = [
        (child, parent, names.get(child), names.get(parent))
        for child in sorted(reached)
        for parent in parents.get(child, ())
    ]
    return Checks(tables, list(notes())), pd.DataFrame(used, columns=IS_A_COLUMNS)


def _sharing_a_source(nodes: pd.DataFrame, maps_to: pd.DataFrame) -> csr_array:
    """Nodes by nodes. One source code gives both at once, which makes their embeddings alike and their count low."""
    place = pd.Index(nodes["code"]).get_indexer(pd.Index(maps_to["target"]))
    source, labels = pd.factorize(maps_to["source"][place >= 0])
    gives = csr_array((np.ones(len(source)), (source, place[place >= 0])), shape=(len(labels), len(nodes)))
    return (gives.T @ gives).tocsr()


def _symmetric(cells: pd.DataFrame, size: int) -> csr_array:
    upper = csr_array((np.ones(len(cells), np.int8), (cells["row"], cells["column"])), shape=(size, size))
    return (upper + upper.T).tocsr()


def _named(pairs: pd.DataFrame, nodes: pd.DataFrame) -> pd.DataFrame:
    names = nodes["name"].to_numpy()
    return pairs.assign(source_name=names[pairs["row"]], target_name=names[pairs["column"]])
