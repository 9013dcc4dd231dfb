"""`build`: records in, a graph folder out."""

import logging
from dataclasses import asdict
from pathlib import Path

import numpy as np

from kgbuild.counting.cohort import Cohort
from kgbuild.counting.decoys import with_decoys
from kgbuild.counting.memory_plan import MemoryPlan, plan_count
from kgbuild.counting.pair_counter import PairCounter
from kgbuild.counts.counts_folder import Counts
from kgbuild.counts.from_cohort import write_counts
from kgbuild.events.reader import open_events
from kgbuild.events.stream import ReadSummary
from kgbuild.graph.cost import check_least_cost
from kgbuild.graph.counts_reader import read_count_data
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.graph_format import GRAPH_FOLDER
from kgbuild.graph.graph_writer import write_graph
from kgbuild.inference.decoy_check import DecoyCheck, check_with_decoys
from kgbuild.ontology.ontology import store_ontology
from kgbuild.pipeline.count import counter_for, read_cohort, warn_of_the_rest
from kgbuild.settings import (
    CountSettings,
    InferSettings,
    MachineSettings,
    ReadSettings,
)
from kgbuild.settings.database_settings import DatabaseSettings
from kgbuild.settings.patient_settings import PatientSettings
from kgbuild.settings.pipeline_arguments import BuildArguments
from kgbuild.settings.public_function import called_with
from kgbuild.support.folders import Manifest, scratch_beside
from kgbuild.support.memory import release_memory
from kgbuild.support.parallel import thread_limit
from kgbuild.support.progress import Progress

log = logging.getLogger(__name__)


@called_with(BuildArguments)
def build(arguments: BuildArguments) -> Graph:
    """Turn patient records into a graph folder: `count`, then `infer`. The counts are not kept.

    Returns:
        The folder that was written. With `decoys`, its manifest has the estimated share of false edges.
    """
    counting, inference = arguments.part(CountSettings), arguments.part(InferSettings)
    machine, progress, out = arguments.part(MachineSettings), arguments.progress_bar, Path(arguments.out)
    with thread_limit(machine.threads), GRAPH_FOLDER.writing(out) as folder, scratch_beside(out) as scratch:
        with counter_for(arguments) as counter:
            reading, patients = arguments.part(ReadSettings), arguments.part(PatientSettings)
            chosen = arguments.part(DatabaseSettings)
            stream = open_events(arguments.events, reading, arguments.dictionary, progress, patients, counting, chosen)
            plan = plan_count(stream.estimated_rows, machine, scratch)
            with read_cohort(stream, counting, plan, scratch, progress) as cohort:
                check_least_cost(len(cohort.vocabulary.codes), counting.folds, inference, machine, folder)
                side = _count_decoys(cohort, arguments.decoys, inference.seed, plan, counter, scratch, progress)
                dated = not stream.rows_are_encounters
                counts = write_counts(cohort, stream.summary, plan, counter, scratch, progress, dated=dated)
        shown = stream.summary.warnings
        if tables := stream.given_tables:
            store_ontology(folder, counts.codes["code"].tolist(), tables)
        del tables
        del stream, cohort
        release_memory()
        check = None if side is None else check_with_decoys(read_count_data(side[0]), side[1], inference, progress)
        manifest = write_graph(counts, inference, machine, {}, folder, progress)
        manifest["settings"]["decoys"] = arguments.decoys
        _finish(folder, manifest, check)
    warn_of_the_rest(manifest["warnings"], shown)
    return Graph(out)


def _count_decoys(
    cohort: Cohort, decoys: int, seed: int, plan: MemoryPlan, counter: PairCounter, scratch: Path, progress: Progress
) -> tuple[Counts, set[str]] | None:
    """The counts of the side run, if there is one, and its decoys' codes."""
    if not decoys:
        return None
    log.info(f"Checking the error rate in a side run with {decoys:,} decoys.")
    (folder := scratch / "decoys").mkdir()
    with with_decoys(cohort, decoys, np.random.default_rng(seed), folder) as (planted, codes):
        return write_counts(planted, ReadSummary(), plan, counter, folder, progress, by_patient=False), codes


def _finish(folder: Path, manifest: Manifest, check: DecoyCheck | None) -> None:
    target = manifest["settings"]["fdr"]
    if check is not None and check.estimated_fdp > target:
        best = manifest["method"] == "calibrated" and manifest["settings"]["variance"] == "patient"
        cure = "a lower --fdr or a higher --min-patients" if best else "--method calibrated and --variance patient"
        manifest["warnings"].append(
            f"Decoys put the share of false edges at {check.estimated_fdp:.1%}, above the target of {target:.1%}. "
            f"Do not rely on the stated rate. Use {cure}, and check again."
        )
    GRAPH_FOLDER.write_manifest(folder, manifest | {"decoys": check and asdict(check)})
