"""`report`: a graph folder in, one HTML file out."""

import logging
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.graph.frequencies import frequencies
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.graph_format import REPORT, REPORT_SIGNATURE
from kgbuild.reporting.code_map import map_positions
from kgbuild.reporting.neighbours import edge_ends, strongest_neighbours
from kgbuild.reporting.overview import edges_by_domain, z_histograms
from kgbuild.reporting.page import render_page
from kgbuild.reporting.roc_curves import roc_curves, validation_tables
from kgbuild.settings.graph_arguments import ReportArguments
from kgbuild.settings.public_function import called_with
from kgbuild.support.folders import StrPath, is_signed, scratch_beside
from kgbuild.support.permissions import replace_file
from kgbuild.validation.run_validation import validate

log = logging.getLogger(__name__)


@called_with(ReportArguments)
def report(arguments: ReportArguments) -> Path:
    """Write one HTML file, for use offline, that shows how a graph was built and each code's neighbours.

    Returns:
        The file's path.
    """
    source = Graph(arguments.graph)
    target = source.path / REPORT if arguments.out is None else Path(arguments.out)
    with scratch_beside(target) as scratch:
        _check_replaceable(target)
        draft = scratch / REPORT
        page = _page(source, arguments.pairs, arguments.title or source.path.resolve().name, arguments.seed)
        draft.write_bytes(page.encode(errors="replace"))
        _check_replaceable(target)
        replace_file(draft, target.resolve())
    return target


def _page(graph: Graph, pairs: StrPath | None, title: str, seed: int) -> str:
    validation, roc = None, None
    if pairs is not None:
        found = validate(graph, pairs, seed=seed)
        validation = {"file": Path(pairs).name, "outside": found.outside_vocabulary, "tables": validation_tables(found)}
        roc = roc_curves(found)
    nodes, ends = graph.nodes, edge_ends(graph)
    listed = nodes[["code", "name", "domain", "patients", "events"]]
    data: dict[str, object] = {
        "roc": roc,
        "codes": listed.astype(object).where(listed.notna(), None).to_dict("list"),
        "neighbours": vars(strongest_neighbours(graph, ends)),
        "z": z_histograms(graph),
        "domainPairs": edges_by_domain(nodes, ends),
        "spectrum": {key: graph.manifest[key] for key in ("eigenvalues", "rank_threshold", "noise_eigenvalue")}
        | {"kept": graph.manifest.get("eigenvalues_kept", graph.manifest["rank"])},
    }
    log.info(f"Mapping {len(nodes):,} codes with t-SNE.")
    data["positions"] = map_positions(nodes.assign(events=frequencies(graph)), seed)
    return render_page(title=title, manifest=graph.manifest, data=data, validation=validation)


def _check_replaceable(out: Path) -> None:
    if out.exists() and not is_signed(out, REPORT_SIGNATURE):
        raise InputError(f"{out} exists and is not a kgbuild report. Give --out another name, or remove it yourself.")
