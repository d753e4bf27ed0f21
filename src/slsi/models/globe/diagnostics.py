"""Quantities derived from the state, for some rows of the band at a time. Arrays are (row, level, column)."""

import numpy as np

from slsi.models.globe.dynamics import Dynamics
from slsi.planet import REFERENCE_PRESSURE

TOTALS = {
    "mass": {"long_name": "mass of the atmosphere", "units": "kg"},
    "energy": {"long_name": "enthalpy, potential and kinetic energy of the atmosphere", "units": "J"},
    "angular_momentum": {"long_name": "axial angular momentum of the atmosphere", "units": "kg m2 s-1"},
}
MAXIMA = {
    "courant": {"long_name": "greatest horizontal Courant number", "units": "1"},
    "vertical_courant": {"long_name": "greatest vertical Courant number", "units": "1"},
    "lipschitz": {"long_name": "time step times the greatest rate of stretching or rotation", "units": "1"},
}


class Block:
    """Some rows of the state, with the wind at their mass points."""

    def __init__(self, dynamics: Dynamics, wind: np.ndarray, rows: slice) -> None:
        self.dynamics, self.rows, self.levels = dynamics, rows, dynamics.modes.levels
        self.u, self.v, self.descent = (self._at(component) for component in wind)
        self.divergence, self.temperature = self._at(dynamics.state[2]), self._at(dynamics.state[3])
        self.ps = REFERENCE_PRESSURE * np.exp(self._at(dynamics.surface[0])[:, 0])
        self.ground = self._at(dynamics.surface[1])[:, 0]
        grid, real = dynamics.band.grid, self.u.dtype
        self.dy = grid.dy
        self.cos, self._south, self._north = (
            values[dynamics.band.rows][rows, None, None].astype(real)
            for values in (grid.cos, grid.edge_cos[:-1], grid.edge_cos[1:])
        )

    def _at(self, field: np.ndarray, north: int = 0, east: int = 0) -> np.ndarray:
        return self.dynamics.mesh.inner(field, north, east)[self.rows]

    def vorticity(self) -> np.ndarray:
        """The circulation around each cell over its area."""
        u, v, at = *self.dynamics.state[:2], self._at
        south, here, north = (at(u, row) + at(u, row, -1) for row in (-1, 0, 1))
        zonal = self._south * (south + here) - self._north * (here + north)
        meridional = at(v, 0, 1) + at(v, 1, 1) - at(v, 0, -1) - at(v, 1, -1)
        return (zonal + meridional) / (4 * self.dy * self.cos)

    def omega(self) -> np.ndarray:
        """dp/dt: the advection of pressure, less the divergence of the mass above."""
        P, at = self.dynamics.surface[0], self._at
        slopes = self.u * (at(P, 0, 1) - at(P, 0, -1)) / self.cos + self.v * (at(P, 1) - at(P, -1))
        advection = slopes / (2 * self.dy)
        outflow = self.levels.thickness[:, None] * (self.divergence + advection)
        rate = self.levels.full[:, None] * advection - np.cumsum(outflow, axis=1) + outflow / 2
        return (self.ps[:, None] * rate).astype(self.u.dtype)

    def column_totals(self, angular_momentum: bool) -> dict[str, np.ndarray]:
        """Per square metre."""
        planet, thickness = self.dynamics.modes.planet, self.levels.thickness.astype(self.u.dtype)
        mass = self.ps.astype(float) / planet.gravity
        specific = planet.heat_capacity * self.temperature + (self.u * self.u + self.v * self.v) / 2
        totals = {"mass": mass, "energy": mass * (np.einsum("k,jki->ji", thickness, specific) + self.ground)}
        if angular_momentum:
            arm = planet.radius * self.cos[:, 0].astype(float)
            mean_u = np.einsum("k,jki->ji", thickness, self.u)
            totals["angular_momentum"] = mass * arm * (mean_u + planet.rotation_rate * arm)
        return totals

    def row_maxima(self, dt: float) -> dict[str, np.ndarray]:
        u, v, at = *self.dynamics.state[:2], self._at
        stretching = (at(v, 1) - at(v)) / self.dy
        interfaces = np.gradient(self.descent, axis=1) if len(self.levels) > 1 else self.descent
        shear = (at(u, 1) - at(u, -1)) / (2 * self.dy)
        gradients = stretching, self.divergence - stretching, shear, self.vorticity() + shear, interfaces
        rates = {
            "courant": np.maximum(np.abs(self.u) / self.cos, np.abs(self.v)) / self.dy,
            "vertical_courant": np.abs(self.descent),
            "lipschitz": np.abs(gradients).max(axis=0),
        }
        return {name: dt * rate.max(axis=(1, 2)) for name, rate in rates.items()}
