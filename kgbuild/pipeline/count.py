"""`count`: records in, a counts folder out."""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

from kgbuild.counting.cluster import cluster_counter
from kgbuild.counting.cohort import Cohort, sorted_cohort
from kgbuild.counting.memory_plan import MemoryPlan, plan_count
from kgbuild.counting.pair_counter import PairCounter, ThreadCounter
from kgbuild.counts.counts_folder import Counts
from kgbuild.counts.from_cohort import write_counts
from kgbuild.counts.manifest import COUNTS_FOLDER
from kgbuild.errors import InputError
from kgbuild.events.reader import announced, open_events
from kgbuild.events.stream import EventStream
from kgbuild.settings import CountSettings, ReadSettings
from kgbuild.settings.database_settings import DatabaseSettings
from kgbuild.settings.machine_settings import ClusterSettings
from kgbuild.settings.patient_settings import PatientSettings
from kgbuild.settings.pipeline_arguments import CountArguments
from kgbuild.settings.public_function import called_with
from kgbuild.support.parallel import thread_limit
from kgbuild.support.progress import Progress

log = logging.getLogger(__name__)

_ENOUGH_TO_HIDE_A_PATIENT = 10


@called_with(CountArguments)
def count(arguments: CountArguments) -> Counts:
    """Count how often codes occur together in patients' records, and write a counts folder.

    The folder holds no patient identifier and no date. `infer` makes a graph from it.

    Returns:
        The folder that was written.
    """
    settings, min_cell, progress = arguments.part(CountSettings), arguments.min_cell or 1, arguments.progress_bar
    patients = arguments.part(PatientSettings)
    if min_cell > 1:
        settings, patients = _without_folds(settings), _without_strata(patients)
    out = Path(arguments.out)
    with thread_limit(arguments.threads), COUNTS_FOLDER.writing(out) as folder, counter_for(arguments) as counter:
        reading = arguments.part(ReadSettings)
        gated = replace(settings, min_patients=max(settings.min_patients, min_cell))
        chosen = arguments.part(DatabaseSettings)
        stream = open_events(arguments.events, reading, arguments.dictionary, progress, patients, gated, chosen)
        plan = plan_count(stream.estimated_rows, arguments, folder)
        with read_cohort(stream, settings, plan, folder, progress) as cohort:
            manifest = write_counts(
                cohort,
                stream.summary,
                plan,
                counter,
                folder,
                progress,
                by_patient=min_cell == 1,
                dated=not stream.rows_are_encounters,
            ).manifest
        warn_of_the_rest(manifest["warnings"], stream.summary.warnings)
        if min_cell > 1:
            from kgbuild.counts.suppression import suppress

            if arguments.adjust is None and manifest["mapping"]["sources"] != ["table"]:
                log.info("With --min-cell the counts are not adjusted for sex or age.")
            suppress(folder, min_cell)
            manifest = Counts(folder).manifest
    if settings.folds > 1 and (smallest := manifest["smallest_fold"] or 0) < _ENOUGH_TO_HIDE_A_PATIENT:
        log.warning(
            f"The smallest fold has {smallest} patient(s), so its counts come close to their records. "
            "Before sharing the folder, count again with fewer --folds."
        )
    if (strata := manifest.get("strata")) and strata["smallest"] < _ENOUGH_TO_HIDE_A_PATIENT:
        log.warning(
            f"The smallest stratum has {strata['smallest']} patient(s), so its margins show which codes they have. "
            "Before sharing the folder, count again with fewer columns in --adjust, or without those patients."
        )
    return Counts(out)


@contextmanager
def read_cohort(
    stream: EventStream, settings: CountSettings, plan: MemoryPlan, folder: Path, progress: Progress
) -> Iterator[Cohort]:
    if stream.rows_are_encounters:
        settings = _within_a_row(settings)
    with sorted_cohort(announced(stream), settings, plan, folder, progress) as cohort:
        events = int(cohort.vocabulary.events.sum()) + cohort.rare_events + cohort.duplicate_events
        log.info(
            f"Read {events:,} events of {sum(segment.patients for segment in cohort.segments):,} patients. "
            f"Kept {len(cohort.vocabulary.codes):,} codes; left out {cohort.rare_codes:,} rare ones "
            f"({cohort.rare_events:,} events) and {cohort.duplicate_events:,} duplicate rows."
        )
        yield cohort


def warn_of_the_rest(warnings: list[str], shown: list[str]) -> None:
    """Those about the records were shown with their profile."""
    for warning in warnings:
        if warning not in shown:
            log.warning(warning)


def _without_folds(settings: CountSettings) -> CountSettings:
    if settings.folds not in (1, CountSettings.folds):
        raise InputError("Nearly every cell of a fold is small, so --min-cell writes no folds. Leave out --folds.")
    log.info("With --min-cell there are no folds, so the graph will have fewer edges and a less certain error rate.")
    return replace(settings, folds=1)


def _without_strata(patients: PatientSettings) -> PatientSettings:
    if patients.asks_to_adjust:
        raise InputError(
            "The strata's margins could give hidden cells back, so --min-cell cannot adjust. "
            "Leave out either it, or --patients and --adjust."
        )
    return replace(patients, adjust=())


def _within_a_row(settings: CountSettings) -> CountSettings:
    if settings.window_unit == "events":
        raise InputError("Each row is one encounter, so its codes have no order. Leave out --window-unit events.")
    log.info("Each row is one encounter, so only the codes of one row occur together, and the window is 0.")
    return replace(settings, window=0)


def counter_for(cluster: ClusterSettings) -> AbstractContextManager[PairCounter]:
    return nullcontext(ThreadCounter()) if cluster.scheduler is None else cluster_counter(cluster.scheduler)
