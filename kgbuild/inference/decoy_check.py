"""Estimating a graph's false discovery proportion from a side run that has decoys in it."""

from dataclasses import dataclass
from math import comb

import numpy as np
from numpy.typing import NDArray

from kgbuild.errors import InputError
from kgbuild.inference.count_data import CountData
from kgbuild.inference.fit import Estimates
from kgbuild.inference.method import find_edges, fit_counts
from kgbuild.inference.p_values import z_scores
from kgbuild.inference.z_histogram import Z_BIN_EDGES, z_histogram
from kgbuild.linalg.blocks import above_diagonal
from kgbuild.settings import InferSettings
from kgbuild.support.progress import Progress


@dataclass(frozen=True)
class DecoyCheck:
    """The histograms count the side run's z-scores between `z_bin_edges`; the outer bins hold all beyond them."""

    decoys: int
    decoy_edges: int
    real_edges: int
    estimated_fdp: float
    z_bin_edges: list[float]
    decoy_z_histogram: list[int]
    real_z_histogram: list[int]


def check_with_decoys(data: CountData, decoys: set[str], settings: InferSettings, progress: Progress) -> DecoyCheck:
    """Unrelated pairs of real codes should pass as often as pairs with a decoy do. All are taken to be unrelated."""
    fitted = fit_counts(data, settings, progress)
    is_decoy = fitted.codes["code"].isin(decoys).to_numpy()
    real_pairs = comb(int((~is_decoy).sum()), 2)
    decoy_pairs = comb(len(is_decoy), 2) - real_pairs
    if not decoy_pairs:
        raise InputError(
            "No decoy reached --min-patients and --min-count. Lower those settings, or leave out --decoys."
        )
    histograms: dict[bool, list[NDArray[np.intp]]] = {True: [], False: []}

    def tally(rows: slice, estimates: Estimates) -> None:
        z = z_scores(estimates.pmi, estimates.std_error)
        with_decoy = is_decoy[rows, None] | is_decoy[rows.start :]
        for kind, by_block in histograms.items():
            by_block.append(z_histogram(z[above_diagonal(z) & (with_decoy == kind)]))

    decoy_edges = real_edges = 0
    for edges in find_edges(fitted, [], tally, progress).edges():
        with_decoy = is_decoy[edges["row"]] | is_decoy[edges["column"]]
        decoy_edges += int(with_decoy.sum())
        real_edges += int((~with_decoy).sum())
    false_edges = decoy_edges * real_pairs / decoy_pairs
    return DecoyCheck(
        decoys=int(is_decoy.sum()),
        decoy_edges=decoy_edges,
        real_edges=real_edges,
        estimated_fdp=min(1.0, false_edges / real_edges) if real_edges else 0.0,
        z_bin_edges=Z_BIN_EDGES.tolist(),
        decoy_z_histogram=np.sum(histograms[True], axis=0).tolist(),
        real_z_histogram=np.sum(histograms[False], axis=0).tolist(),
    )
