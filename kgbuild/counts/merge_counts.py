"""Adding counts folders up into the files of one."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from kgbuild.counting.limits import MAX_CODES
from kgbuild.counts.cell_files import CountLayers, write_plain_cells
from kgbuild.counts.counts_folder import (
    Counts,
    min_cell_of,
    read_imputed,
    read_names,
    read_siblings,
    read_total,
    stated_pairs_per_event,
    unit_of,
    write_codes,
    write_folds,
    write_siblings,
    write_total,
)
from kgbuild.counts.manifest import IMPUTED, TOTAL, CountsFields, CountsManifest, write_counts_manifest
from kgbuild.counts.merge_checks import Sites, check_distinct, common_folds, merge_warnings, shared_settings
from kgbuild.counts.merge_folds import summed_folds
from kgbuild.counts.merge_strata import strata_warnings, write_summed_strata
from kgbuild.counts.patient_pairs_file import merge_patient_pairs
from kgbuild.counts.reindex import Positions, reindexed, reindexed_pairs
from kgbuild.errors import InputError
from kgbuild.linalg.sparse import RunningSum, grand_total
from kgbuild.settings.pipeline_arguments import MergeArguments
from kgbuild.support.progress import Progress

# Two small sites can have the same few counts by chance.
_CELLS_THAT_IDENTIFY = 50

_NO_PATIENT_PAIRS = (
    "An input does not say how many patients have each pair, so the graph will lack `patients`, `direct` and the "
    "order in time. To have them, count that input's records again, without --min-cell."
)


# Draws for the cells that a total lacks, from that total, the least count that it shows, and a seed.
Imputer = Callable[[csr_array, int, int], csr_array]


class _Totals(NamedTuple):
    """The sums of what was written, and what is known of each part."""

    pairs: int
    damped_pairs: int | None
    imputed_pairs: int | None
    parts: list[dict[str, Any]]


def write_sum(sites: Sites, settings: MergeArguments, impute: Imputer, folder: Path) -> Counts:
    progress = settings.progress_bar
    counts = [site for _, site in sites]
    manifests = [site.manifest for site in counts]
    shared = shared_settings(sites)
    check_distinct(sites, [set()] * len(sites))
    folds = common_folds(sites, settings.folds)

    known = not any(site.codes["patients"].hasnans for site in counts)
    tallies = pd.concat([site.codes for site in counts]).groupby("code").sum().sort_index()
    rare = (tallies["patients"] < settings.min_patients) | (tallies["events"] < settings.min_count)
    kept, left_out = tallies[~(rare & known)], tallies[rare & known]
    _check_size(len(kept), settings)
    positions = [kept.index.get_indexer(pd.Index(site.codes["code"])).astype(np.int32) for site in counts]
    names = {code: name for site in reversed(counts) for code, name in read_names(site).items()}
    patients, events = (kept[column].to_numpy(np.int64) if known else None for column in ("patients", "events"))
    write_codes(folder, kept.index.tolist(), patients, events, names)

    totals = _write_totals(sites, positions, len(kept), impute, folder, progress)
    folds_used = 0

    def counted(each: Iterator[tuple[int, CountLayers]]) -> Iterator[tuple[int, CountLayers]]:
        nonlocal folds_used
        for fold in each:
            folds_used += 1
            yield fold

    if folds > 1:
        write_folds(folder, counted(summed_folds(counts, positions, len(kept), folds, progress)))
    pairs = [reindexed_pairs(read_siblings(site), own) for site, own in zip(counts, positions, strict=True)]
    siblings = np.unique(np.concatenate(pairs), axis=0)
    write_siblings(folder, siblings)

    filters = {"min_patients": settings.min_patients, "min_count": settings.min_count} if known else {}
    min_cell = max(map(min_cell_of, counts))
    warnings = [f"{name}: {warning}" for name, site in _short(sites) for warning in site.manifest["warnings"]]
    patients_of = [each["patients"] for each in manifests]
    fields: CountsFields = {
        "settings": shared | filters | {"folds": folds, "min_cell": min_cell if min_cell > 1 else None},
        "origin": {"layout": "merged", "unit": unit_of(counts[0]), "parts": totals.parts},
        "inputs": [entry for each in manifests for entry in each["inputs"]],
        "mapping": {"parts": [each.get("mapping", {}) for each in manifests]},
        "rows": _rows(manifests, int(left_out["events"].sum())) if known else {},
        "patients": None if None in patients_of else sum(filter(None, patients_of)),
        "codes": len(kept),
        "rare_codes": len(left_out) if known else None,
        "pairs": totals.pairs,
        "damped_pairs": totals.damped_pairs,
        "sibling_pairs": len(siblings),
        "folds_used": folds_used or 1,
        # Which folds hold few patients is not stored, so this is only a lower bound.
        "smallest_fold": min(each["smallest_fold"] or 0 for each in manifests) if known else None,
        "warnings": [*warnings, *merge_warnings(_short(sites), settings.min_patients, settings.min_count, known)],
    }
    if (patient_pairs := merge_patient_pairs(counts, positions, len(kept), folder, progress)) is not None:
        fields["patient_pairs"] = patient_pairs
    elif any("patient_pairs" in each for each in manifests):
        fields["warnings"].append(_NO_PATIENT_PAIRS)
    if strata := write_summed_strata(_short(sites), positions, len(kept), totals.pairs, folder):
        fields["strata"] = strata
        fields["warnings"] += strata_warnings(_short(sites))
    if totals.imputed_pairs is not None:
        fields["stand_in_pairs"] = totals.imputed_pairs
    if not known:
        stated = [each for site in counts if (each := stated_pairs_per_event(site))]
        fields["pairs_per_event"] = max(stated) if len(stated) == len(counts) else None
    write_counts_manifest(folder, fields)
    return Counts(folder)


def _write_totals(
    sites: Sites, positions: list[Positions], codes: int, impute: Imputer, folder: Path, progress: Progress
) -> _Totals:
    plain, damped, imputed = RunningSum(), RunningSum(), RunningSum()
    all_damped = all(site.manifest["damped_pairs"] is not None for _, site in sites)
    parts: list[list[dict[str, Any]]] = []
    any_imputed = False
    for (name, site), position in progress(zip(_short(sites), positions, strict=True), "Adding totals", len(sites)):
        total = read_total(site, "count")
        own: dict[str, Any] = {"name": name, "patients": site.manifest["patients"], "fingerprint": _fingerprint(total)}
        own.update(site.manifest.get("origin", {}))
        parts.append(own.get("parts") or [own])
        plain.add(reindexed(total, position, codes))
        if all_damped:
            damped.add(reindexed(read_total(site, "damped"), position, codes))
        if (hidden := read_imputed(site)) is None and min_cell_of(site) > 1:
            # Each site has its own seed, or their draws would rise and fall together.
            hidden = impute(total, min_cell_of(site), site.manifest["pairs"])
        if hidden is not None:
            imputed.add(reindexed(hidden, position, codes))
            any_imputed = True
    check_distinct(sites, [{part["fingerprint"] for part in own} - {None} for own in parts])
    if not (total := plain.result()).nnz:
        raise InputError("No pair is left among the codes that pass --min-patients and --min-count. Lower them.")
    damped_pairs = imputed_pairs = None
    if all_damped:
        write_total(folder, CountLayers(total, weighted := damped.result()))
        damped_pairs = grand_total(weighted)
    else:
        write_plain_cells(folder / TOTAL, total)
    if any_imputed:
        write_plain_cells(folder / IMPUTED, hidden := imputed.result())
        imputed_pairs = grand_total(hidden)
    return _Totals(grand_total(total), damped_pairs, imputed_pairs, [part for own in parts for part in own])


def _fingerprint(total: csr_array) -> str | None:
    if total.nnz < _CELLS_THAT_IDENTIFY:
        return None
    digest = hashlib.sha256(total.indices.astype("<i4").data)
    digest.update(total.data.astype("<i8").data)
    return digest.hexdigest()


def _short(sites: Sites) -> Sites:
    """Manifests are shared, so they give no paths."""
    names = [Path(name).resolve().name for name, _ in sites]
    return [
        (name if names.count(name) == 1 else f"{name} (input {number})", site)
        for number, (name, (_, site)) in enumerate(zip(names, sites, strict=True), 1)
    ]


def _check_size(codes: int, settings: MergeArguments) -> None:
    filters = f"--min-patients {settings.min_patients} and --min-count {settings.min_count}"
    if codes < 2:
        raise InputError(f"A graph needs two codes, and {codes} in the sum pass {filters}. Lower those settings.")
    if codes > MAX_CODES:
        raise InputError(f"{codes:,} codes in the sum pass {filters}, and the limit is {MAX_CODES:,}. Raise them.")


def _rows(manifests: list[CountsManifest], rare_events: int) -> dict[str, int]:
    rows: Counter[str] = Counter()
    for each in manifests:
        rows.update(each["rows"])
    rows.update(rare_code=rare_events, used=-rare_events)
    return dict(rows)
