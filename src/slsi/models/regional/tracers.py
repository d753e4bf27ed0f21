"""Tracers: mixing ratios that follow the scheme's trajectories, and relax on the rim like the rest."""

import numpy as np

from slsi.errors import InstabilityError
from slsi.models.regional.boundary import TRACERS, Boundary


class Tracers:
    def __init__(self, boundary: Boundary, limited: bool) -> None:
        self.boundary, self.domain, self.limited = boundary, boundary.domain, limited
        self.units: dict[str, str] = {}
        """For each tracer's name, in the order of the fields."""
        self.fields = self._new_fields = self.domain.group(0)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.fields[list(self.units).index(name)]

    def set(self, name: str, units: str, values: np.ndarray | float) -> None:
        """The rim holds these values, unless the driver gives others."""
        domain, boundary = self.domain, self.boundary
        if name not in self.units:
            self.fields, boundary.tracers = self._grown(self.fields), self._grown(boundary.tracers)
            self._new_fields = domain.group(len(self.fields))
        self.units[name] = units
        number = list(self.units).index(name)
        for group in self.fields, boundary.tracers:
            domain.assign(group[number, None], values)
        boundary.forget()

    def _grown(self, group: np.ndarray) -> np.ndarray:
        grown = self.domain.group(len(group) + 1)
        grown[:-1] = group
        return grown

    def add(self, name: str, first: int, change: np.ndarray) -> None:
        """To the levels from `first` down."""
        field = self[name]
        self.domain.mesh.inner(field)[:, first : first + change.shape[1]] += change
        self.domain.mesh.pad(field)
        self.domain.extend(field[None])
        if not np.isfinite(field).all():
            raise InstabilityError(f"Tracer {name} is no longer finite. Check its values and its sources.")

    def advance(self, displacement: np.ndarray, end: float) -> None:
        domain, new = self.domain, self._new_fields
        domain.kernels.interpolation.carry_scalars(
            new, self.fields, displacement, domain.mesh, 0, self.limited, domain.threads
        )
        self.boundary.relax([new], self.boundary.weights, end, TRACERS)
        domain.extend(new)
        self.fields, self._new_fields = new, self.fields
