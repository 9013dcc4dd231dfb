"""Days that hold far more patients than the days around them, as a stand-in for "no date" does."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kgbuild.events.profile.row_sample import SampledRows
from kgbuild.privacy.gate import Gate
from kgbuild.support.arrays import Int32s, Int64s, first_of_each

_NEIGHBOURS_A_SIDE = 15
_WITHIN_DAYS = 400
_FEWEST_NEIGHBOURS = 5
_TIMES_USUAL = 5
# Patients beyond that, so that chance cannot do it where the usual number is small.
_MARGIN = 10
_FEWEST_DAYS = 12
_LISTED = 6
# Among other days, one with fewer of the patients than this is as likely a busy day, such as the records' first.
_GRAVE_SHARE = 0.05


class _CrowdedDay(NamedTuple):
    patients: int
    usual: int
    day: int
    where: str
    is_grave: bool


def crowded_days(
    rows: SampledRows, table_of_file: Int32s, names: Sequence[str], gate: Gate, *, offsets: bool
) -> tuple[str, bool] | None:
    """What to say of them, and whether that is a warning.

    Each table is looked at by itself, since a large one would hide a small one's fault, and then all together.
    """
    table = table_of_file[rows.file]
    choices = [(f"{name}: ", table == number) for number, name in enumerate(names)]
    found: dict[int, _CrowdedDay] = {}
    for where, own in [*choices, *([("", table >= 0)] if len(names) > 1 else [])]:
        days, patients = patients_by_day(rows.patient[own], rows.day[own])
        usual = _usual_patients(days, patients)
        # Most records start at day 0, so an offset stands out only if no other is near it.
        crowded = (patients >= _TIMES_USUAL * usual + _MARGIN) & ((usual == 0) | (not offsets))
        if len(days) >= _FEWEST_DAYS and 4 * crowded.sum() <= len(days):
            is_grave = (usual == 0) | (patients >= _GRAVE_SHARE * np.count_nonzero(np.bincount(rows.patient[own])))
            for at in np.flatnonzero(crowded & (patients * rows.weight >= gate.enough)):
                scaled = int(patients[at]) * rows.weight, int(usual[at]) * rows.weight
                found.setdefault(int(days[at]), _CrowdedDay(*scaled, int(days[at]), where, bool(is_grave[at])))
    if not found:
        return None
    worst = sorted(found.values(), key=lambda each: (not each.is_grave, each.usual - each.patients, each.day))
    shown = [str(each.day if offsets else date.fromordinal(each.day)) for each in worst[:_LISTED]]
    about, top = "about " * (rows.weight > 1), worst[0]
    around = f"the days around it have {about}{top.usual:,}" if top.usual else "few other days are near it"
    others = f" {len(worst) - 1:,} more day(s) are like it, such as {', '.join(shown[1:])}." * (len(worst) > 1)
    message = (
        f"{top.where}{'day ' * offsets}{shown[0]} has {about}{top.patients:,} patients, though {around}.{others} "
        'If it stands for "no date" or for the day of an import, its codes occur together falsely: '
        f"leave it out with --missing-date {shown[0]}."
    )
    return message, top.is_grave


def patients_by_day(patient: Int32s, day: Int32s) -> tuple[Int64s, Int64s]:
    """The days that have events, in order, and the patients of each."""
    visits = np.sort(day.astype(np.int64) << 32 | patient)
    days = visits[first_of_each(visits)] >> 32
    firsts = first_of_each(days)
    return days[firsts], np.diff(firsts, append=len(days))


def _usual_patients(days: Int64s, patients: Int64s) -> Int64s:
    """The upper quartile of the nearest days that have events, so that weekends and monthly dates are no finding."""
    if not len(days):
        return patients

    def around(values: Int64s, padding: int) -> Int64s:
        padded = np.pad(values, _NEIGHBOURS_A_SIDE, constant_values=padding)
        return np.delete(sliding_window_view(padded, 2 * _NEIGHBOURS_A_SIDE + 1), _NEIGHBOURS_A_SIDE, axis=1)

    near = np.abs(around(days, 1 << 40) - days[:, None]) <= _WITHIN_DAYS
    largest_first = -np.sort(-around(patients, 0) * near, axis=1)
    neighbours = near.sum(axis=1)
    return np.where(neighbours < _FEWEST_NEIGHBOURS, 0, largest_first[np.arange(len(days)), neighbours // 4])
