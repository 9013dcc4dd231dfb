"""Counting a sorted cohort into the files of a counts folder."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import asdict
from pathlib import Path
from typing import cast

from kgbuild.counting.code_sets import sibling_pairs
from kgbuild.counting.cohort import Cohort
from kgbuild.counting.margins import MarginCounter
from kgbuild.counting.memory_plan import MemoryPlan
from kgbuild.counting.pair_counter import PairCounter
from kgbuild.counting.passes import Passes
from kgbuild.counts.cell_files import CellWriter
from kgbuild.counts.counts_folder import Counts, write_codes, write_siblings
from kgbuild.counts.manifest import FOLDS, TOTAL, CountsFields, InputFile, StrataFields, write_counts_manifest
from kgbuild.counts.patient_pairs_file import write_patient_pairs
from kgbuild.counts.strata_file import Stratum, label_text, write_strata
from kgbuild.errors import InputError
from kgbuild.events.profile.profile import for_a_manifest
from kgbuild.events.stream import ReadSummary
from kgbuild.support.progress import Progress

_ORDER_WARNING = (
    "Some events share a day, and --window-unit events takes them in the order of the rows. If that is "
    "not their real order (rows sorted by code, say), it creates false edges: use --window-unit days."
)


def write_counts(
    cohort: Cohort,
    summary: ReadSummary,
    plan: MemoryPlan,
    counter: PairCounter,
    folder: Path,
    progress: Progress,
    *,
    by_patient: bool = True,
    dated: bool = True,
) -> Counts:
    """`by_patient` adds each pair's distinct patients, with their order in time if the days are `dated`."""
    settings, vocabulary = cohort.settings, cohort.vocabulary
    passes = Passes(cohort, plan, counter)
    folds_with_pairs = set()
    pairs = damped_pairs = 0
    with ExitStack() as stack:
        total = stack.enter_context(CellWriter(folder / TOTAL, by_fold=False))
        folds = stack.enter_context(CellWriter(folder / FOLDS, by_fold=True)) if settings.folds > 1 else total
        for fold, cells in stack.enter_context(closing(passes.cells(progress))):
            if not len(cells.columns):
                continue
            if fold is None:
                total.write(cells)
                plain, damped = cells.grand_totals()
                pairs, damped_pairs = pairs + plain, damped_pairs + damped
            else:
                folds.write(cells, fold)
                folds_with_pairs.add(fold)
    if not pairs and not dated:
        raise InputError(
            "No row has two codes that are kept. If a patient's rows go together, give --encounter patient."
        )
    if not pairs:
        raise InputError(
            f"No patient has a pair of events within the window of {settings.window} {settings.window_unit}. "
            "Check the patient and date columns, or change --window."
        )
    write_codes(folder, vocabulary.codes, vocabulary.patients, vocabulary.events, summary.names)
    write_siblings(folder, siblings := sibling_pairs(cohort.groups, vocabulary.codes))

    patients = passes.patients
    fold_patients = [patients[fold] for fold in folds_with_pairs or [0]]
    dropped = {"duplicate": cohort.duplicate_events, "rare_code": cohort.rare_events}
    fields: CountsFields = {
        "settings": asdict(settings) | summary.settings,
        "inputs": cast(list[InputFile], summary.inputs),
        "mapping": summary.mapping,
        "rows": {**summary.rows, **dropped, "used": int(vocabulary.events.sum())},
        "extra_events": cohort.extra_events,
        "patients": sum(patients.values()),
        "codes": len(vocabulary.codes),
        "rare_codes": cohort.rare_codes,
        "sibling_pairs": len(siblings),
        "pairs": pairs,
        "damped_pairs": damped_pairs,
        "folds_used": len(fold_patients),
        "smallest_fold": min(fold_patients),
        "warnings": summary.warnings + [_ORDER_WARNING] * passes.order_matters,
    }
    if summary.profile:
        fields["profile"] = for_a_manifest(summary.profile)
    if by_patient:
        fields["patient_pairs"] = write_patient_pairs(cohort, plan, folder, progress, dated=dated)
    if cohort.strata:
        margins = MarginCounter(cohort, cohort.strata, plan)
        strata = (Stratum(label_text(each.label), *each[1:]) for each in margins.margins())
        fields["strata"] = stated = write_strata(folder, strata, cohort.strata.columns, pairs)
        stated["missing"] = margins.missing
        fields["warnings"] += _missing_warnings(stated, sum(patients.values()))
    write_counts_manifest(folder, fields)
    return Counts(folder)


def _missing_warnings(strata: StrataFields, patients: int) -> Iterator[str]:
    for column, missing in strata["missing"].items():
        if missing:
            causes = "it is blank or unreadable" + (", an event is long before their birth" if column == "age" else "")
            yield (
                f"The {column} of {missing:,} patient(s) ({missing / patients:.1%}) is not known: {causes}, or they "
                "are not listed. They form strata of their own."
            )
