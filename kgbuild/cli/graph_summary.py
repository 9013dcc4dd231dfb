"""What `build`, `infer` and `demo` do once the graph is written: say what it holds and, if asked, load it."""

import shlex
from typing import Annotated

import typer

import kgbuild
from kgbuild.cli.load import load as load_graph
from kgbuild.errors import InputError, KgbuildError

Load = Annotated[bool, typer.Option("--load", help="Then load the graph into Neo4j. If that fails, the folder stays.")]


def check_uri_is_used(load: bool, uri: str | None) -> None:
    if uri and not load:
        raise InputError("--uri says where to load the graph. Add --load, or leave --uri out.")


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
    if check := manifest["decoys"]:
        print(
            f"Estimated false discovery proportion: {check['estimated_fdp']:.3f}. In the side run {check['decoys']:,} "
            f"decoys got {check['decoy_edges']:,} edges, and the real codes {check['real_edges']:,}.",
            flush=True,
        )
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
