"""What a reader of the graph should know about how it came out."""

from collections.abc import Iterator, Mapping
from math import comb

from kgbuild.counts.counts_folder import Counts, unit_of
from kgbuild.graph.edge_file import EdgeTally
from kgbuild.graph.graph_format import INFERRED, OBSERVED
from kgbuild.inference.held_out import HeldOutCheck
from kgbuild.inference.low_rank import MAX_AUTOMATIC_RANK
from kgbuild.inference.method import FittedCounts
from kgbuild.inference.patient_variance import FEW_FOLDS

_SMALL_COHORT = 1_000
_USUAL_DECOYS = 60
_MANY_UNSEEN = 0.1
_FAR_MORE = 5


def graph_warnings(
    source: Counts, fitted: FittedCounts, names: Mapping[str, str], tally: EdgeTally, held_out: HeldOutCheck | None
) -> Iterator[str]:
    codes, settings, spectrum = fitted.codes["code"], fitted.settings, fitted.fit.spectrum
    yield from fitted.fit.warnings
    yield from _of_shared_totals(source, fitted)
    if held_out:
        yield from _of_held_out_patients(held_out, settings.fdr)
    if settings.method == "knit" and source.manifest.get("strata"):
        yield "The paper's method (knit) adjusts for nothing, so the strata of these counts were not used."
    if (patients := source.manifest["patients"]) is not None and patients < _SMALL_COHORT:
        yield (
            f"The cohort is small ({patients:,} patients). Most associations will be missed, and the error rate is "
            f"less certain; `kgbuild build --decoys {min(_USUAL_DECOYS, len(codes))}` checks it."
        )
    if settings.variance == "patient" and fitted.counts.folds < FEW_FOLDS:
        yield f"The variances rest on only {fitted.counts.folds} folds of patients, so they are rough."
    min_cell = source.manifest["settings"].get("min_cell")
    paired = "pair that was not hidden" if min_cell else "pair of events"
    if unpaired := sorted(set(source.codes["code"]) - set(codes)):
        yield f"Left out {len(unpaired):,} code(s), such as {unpaired[0]}, that are in no {paired}."
    if names and not any(code in names for code in codes):
        yield f"The dictionary names none of the codes: it has the like of {next(iter(names))}, not of {codes[0]}."
    if settings.rank != "auto" and (rank := fitted.fit.embeddings.shape[1]) < settings.rank:
        yield f"The rank is {rank}, not {settings.rank}: there are no more usable eigenvalues."
    noise = fitted.fit.noise_eigenvalue or 0
    if settings.rank == "auto" and spectrum.rank == MAX_AUTOMATIC_RANK and abs(spectrum.values[-1]) > noise:
        yield f"The automatic rank stopped at its limit of {MAX_AUTOMATIC_RANK}. --rank sets a higher one."
    elif noise and settings.rank != "auto" and (abs(spectrum.leading[spectrum.rank :][:1]) > noise).any():
        yield (
            f"--rank {settings.rank} leaves out patterns that stand above the noise. Those kept then blend unrelated "
            "groups of codes, which gives false edges. Raise --rank, or leave it out."
        )
    # The default method's edges say so themselves, as their `evidence`.
    if settings.method == "knit" and tally.unseen > _MANY_UNSEEN * tally.edges:
        seldom = "never or seldom" if min_cell else "never"
        yield (
            f"{tally.unseen / tally.edges:.0%} of the edges join codes that were {seldom} seen together, and rest "
            "on the company that the two keep. For observed pairs only, filter on `count`."
        )
    if not tally.edges:
        reason = (
            "no pattern in the counts rises above the noise threshold (the rank is 0)"
            if spectrum.rank == 0 and settings.method == "knit"
            else f"none of the {comb(len(codes), 2):,} pairs passes at --fdr {settings.fdr:g}"
        )
        yield (
            f"The graph has no edges: {reason}. This is a valid result. It means too little evidence, not that the "
            "codes are unrelated; more patients or broader codes give more."
        )


def _of_held_out_patients(check: HeldOutCheck, target: float) -> Iterator[str]:
    cures = {
        OBSERVED: "Use a lower --fdr, and adjust for what else sets the patients apart, such as their site.",
        INFERRED: "Treat them as leads, or keep only the edges whose `evidence` is observed.",
    }
    for (kind, cure), own in zip(cures.items(), (check.observed, check.inferred), strict=True):
        if own.false_share is not None and own.false_share > target:
            yield (
                f"In held-out patients an estimated {own.false_share:.1%} of the {own.checked:,} {kind} edges that "
                f"could be checked were not associated, above the target of {target:.1%}. The estimate errs high "
                f"where associations are weak. {cure}"
            )


def _of_shared_totals(source: Counts, fitted: FittedCounts) -> Iterator[str]:
    manifest = source.manifest
    if manifest["damped_pairs"] is None and fitted.settings.method == "calibrated":
        yield (
            "These are plain totals, in which a few long records can outweigh the rest. In simulation the share of "
            "false edges was then usually within the target, but several times it in some settings. Treat the edges "
            "as leads, not as tested findings."
        )
    stated, estimate = manifest.get("pairs_per_event"), fitted.fit.estimated_pairs_per_event
    if stated and (estimate or 0) > _FAR_MORE * stated:
        yield (
            f"The counts move together far more than {stated:,g} pairs an event explain. Large groups of related codes "
            "do that, and in simulation they made up to half of the edges false. Ask for counts with folds."
        )
    if estimate and not stated:
        yield (
            "The counts do not say how many events there were, so an event was taken to be in "
            f"{estimate:,.0f} pairs. That estimate errs high and can cost most of the edges. If the "
            "site knows the number (the sum of the whole matrix over its events), give --pairs-per-event."
        )
    if min_cell := manifest["settings"].get("min_cell"):
        yield (
            f"Counts below {min_cell:,} were hidden, or none is listed. For the tests each was replaced by a draw "
            "for unrelated codes, so weak pairs are missed and the interval of such a pair is no evidence. `count` "
            "and `pmi_empirical` use only the counts that are shown."
        )
    if unit_of(source) == "patients":
        yield "These counts are of patients who had both codes at any time, not of pairs of events within a window."
