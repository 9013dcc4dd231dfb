"""`validate`: from a graph and what is known elsewhere, to the tables."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from kgbuild.codes import DOMAINS
from kgbuild.errors import InputError
from kgbuild.graph.frequencies import frequencies
from kgbuild.graph.graph_folder import Graph, edge_batches
from kgbuild.graph.known_pairs import known_pairs
from kgbuild.graph.lab_results import other_levels
from kgbuild.graph.stored_checks import store_checks, table_of
from kgbuild.settings.checks import as_tuple
from kgbuild.settings.graph_arguments import ValidateArguments
from kgbuild.settings.public_function import called_with
from kgbuild.support.folders import StrPath
from kgbuild.support.progress import Progress
from kgbuild.validation.auc_table import summarise
from kgbuild.validation.embedding_files import read_embeddings
from kgbuild.validation.negatives import NegativeSampler, Pair, frequency_bands
from kgbuild.validation.ontologies import atc_pairs, phecode_pairs
from kgbuild.validation.ontology_checks import IS_A_COLUMNS, check_ontology
from kgbuild.validation.power import selections
from kgbuild.validation.ratings import correlate, read_ratings
from kgbuild.validation.reviewed_pairs import REJECTED_COLUMNS, with_reviews
from kgbuild.validation.scorers import Cosine, Places, Scorer, graph_scorers
from kgbuild.validation.text_encoder import encode_names

log = logging.getLogger(__name__)

_KEYS = ["relation", "category", "row", "column"]
_RESERVED = {*_KEYS, "known", "source", "target", "source_name", "target_name", "is_edge"}
_NO_PAIRS = pd.DataFrame({name: pd.Series(dtype=str if name in _KEYS[:2] else int) for name in _KEYS})


@dataclass(frozen=True, eq=False)
class Validation:
    """What `validate` found. A table that was not asked for has no rows.

    Attributes:
        table: For each `relation`, `category` and `score`: the number of `pairs`, the `auc` with its 95% interval
            (`auc_low` to `auc_high`), and the `power`. The category "average" weights the others by their pairs.
        scores: Each known pair and each negative, with its `relation`, `category`, `known`, `source`, `target`
            and a column for each score. This is enough for ROC curves.
        missed: The known pairs that are not edges, with their names and scores.
        ratings: For each `score`: the number of rated `pairs`, their `spearman` correlation, and its `p_value`.
        outside_vocabulary: How many pairs of the pairs file have a code that the graph lacks.
        not_compared: How many known pairs were set aside because a compared embedding lacks one of their codes.
        distances: For each `domain`, `kinship` in the hierarchy and `score`: the `auc` and the `recall`, with 95%
            intervals, and the recall of unrelated pairs (`chance`).
        misplaced: The codes that sit far from their siblings, worst `misfit` first, each with a `better_parent`.
        contradicted: The known pairs that the records rule out, which meet `at_most` so many times as often as
            by chance.
        unlisted: The strong edges that no class and no known pair accounts for.
        local: For each local `code`, up to three likely `standard` codes.
        is_a: The hierarchy that was checked, as `child` and `parent` with their names.
        rejected: The pairs that reviewers rejected, with the `reason`, and whether each `is_edge` and `is_known`.
    """

    table: pd.DataFrame
    scores: pd.DataFrame
    missed: pd.DataFrame
    ratings: pd.DataFrame
    outside_vocabulary: int
    not_compared: int
    distances: pd.DataFrame = field(default_factory=lambda: table_of("distances"))
    misplaced: pd.DataFrame = field(default_factory=lambda: table_of("misplaced"))
    contradicted: pd.DataFrame = field(default_factory=lambda: table_of("contradicted"))
    unlisted: pd.DataFrame = field(default_factory=lambda: table_of("unlisted"))
    local: pd.DataFrame = field(default_factory=lambda: table_of("local"))
    is_a: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=IS_A_COLUMNS))
    rejected: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=REJECTED_COLUMNS))


@called_with(ValidateArguments)
def validate(arguments: ValidateArguments) -> Validation:
    """Check a graph and its ontology against each other, or measure how well each score finds known pairs.

    The ontology checks are also stored in the graph folder, where `report` and `load` find them.

    Returns:
        The AUC and power of each score and the pairs behind them, and the tables of the ontology checks.
    """
    folder, track, rng = Graph(arguments.graph), arguments.progress_bar, np.random.default_rng(arguments.seed)
    nodes = folder.nodes
    listed, outside = _gather(nodes, arguments.pairs, arguments.phecode_hierarchy, arguments.atc_map)
    rejected = pd.DataFrame(columns=REJECTED_COLUMNS)
    if arguments.reviews:
        listed, rejected = with_reviews(folder, listed)
    rated = _NO_PAIRS.assign(rating=0.0) if arguments.ratings is None else read_ratings(Path(arguments.ratings), nodes)
    scorers, domain = _scorers(folder, as_tuple(arguments.compare), as_tuple(arguments.compare_model), track)
    known, rated = _covered(listed, domain, "known"), _covered(rated, domain, "rated")

    # A pair that names a test is set against pairs of tests, and not against their normal or rarer results.
    kinds = np.where(np.array(other_levels(nodes)) & (domain >= 0), domain + len(DOMAINS), domain)
    bands = frequency_bands(kinds, frequencies(folder), rng) if arguments.negatives == "frequency" else ()
    sample = _with_negatives(known, NegativeSampler([*bands, kinds], set(_cells(listed)), rng))
    row, column = sample["row"].to_numpy(), sample["column"].to_numpy()
    codes, names = nodes["code"].to_numpy(), nodes["name"].to_numpy()
    sample = sample.assign(source=codes[row], target=codes[column], source_name=names[row], target_name=names[column])
    sample = sample.join(pd.DataFrame({name: scorer.pairs(row, column) for name, scorer in scorers.items()}))

    edges = _edge_cells(folder)
    is_edge = np.isin(row * len(nodes) + column, edges["row"] * len(nodes) + edges["column"])
    known = sample.assign(is_edge=is_edge)[sample["known"]]
    scores = sample[["relation", "category", "known", "source", "target", *scorers]]
    missed = known.loc[~known["is_edge"], [*_KEYS[:2], "source", "target", "source_name", "target_name", *scorers]]
    of_ontology: dict[str, pd.DataFrame] = {}
    if arguments.checks_ontology:
        checks, is_a = check_ontology(folder, arguments, listed, edges, scorers, domain)
        for note in checks.notes:
            log.info(note)
        if store_checks(folder, checks):
            log.info("The ontology checks are stored with the graph, for `report` and `load` to show.")
        of_ontology = {**checks.tables, "is_a": is_a}
    return Validation(
        table=summarise(scores, selections(known, edges, domain, scorers, track)),
        scores=scores,
        missed=missed.reset_index(drop=True),
        ratings=correlate(rated, scorers, arguments.seed),
        outside_vocabulary=outside,
        not_compared=len(listed) - len(known),
        rejected=rejected,
        **of_ontology,
    )


def _gather(
    nodes: pd.DataFrame, pairs: StrPath | None, phecode_hierarchy: bool, atc_map: StrPath | None
) -> tuple[pd.DataFrame, int]:
    listed, outside = (_NO_PAIRS, 0) if pairs is None else known_pairs(Path(pairs), nodes)
    if phecode_hierarchy:
        listed = pd.concat([listed, phecode_pairs(nodes["code"].tolist())])
    if atc_map is not None:
        listed = pd.concat([listed, atc_pairs(Path(atc_map), nodes["code"].tolist())])
    # Sorted, so that the order of a file's rows cannot change the draw.
    listed = listed.drop_duplicates().sort_values(_KEYS, ignore_index=True)
    if again := listed.duplicated(["relation", "row", "column"]).sum():
        log.warning(
            f"{again:,} pair(s) are also in another category of their relation, and count again in its average."
        )
    return listed, outside


def _scorers(
    graph: Graph, files: Sequence[StrPath], models: Sequence[str], progress: Progress
) -> tuple[Mapping[str, Scorer], Places]:
    """Every score by name, and a number for each code's domain: -1 if some embedding lacks the code."""
    scorers, nodes = graph_scorers(graph), graph.nodes
    paths = [Path(file) for file in files]
    compared = [(Path(path.name.removesuffix(".gz")).stem, path, read_embeddings(path, nodes)) for path in paths]
    for model in models:
        compared.append((model, Path(model), encode_names(model, nodes, progress)))
    domain = np.unique(nodes["domain"].tolist(), return_inverse=True)[1]
    for name, path, vectors in compared:
        lacking = ~vectors.any(axis=1)
        if lacking.any():
            log.warning(
                f"{path} gives no vector for {lacking.sum():,} of the graph's {len(nodes):,} codes, such as "
                f"{nodes['code'][int(lacking.argmax())]!r}. To compare fairly, every score is judged without them."
            )
        domain[lacking] = -1
        while name in scorers or name in _RESERVED:
            name = str(path.absolute()) if name != str(path.absolute()) else f"{name} (again)"
        scorers[name] = Cosine(vectors)
    return scorers, domain


