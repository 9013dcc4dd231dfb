"""How well a graph of half of NHDS helps to predict diagnoses in other discharges, from 500 labelled ones.

python -m benchmarks.prediction [--data FOLDER] [--tuning]

Of each family of PheCodes the commonest in the graph is taken, and those are ranked by patients. The diagnoses are
those of rank 4, 8, 12, 16 and 20. `PatientVectors` was designed on the diagnoses and discharges of `--tuning`.
"""

import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats
from scipy.sparse import csr_array
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.model_selection import StratifiedKFold

import kgbuild
from benchmarks.discharges import Discharges, parsed_arguments

_LABELLED, _TESTED, _CHOSEN = 500, 4000, 50
_PENALTIES = np.logspace(-1.5, 2, 8)
_BASELINES = ("all codes", "commonest codes")


def diagnoses(graph: kgbuild.Graph, ranks: range) -> pd.DataFrame:
    nodes = graph.nodes.query("domain == 'PheCode'").sort_values(["patients", "code"], ascending=[False, True])
    return nodes[~nodes["code"].str.split(".").str[0].duplicated()].iloc[[rank - 1 for rank in ranks]]


def inputs(graph: kgbuild.Graph, target: str, has: csr_array, maps: list[Path]) -> Iterator[tuple[str, csr_array]]:
    """No method learns its columns from the labelled patients, so each is worked out once for all draws."""
    vectors = kgbuild.PatientVectors(graph, target, maps=maps).fit(has)
    allowed = graph.nodes[~graph.nodes["code"].isin(list(vectors.left_out_))]
    print(f"Left out for {target}: {', '.join(vectors.left_out_)}")
    yield "all codes", has[:, allowed.index]
    yield "commonest codes", has[:, allowed.nlargest(_CHOSEN, "patients").index]
    methods: dict[str, dict[str, object]] = {
        "features": {"focus": "features", "limit": _CHOSEN, "output": "codes"},
        "vectors, no focus": {"focus": "none"},
        "vectors": {},
    }
    for name, options in methods.items():
        yield name, kgbuild.PatientVectors(graph, target, maps=maps).set_params(**options).fit_transform(has)


def auc(rows: csr_array, labels: NDArray[np.bool_]) -> float:
    """Of ridge logistic regression, with the penalty that has the best log loss in five folds of the labelled rows."""
    x, y = rows[:_LABELLED], labels[:_LABELLED]
    losses = np.zeros(len(_PENALTIES))
    for fit, held in StratifiedKFold(5).split(x, y):
        path = LogisticRegression(max_iter=1000, warm_start=True)
        for place, penalty in enumerate(_PENALTIES):
            losses[place] += log_loss(y[held], path.set_params(C=penalty).fit(x[fit], y[fit]).predict_proba(x[held]))
    model = LogisticRegression(C=_PENALTIES[losses.argmin()], max_iter=1000).fit(x, y)
    return float(roc_auc_score(labels[_LABELLED:], model.decision_function(rows[_LABELLED:])))


def interval(draws: "pd.Series[float]") -> str:
    """The draws share no patient, labelled or tested, so they are independent given the graph."""
    return f"{draws.mean():.3f} ± {stats.t.ppf(0.975, len(draws) - 1) * stats.sem(draws):.3f}"


def compare(graph: kgbuild.Graph, others: Discharges, ranks: range, maps: list[Path]) -> None:
    codes = pd.Index(graph.nodes["code"])
    has, size = others.has(codes), _LABELLED + _TESTED
    draws = np.random.default_rng(0).permutation(has.shape[0])[: has.shape[0] // size * size].reshape(-1, size)
    print(f"{len(draws)} draws of {_LABELLED} labelled and {_TESTED:,} tested discharges. AUC, with 95% intervals:")
    results = []
    for target, name in diagnoses(graph, ranks)[["code", "name"]].to_numpy():
        # The code, or any under it.
        labels = has @ np.asarray(codes.str.startswith(target), float) > 0
        methods = inputs(graph, target, has, maps)
        results.append(pd.DataFrame({key: [auc(rows[each], labels[each]) for each in draws] for key, rows in methods}))
        describe(f"{target}, {name}, in {labels.mean():.1%}", results[-1])
    describe("Mean", pd.concat(results).groupby(level=0).mean())


def describe(title: str, aucs: pd.DataFrame) -> None:
    print(title)
    for method in aucs.columns:
        gains = (
            f"over {each} {interval(aucs[method] - aucs[each])}" for each in _BASELINES if method not in _BASELINES
        )
        print(f"  {method:18} {interval(aucs[method])}", *gains, sep="   ", flush=True)


def main() -> None:
    arguments = parsed_arguments(__doc__)
    logging.disable(logging.WARNING)
    everyone = Discharges.read(arguments.data)
    others = everyone.part(0.5, 0.7) if arguments.tuning else everyone.part(0.7, 1)
    with tempfile.TemporaryDirectory() as work:
        graph = everyone.part(0, 0.5).build(Path(work, "graph"))
        ranks = range(2, 23, 4) if arguments.tuning else range(4, 21, 4)
        compare(graph, others, ranks, [arguments.data / "vocab/phecode_map.csv.gz"])


if __name__ == "__main__":
    main()
