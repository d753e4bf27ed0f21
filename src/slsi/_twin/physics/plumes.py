"""Moist convection by two entraining plumes. See `_core/physics/plumes.pyx`."""

from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from slsi._twin.physics.falling import Shower, frozen_share
from slsi.support.planet import VAPOUR_EXCESS, saturation


def convect(
    heating: np.ndarray,
    moistening: np.ndarray,
    u_rate: np.ndarray,
    v_rate: np.ndarray,
    precipitation: np.ndarray,
    snowfall: np.ndarray,
    temperature: np.ndarray,
    humidity: np.ndarray,
    u: np.ndarray,
    v: np.ndarray,
    pressure: np.ndarray,
    interface_pressure: np.ndarray,
    height: np.ndarray,
    buoyancy_flux: Any,
    land: Any,
    settings: Mapping[str, Any],
    fall: Mapping[str, float],
    threads: int,
    updraughts: Sequence[Sequence[np.ndarray]] = (),
    downdraught: np.ndarray | None = None,
) -> None:
    dt, gravity, heat_capacity = settings["dt"], settings["gravity"], settings["heat_capacity"]
    air = SimpleNamespace(temperature=temperature, frozen=frozen_share(temperature))
    air.humidity = np.broadcast_to(np.maximum(0, humidity), temperature.shape)
    air.energy, air.weight = (
        temperature + gravity / heat_capacity * height,
        np.diff(interface_pressure, axis=0),
    )
    depth, beneath = (
        settings["source"] * interface_pressure[-1],
        interface_pressure[-1] - interface_pressure[1:],
    )
    inside = np.clip(depth - beneath, 0, air.weight)
    air.fed, air.mixed, air.ascent = inside / depth, inside / (beneath + inside), air.weight - inside
    air.lift = settings["gas_constant"] * air.ascent / pressure
    air.sigma = pressure / interface_pressure[-1]
    air.exposure = air.ascent * air.sigma**2
    air.saturated, air.slope = saturation(temperature, pressure)
    air.efficiency = 1 / (1 + fall["latent"] * air.slope)
    air.ripening = air.ascent * (1 + (settings["glaciation"] - 1) * np.clip((273 - temperature) / 25, 0, 1))

    land = np.clip(land, 0, 1)
    inland = np.maximum(0, 2 * land - 1)
    deep_kind = settings["deep"] | {"excess": settings["excess"] + settings["land_excess"] * inland}
    deep_kind["entrainment"] *= 1 + (settings["over_land"] - 1) * inland
    kinds = deep_kind, settings["shallow"] | {"excess": settings["excess"]}
    keeps = [(1 - air.mixed) / (1 + kind["entrainment"] * air.exposure) for kind in kinds]

    deep, buoyancy, extent, demand = _rise(air, kinds[0], fall)
    buoyancy = np.maximum(0, buoyancy - settings["delay"] * land * np.maximum(0, buoyancy_flux) * extent)
    stability = (deep[0, :-1] * np.maximum(0, -np.diff(air.energy, axis=0))).sum(axis=0)
    rained = deep[3].sum(axis=0) / np.maximum(1e-6, (air.fed * air.humidity).sum(axis=0))
    strength = (
        settings["relaxation"] * np.clip(2.5 * rained - 0.5, 0, 1) * buoyancy / np.maximum(1, stability)
    )
    deep *= np.minimum(0.6 / demand, strength)

    shallow, _, _, demand = _rise(air, kinds[1], fall)
    density = pressure[-1] / (settings["gas_constant"] * temperature[-1])
    cube = 700 * gravity / heat_capacity * np.maximum(0, buoyancy_flux) / (density * temperature[-1])
    shallow *= np.minimum(0.25 / demand, settings["ventilation"] * gravity * dt * density * np.cbrt(cube))

    for (flux, kept), plume, keep in zip(updraughts, (deep, shallow), keeps, strict=False):
        flux[...], kept[...] = plume[0], keep

    mass, heat, water, rain = deep + shallow
    shower = Shower(fall)
    heat_down: Any = 0.0
    water_down: Any = 0.0
    wanted = settings["downdraught"] * deep[0] * np.clip(3 * air.sigma - 1.7, 0, 1)
    draught = SimpleNamespace(mass=0.0, energy=0.0, water=0.0)
    for k, weight in enumerate(air.weight):
        taken = _sink(air, k, draught, wanted[k], shower.water - shower.snow, fall["latent"])
        shower.water -= taken
        mass[k] -= draught.mass
        heat[k] -= draught.mass * (draught.energy - air.energy[k])
        water[k] -= draught.mass * (draught.water - air.humidity[k])
        if downdraught is not None:
            downdraught[k] = draught.mass
        frozen = air.frozen[k] * rain[k]
        released = fall["latent"] * (rain[k] - taken) + fall["fusion"] * frozen
        warming = (heat[k] + heat_down + released) / (weight + mass[k])
        gain = (water[k] + water_down - rain[k] + taken) / (weight + mass[k])
        heat_down, water_down = mass[k] * warming - heat[k], mass[k] * gain - water[k]
        lack = 0.9 * air.saturated[k] - air.humidity[k] - gain
        cooled, evaporated = shower.fall_through(
            temperature[k] + warming, air.sigma[k] * lack / air.saturated[k], lack * air.efficiency[k], weight
        )
        shower.water += rain[k]
        shower.snow += frozen
        heating[k], moistening[k] = (warming + cooled) / dt, (gain + evaporated) / dt
    precipitation[:], snowfall[:] = shower.water / (gravity * dt), shower.snow / (gravity * dt)

    for rate, wind in (u_rate, u), (v_rate, v):
        change, friction = _carry(wind, settings["momentum"] * deep[0], keeps[0], air.weight)
        rate[...] = change / dt
        heating += friction / (heat_capacity * dt)


