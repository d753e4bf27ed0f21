"""A band of latitudes whose neighbours belong to other ranks."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from slsi._twin.layout import HALO, Parity
from slsi.errors import InputError
from slsi.numerics.backend import Backend
from slsi.numerics.latlon import Band, LatLonGrid
from slsi.numerics.ranks import Ranks

if TYPE_CHECKING:
    from slsi.numerics.mpi import MpiRanks, Parcels

FEWEST_ROWS = 2
OVERSHOOT = 1.25  # the most by which cubic interpolation to u and v points can lengthen a displacement
SOLVER_SHARE = 0.2  # the memory of the transposed spectrum, over that of the rest of the model


def make_band(grid: LatLonGrid, levels: int, backend: Backend, ranks: Ranks) -> Band:
    return (SplitBand if ranks.size > 1 else Band)(grid, levels, backend, ranks)


def partition(count: int, parts: int) -> np.ndarray:
    """Where each part begins, and the last ends. Any spare rows go to the middle: polar ones cost more."""
    sizes = np.full(parts, count // parts)
    spare = count % parts
    sizes[(parts - spare + 1) // 2 :][:spare] += 1
    return np.r_[0, sizes.cumsum()]


def own_rows(grid: LatLonGrid, ranks: Ranks) -> slice:
    if ranks.size > (most := grid.rows // FEWEST_ROWS):
        raise InputError(
            f"{ranks.size} ranks are too many for a grid of {grid.rows} rows: each needs {FEWEST_ROWS}. "
            f"Start at most {most}, with more threads in each, or choose a finer resolution."
        )
    return slice(*partition(grid.rows, ranks.size)[ranks.rank : ranks.rank + 2].tolist())


def memory_share(rows: int, ranks: int) -> float:
    """The fraction of a whole model's memory that one rank needs."""
    return 1 if ranks == 1 else (math.ceil(rows / ranks) * (1 + SOLVER_SHARE) + 2 * HALO + 2) / rows


class SplitBand(Band):
    """It gives the same numbers as the whole band: no sum runs over rows until they are joined."""

    ranks: "MpiRanks"
    usual_reach = HALO + 3  # enough for 170 m/s with the default step

    def __init__(self, grid: LatLonGrid, levels: int, backend: Backend, ranks: Ranks) -> None:
        super().__init__(grid, levels, backend, ranks)
        self.rows = own_rows(grid, ranks)
        self.mesh = self.mesh._replace(first_row=self.rows.start, rows=self.rows.stop - self.rows.start)
        self._edges = partition(grid.rows, ranks.size)
        self._wave_edges = partition(len(self.wavenumbers), ranks.size)
        self._waves = slice(*self._wave_edges[ranks.rank : ranks.rank + 2])
        self.wavenumbers = self.wavenumbers[self._waves]
        self._borrowed: dict[int, np.ndarray] = {}

    def exchange(self, fields: np.ndarray, *parities: Parity) -> None:
        self._fetch_rows(fields, HALO)
        super().exchange(fields, *parities)

    def upstream(self, fields: np.ndarray, displacements: list[np.ndarray], *parities: Parity) -> np.ndarray:
        depth = self._reach(displacements)
        if depth > self.mesh.halo(fields):
            narrow, fields = fields, self.backend.zeros(len(fields), *self.mesh.shape(halo=depth))
            self._own(fields)[...] = self._own(narrow)
        self._fetch_rows(fields, depth)
        super().exchange(fields, *parities)
        return fields

    def row_to_south(self, values: np.ndarray) -> np.ndarray:
        rank, row = self.ranks.rank, values[:1].copy()
        outgoing = [(rank + 1, values[-1:].copy())] if rank + 1 < self.ranks.size else []
        self.ranks.swap(f"passing a row of shape {row.shape}", outgoing, [(rank - 1, row)] if rank else [])
        return row

    def all_rows(self, values: np.ndarray) -> np.ndarray:
        return self.ranks.join(values, self._edges)

    @contextmanager
    def transposed(self, spectrum: np.ndarray) -> Iterator[list[np.ndarray]]:
        """Each message is a contiguous block that the solver works on in place, so nothing else is copied."""
        me, size, waves = self.ranks.rank, self.ranks.size, self._wave_edges
        others = [(me + offset) % size for offset in range(1, size)]
        if not self._borrowed:
            count, rows = len(self.wavenumbers), np.diff(self._edges)
            self._borrowed = {n: self.backend.zeros(count, rows[n], *spectrum.shape[2:]) for n in others}
        lent, borrowed = [(n, spectrum[waves[n] : waves[n + 1]]) for n in others], [*self._borrowed.items()]
        self.ranks.swap("the implicit solve", lent, borrowed, "transposes")
        yield [self._borrowed.get(rank, spectrum[self._waves]) for rank in range(size)]
        self.ranks.swap("the implicit solve", borrowed, lent, "transposes")

    def _own(self, fields: np.ndarray) -> np.ndarray:
        halo = self.mesh.halo(fields)
        return fields[..., halo : halo + self.mesh.rows, :, :]

    def _reach(self, displacements: list[np.ndarray]) -> int:
        """A depth of halo that holds every stencil.

        No parcel crosses more latitude than the length of its path. Staggering adds half a row to that, and
        the cubic one more. A displacement that is not a number fails the step anyway.
        """
        longest = [max(x.max(), -x.min()) for each in displacements for x in self._own(each)[:2]]
        arc = self.ranks.meet("trajectories", np.nan_to_num(np.hypot(max(longest[::2]), max(longest[1::2]))))
        return math.ceil(min(OVERSHOOT * arc / math.pi, 1) * self.grid.rows + 1.501)

    def _fetch_rows(self, fields: np.ndarray, depth: int) -> None:
        """Fill `depth` rows on each side from their owners, however many those are."""
        start, stop, edges = self.rows.start, self.rows.stop, self._edges
        origin = start - self.mesh.halo(fields)

        def parcels(rank: int, first: int, last: int) -> "Parcels":
            return [(rank, field[first - origin : last - origin]) for field in fields]

        outgoing: list[tuple[int, np.ndarray]] = []
        incoming: list[tuple[int, np.ndarray]] = []
        for rank in np.flatnonzero((edges[1:] > start - depth) & (edges[:-1] < stop + depth)).tolist():
            if rank != self.ranks.rank:
                south, north = edges[rank : rank + 2]
                outgoing += parcels(rank, max(start, south - depth), min(stop, north + depth))
                incoming += parcels(rank, max(south, start - depth), min(north, stop + depth))
        self.ranks.swap(f"the halos of {len(fields)} fields of {fields.shape[2:]}", outgoing, incoming)
