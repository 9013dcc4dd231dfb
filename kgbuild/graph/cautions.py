"""What a reader of the graph should know about how it came out."""

from collections.abc import Iterator, Mapping
from math import comb

import pandas as pd

from kgbuild.counting.folder import Counts
from kgbuild.graph.source import Fitted
from kgbuild.inference.patient_variance import FEW_FOLDS
from kgbuild.inference.spectrum import MAX_AUTOMATIC_RANK

_SMALL_COHORT = 1_000
_MANY_UNSEEN = 0.1


def cautions(source: Counts, fitted: Fitted, names: Mapping[str, str], edges: pd.DataFrame) -> Iterator[str]:
    codes, settings, spectrum = fitted.codes["code"], fitted.settings, fitted.fit.spectrum
    yield from fitted.fit.warnings
    if (patients := source.manifest["patients"]) < _SMALL_COHORT:
        yield (
            f"The cohort is small ({patients:,} patients). Most associations will be missed, and the error rate is "
            "less certain; `kgbuild build --decoys 60` checks it."
        )
    if settings.variance == "patient" and fitted.counts.folds < FEW_FOLDS:
        yield f"The variances rest on only {fitted.counts.folds} folds of patients, so they are rough."
    if unpaired := sorted(set(source.codes["code"]) - set(codes)):
        yield f"Left out {len(unpaired):,} code(s), such as {unpaired[0]}, that are in no pair of events."
    if names and not any(code in names for code in codes):
        yield f"The dictionary names none of the codes: it has the like of {next(iter(names))}, not of {codes[0]}."
    if settings.rank != "auto" and spectrum.rank < settings.rank:
        yield f"The rank is {spectrum.rank}, not {settings.rank}: there are no more usable eigenvalues."
    noise = fitted.fit.noise_eigenvalue or 0
    if settings.rank == "auto" and spectrum.rank == MAX_AUTOMATIC_RANK and abs(spectrum.values[-1]) > noise:
        yield f"The automatic rank stopped at its limit of {MAX_AUTOMATIC_RANK}. --rank sets a higher one."
    if (unseen := int(((edges["count"] == 0) & (edges["pmi"] > 0)).sum())) > _MANY_UNSEEN * len(edges):
        yield (
            f"{unseen / len(edges):.0%} of the edges join codes that were never seen together, and rest on the company "
            "that the two keep. For observed pairs only, filter on `count`."
        )
    if edges.empty:
        reason = (
            "no pattern in the counts rises above the noise threshold (the rank is 0)"
            if spectrum.rank == 0
            else f"none of the {comb(len(codes), 2):,} pairs passes at --fdr {settings.fdr:g}"
        )
        yield (
            f"The graph has no edges: {reason}. This is a valid result. It means too little evidence, not that the "
            "codes are unrelated; more patients or broader codes give more."
        )