def _sink(
    air: SimpleNamespace, k: int, draught: SimpleNamespace, wanted: np.ndarray, rain: Any, latent: float
) -> np.ndarray:
    """Take the downdraught through layer k, and return the rain that evaporates into it."""
    leaving = np.minimum(wanted, draught.mass + 0.05 * air.weight[k])
    mass = np.maximum(1e-9, np.maximum(leaving, draught.mass))
    warmth = draught.mass / mass * (draught.energy - air.energy[k])
    water = air.humidity[k] + draught.mass / mass * (draught.water - air.humidity[k])
    lack = 0.9 * (air.saturated[k] + air.slope[k] * warmth) - water
    taken = np.maximum(0, np.minimum(0.3 * rain, mass * air.efficiency[k] * lack))
    draught.mass, draught.water = leaving, water + taken / mass
    draught.energy = air.energy[k] + warmth - latent * taken / mass
    return taken


def _carry(
    wind: np.ndarray, mass: np.ndarray, kept: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The change of a wind in a step, and the kinetic energy that turns into heat."""
    lifted, change, stress = np.zeros((3, *mass.shape), mass.dtype)
    carried: Any = 0.0
    for k in reversed(range(len(mass))):
        lifted[k] = mass[k] * (carried - wind[k])
        carried = wind[k] + kept[k] * (carried - wind[k])
    for k in range(len(mass)):
        stress[k] = lifted[k - 1] - mass[k - 1] * change[k - 1] if k else 0
        change[k] = (lifted[k] - stress[k]) / (weight[k] + mass[k])
    return change, stress * np.diff(wind + change / 2, axis=0, prepend=0) / weight


def _rise(air: SimpleNamespace, kind: Mapping[str, Any], fall: Mapping[str, float]) -> tuple[np.ndarray, ...]:
    """A unit plume's fluxes of mass, heat and water and its rain; its summed buoyancy, extent and demand."""
    transport = np.zeros((4, *air.energy.shape), air.energy.dtype)
    flux, energy, water, gained, summed, extent, demand = np.zeros(
        (7, *air.energy.shape[1:]), air.energy.dtype
    )
    for k in reversed(range(len(air.energy))):
        ascent, humidity = air.ascent[k], air.humidity[k]
        growth = 1 + kind["entrainment"] * air.exposure[k]
        kept = (1 - air.mixed[k]) / growth
        warmer, moister = energy - air.energy[k], water - humidity
        warmth = kept * warmer
        water = humidity + kept * moister + kind["excess"] * air.mixed[k] / growth * humidity
        saturated = np.maximum(0, air.saturated[k] + air.slope[k] * warmth)
        liquid = air.efficiency[k] * np.maximum(0, water - saturated)
        rain = liquid - liquid / (1 + kind["conversion"] * air.ripening[k])
        freezing = fall["fusion"] * air.frozen[k] * rain
        lightness = VAPOUR_EXCESS * (water - liquid - humidity) - (liquid - rain)
        buoyancy = warmth + fall["latent"] * liquid + freezing + air.temperature[k] * lightness
        work = buoyancy * air.lift[k]
        passing = np.clip(1 + work / (2 * (kind["energy"] + gained)), 0, 1) ** 2
        entering = passing + kind["overshoot"] * (1 - passing)
        supply, mass = flux + air.fed[k], flux * entering
        total = supply * entering * growth
        transport[:, k] = mass, mass * warmer, mass * moister, total * rain
        flux = supply * passing * growth / (1 + kind["detrainment"] * ascent)
        flux = np.where(1e-3 * ascent < flux * air.weight[k], flux, 0)
        energy, water = air.energy[k] + warmth + fall["latent"] * rain + freezing, water - rain
        gained = (gained + 0.15 * np.maximum(0, work)) / growth
        summed = summed + total * np.maximum(0, buoyancy) * ascent
        extent = extent + total * ascent
        demand = np.maximum(demand, (total - mass) / air.weight[k])
    return transport, summed, extent, np.maximum(1e-9, demand)
