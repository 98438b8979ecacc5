"""Time zones, as files and users name them."""

import datetime
import re
import zoneinfo
from functools import lru_cache

import numpy as np

from bidadj.formats.times.stamps import as_datetime
from bidadj.model.arrays import Vector

HOURS_AHEAD = {  # of UTC. CST and IST are left out, as each names several zones.
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2},
    **{"MESZ": 2, "EET": 2, "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
}
OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+]?)(0?\d|1[0-4])(?::?([0-5]\d))?")


@lru_cache(maxsize=256)
def zone_named(name: str, is_of_one_time: bool = False) -> datetime.tzinfo | None:
    """Return the zone, if the name is known.

    Beside one time, CET is an hour ahead of UTC. As a whole file's zone it has a summer time too.
    """
    if offset := OFFSET.fullmatch(name):
        ahead = datetime.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return datetime.timezone(-ahead if offset[1] == "-" else ahead)
    if not (is_of_one_time and name in HOURS_AHEAD):
        try:
            return zoneinfo.ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            pass
    if name in HOURS_AHEAD:
        return datetime.timezone(datetime.timedelta(hours=HOURS_AHEAD[name]))
    return None


def offsets_of(local: Vector, zones: list[str], otherwise: str | None) -> Vector:
    """Return the minutes by which each time is ahead of UTC; or NaN for all, if one is unknown.

    A time that comes again is taken to be after the clocks went back.
    """
    offsets, seen = [], set[float]()
    for minute, name in zip(local.tolist(), zones, strict=True):
        if not (zone := zone_named(name, is_of_one_time=True) or zone_named(otherwise or "")):
            return np.full(len(local), np.nan)
        ahead = zone.utcoffset(None)  # which only a zone with no summer time can say
        if ahead is None:
            ahead = zone.utcoffset(as_datetime(minute).replace(fold=minute in seen))
        offsets.append(ahead.total_seconds() / 60 if ahead else 0.0)
        seen.add(minute)
    return np.array(offsets)
