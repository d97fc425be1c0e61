"""Orders are dated to the second, so under format 2 whatever starts or leaves does so on a whole one."""

import math

SECOND = 1 / 3600
ROUNDING = 5e-7
"""Hours that are closer than this to a whole second are on it."""


def snapped(hour: float) -> float:
    """The whole second that the hour is on but for rounding, or else the hour itself."""
    if not math.isfinite(hour):
        return hour
    whole = round(hour * 3600) / 3600
    return whole if abs(whole - hour) <= ROUNDING else hour


def next_second(hour: float) -> float:
    """The first whole second from the hour."""
    return math.ceil((hour - ROUNDING) * 3600) / 3600


def last_second(hour: float) -> float:
    """The last whole second up to the hour."""
    return math.floor((hour + ROUNDING) * 3600) / 3600
