"""Handing a counts folder to the statistics, which know no files."""

from functools import partial

from kgbuild.codes import domain_of
from kgbuild.counts.counts_folder import Counts, min_cell_of, read_folds, read_imputed, read_siblings, read_total
from kgbuild.counts.strata_file import read_stratum_margins
from kgbuild.inference.count_data import CountData


def read_count_data(counts: Counts) -> CountData:
    is_damped = counts.manifest["damped_pairs"] is not None
    return CountData(
        codes=counts.codes.assign(domain=[domain_of(code) for code in counts.codes["code"]]),
        total=read_total(counts, "count"),
        folds=counts.manifest["folds_used"],
        read_folds=partial(read_folds, counts),
        read_damped_total=partial(read_total, counts, "damped") if is_damped else None,
        siblings=read_siblings(counts),
        min_cell=min_cell_of(counts),
        imputed=read_imputed(counts),
        pairs_per_event=counts.manifest.get("pairs_per_event"),
        read_strata=partial(read_stratum_margins, counts),
        has_lab_levels=bool(counts.manifest["settings"].get("lab_values")),
    )
