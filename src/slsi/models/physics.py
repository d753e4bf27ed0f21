"""Physics: any callable that takes an `Atmosphere` and returns tendencies. The built-in ones are examples."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from slsi.numerics.backend import Backend
from slsi.options import DAY
from slsi.planet import REFERENCE_PRESSURE, VAPOUR_WEIGHT, Planet, saturation_pressure

BOUNDARY_LAYER_TOP = 0.7  # sigma
FRICTION_TOP = 0.85  # sigma
ROUGHNESS = 2e-4, 0.2  # m: of the sea, and of land on average
SHORE = 100.0  # m; lower ground counts as partly sea
KARMAN = 0.4
LATENT_HEAT = 2.5e6  # J/kg
VAPOUR_GAS_CONSTANT = 461.5  # J/kg/K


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


def friction(air: Atmosphere) -> Tendencies:
    """The stress of a neutral logarithmic wind profile, over sea or land, spread up to sigma 0.85."""
    scale_height = air.planet.gas_constant / air.planet.gravity * air.ta[-1]
    height = np.maximum(-np.log(air.sigma[-1]) * scale_height, 10)
    sea, land = ((KARMAN / np.log(height / length)) ** 2 for length in ROUGHNESS)
    coefficient = sea + (land - sea) * np.clip(air.orog / SHORE, 0, 1)
    stress = np.maximum(air.thickness.cumsum(axis=0) - FRICTION_TOP, 0) ** 2  # at each layer's base
    first = int(np.argmax(stress > 0))
    share = (np.diff(stress, axis=0, prepend=stress[:1] * 0) / (stress[-1] * air.thickness))[first:]
    rate = (
        np.expm1(-air.dt * share * (coefficient * np.hypot(air.ua[-1], air.va[-1]) / scale_height)) / air.dt
    )
    return {"ua": Layers(first, rate * air.ua[first:]), "va": Layers(first, rate * air.va[first:])}


def condensation(air: Atmosphere) -> Tendencies:
    """Vapour beyond saturation falls out within the step, and leaves its latent heat. Needs hus."""
    if "hus" not in air.tracers:
        return {}
    warming = LATENT_HEAT / air.planet.heat_capacity
    saturated = saturation_pressure(air.ta)
    saturated *= VAPOUR_WEIGHT / air.sigma
    saturated /= air.ps
    rate = np.maximum(air.tracers["hus"] - saturated, 0)
    # The warmed air holds more, by the law of Clausius and Clapeyron.
    rate /= air.dt + air.dt * warming * LATENT_HEAT / VAPOUR_GAS_CONSTANT * saturated / air.ta**2
    return {"hus": -rate, "ta": warming * rate}


def sponge(air: Atmosphere) -> Tendencies:
    """Damp departures from the mean of a row above sigma 0.1, with a time scale of half a day at the top."""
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
    "friction": friction,
    "convection": convection,
    "condensation": condensation,
    "sponge": sponge,
    "held-suarez": held_suarez,
}
