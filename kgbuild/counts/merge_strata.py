"""Adding several sites' strata. Those with the same label add up, and a site without any is a stratum of its own."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from kgbuild.counts.counts_folder import Counts, Layer, read_total
from kgbuild.counts.manifest import StrataFields
from kgbuild.counts.merge_checks import Sites
from kgbuild.counts.reindex import Positions
from kgbuild.counts.strata_file import Stratum, label_text, read_strata, write_strata
from kgbuild.support.arrays import Int64s


def write_summed_strata(
    sites: Sites, positions: Sequence[Positions], codes: int, pairs: int, folder: Path
) -> StrataFields | None:
    """`pairs` is the sum's. Nothing is written if no site is adjusted."""
    if not (columns := _columns(sites)):
        return None
    all_damped = all(site.manifest["damped_pairs"] is not None for _, site in sites)
    sums: dict[str, Stratum] = {}
    for (name, site), position in zip(sites, positions, strict=True):
        for own in read_strata(site) if site.manifest.get("strata") else [_whole(name, site)]:
            if own.label not in sums:
                damped = np.zeros(codes, np.int64) if all_damped else None
                sums[own.label] = Stratum(own.label, 0, np.zeros(codes, np.int64), damped, np.zeros(codes, np.int64))
            summed = sums[own.label]
            for total, margins in ((summed.plain, own.plain), (summed.damped, own.damped), (summed.events, own.events)):
                if total is not None and margins is not None:
                    total[position[position >= 0]] += margins[position >= 0]
            patients = None if own.patients is None or summed.patients is None else summed.patients + own.patients
            sums[own.label] = summed._replace(patients=patients)
    fields = write_strata(folder, (sums[label] for label in sorted(sums)), columns, pairs)
    fields["missing"] = {column: sum(_missing(site, column) for _, site in sites) for column in columns}
    return fields


def strata_warnings(sites: Sites) -> Iterator[str]:
    columns = _columns(sites)
    for name, site in sites:
        if lacking := [column for column in columns if column not in _columns([(name, site)])]:
            yield (
                f"{name} is not adjusted for {' or '.join(lacking)}, so its patients form strata of their own, within "
                f"which that can still make edges. Count it again with --adjust {','.join(columns)} if you can."
            )


def _columns(sites: Sites) -> list[str]:
    stated = (site.manifest.get("strata") for _, site in sites)
    return list(dict.fromkeys(column for each in stated if each for column in each["columns"]))


def _missing(site: Counts, column: str) -> int:
    stated = site.manifest.get("strata")
    return stated["missing"][column] if stated and column in stated["missing"] else site.manifest["patients"] or 0


def _whole(name: str, site: Counts) -> Stratum:
    damped = None if site.manifest["damped_pairs"] is None else _row_sums(site, "damped")
    # No column's name has a space, and two sites of one name hardly have the same sum too.
    label = label_text({"unadjusted input": f"{name}, {site.manifest['pairs']} pairs"})
    return Stratum(
        label,
        site.manifest["patients"],
        _row_sums(site, "count"),
        damped,
        site.codes["events"].fillna(0).to_numpy(np.int64),
    )


def _row_sums(site: Counts, layer: Layer) -> Int64s:
    upper = read_total(site, layer).astype(np.int64, copy=False)
    return upper.sum(axis=0) + upper.sum(axis=1) - 2 * upper.diagonal()
