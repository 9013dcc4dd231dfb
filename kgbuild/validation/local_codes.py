"""Likely standard codes for local ones, by name and by the company that they keep."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from kgbuild.codes import domain_of, split_level
from kgbuild.graph.graph_folder import Graph, pair_store
from kgbuild.graph.graph_format import OWN_TRIANGLES
from kgbuild.graph.pair_store import PairStore
from kgbuild.inference.pmi import expected_counts
from kgbuild.linalg.cosine import unit_rows
from kgbuild.support.arrays import Floats
from kgbuild.validation.scorers import Places

CANDIDATES = 3
_WEIGHT_OF_RECORDS = 0.5
# Labs of one panel keep the same company too. But they come together, and two codes for one thing seldom do.
_WEIGHT_OF_MEETING = 0.5
_LEAST_NAME_SIMILARITY, _LEAST_COSINE = 0.4, 0.5


def standard_candidates(graph: Graph, names: Sequence[str], weight: float = _WEIGHT_OF_RECORDS) -> pd.DataFrame:
    """A local lab is matched to LOINC results of the same level, and a code of no known kind to any standard one.

    `weight` is that of the records, against the names. The best matches come first.
    """
    codes, domain = graph.nodes["code"].tolist(), graph.nodes["domain"].to_numpy()
    # Drugs that were rolled up to ATC have no domain of their own.
    is_local = np.isin(domain, ["Lab", "Other"]) & ~np.array([code.startswith(("LOINC:", "ATC:")) for code in codes])
    if is_local.all() or not is_local.any():
        return pd.DataFrame()
    store, levels = pair_store(graph), np.array([split_level(code)[1] for code in codes])
    words = [_words(code, name) for code, name in zip(codes, names, strict=True)]
    spellings, directions = _spellings(words), unit_rows(np.stack(graph.nodes["embedding"].tolist()))
    found: list[dict[str, Any]] = []
    for local in np.flatnonzero(is_local).tolist():
        by_name, cosine = spellings @ spellings[[local]].toarray()[0], directions @ directions[local]
        # A name that matches nothing says that the code is something else, however alike their company.
        is_near = by_name >= _LEAST_NAME_SIMILARITY if words[local] else cosine >= _LEAST_COSINE
        is_of_its_kind = (levels == levels[local]) & ((domain == "Lab") | (domain[local] != "Lab"))
        if not len(near := np.flatnonzero(is_near & is_of_its_kind & ~is_local)):
            continue
        meeting = _log_ratios(store, graph.manifest["method"], local, near).clip(-1, 1)
        score = by_name[near] + weight * (cosine[near] - _WEIGHT_OF_MEETING * meeting)
        if words[local] and score.max() < _LEAST_NAME_SIMILARITY + weight * _LEAST_COSINE:
            continue
        found += [
            {"best": score.max(), "code": codes[local], "name": names[local], "rank": rank}
            | {"standard": codes[each], "standard_name": names[each]}
            | {"name_similarity": by_name[each] if words[local] else np.nan, "cosine": cosine[each]}
            for rank, each in enumerate(near[np.argsort(-score, kind="stable")[:CANDIDATES]], start=1)
        ]
    return pd.DataFrame(sorted(found, key=lambda row: -row["best"]))


def _log_ratios(store: PairStore, method: str, one: int, others: Places) -> Floats:
    """Of each pair's count to what chance expects, drawn towards 0 where both are small."""
    cells = pd.DataFrame({"row": np.minimum(one, others), "column": np.maximum(one, others)})
    if method == "knit":
        count, expected = store.read("count", cells), expected_counts(store.margins, cells["row"], cells["column"])
    else:
        count, expected = (store.read(name, cells) for name in OWN_TRIANGLES)
    return np.log((count + 1) / (expected + 1))


def _words(code: str, name: str) -> str:
    """A node's name without its level. A local code without a name may spell one, as Lab:sodium does.

    >>> _words("Lab:1:low", "Sodium, low"), _words("Lab:sodium", "Lab:sodium"), _words("ICD9CM:V58.6", "ICD9CM:V58.6")
    ('Sodium', 'sodium', '')
    """
    test, level = split_level(code)
    if name and name != code:
        return name.removesuffix(f", {level}") if level else name
    spelt = test.rpartition(":")[2].replace("_", " ")
    is_a_word = sum(map(str.isalpha, spelt)) >= 3 and domain_of(code) in ("Lab", "Other")
    return spelt if is_a_word else ""


def _spellings(texts: Sequence[str]) -> csr_array:
    """Unit vectors of runs of letters, which survive abbreviation. Runs that many names share count for little."""
    # It takes a second to load, and most graphs have no local code.
    from sklearn.feature_extraction.text import TfidfVectorizer

    plain = ["".join(each if each.isalnum() else " " for each in text) for text in texts]
    if not any(text.strip() for text in plain):
        return csr_array((len(texts), 1))
    runs = TfidfVectorizer(analyzer="char_wb", ngram_range=(2, 4), strip_accents="unicode", sublinear_tf=True)
    return csr_array(runs.fit_transform(plain))
