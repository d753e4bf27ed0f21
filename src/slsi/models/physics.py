"""Physics: any callable that takes an `Atmosphere` and returns tendencies. The built-in ones are examples."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from slsi.numerics.backend import Backend
from slsi.options import DAY
from slsi.planet import REFERENCE_PRESSURE, Planet

BOUNDARY_LAYER_TOP = 0.7  # sigma


@dataclass(frozen=True)
class Atmosphere:
    """The state at the start of a step, in SI units, at mass points.

    Arrays broadcast to (level, lat, lon), with the top level first. They are read-only, and valid only
    during the call.
    """

    time: float
    """Seconds since the start."""
    dt: float
    planet: Planet
    lat: np.ndarray
    """Degrees, as is `lon`."""
    lon: np.ndarray
    sigma: np.ndarray
    thickness: np.ndarray
    """Of each layer, in sigma."""
    orog: np.ndarray
    ps: np.ndarray
    ta: np.ndarray
    ua: np.ndarray
    va: np.ndarray
    tracers: Mapping[str, np.ndarray]
    _kernels: Backend = field(repr=False)

    @property
    def pressure(self) -> np.ndarray:
        return self.sigma * self.ps


class Layers(NamedTuple):
    """A tendency for the levels from `first` down, as many as `values` has. It spares work on the others."""

    first: int
    values: np.ndarray


Tendencies = Mapping[str, Any]
"""Rates of change per second of "ua", "va", "ta" or a tracer: numbers, arrays or `Layers`."""

Process = Callable[[Atmosphere], Tendencies]


def _relax_wind(air: Atmosphere, rate: np.ndarray, target: Callable[[np.ndarray], Any]) -> Tendencies:
    """Damp the wind on the adjacent levels where `rate` is positive, without overshooting in one step."""
    (levels,) = np.nonzero(rate.ravel() > 0)
    if not levels.size:
        return {}
    layers = slice(levels[0], levels[-1] + 1)
    rate = np.expm1(-rate[layers] * air.dt) / air.dt
    winds = {"ua": air.ua[layers], "va": air.va[layers]}
    return {name: Layers(levels[0], rate * target(wind)) for name, wind in winds.items()}


def _boundary_layer(air: Atmosphere) -> np.ndarray:
    return np.maximum(0, (air.sigma - BOUNDARY_LAYER_TOP) / (1 - BOUNDARY_LAYER_TOP))


def drag(air: Atmosphere) -> Tendencies:
    """Linear friction below sigma 0.7, with a time scale of a day at the ground (Held and Suarez 1994)."""
    return _relax_wind(air, _boundary_layer(air) / DAY, lambda wind: wind)


def sponge(air: Atmosphere) -> Tendencies:
    """Damp departures from the zonal mean above sigma 0.1, with a time scale of half a day at the top."""
    rate = 2 / DAY * np.maximum(0, 1 - air.sigma / 0.1) ** 2
    return _relax_wind(air, rate, lambda wind: wind - wind.mean(axis=-1, keepdims=True))


def convection(air: Atmosphere) -> Tendencies:
    """Dry convective adjustment: mix unstable layers to neutrality within the step."""
    temperature, kernels = air.ta.swapaxes(0, 1), air._kernels
    rate = np.empty(temperature.shape, temperature.dtype)
    exner = air.sigma.ravel() ** air.planet.kappa
    kernels.sources.adjust(rate, temperature, air.thickness.ravel(), exner, 1 / air.dt, kernels.threads)
    return {"ta": rate.swapaxes(0, 1)}


def held_suarez(air: Atmosphere) -> Tendencies:
    """The idealised climate of Held and Suarez (1994): drag, and relaxation to a zonal temperature."""
    cos_squared, kappa = np.cos(np.radians(air.lat)) ** 2, air.planet.kappa
    surface = air.ps / REFERENCE_PRESSURE
    # Their formula, parted into factors that vary with level and latitude, and with position alone.
    equilibrium = np.empty_like(air.ta)
    np.subtract(
        255 + cos_squared * (60 - 10 * np.log(air.sigma)), 10 * cos_squared * np.log(surface), out=equilibrium
    )
    equilibrium *= surface**kappa
    equilibrium *= air.sigma**kappa
    np.maximum(equilibrium, 200, out=equilibrium)
    equilibrium -= air.ta
    equilibrium *= (1 / 40 + (1 / 4 - 1 / 40) * _boundary_layer(air) * cos_squared**2) / DAY
    return {"ta": equilibrium, **drag(air)}


PROCESSES: dict[str, Process] = {
    "drag": drag,
    "convection": convection,
    "sponge": sponge,
    "held-suarez": held_suarez,
}
