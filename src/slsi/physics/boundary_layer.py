"""Surface fluxes and turbulent mixing."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from slsi.physics.climatology import frozen
from slsi.physics.parameterisation import Parameterisation
from slsi.physics.process import Atmosphere, Diagnostic, Layers, Tendencies
from slsi.physics.tiles import KINDS, RESULTS, Tile, air_at_ground, given, mean_albedo, tile_diagnostics
from slsi.support.constants import constant
from slsi.support.planet import LATENT_HEAT, STEFAN_BOLTZMANN

TOP = 0.1  # of the surface pressure; the air above is left alone
CONDUCTANCE = "the conductance"  # the name of a buffer, which no tracer can have

PLAIN_GROUND = {
    "land": {"insulation": 0, "albedo": 0.2, "roughness": 0.1, "resistance": 100, "warmest": 400},
    "sea": {"insulation": 0, "albedo": 0.07, "roughness": 0, "resistance": 0, "warmest": 400},
    "ice": {"insulation": 0, "albedo": 0.65, "roughness": 1e-3, "resistance": 0, "warmest": 400},
}
"""What each tile is like, unless a process says otherwise."""

OUTPUT = {
    "ts": Diagnostic("K", "skin temperature", "surface_temperature"),
    "tas": Diagnostic("K", "temperature at 2 m", "air_temperature", height=2),
    "uas": Diagnostic("m s-1", "eastward wind at 10 m", "eastward_wind", height=10),
    "vas": Diagnostic("m s-1", "northward wind at 10 m", "northward_wind", height=10),
    "hfss": Diagnostic("W m-2", "sensible heat flux", "surface_upward_sensible_heat_flux", mean=True),
    "evspsbl": Diagnostic("kg m-2 s-1", "evaporation", "water_evapotranspiration_flux", mean=True),
    "tauu": Diagnostic("Pa", "eastward stress", "surface_downward_eastward_stress", mean=True, written=False),
    "tauv": Diagnostic(
        "Pa", "northward stress", "surface_downward_northward_stress", mean=True, written=False
    ),
    "zmla": Diagnostic(
        "m", "depth of the boundary layer", "atmosphere_boundary_layer_thickness", written=False
    ),
    "rlus_excess": Diagnostic(
        "W m-2", "emission beyond rlus, which the air absorbs", mean=True, written=False
    ),
}
"""What the kernel finds for the whole cell."""


@dataclass(frozen=True)
class SurfaceLayer:
    """What the boundary layer remembers from one step to the next."""

    speed: np.ndarray
    """The speed of the lowest level's wind, as the last step's mixing left it."""
    albedo: np.ndarray | None
    """The albedo that was given to `set_surface`, if one was."""
    fixed: dict[str, np.ndarray]
    """The fractions and temperatures of the tiles, for use where no process supplies them."""


@dataclass(kw_only=True, eq=False)
class BoundaryLayer(Parameterisation[SurfaceLayer]):
    """Implicit mixing of wind, heat, moisture and tracers, solved with the skins of land, sea and ice.

    Without a land or an ocean process, that surface is held at the `ts` or `tos` given to `set_surface`, or
    else at the first temperature of the air. It is all sea unless `sftlf` or `siconc` is given.
    """

    diagnostics: ClassVar[Mapping[str, Diagnostic]] = {
        **OUTPUT,
        "hfls": Diagnostic("W m-2", "latent heat flux", "surface_upward_latent_heat_flux", mean=True),
        "albedo": Diagnostic("1", "albedo of the ground", "surface_albedo", written=False),
        **{name: item for kind in KINDS for name, item in tile_diagnostics(kind, *RESULTS).items()},
    }

    memory_type = SurfaceLayer

    least_wind: float = constant(
        1.0, "m/s", "stands for unresolved motion over land", (0.01, 100), (0.01, 10)
    )
    least_sea_wind: float = constant(2.2, "m/s", "the same at sea", (0.01, 100), (0.01, 10))
    charnock: float = constant(
        0.011, "", "the waves' roughness, times gravity over the squared friction velocity", (0, 1)
    )
    critical_richardson: float = constant(
        0.3, "", "the bulk Richardson number at the layer's top", (0.01, 10)
    )
    entrainment: float = constant(0.2, "", "the flux of buoyancy at its top, over that at the ground", (0, 1))
    stable_length: float = constant(30.0, "m", "the mixing length of shear", (0, 1e4))
    unstable_length: float = constant(150.0, "m", "the mixing length of static instability", (0, 1e4))

    def initial_memory(self, air: Atmosphere) -> tuple[Tendencies, SurfaceLayer]:
        skin = frozen(given(air, "ts", air_at_ground(air)))
        speed = frozen(np.hypot(air.ua[-1], air.va[-1]))
        albedo = frozen(given(air, "albedo")) if "albedo" in air.surface else None
        fixed = {f"{kind}_temperature": skin for kind in KINDS}
        for name, source, otherwise in (
            ("land_fraction", "sftlf", 0), ("ice_fraction", "siconc", 0), ("sea_temperature", "tos", skin)
        ):  # fmt: skip
            fixed[name] = frozen(given(air, source, otherwise))
        memory = SurfaceLayer(speed, albedo, fixed)
        land, sea, ice = tiles = self._tiles(air, memory)
        ts = (
            land.fraction * skin
            + sea.fraction * sea.temperature
            + ice.fraction * np.minimum(skin, ice.warmest)
        )
        return {"ts": ts, "albedo": mean_albedo(tiles)}, memory

    def respond(self, air: Atmosphere, memory: SurfaceLayer) -> tuple[Tendencies, SurfaceLayer]:
        surface, planet, humid = air.surface, air.planet, "hus" in air.tracers
        tiles, dark = self._tiles(air, memory), _row_of(0, air.ps.shape[1], air.kernels.dtype)
        albedo = mean_albedo(tiles)
        sunlight, rlds, rlus = surface.get("rsds", dark), dark, dark
        if "rsus" in surface:  # the tiles share what the radiation left at the ground, by their own albedos
            sunlight = (sunlight - surface["rsus"]) / np.maximum(1 - albedo, 1e-6)
        if "rlds" in surface:
            rlds = surface["rlds"]
            rlus = surface["rlus"] if "rlus" in surface else STEFAN_BOLTZMANN * surface["ts"] ** 4
        fields = {
            "ta": air.ta, "ua": air.ua, "va": air.va, "height": air.height,
            "interface_pressure": air.pressures.interfaces,
        }  # fmt: skip
        first = int((air.lev < TOP).sum())
        fields = {name: values[first:] for name, values in fields.items()}
        fields |= {"speed": memory.speed, "sunlight": sunlight, "rlds": rlds, "rlus": rlus}
        fields["hus"] = air.tracers["hus"][first:] if humid else dark
        settings = {name: getattr(self, name) for name in BoundaryLayer.__dataclass_fields__} | {
            "dt": air.dt, "gravity": planet.gravity, "gas_constant": planet.gas_constant,
            "heat_capacity": planet.heat_capacity, "latent_heat": LATENT_HEAT * humid,
            "stefan": STEFAN_BOLTZMANN * ("rlds" in surface),
        }  # fmt: skip

        kernels, passive = air.kernels, air.passive_tracers
        buffers = air._rates("ta", "hus", "ua", "va", buffered=passive + [CONDUCTANCE] * bool(passive))
        tendencies = {name: values[first:] for name, values in buffers.items()}
        results, by_tile = air.maps(*OUTPUT, "speed"), [air.maps(*RESULTS) for _ in KINDS]
        mixing = {"conductance": tendencies.pop(CONDUCTANCE)} if passive else {}
        kernels.turbulence.mix(
            tendencies, results | mixing, by_tile, fields, tiles, settings, kernels.threads
        )
        for name in passive:
            kernels.tracer_columns.diffuse(
                tendencies[name], air.tracers[name][first:], mixing["conductance"],
                fields["interface_pressure"], air.dt, planet.gravity, kernels.threads,
            )  # fmt: skip
        memory = replace(memory, speed=frozen(results.pop("speed")))
        if not humid:
            del tendencies["hus"]
        for kind, found in zip(KINDS, by_tile, strict=True):
            results |= {f"{kind}_{name}": values for name, values in found.items()}
        results |= {"hfls": LATENT_HEAT * results["evspsbl"], "albedo": albedo}
        return {name: Layers(first, values) for name, values in tendencies.items()} | results, memory

    def _tiles(self, air: Atmosphere, memory: SurfaceLayer) -> list[Tile]:
        def find(kind: str, name: str) -> Any:
            key = f"{kind}_{name}"
            values = air.surface.get(key, memory.fixed.get(key))
            if values is None:
                values = _row_of(PLAIN_GROUND[kind][name], air.ps.shape[1], air.kernels.dtype)
            if name == "albedo" and memory.albedo is not None:
                return np.where(np.isnan(memory.albedo), values, memory.albedo)
            return values

        land = find("land", "fraction")
        ice = (1 - land) * find("ice", "fraction")
        return [
            Tile(fraction, *(find(kind, name) for name in Tile._fields[1:]))
            for kind, fraction in zip(KINDS, (land, 1 - land - ice, ice), strict=True)
        ]


@functools.lru_cache
def _row_of(value: float, columns: int, dtype: np.dtype) -> np.ndarray:
    """Return a read-only row of one value, which the kernel reads faster than one number."""
    return frozen(np.full((1, columns), value, dtype))