def _covered(pairs: pd.DataFrame, domain: Places, kind: str) -> pd.DataFrame:
    kept = pairs[(domain[pairs["row"]] >= 0) & (domain[pairs["column"]] >= 0)]
    if len(kept) < len(pairs):
        if kept.empty:
            raise InputError(f"No {kind} pair has both its codes in every compared embedding. Compare fewer at once.")
        log.warning(f"Set aside {len(pairs) - len(kept):,} of {len(pairs):,} {kind} pairs for want of a vector.")
    return kept


def _cells(pairs: pd.DataFrame) -> list[Pair]:
    return list(zip(pairs["row"].tolist(), pairs["column"].tolist(), strict=True))


def _with_negatives(known: pd.DataFrame, sampler: NegativeSampler) -> pd.DataFrame:
    drawn = [
        (relation, category, *pair)
        for (relation, category), pairs in known.groupby(_KEYS[:2])
        for pair in sampler.draw(_cells(pairs))
    ]
    negatives = pd.DataFrame(drawn, columns=_KEYS).astype(_NO_PAIRS.dtypes)
    return pd.concat([known.assign(known=True), negatives.assign(known=False)], ignore_index=True)


def _edge_cells(graph: Graph) -> pd.DataFrame:
    codes = pd.Index(graph.nodes["code"])
    batches = (
        pd.DataFrame({"row": codes.get_indexer(batch["source"]), "column": codes.get_indexer(batch["target"])})
        for batch in (each.select(["source", "target"]).to_pandas() for each in edge_batches(graph, 1 << 18))
    )
    return pd.concat([_NO_PAIRS[["row", "column"]], *batches])
