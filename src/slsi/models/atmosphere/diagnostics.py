"""Quantities derived from the state, for some rows at a time. Arrays are (row, level, column)."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from slsi.numerics.backend import Backend
from slsi.numerics.patch import Metrics, Patch
from slsi.numerics.vertical import VerticalModes
from slsi.support.field_groups import Air, Fields
from slsi.support.planet import LATENT_HEAT, REFERENCE_PRESSURE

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
ON_REQUEST = {
    "hur": {"standard_name": "relative_humidity", "long_name": "relative humidity", "units": "%"},
    "theta": {
        "standard_name": "air_potential_temperature",
        "long_name": "potential temperature",
        "units": "K",
    },
    "pv": {
        "standard_name": "ertel_potential_vorticity",
        "long_name": "potential vorticity",
        "units": "K m2 kg-1 s-1",
    },
}
PARCEL = {
    "cape": {
        "standard_name": "atmosphere_convective_available_potential_energy_wrt_surface",
        "long_name": "convective available potential energy",
        "units": "J kg-1",
    },
    "cin": {
        "standard_name": "atmosphere_convective_inhibition_wrt_surface",
        "long_name": "convective inhibition",
        "units": "J kg-1",
    },
}
"""The maps that describe the ascent of the air on the lowest level."""


def relative_humidity(
    kernels: Backend, humidity: np.ndarray, temperature: np.ndarray, pressure: np.ndarray
) -> np.ndarray:
    """The relative humidity in per cent, over water or ice as the physics takes it."""
    relative = np.empty(temperature.shape, kernels.dtype)
    kernels.humidity.relative(relative, humidity, temperature, pressure, kernels.threads)
    return relative


def column_energy(patch: Patch, modes: VerticalModes, fields: Fields, air: Air) -> np.ndarray:
    """The mean of cp Tv + |V|^2 / 2 in each column, as (row, column)."""
    mean, shares = patch.group(1, 1), modes.levels.share_table(patch.kernels.dtype)
    # The kernel sums two fields with their factors. The second is here the virtual temperature.
    patch.kernels.conservation.energy(
        mean, air, air.virtual_temperature[None], fields.ground, shares, 0.0, modes.planet.heat_capacity,
        patch.mesh, patch.threads,
    )  # fmt: skip
    return patch.mesh.inner(mean)[0, :, 0]


class Block:
    """Some rows of a state, with methods that derive the diagnostics there."""

    def __init__(self, patch: Patch, modes: VerticalModes, fields: Fields, air: Air, rows: slice) -> None:
        """The potential vorticity needs the padding and the halo of `air.ta`."""
        self.mesh, self.levels, self.planet = patch.mesh, modes.levels, modes.planet
        self.upper_air, self.air, self.rows = fields.upper_air, air, rows
        self._kernels = patch.kernels
        self._log_pressure = fields.ground.log_surface_pressure
        self.ps = REFERENCE_PRESSURE * np.exp(self.at(self._log_pressure)[:, 0])
        self.geopotential = self.at(fields.ground.surface_geopotential)[:, 0]
        self._area, self._lat = patch.metrics.area[rows, 0], patch.coordinates()[0][rows]
        self._metrics = Metrics(*(values[rows].astype(air.dtype) for values in patch.metrics))

    def at(self, field: np.ndarray, north: int = 0, east: int = 0) -> np.ndarray:
        return self.mesh.inner(field, north, east)[self.rows]

    def vorticity(self) -> np.ndarray:
        """The circulation around each cell over its area."""
        u, v, at, metrics = self.upper_air.u, self.upper_air.v, self.at, self._metrics
        south, here, north = (at(u, row) + at(u, row, -1) for row in (-1, 0, 1))
        zonal = metrics.south * (south + here) - metrics.north * (here + north)
        meridional = at(v, 0, 1) + at(v, 1, 1) - at(v, 0, -1) - at(v, 1, -1)
        return (zonal + meridional) * (metrics.per_column / 4)

    def divergence(self) -> np.ndarray:
        u, v, at, metrics = self.upper_air.u, self.upper_air.v, self.at, self._metrics
        return metrics.per_column * (at(u) - at(u, 0, -1) + metrics.north * at(v, 1) - metrics.south * at(v))

    @cached_property
    def _cells_per_second(self) -> tuple[np.ndarray, np.ndarray]:
        """The wind at mass points, along the rows and across them."""
        u, v, at = self.upper_air.u, self.upper_air.v, self.at
        east = 9 * (at(u) + at(u, 0, -1)) - at(u, 0, 1) - at(u, 0, -2)
        north = 9 * (at(v) + at(v, 1)) - at(v, -1) - at(v, 2)
        return east * (self._metrics.per_column / 16), north * (self._metrics.per_row / 16)

    @cached_property
    def _pressure_advection(self) -> np.ndarray:
        """The advection of the surface pressure, V.grad ln ps."""
        (east, north), P, at = self._cells_per_second, self._log_pressure, self.at
        return (east * (at(P, 0, 1) - at(P, 0, -1)) + north * (at(P, 1) - at(P, -1))) / 2

    @cached_property
    def _vertical_velocities(self) -> tuple[np.ndarray, ...]:
        return self.levels.vertical_velocities(self.divergence(), self._pressure_advection, self.ps[:, None])

    def eta_dot(self) -> np.ndarray:
        return self._vertical_velocities[0]

    def omega(self) -> np.ndarray:
        return self.ps[:, None] * self._vertical_velocities[1]

    def relative_humidity(self, humidity: np.ndarray) -> np.ndarray:
        pressure = self.levels.pressure(self.ps[:, None])
        columns = (x.swapaxes(0, 1) for x in (humidity, self.at(self.air.ta), pressure))
        return relative_humidity(self._kernels, *columns).swapaxes(0, 1)

    def lifted_parcel(self, humidity: np.ndarray) -> dict[str, np.ndarray]:
        """CAPE and CIN, as (row, column)."""
        (cape, cin), kernels = np.empty((2, *self.ps.shape), self.air.dtype), self._kernels
        columns = (
            x.swapaxes(0, 1) for x in (self.at(self.air.ta), humidity, self.levels.pressure(self.ps[:, None]))
        )
        temperature, humidity, pressure = columns
        settings = vars(self.planet) | {"latent_heat": LATENT_HEAT}
        kernels.buoyancy.lift(cape, cin, temperature, humidity, pressure, settings, kernels.threads)
        return {"cape": cape, "cin": cin}

    def potential_temperature(self, north: int = 0, east: int = 0) -> np.ndarray:
        temperature, log_pressure = (self.at(x, north, east) for x in (self.air.ta, self._log_pressure))
        return self.levels.potential_temperature(temperature, log_pressure, self.planet.kappa)

    def potential_vorticity(self) -> np.ndarray:
        """Ertel's potential vorticity in its hydrostatic form, with derivatives along the model's levels."""
        theta, (east, north), metrics = self.potential_temperature, self._cells_per_second, self._metrics
        d_dp = partial(self.levels.pressure_derivative, ps=self.ps[:, None])
        aspect = metrics.per_column / metrics.per_row
        tilting = d_dp(east) / aspect * (theta(1) - theta(-1)) - d_dp(north) * aspect * (
            theta(0, 1) - theta(0, -1)
        )
        return -self.planet.gravity * ((metrics.coriolis + self.vorticity()) * d_dp(theta()) + tilting / 2)

    def row_totals(self, name: str, energy: np.ndarray | None) -> np.ndarray:
        """Each row's part of one of the `TOTALS`. That of the energy needs the patch's `column_energy`."""
        planet, at, air = self.planet, self.at, self.air
        mass = self.ps.astype(float) / planet.gravity * self._area
        if name == "energy":
            assert energy is not None
            mass *= energy[self.rows] + self.geopotential
        elif name == "angular_momentum":
            arm = planet.radius * np.cos(np.radians(self._lat))
            mass *= arm * (self.levels.column_mean(at(air.ua), self.ps[:, None]) + planet.rotation_rate * arm)
        return mass.sum(axis=1)

    def row_maxima(self, name: str, dt: float) -> np.ndarray:
        """Each row's value of one of the `MAXIMA`."""
        u, v, at, per_row = self.upper_air.u, self.upper_air.v, self.at, self._metrics.per_row
        descent = self.levels.in_levels(self.eta_dot())
        rates: tuple[np.ndarray, ...] = self._cells_per_second if name == "courant" else (descent,)
        if name == "lipschitz":
            stretching, shear = per_row * (at(v, 1) - at(v)), per_row / 2 * (at(u, 1) - at(u, -1))
            vertical = np.gradient(descent, axis=1) if len(self.levels) > 1 else descent
            rates = stretching, self.divergence() - stretching, shear, self.vorticity() + shear, vertical
        return dt * np.abs(rates).max(axis=(0, 2, 3))


DERIVED: dict[str, Callable[[Block], np.ndarray]] = {
    "vorticity": Block.vorticity,
    "divergence": Block.divergence,
    "wap": Block.omega,
    "theta": Block.potential_temperature,
    "pv": Block.potential_vorticity,
}
