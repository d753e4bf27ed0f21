"""Maps of the sea that follow dates, and the interpolation that keeps their monthly means.

Time is measured by `month_count`, so a series in any calendar serves a run in any other.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from slsi.physics.climatology import month_count
from slsi.support.errors import InputError

DATED = {
    "tos": "sea temperature",
    "tos_anomaly": "sea anomaly",
    "siconc": "sea ice",
    "siconc_excess": "excess of sea ice",
}
"""The fields that may follow dates, and what messages call them."""
LONGEST_GAP = 1.5  # months
TOLERANCE = 1e-4  # of a monthly mean, in kelvin or as a fraction
FARTHEST = 20.0  # by which a mid-month value may pass a limit. A jump from no ice to all then errs by 0.003.


class Series(NamedTuple):
    """Maps for `set_surface`, with their times."""

    values: np.ndarray
    spans: np.ndarray
    """The first and last `month_count` of each map. They are equal unless it is a month's mean."""


def spans_name(name: str) -> str:
    """The name in `air.surface` of the spans of a field that is a series."""
    return f"{name}_spans"


def is_monthly(counts: np.ndarray) -> bool:
    return bool(np.all(np.diff(np.floor(counts)) == 1) and np.all(np.abs(np.diff(counts) - 1) < 0.2))


def is_over_a_year(counts: np.ndarray) -> bool:
    """Whether maps at these month counts are too many to be those of a year that repeats."""
    return len(counts) > 12 if is_monthly(counts) else bool(counts[-1] - counts[0] > 12.04)


def spans_of(counts: np.ndarray, what: str, are_means: bool = True) -> np.ndarray:
    """The spans of maps at these month counts. One map in each month is its mean, if they `are_means`."""
    steps = np.diff(counts)
    if not steps.size or not np.all(steps > 0):
        raise InputError(f"{what} cannot be followed in time. Give two or more dates, in order.")
    if steps.max() > LONGEST_GAP:
        before, after = (_month(each) for each in counts[steps.argmax() :][:2])
        raise InputError(
            f"{what} has no map between {before} and {after}. Give one for every month, or for a climatology "
            "add --sea-dates average."
        )
    if not is_monthly(counts):
        return np.stack([counts, counts], axis=1)
    return np.floor(counts)[:, None] + ([0, 1] if are_means else [0.5, 0.5])


def as_series(name: str, values: Any) -> Any:
    """A DataArray of the sea with over a year of dates as a `Series`, and anything else as it is."""
    for dim in getattr(values, "dims", ()) if name in DATED and not hasattr(values, "data_vars") else ():
        axis = getattr(values, "coords", {}).get(dim)
        if axis is not None and axis.dtype.kind in "MO" and hasattr(axis, "dt") and axis.size > 1:
            days = axis.dt.day - 1 + (axis.dt.hour + axis.dt.minute / 60) / 24
            counts = (12 * axis.dt.year + axis.dt.month - 1 + days / axis.dt.days_in_month).values
            if is_over_a_year(np.sort(counts)):
                return Series(values, spans_of(counts, f"The surface field {name}"))
    return values


def _month(count: float) -> str:
    year, month = divmod(math.floor(count), 12)
    return f"{year:04}-{month + 1:02}"


def require_dates(surface: Mapping[str, np.ndarray], *dates: Any) -> None:
    """Refuse dates that one of the surface's series does not reach. Instants reach one interval further."""
    for name, words in DATED.items():
        if (spans := surface.get(spans_name(name))) is None:
            continue
        reach = 1e-9 + (spans[0, 0] == spans[0, 1]) * np.diff(spans[:, 0]).max()
        for date in dates:
            if not spans[0, 0] - reach <= month_count(date) <= spans[-1, 1] + reach:
                raise InputError(
                    f"The given {words} covers {_month(spans[0].mean())} to {_month(spans[-1].mean())}, and "
                    f"the run needs it on {date.year:04}-{date.month:02}-{date.day:02}. Change the run's "
                    "start or length, or for a climatology add --sea-dates average."
                )


def at_time(values: np.ndarray, times: np.ndarray, date: Any) -> np.ndarray:
    """Interpolate maps linearly between their month counts. Beyond the ends they are held."""
    place = float(np.interp(month_count(date), times, np.arange(len(times))))
    earlier = min(int(place), len(times) - 2)
    return values[earlier] + (place - earlier) * (values[earlier + 1] - values[earlier])


def usual_maps(months: np.ndarray, spans: np.ndarray | None) -> np.ndarray:
    """Twelve monthly maps interpolated to the times of a series, or as they are if it has no `spans`."""
    if spans is None:
        return months
    earlier, weight = np.divmod(spans.mean(axis=1) - 0.5, 1)
    first, second = (months[(earlier.astype(int) + later) % 12] for later in (0, 1))
    return first + weight.astype(months.dtype)[:, None, None] * (second - first)


def mid_month_values(means: np.ndarray, low: float = -np.inf, high: float = np.inf) -> np.ndarray:
    """Values whose interpolation, clipped to the limits, has these monthly means (Taylor et al. 2000).

    Each month in turn takes a step of Newton's method with its neighbours held. Each point stops on its own,
    so the result does not depend on how the grid is split.
    """
    targets = np.clip(means, low, high).reshape(len(means), -1).astype(float)
    result, active = targets.copy(), np.arange(targets.shape[1])
    months, nudge = np.arange(len(means)), 1e-3
    for _ in range(100):
        values, wanted, is_moving = result[:, active], targets[:, active], np.zeros(active.size, bool)
        for own in months[::2], months[1::2]:
            around = [values[np.clip(own + shift, 0, months[-1])] for shift in (-1, 1)]
            now = _clipped_mean(values[own], around, low, high)
            error = wanted[own] - now
            step = np.copysign(nudge, error)
            slope = (_clipped_mean(values[own] + step, around, low, high) - now) / step
            # Where the clipping hides a month's value the slope vanishes, so a step may only double it.
            most = 0.5 + np.abs(values[own] - wanted[own])
            change = np.clip(error / np.maximum(slope, 1e-6), -most, most) * (np.abs(error) > TOLERANCE)
            moved = np.clip(values[own] + change, low - FARTHEST, high + FARTHEST)
            is_moving |= (moved != values[own]).any(axis=0)
            values[own] = moved
        result[:, active] = values
        if not (active := active[is_moving]).size:
            break
    return result.reshape(means.shape).astype(means.dtype)


def _clipped_mean(middle: np.ndarray, around: list[np.ndarray], low: float, high: float) -> np.ndarray:
    """The mean over a month of the clipped lines from its middle value to those of the months around."""
    total = np.zeros_like(middle)
    for neighbour in around:
        edge = (middle + neighbour) / 2
        least, most = np.minimum(middle, edge), np.maximum(middle, edge) + 1e-9
        first, last = np.clip(least, low, high), np.clip(most, low, high)
        below, above = (np.clip(x / (most - least), 0, 1) for x in (low - least, most - high))
        total += below * first + above * last + (1 - below - above) * (first + last) / 2
    return total / 2
