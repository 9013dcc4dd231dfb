"""From typed dates and timestamps to the calendar day that their writer meant."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

SECONDS_A_DAY = 86_400
TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# In days from the epoch: 2037-01-01, 9999-01-01, 1582-10-15, and the Julian calendar's 1 March of the year 0.
_LAST_LISTED_CLOCK_CHANGES, _LAST_YEAR, _FIRST_GREGORIAN_DAY, _JULIAN_START = 24_472, 2_932_532, -141_427, -719_470
# Beyond the year 9999 either way, and far from overflowing.
_FARTHEST_DAY = 5_000_000


@dataclass(frozen=True)
class Calendar:
    """What a file says of its writer: the zone that it turned local times to UTC from, and if early days are Julian."""

    zone: str | None = None
    julian: bool = False


def local_days(timestamps: pa.Array, zone: str | None = None) -> pa.Array:
    """`zone` is for timestamps that name no other than UTC. Arrow's own casts wrap round at the ends of a type."""
    kind = timestamps.type
    ticks = pc.fill_null(timestamps.view(pa.int64()), 0).to_numpy()
    seconds = ticks // TICKS_A_SECOND[kind.unit]
    np.clip(seconds, -_FARTHEST_DAY * SECONDS_A_DAY, _FARTHEST_DAY * SECONDS_A_DAY, out=seconds)
    zone = zone if kind.tz in (None, "UTC") else kind.tz
    if zone not in (None, "UTC"):
        seconds = _local_seconds(seconds, str(zone))
    seconds //= SECONDS_A_DAY
    # Databases write "infinity", and pandas its stand-in for a date that does not fit, as a type's last values.
    margin = 2**63 - 10**9
    absent = timestamps.is_null().to_numpy(zero_copy_only=False) | (ticks > margin) | (ticks < -margin)
    return pa.array(seconds.astype(np.int32), pa.date32(), mask=absent if absent.any() else None)


def days_as_text(days: pa.Array, calendar: Calendar) -> pa.Array:
    numbers = days.view(pa.int32())
    texts = pc.if_else(pc.greater_equal(pc.abs(numbers.cast(pa.int64())), 2**31 - 1), None, days).cast(pa.string())
    if not calendar.julian or not pc.any(pc.less(numbers, _FIRST_GREGORIAN_DAY)).as_py():
        return texts
    both = zip(numbers.to_pylist(), texts.to_pylist(), strict=True)
    return pa.array([_julian_date(day) if text and day < _FIRST_GREGORIAN_DAY else text for day, text in both])


def _julian_date(day: int) -> str:
    """
    >>> _julian_date(-719_164), _julian_date(_FIRST_GREGORIAN_DAY - 1)
    ('0001-01-01', '1582-10-04')
    """
    year, quarters = divmod(4 * (day - _JULIAN_START) + 3, 1461)
    from_march, fifths = divmod(5 * (quarters // 4) + 2, 153)
    return f"{year + (from_march > 9):04}-{(from_march + 2) % 12 + 1:02}-{fifths // 5 + 1:02}"


def _local_seconds(seconds: NDArray[np.int64], zone: str) -> NDArray[np.int64]:
    local = pc.local_timestamp(pa.array(seconds, pa.timestamp("s", zone))).view(pa.int64()).to_numpy().copy()
    # Arrow knows no summer time after 2037, and dates that were shifted for privacy often lie there.
    days = seconds // SECONDS_A_DAY
    late = np.flatnonzero((days > _LAST_LISTED_CLOCK_CHANGES) & (days < _LAST_YEAR))
    if len(late) and not zone.startswith(("+", "-")):
        local[late] = seconds[late] + _offsets(seconds[late], ZoneInfo(zone))
    return local


def _offsets(seconds: NDArray[np.int64], zone: ZoneInfo) -> NDArray[np.int64]:
    """Looked up for each day, and for each time only on the days when the clocks change."""

    def at(times: NDArray[np.int64]) -> NDArray[np.int64]:
        found = ((_EPOCH + timedelta(seconds=time)).astimezone(zone).utcoffset() for time in times.tolist())
        return np.array([(offset or timedelta()).total_seconds() for offset in found], np.int64)

    days, day = np.unique(seconds // SECONDS_A_DAY, return_inverse=True)
    morning, night = at(days * SECONDS_A_DAY), at((days + 1) * SECONDS_A_DAY)
    offsets, changing = morning[day], (morning != night)[day]
    offsets[changing] = at(seconds[changing])
    return offsets
