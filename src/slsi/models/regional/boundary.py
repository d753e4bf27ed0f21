"""Relaxation of the domain's rim towards a driver (Davies 1976)."""

import bisect
from collections.abc import Callable, Sequence

import numpy as np

from slsi.errors import InputError
from slsi.models.regional.domain import Domain, Fields

PRESCRIBED = 0.5  # of the rim: five cells of ten, which a jet of 70 m/s crosses in the default step
READ_AHEAD = 2**28  # bytes of the driver's states that are read before they are needed

Groups = Sequence[np.ndarray]


def rim_weights(depth: np.ndarray, cells: int) -> np.ndarray:
    """One where a jet's trajectories come from outside, then falling to zero on the first interior cell."""
    taper = np.maximum(depth / cells - PRESCRIBED, 0) / (1 - PRESCRIBED)
    return np.where(depth < cells, np.cos(np.pi / 2 * taper) ** 2, 0)


class Boundary:
    """The driver's states, in the form that a scheme relaxes to, and their interpolation in time."""

    def __init__(self, domain: Domain, convert: Callable[[Fields], Groups]) -> None:
        self.domain, self._convert = domain, convert
        self.initial = domain.fields()
        """The state that is held without a driver, and while the digital filter runs."""
        self.times: list[float] = []
        self._read: Callable[[int], Fields] = lambda _index: self.initial
        self._frames: dict[int | None, Groups] = {}

    def follow(self, times: Sequence[float], read: Callable[[int], Fields]) -> None:
        """Reading ahead finds a fault in the driver before the run, as far as memory allows."""
        self.times, self._read = list(times), read
        self.forget()
        for index in range(min(len(times), max(2, READ_AHEAD // self.initial[0].nbytes))):
            self._frame(index)

    def forget(self) -> None:
        self._frames.clear()

    def _frame(self, index: int | None) -> Groups:
        if index not in self._frames:
            self._frames[index] = self._convert(self.initial if index is None else self._read(index))
        return self._frames[index]

    def at(self, time: float | None) -> tuple[Groups, Groups, float]:
        """The states before and after a time, and the part of the way between them that it lies."""
        if time is None or not self.times:
            return self._frame(None), self._frame(None), 0.0
        index = min(max(bisect.bisect_left(self.times, time), 1), len(self.times) - 1)
        for past in [key for key in self._frames if key is None or key < index - 1]:
            del self._frames[past]
        first, last = self.times[index - 1 : index + 1]
        return self._frame(index - 1), self._frame(index), min(max((time - first) / (last - first), 0), 1)

    def require(self, time: float) -> None:
        """Refuse to start a step at a time beyond the driver's."""
        if self.times and not self.times[0] - 1e-3 <= time < self.times[-1] - 1e-3:
            raise InputError(
                f"The driver lasts from {self.times[0] / 3600:g} h to {self.times[-1] / 3600:g} h, so no "
                f"step can start at {time / 3600:g} h. Shorten the run, or give the driver more times."
            )

    def relax(self, groups: Groups, weights: np.ndarray, time: float | None) -> None:
        domain, (before, after, fraction) = self.domain, self.at(time)
        for group, first, last in zip(groups, before, after, strict=True):
            mesh = domain.mesh._replace(levels=group.shape[2])
            domain.kernels.plane.relax(group, first, last, fraction, weights, mesh, domain.threads)
