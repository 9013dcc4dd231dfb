"""The commands that build a graph. Their options reach the API by name, through the context."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

import kgbuild
from kgbuild.cli import database, options
from kgbuild.errors import InputError, KgbuildError
from kgbuild.settings import CountSettings, InferSettings


def count(
    context: typer.Context,
    events: options.Events,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="The counts folder to write.")],
    window: options.Window = CountSettings.window,
    window_unit: options.WindowUnit = CountSettings.window_unit,
    min_patients: options.MinPatients = CountSettings.min_patients,
    min_count: options.MinCount = CountSettings.min_count,
    folds: options.Folds = CountSettings.folds,
    date_format: options.DateFormat = None,
    skip_bad_rows: options.SkipBadRows = False,
) -> None:
    """Count how often codes occur together. No patient identifier is written."""
    manifest = kgbuild.count(**_arguments(context)).manifest
    print(f"Wrote {out}: {manifest['codes']:,} codes, {manifest['pairs']:,} co-occurrences.")


def infer(
    context: typer.Context,
    counts: Annotated[Path, typer.Argument(help="A folder that `kgbuild count` wrote.")],
    out: options.GraphOut,
    dictionary: options.Dictionary = None,
    load: options.Load = False,
    uri: database.Uri = None,
    method: options.Method = InferSettings.method,
    variance: options.Variance = None,
    rank: options.Rank = "auto",
    rank_threshold: options.RankThreshold = None,
    fdr: options.Fdr = InferSettings.fdr,
    fdr_within: options.FdrWithin = InferSettings.fdr_within,
    correction: options.Correction = InferSettings.correction,
    min_pmi: options.MinPmi = None,
    alternative: options.Alternative = InferSettings.alternative,
    floor: options.Floor = InferSettings.floor,
    positive_pmi: options.PositivePmi = False,
    seed: options.Seed = InferSettings.seed,
) -> None:
    """Embed the codes and test every pair, from counts alone."""
    finish(kgbuild.infer(**_arguments(context)), load=load, uri=uri)


def build(
    context: typer.Context,
    events: options.Events,
    out: options.GraphOut,
    dictionary: options.Dictionary = None,
    load: options.Load = False,
    uri: database.Uri = None,
    window: options.Window = CountSettings.window,
    window_unit: options.WindowUnit = CountSettings.window_unit,
    min_patients: options.MinPatients = CountSettings.min_patients,
    min_count: options.MinCount = CountSettings.min_count,
    folds: options.Folds = CountSettings.folds,
    date_format: options.DateFormat = None,
    skip_bad_rows: options.SkipBadRows = False,
    method: options.Method = InferSettings.method,
    variance: options.Variance = None,
    rank: options.Rank = "auto",
    rank_threshold: options.RankThreshold = None,
    fdr: options.Fdr = InferSettings.fdr,
    fdr_within: options.FdrWithin = InferSettings.fdr_within,
    correction: options.Correction = InferSettings.correction,
    min_pmi: options.MinPmi = None,
    alternative: options.Alternative = InferSettings.alternative,
    floor: options.Floor = InferSettings.floor,
    positive_pmi: options.PositivePmi = False,
    seed: options.Seed = InferSettings.seed,
    decoys: options.Decoys = 0,
) -> None:
    """Turn patient records into a graph folder: count, then infer."""
    finish(kgbuild.build(**_arguments(context)), load=load, uri=uri)


def _arguments(context: typer.Context) -> dict[str, Any]:
    arguments = dict(context.params)
    load, uri = arguments.pop("load", False), arguments.pop("uri", None)
    if uri and not load:
        raise InputError("--uri says where to load the graph. Add --load, or leave --uri out.")
    if (rank := arguments.get("rank", "auto")) != "auto":
        try:
            arguments["rank"] = int(rank)
        except ValueError:
            raise InputError(f"--rank must be auto or a whole number, not {rank!r}.") from None
    return arguments | {"progress": True}


def finish(graph: "kgbuild.Graph", *, load: bool, uri: str | None) -> None:
    """Say what was built and, if asked, load it."""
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
        database.load(graph.path, uri)
    except KgbuildError as error:
        # The URI is not repeated, since people put passwords in them.
        command = shlex.join(["kgbuild", "load", str(graph.path), *(["--uri", "URI"] if uri else [])])
        raise type(error)(
            f"{error}\nThe graph is built and kept in {graph.path}. Load it later with: {command}"
        ) from error
