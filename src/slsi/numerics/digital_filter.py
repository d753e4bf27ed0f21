"""Digital-filter initialisation (Lynch and Huang 1992)."""

from collections.abc import Callable, Sequence

import numpy as np

from slsi.errors import InstabilityError


def low_pass_weights(span: float, dt: float) -> np.ndarray:
    """Weights of the states 0, 1, 2, ... steps to each side, out to `span`.

    A Lanczos-windowed filter that removes periods shorter than twice the span. Over both sides they sum
    to one.
    """
    steps = np.arange(max(1, round(span / dt)) + 1)
    weights = np.sinc(steps / steps[-1]) * np.sinc(steps / (steps[-1] + 1))
    return weights / (2 * weights.sum() - weights[0])


def filter_in_time(
    groups: Callable[[], Sequence[np.ndarray]], advance: Callable[[float, int], None], span: float, dt: float
) -> None:
    """Replace a state by the weighted mean of a run backward and a run forward from it.

    `groups` gives the arrays that hold the state now, with rows on their second axis. `advance` takes a step
    of the given length, and is told how many it has taken in that direction.
    """
    start = [group.copy() for group in groups()]
    change = [np.zeros_like(group) for group in start]
    for signed_dt in (-dt, dt):
        try:
            for taken, weight in enumerate(low_pass_weights(span, dt)[1:]):
                advance(signed_dt, taken)
                for total, now, first in zip(change, groups(), start, strict=True):
                    for j in range(total.shape[1]):
                        total[:, j] += float(weight) * (now[:, j] - first[:, j])
        except InstabilityError as error:
            raise InstabilityError(
                f"The digital filter went unstable, before the run began. {error}"
            ) from None
        finally:
            for now, first in zip(groups(), start, strict=True):
                now[...] = first
    for now, total in zip(groups(), change, strict=True):
        now += total
