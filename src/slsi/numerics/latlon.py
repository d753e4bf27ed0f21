"""The latitude-longitude C grid, and the band of it that one process holds."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from slsi._twin.layout import HALO, Mesh, Parity, Point
from slsi.numerics.backend import Backend
from slsi.numerics.ranks import Ranks

SMOOTHING_LATITUDE = 70.0  # degrees; poleward of it, extrapolation ignores waves shorter than it resolves


class LatLonGrid:
    """Square cells in degrees. Mass points lie half a cell from the poles, and v points on them."""

    def __init__(self, rows: int, radius: float) -> None:
        self.rows, self.columns, self.radius = rows, 2 * rows, radius
        self.spacing = 180 / rows
        self.dy = radius * math.pi / rows
        self.lon = np.arange(self.columns) * self.spacing
        self.lat = (np.arange(rows) + 0.5) * self.spacing - 90
        self.edge_lat = np.arange(rows + 1) * self.spacing - 90
        self.cos = np.cos(np.radians(self.lat))
        self.edge_cos = np.r_[0, np.cos(np.radians(self.edge_lat[1:-1])), 0]
        self.weights = self.cos / (self.cos.sum() * self.columns)
        """The fraction of the sphere in one cell of each row."""

    def metrics(self, rotation_rate: float) -> np.ndarray:
        """For each row: 1/dx; divergence per unit v on its north and south edges; f; f on the latter."""
        east = 1 / (self.dy * self.cos)
        coriolis = [2 * rotation_rate * np.sin(np.radians(lat)) for lat in (self.lat, self.edge_lat[:-1])]
        return np.column_stack([east, east * self.edge_cos[1:], east * self.edge_cos[:-1], *coriolis])

    def smoothing_passes(self) -> np.ndarray:
        """For each row, how often its spacing must double to reach that at SMOOTHING_LATITUDE."""
        doublings = np.ceil(np.log2(math.cos(math.radians(SMOOTHING_LATITUDE)) / self.cos))
        return np.clip(doublings, 0, math.log2(self.columns) - 1).astype(np.intc)


class Band:
    """The rows of a grid that this process owns, and every operation that reaches beyond them.

    Here they are all of its rows. `bands.SplitBand` does the same for one of several ranks.
    """

    usual_reach = HALO
    """The halo of fields that are interpolated at departure points."""

    def __init__(self, grid: LatLonGrid, levels: int, backend: Backend, ranks: Ranks | None = None) -> None:
        self.grid, self.backend, self.ranks = grid, backend, ranks or Ranks()
        self.mesh = Mesh(grid.columns, grid.rows, levels, 0, grid.rows, True, grid.radius)
        self.rows = slice(0, grid.rows)
        self.wavenumbers = np.arange(grid.columns // 2 + 1)
        """Those that this process solves for."""

    def group(self, members: int, levels: int | None = None, deep: bool = False) -> np.ndarray:
        """Fields with halos. Making them `deep` spares `upstream` a copy."""
        return self.backend.zeros(members, *self.mesh.shape(levels, self.usual_reach if deep else HALO))

    def coordinates(self, point: Point = Point.MASS) -> tuple[np.ndarray, np.ndarray]:
        """Latitudes as a column and longitudes as a row, in degrees."""
        lat = self.grid.edge_lat if point == Point.V else self.grid.lat
        return lat[self.rows, None], self.grid.lon[None, :] + self.grid.spacing / 2 * (point == Point.U)

    def exchange(self, fields: np.ndarray, *parities: Parity) -> None:
        """Fill the halos of a group. Members without a parity are scalars."""
        self.backend.poles.fold(
            fields, bytes(parities).ljust(len(fields), b"\0"), self.mesh, self.backend.threads
        )

    def upstream(self, fields: np.ndarray, displacements: list[np.ndarray], *parities: Parity) -> np.ndarray:
        """The group, or a copy, with halos filled as far as these displacements lead."""
        self.exchange(fields, *parities)
        return fields

    def row_to_south(self, values: np.ndarray) -> np.ndarray:
        """The row before the first of a plain array. At the pole any will do."""
        return values[:1]

    def all_rows(self, values: np.ndarray) -> np.ndarray:
        """Join everyone's values, which come one for each row, into those of the whole grid."""
        return values

    def mean(self, values: np.ndarray) -> float:
        """The global mean of a (row, column) array."""
        return float((self.all_rows(values.sum(axis=-1, dtype=float)) * self.grid.weights).sum())

    @contextmanager
    def transposed(self, spectrum: np.ndarray) -> Iterator[list[np.ndarray]]:
        """Lend every band's rows of this process's wavenumbers, then put what they become in `spectrum`."""
        yield [spectrum]
