"""Codes that give a target away because of how codes are made, and not because of the patient's state."""

import logging
from collections.abc import Sequence
from pathlib import Path

from kgbuild.codes import domain_of, split_level
from kgbuild.graph.graph_folder import Graph
from kgbuild.ontology import ontology_of
from kgbuild.ontology.ontology import reached_from

log = logging.getLogger(__name__)


def leaks_of(graph: Graph, target: str, maps: Sequence[str | Path] = ()) -> dict[str, str]:
    """For each such node, what it is to the target."""
    ontology = ontology_of(graph, maps)
    for warning in ontology.warnings:
        log.warning(warning)
    is_a, maps_to = ontology.is_a, ontology.maps_to
    above, below = reached_from({target}, is_a, "child", "parent"), reached_from({target}, is_a, "parent", "child")
    # Types of one disease are coded for each other, and so are a test's results. Drugs of one class are not.
    families = {code for code in above if domain_of(code) == "PheCode" or code == split_level(target)[0]}
    # A label for the target usually takes in its children, so their source codes count too.
    sources = maps_to.loc[maps_to["target"].isin({target, *below}), "source"]
    if sources.empty and domain_of(target) in ("PheCode", "RxNorm"):
        log.warning(
            f"No table at hand rolls codes up to {target}, so codes that share a source code with it are not "
            "known as leaks. Give --map the table that the records were rolled up with."
        )
    shared = maps_to[maps_to["source"].isin(sources)].drop_duplicates("target")
    leaks = {
        **{code: f"shares {source}" for source, code in zip(shared["source"], shared["target"], strict=True)},
        **dict.fromkeys(reached_from(families, is_a, "parent", "child"), "sibling"),
        **dict.fromkeys(below, "child"),
        **dict.fromkeys(above, "parent"),
    }
    return {code: leaks[code] for code in graph.nodes["code"] if code in leaks and code != target}
