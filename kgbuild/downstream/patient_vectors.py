"""A scikit-learn transformer from patients' codes to vectors."""

import logging
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.preprocessing import normalize
from sklearn.utils.validation import check_is_fitted

from kgbuild.codes import normalise_code
from kgbuild.downstream.count_matrix import ModelInputError, counts_in_lists, counts_in_table, holds_lists
from kgbuild.downstream.features import associated_with
from kgbuild.downstream.leaks import leaks_of
from kgbuild.graph.graph_folder import Graph
from kgbuild.ontology.finder import find_node
from kgbuild.settings.checks import as_tuple, check_choice, check_whole
from kgbuild.support.arrays import Floats
from kgbuild.support.folders import MANIFEST, StrPath

log = logging.getLogger(__name__)


class PatientVectors(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Turn each patient's codes into a weighted sum of the codes' embeddings.

    A code that is recorded n times adds log2(1 + n), times its weight, times its embedding at length 1. The sum is
    scaled to length 1. Codes that the graph lacks are ignored, and a patient with no other gets zeros.
    Everything comes from the graph, and nothing is learnt from `X` or `y`. Once fitted, it no longer needs the folder.

    Args:
        graph: A graph folder.
        target: The code or name that the model predicts. It and its leaks, as `features` marks them, are left out.
        focus: With a target, `similar` weights each code by its cosine with the target, if that is positive.
            `features` keeps only the codes with a positive edge to it. `none` gives every code a weight of 1.
        limit: With `focus="features"`, keep only this many, those with the highest z-scores.
        leave_out: More of the graph's codes to ignore, such as others that your labels were made from.
        output: `codes` gives a column for each code that has a weight, with log2(1 + n) times that weight.
        maps: Roll-up tables that say which codes share a source code, as for `features`.

    Attributes:
        target_: The target's code, or None.
        left_out_: For each code that is ignored on purpose, the reason.
        weights_: The weight of each code that is used, as a Series.
    """

    def __init__(
        self,
        graph: StrPath,
        target: str | None = None,
        *,
        focus: Literal["similar", "features", "none"] = "similar",
        limit: int | None = None,
        leave_out: Sequence[str] = (),
        output: Literal["embedding", "codes"] = "embedding",
        maps: Sequence[str | Path] = (),
    ) -> None:
        self.graph = graph
        self.target = target
        self.focus = focus
        self.limit = limit
        self.leave_out = leave_out
        self.output = output
        self.maps = maps

    def fit(self, X: Any, y: object = None) -> Self:
        """Read the graph, and check that `X` has its codes.

        Args:
            X: A row for each patient. That is a list of codes, as from `patient_codes`, or a row of counts in a
                DataFrame with codes for columns. An array or a sparse matrix has a column for each node, in order.
            y: Ignored.
        """
        self._check_parameters()
        graph = Graph(self.graph)
        self._nodes = pd.Index(graph.nodes["code"])
        self._check_first_input(X)
        embeddings = np.stack(graph.nodes["embedding"].tolist())
        embeddings = normalize(embeddings) if embeddings.size else embeddings
        if self.output == "embedding" and not embeddings.any():
            raise ModelInputError(
                f'{graph.path} has rank 0, and so no embeddings. Use output="codes", with focus="features" or "none".'
            )
        self.target_: str | None = None
        leaks: dict[str, str] = {}
        maps = as_tuple(self.maps)
        if self.target is not None:
            written = (graph.path / MANIFEST).stat().st_mtime_ns
            self.target_, leaks = _target(graph.path.resolve(), written, self.target, maps)
        self.left_out_ = {find_node(graph, text, maps): "leave_out" for text in as_tuple(self.leave_out)} | leaks
        weights = self._weights(graph, embeddings)
        if not weights.any():
            raise ModelInputError(
                f'With focus="{self.focus}", no code is left to describe {self.target_ or "a patient"}. '
                'Use focus="none", and leave out fewer codes.'
            )
        self.weights_ = pd.Series(weights, self._nodes, name="weight")[weights > 0]
        self._embeddings = embeddings[weights > 0] if self.output == "embedding" else None
        return self

    def transform(self, X: Any) -> Floats:
        """A row for each patient.

        Args:
            X: As for `fit`. Named columns are matched by name, so they need not be the same ones.
        """
        check_is_fitted(self, "weights_")
        counts, codes = self._counts(X)
        self._check_known(counts, codes, fitting=False)
        places = self.weights_.index.get_indexer(codes)
        used = np.flatnonzero(places >= 0)
        # Two spellings of one code are added up before the logarithm.
        counts = counts @ csr_array((np.ones(len(used)), (used, places[used])), (len(codes), len(self.weights_)))
        counts.data = np.log2(1 + counts.data) * self.weights_.to_numpy()[counts.indices]
        return counts.toarray() if self._embeddings is None else normalize(counts @ self._embeddings)

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.object_]:
        """The codes, or `embedding0`, `embedding1` and so on.

        Args:
            input_features: Ignored, as the columns depend on the graph alone.
        """
        check_is_fitted(self, "weights_")
        if self._embeddings is None:
            return np.array(self.weights_.index, object)
        return np.array([f"embedding{number}" for number in range(self._embeddings.shape[1])], object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.positive_only = True
        return tags

    def _check_parameters(self) -> None:
        check_choice("focus", self.focus, ("similar", "features", "none"))
        check_choice("output", self.output, ("embedding", "codes"))
        if self.limit is not None:
            check_whole("limit", self.limit, 1)
        if (self.focus == "features" and self.target is None) or (self.limit and self.focus != "features"):
            raise ModelInputError('Features are those of a target. Give both `target` and focus="features".')

    def _weights(self, graph: Graph, embeddings: Floats) -> Floats:
        allowed = ~self._nodes.isin(list(self.left_out_))
        if self.target_ is None or self.focus == "none":
            return allowed.astype(float)
        if self.focus == "similar":
            return allowed * (embeddings @ embeddings[self._nodes.get_loc(self.target_)]).clip(0)
        ranked = associated_with(graph, self.target_, "z_score")["code"]
        return self._nodes.isin(ranked[~ranked.isin(list(self.left_out_))].iloc[: self.limit]).astype(float)

    def _check_first_input(self, X: Any) -> None:
        for name in ("n_features_in_", "feature_names_in_"):
            if hasattr(self, name):
                delattr(self, name)
        counts, codes = self._counts(X, fitting=True)
        self._check_known(counts, codes, fitting=True)

    def _counts(self, X: Any, *, fitting: bool = False) -> tuple[csr_array, pd.Index]:
        if holds_lists(X):
            counts, codes = counts_in_lists(X)
        else:
            counts, names = counts_in_table(X)
            codes = names or self._unnamed_columns(counts.shape[1])
            if fitting:
                self.n_features_in_ = counts.shape[1]
            if fitting and names:
                self.feature_names_in_ = np.array(names, object)
        return counts, pd.Index([normalise_code(code) for code in codes], dtype=object)

    def _unnamed_columns(self, width: int) -> Sequence[str]:
        codes = list(getattr(self, "feature_names_in_", self._nodes))
        if width != len(codes):
            raise ModelInputError(
                f"X has {width} features, but {type(self).__name__} is expecting {len(codes)} features as input. "
                "Give a DataFrame whose columns are codes, so that they can be matched by name."
            )
        return codes

    def _check_known(self, counts: csr_array, codes: pd.Index, *, fitting: bool) -> None:
        """No message shows a code: one that the graph lacks may be anything, even an identifier."""
        events, known = counts.sum(axis=0), codes.isin(self._nodes)
        if fitting and len(codes) and not known.any():
            raise ModelInputError(
                "The graph has none of the codes in X. Roll them up as the graph's were, with kgbuild.patient_codes."
            )
        if not fitting and events[~known].sum() > events[known].sum():
            log.warning(f"The graph lacks the codes of {events[~known].sum() / events.sum():.0%} of the events in X.")


@lru_cache(maxsize=32)
def _target(folder: Path, _written: int, text: str, maps: tuple[str | Path, ...]) -> tuple[str, dict[str, str]]:
    """A grid search fits hundreds of times, and the roll-up tables take seconds to read."""
    graph = Graph(folder)
    target = find_node(graph, text, maps)
    return target, leaks_of(graph, target, maps) | {target: "target"}
