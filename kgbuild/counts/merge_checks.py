"""Whether counts can be added up."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import gcd

from kgbuild.codes import split_level
from kgbuild.counts.counts_folder import Counts, unit_of
from kgbuild.errors import InputError
from kgbuild.settings import CountSettings, ReadSettings
from kgbuild.settings.option import declared_in

# Counts by the name that the user gave them.
Sites = Sequence[tuple[str, Counts]]

_BEFORE_THE_OPTION = {"drugs": "ingredient"}
_FILTERS = {"min_patients": "--min-patients", "min_count": "--min-count"}


def shared_settings(sites: Sites) -> dict[str, object]:
    """The settings that say what a count means, from the inputs that have them."""
    _check_lab_levels(sites)
    shared = {}
    for setting in (*declared_in(CountSettings), *declared_in(ReadSettings)):
        if setting.option.may_differ_in_merge:
            continue
        recorded = ((name, site.manifest["settings"]) for name, site in sites)
        stated = [(name, own[setting.name]) for name, own in recorded if setting.name in own]
        if stated and setting.name in _BEFORE_THE_OPTION:
            silent = (name for name, site in sites if setting.name not in site.manifest["settings"])
            stated += [(name, _BEFORE_THE_OPTION[setting.name]) for name in silent]
        for name, value in stated:
            shared[setting.name] = value
            if value != stated[0][1]:
                raise InputError(
                    f"{stated[0][0]} was counted with {setting.flag} {stated[0][1]} and {name} with "
                    f"{value}, so their counts mean different things. Count again with the same setting."
                )
    units = {unit_of(site): name for name, site in sites}
    if len(units) > 1:
        raise InputError(
            f"{units['patients']} counts patients and {units['pairs']} pairs of events, so they cannot be added. "
            "Infer a graph from each."
        )
    return shared


def _check_lab_levels(sites: Sites) -> None:
    """Counts from before the option, and other tools' tables, do not record it, so their codes have to tell."""
    if leveled := [name for name, site in sites if site.manifest["settings"].get("lab_values")]:
        for name, site in sites:
            stated = site.manifest["settings"].get("lab_values")
            if not (any(split_level(code)[1] for code in site.codes["code"]) if stated is None else stated):
                raise InputError(
                    f"{leveled[0]} was counted with --lab-values and {name} without, so one has results where the "
                    "other has tests. Count again, both with the option or both without."
                )


def check_distinct(sites: Sites, fingerprints: Sequence[set[str]]) -> None:
    """`fingerprints` are those of the totals that each site holds. They catch the same events saved another way."""
    for ((one, first), own), ((other, second), others) in combinations(zip(sites, fingerprints, strict=True), 2):
        files = _files_by_checksum(first)
        shared = next((files[checksum] for checksum in _files_by_checksum(second) if checksum in files), None)
        if shared is not None or own & others:
            raise InputError(
                f"{one} and {other} both hold {'the same counts' if shared is None else f'the counts of {shared}'}. "
                "Adding them would count patients twice and make false edges. Leave one out."
            )


def _files_by_checksum(site: Counts) -> dict[str, str]:
    inputs = site.manifest["inputs"]
    parts = {checksum: f"a part of {each['file']}" for each in inputs for checksum in each.get("parts", [])}
    return {each["sha256"]: each["file"] for each in inputs} | parts


def common_folds(sites: Sites, asked: int | None) -> int:
    """A fold is a hash modulo the number of folds, so any divisor of that number can be had exactly."""
    folds = {name: site.manifest["settings"]["folds"] for name, site in sites}
    listed = ", ".join(f"{name} has {number}" for name, number in folds.items())
    common = gcd(*folds.values())
    if asked is not None and common % asked:
        raise InputError(f"--folds {asked} must divide every input's number of folds: {listed}. Give {common}.")
    if asked is None and (common < min(folds.values()) or common == 1 < max(folds.values())):
        raise InputError(
            f"The numbers of folds do not fit together: {listed}. Count again with the same --folds, or give "
            f"--folds {common} here" + (" to keep the totals only, which finds fewer edges." if common == 1 else ".")
        )
    return asked or common


def merge_warnings(sites: Sites, min_patients: int, min_count: int, filtered: bool) -> Iterator[str]:
    settings = {name: site.manifest["settings"] for name, site in sites}
    if unknown := [name for name, own in settings.items() if own.get("window") is None]:
        yield f"The window of {', '.join(unknown)} is not recorded, so check that all inputs were counted alike."
    for name, site in sites:
        own = settings[name]
        strict = [f"{flag} 1" for key, flag in _FILTERS.items() if own.get(key, 0) > 1]
        if strict and site.manifest["rare_codes"] != 0:
            cure = "" if own.get("min_cell") else f" For an exact sum, count or merge each with {' and '.join(strict)}."
            yield (
                f"{name} left out its rare codes (--min-patients {own['min_patients']}, --min-count "
                f"{own['min_count']}), so the sum lacks its share of them.{cure}"
            )
    if not filtered and (min_patients > 1 or min_count > 1):
        yield "An input does not say how many patients and events each code has, so no code was left out as rare."
