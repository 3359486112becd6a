"""Times of day in zones whose clocks change."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

HOUR = np.timedelta64(1, "h")

# One zone for each common rule on when the clocks change.
_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "Europe/Moscow"),
    *("America/New_York", "America/Mexico_City", "America/Sao_Paulo"),
    *("America/Santiago", "Australia/Sydney", "Pacific/Auckland"),
    *("Asia/Jerusalem", "Asia/Tehran", "Africa/Cairo"),
)


class Moments(NamedTuple):
    """What the local clock showed and, if the labels say so, the same in UTC."""

    local: NDArray[np.datetime64]
    utc: NDArray[np.datetime64] | None = None

    @classmethod
    def from_index(cls, dates: pd.DatetimeIndex) -> Moments:
        utc = None if dates.tz is None else dates.tz_convert(None).to_numpy()
        return cls(dates.tz_localize(None).to_numpy(), utc)

    @classmethod
    def from_objects(cls, values: Sequence[date]) -> Moments:
        """From dates or datetimes, each of which may have an offset of its own."""
        stamps = [pd.Timestamp(value) for value in values]
        local = np.array([s.tz_localize(None).asm8 for s in stamps], "datetime64[ms]")
        return cls.from_offsets(local, [stamp.utcoffset() for stamp in stamps])

    @classmethod
    def from_offsets(
        cls, local: NDArray[Any], offsets: Sequence[timedelta | None]
    ) -> Moments:
        if any(offset is None for offset in offsets):
            return cls(local)
        return cls(local, local - np.array(offsets, "timedelta64[s]"))


def without_skipped_hours(local: NDArray[Any]) -> NDArray[Any]:
    """Local times with no zone, closed up where the clocks went forward."""
    distinct = np.unique(local)
    moves = np.diff(distinct)
    if not len(moves):
        return local
    step = moves.min()
    unseen = distinct[:-1][moves == step + HOUR] + step
    if not len(unseen) or step > HOUR:
        return local
    skipped = unseen[:0]
    for _, zoned in _in_each_zone(unseen, ambiguous=False, nonexistent="NaT"):
        if zoned.isna().sum() > len(skipped):
            skipped = unseen[zoned.isna()]
    return local - HOUR * np.searchsorted(skipped, local)


def zone_that_repeats(local: NDArray[Any]) -> str | None:
    """A zone whose clocks show each of these times twice, as they go back."""
    zones = _in_each_zone(local, ambiguous="NaT", nonexistent="shift_forward")
    return next((zone for zone, zoned in zones if zoned.isna().all()), None)


def _in_each_zone(
    local: NDArray[Any], **options: Any
) -> Iterator[tuple[str, pd.DatetimeIndex]]:
    for zone in _ZONES:
        with suppress(KeyError):  # a system without the database of zones
            yield zone, pd.DatetimeIndex(local).tz_localize(zone, **options)
