"""Diagnosed clouds. See `_core/physics/clouds.pyx`."""

from typing import Any

import numpy as np

from slsi.support.planet import saturation

HIGHEST_CLOUD = 9000  # Pa


def _ramp(x: Any) -> np.ndarray:
    return np.clip(x, 0, 1)


def diagnose(
    cover: np.ndarray,
    shared: np.ndarray,
    longwave_depth: np.ndarray,
    shortwave_depth: np.ndarray,
    clear_humidity: np.ndarray,
    total: np.ndarray,
    pressure: np.ndarray,
    interface_pressure: np.ndarray,
    height: np.ndarray,
    temperature: np.ndarray,
    humidity: np.ndarray,
    land: Any,
    convective_rain: Any,
    constants: bytes,
    threads: int,
) -> None:
    values = np.frombuffer(constants, cover.dtype)
    aloft, at_ground, convective, stratocumulus, water, droplet_radius, ice_factor, overlap = values[:8]
    anvil, continental, spread, gravity, heat_capacity, gas_constant, latent_heat = values[8:]
    ps, land = interface_pressure[-1], _ramp(land)

    weights = np.diff(np.clip(interface_pressure, 0.65 * ps, 0.75 * ps), axis=0) / (0.1 * ps)
    upper_temperature, upper_height = (weights * temperature).sum(0), (weights * height).sum(0)
    mean = (upper_temperature + temperature[-1]) / 2
    middle, slope = saturation(mean, 0.85 * ps)
    moist = 1 - (1 + latent_heat / gas_constant * middle / mean) / (1 + latent_heat / heat_capacity * slope)
    rise = upper_height - height[-1] - moist * (upper_height - 500)
    inversion = upper_temperature - temperature[-1] + gravity / heat_capacity * rise

    saturated, _ = saturation(temperature, pressure)
    relative, energy = humidity / saturated, heat_capacity * temperature + gravity * height
    sigma = pressure / ps
    width = (1 - aloft) * spread * np.minimum(1, 5 * sigma) * (1 - sigma**2) + (1 - at_ground) * sigma**2
    layered = 1 - np.sqrt(_ramp((1 - relative) / width))
    excess = energy[-1] - energy + latent_heat * (humidity[-1] - saturated)
    buoyant = _ramp(1 + excess / 2000) * _ramp(height / 400 - 1)
    rain = 86400 * np.maximum(0, convective_rain)
    anvils = anvil * rain / (rain + 10) * (1 + (continental - 1) * land) * _ramp((255 - temperature) / 20)
    cores = convective * np.log1p(rain) * (1 + land)
    towers = cores * buoyant + anvils * _ramp(excess / 1e4) * _ramp(relative)
    low = _ramp(np.minimum(height / 200 - 1, 4 - height / 500))
    deck = stratocumulus * (1 - land) * _ramp(inversion / 8) * low * _ramp(4 * relative - 2.6)
    cover[...] = (pressure > HIGHEST_CLOUD) * np.minimum(0.99, np.maximum(deck, np.maximum(towers, layered)))
    surplus = np.maximum(0, saturated - humidity) * cover / (1 - cover)
    clear_humidity[...] = humidity - np.minimum(np.maximum(0, humidity) / 2, surplus)

    above, below = cover[:-1], cover[1:]
    aligned = np.maximum(0, 1 + np.diff(height, axis=0) / overlap)
    shared[0], shared[1:] = 0, aligned * np.minimum(above, below) + (1 - aligned) * above * below
    total[...] = 1 - (1 - cover[0]) * np.prod(1 - (below - shared[1:]) / (1 - above), axis=0)

    mass = np.diff(interface_pressure, axis=0) / gravity
    scale_height = 700 * np.log1p(np.maximum(1, (humidity * mass).sum(0)))
    volume, thawed = gas_constant * temperature / pressure, _ramp((temperature - 238) / 25)
    content = np.minimum(water * np.exp(-height / scale_height) * volume, 0.15 * saturated)
    liquid = (cover > 0) * mass * thawed * content
    ice = (
        (cover > 0)
        * mass
        * (1 - thawed)
        * volume
        * 1e-5
        * ice_factor
        * np.clip((temperature - 200) / 33, 0, 1.5)
    )
    longwave_depth[...] = 150 * liquid + 75 * ice
    shortwave_depth[...] = 1.5e-3 / (droplet_radius * (1 - land / 4)) * liquid + 100 * ice
