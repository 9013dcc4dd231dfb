"""What `build`, `infer` and `demo` do once the graph is written: say what it holds and, if asked, load it."""

import logging
import shlex
from collections.abc import Iterator
from typing import Annotated

import typer

import kgbuild
from kgbuild.cli.load import load as load_graph
from kgbuild.errors import InputError, KgbuildError
from kgbuild.support.folders import Manifest

log = logging.getLogger(__name__)

Load = Annotated[bool, typer.Option("--load", help="Then load the graph into Neo4j. If that fails, the folder stays.")]


def check_uri_is_used(load: bool, uri: str | None) -> None:
    if uri and not load:
        raise InputError("--uri says where to load the graph. Add --load, or leave --uri out.")


def evidence_lines(manifest: Manifest) -> Iterator[str]:
    """The edges of each kind, the adjustment and the held-out check. `--method knit` has no kinds, and no check."""
    kinds = manifest.get("evidence")
    if kinds:
        direct, precedes = manifest.get("direct_edges"), manifest.get("precedes")
        yield (
            f"Edges: {kinds['observed']:,} observed and {kinds['inferred']:,} inferred"
            + ("" if direct is None else f"; {direct:,} direct")
            + ("" if precedes is None else f"; {precedes:,} with an order in time (PRECEDES)")
            + "."
        )
    if strata := manifest.get("strata"):
        yield f"Adjusted for {', '.join(strata['columns'])} ({strata['strata']:,} strata)."
    elif kinds:
        yield "Not adjusted: an edge may reflect only sex or age. See --patients and --adjust."
    if kinds and any(kinds.values()):
        yield _held_out_line(manifest)


def _held_out_line(manifest: Manifest) -> str:
    if not (check := manifest.get("held_out")):
        return "Not checked on held-out patients: the counts have too few folds."

    def finding(kind: str) -> str:
        found = check.get(kind) or {}
        if found.get("false_share") is None:
            return f"too few {kind} edges to check"
        return f"{found['false_share']:.1%} of {kind} edges ({found['checked']:,} checked)"

    findings = [finding(kind) for kind, edges in manifest["evidence"].items() if edges]
    return f"Estimated false share in held-out patients: {'; '.join(findings)}."


def _print_reviews(graph: "kgbuild.Graph") -> None:
    from kgbuild.graph.reviews import read_reviews, summary_of

    try:
        if len(reviews := read_reviews(graph)):
            print(summary_of(reviews), flush=True)
    except InputError as error:  # The graph is built all the same.
        log.warning("%s", error)


def summarise_and_load(graph: "kgbuild.Graph", *, load: bool, uri: str | None) -> None:
    manifest, settings = graph.manifest, graph.manifest["settings"]
    rate = "FDR" if settings["correction"] == "by" else "family-wise error"
    above_noise = (
        "" if manifest["rank_above_noise"] is None else f" with {manifest['rank_above_noise']} above the noise"
    )
    print(
        f"Wrote {graph.path}: {manifest['nodes']:,} nodes and {manifest['edges']:,} edges "
        f"({manifest['method']}, {rate} {settings['fdr']:g}, rank {manifest['rank']}{above_noise}).",
        flush=True,
    )
    if unnamed := manifest["unnamed_nodes"]:
        print(f"Left unnamed, and so shown by their codes: {unnamed:,} of the nodes. --dictionary names them.")
    else:
        print("Left unnamed: none of the nodes.")
    for line in evidence_lines(manifest):
        print(line, flush=True)
    if check := manifest["decoys"]:
        print(
            f"Estimated false discovery proportion: {check['estimated_fdp']:.3f}. In the side run {check['decoys']:,} "
            f"decoys got {check['decoy_edges']:,} edges, and the real codes {check['real_edges']:,}.",
            flush=True,
        )
    _print_reviews(graph)
    if not load:
        return
    try:
        load_graph(graph=graph.path, uri=uri)
    except KgbuildError as error:
        # The URI is not repeated, since people put passwords in them.
        command = shlex.join(["kgbuild", "load", str(graph.path), *(["--uri", "URI"] if uri else [])])
        raise type(error)(
            f"{error}\nThe graph is built and kept in {graph.path}. Load it later with: {command}"
        ) from error
