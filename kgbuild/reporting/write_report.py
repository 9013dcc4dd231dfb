"""`report`: a graph folder in, one HTML file out."""

import logging
from pathlib import Path

import numpy as np

from kgbuild.errors import InputError
from kgbuild.graph.frequencies import frequencies
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.graph_format import REPORT, REPORT_SIGNATURE
from kgbuild.graph.reviews import read_reviews
from kgbuild.graph.stored_checks import stored_checks
from kgbuild.ontology import ontology_of
from kgbuild.reporting.code_map import map_positions
from kgbuild.reporting.known import known_for_page, pair_places
from kgbuild.reporting.neighbours import edge_ends, page_edges
from kgbuild.reporting.overview import edges_by_domain, z_histograms
from kgbuild.reporting.page import render_page
from kgbuild.reporting.roc_curves import roc_curves, validation_tables
from kgbuild.reporting.search_terms import search_terms
from kgbuild.settings.checks import as_tuple
from kgbuild.settings.graph_arguments import ReportArguments
from kgbuild.settings.public_function import called_with
from kgbuild.support.folders import is_signed, scratch_beside
from kgbuild.support.permissions import replace_file
from kgbuild.validation.run_validation import validate

log = logging.getLogger(__name__)


@called_with(ReportArguments)
def report(arguments: ReportArguments) -> Path:
    """Write one HTML file, for use offline, in which to explore a graph and see how it was built.

    Returns:
        The file's path.
    """
    source = Graph(arguments.graph)
    target = source.path / REPORT if arguments.out is None else Path(arguments.out)
    with scratch_beside(target) as scratch:
        _check_replaceable(target)
        draft = scratch / REPORT
        page = _page(source, arguments)
        draft.write_bytes(page.encode(errors="replace"))
        _check_replaceable(target)
        replace_file(draft, target.resolve())
    return target


def _page(graph: Graph, arguments: ReportArguments) -> str:
    pairs, seed = arguments.pairs, arguments.seed
    ontology = ontology_of(graph, as_tuple(arguments.maps))
    warnings = graph.manifest.get("warnings", [])
    of_tables = [warning for warning in ontology.warnings if warning not in warnings]
    for warning in of_tables:
        log.warning(warning)
    validation, roc, known = None, None, None
    marked = np.empty((0, 2), np.int64)
    if pairs is not None:
        found = validate(graph, pairs, seed=seed)
        validation = {"file": Path(pairs).name, "outside": found.outside_vocabulary, "tables": validation_tables(found)}
        roc = roc_curves(found)
        listed_pairs = found.scores[found.scores["known"]]
        known = known_for_page(listed_pairs, graph.nodes, Path(pairs).name)
        marked = pair_places(listed_pairs, graph.nodes)
    reviews = read_reviews(graph).query("is_edge")
    marked = np.concatenate([marked, pair_places(reviews, graph.nodes)])
    nodes, ends = graph.nodes, edge_ends(graph)
    listed = nodes[["code", "name", "domain", "patients", "events"]]
    data: dict[str, object] = {
        "roc": roc,
        "codes": listed.astype(object).where(listed.notna(), None).to_dict("list"),
        "edges": vars(page_edges(graph, ends, marked)),
        "known": known,
        "reviews": reviews[["source", "target", "verdict", "reason", "by"]].to_dict("records"),
        "terms": search_terms(ontology),
        "counting": _counting(graph),
        "z": z_histograms(graph),
        "domainPairs": edges_by_domain(nodes, ends),
        "spectrum": {key: graph.manifest[key] for key in ("eigenvalues", "rank_threshold", "noise_eigenvalue")}
        | {"kept": graph.manifest.get("eigenvalues_kept", graph.manifest["rank"])},
    }
    log.info(f"Mapping {len(nodes):,} codes with t-SNE.")
    data["positions"] = map_positions(nodes.assign(events=frequencies(graph)), seed)
    return render_page(
        title=arguments.title or graph.path.resolve().name,
        manifest=graph.manifest,
        warnings=[*warnings, *of_tables],
        data=data,
        validation=validation,
        ontology_checks=stored_checks(graph),
    )


def _counting(graph: Graph) -> dict[str, object]:
    """What the page must know to put a count in words."""
    manifest = graph.manifest
    return {key: manifest["settings"].get(key) for key in ("window", "window_unit", "encounter", "min_cell")} | {
        "unit": (manifest.get("origin") or {}).get("unit"),
        "strata": (manifest.get("strata") or {}).get("columns", []),
        "method": manifest["method"],
    }


def _check_replaceable(out: Path) -> None:
    if out.exists() and not is_signed(out, REPORT_SIGNATURE):
        raise InputError(f"{out} exists and is not a kgbuild report. Give --out another name, or remove it yourself.")
