"""Large-scale condensation, with snow, melting and the evaporation of what falls."""

import math
from dataclasses import dataclass

from slsi.physics.parameterisation import Parameterisation
from slsi.physics.process import Atmosphere, Diagnostic, Tendencies
from slsi.support.constants import constant
from slsi.support.planet import FUSION_HEAT, LATENT_HEAT

MELTING_TIME = 7200.0  # s, in which enough snow cools a layer to freezing
FALLING = {
    "pr": Diagnostic("kg m-2 s-1", "precipitation", "precipitation_flux", mean=True),
    "prsn": Diagnostic("kg m-2 s-1", "snowfall", "snowfall_flux", mean=True),
}


def spread_factor(air: Atmosphere) -> float:
    """The range of relative humidity within this grid's cells, over that within a cell of 200 km."""
    return min(1.5, (air.spacing / 2e5) ** (1 / 3))


def fall_settings(air: Atmosphere, evaporation: float) -> dict[str, float]:
    """The settings with which the kernels let rain and snow fall, melt and evaporate in one step."""
    return {
        "latent": LATENT_HEAT / air.planet.heat_capacity,
        "fusion": FUSION_HEAT / air.planet.heat_capacity,
        "evaporation": evaporation * math.sqrt(air.dt / air.planet.gravity),
        "melting": -math.expm1(-air.dt / MELTING_TIME),
    }


@dataclass(kw_only=True, eq=False)
class Precipitation(Parameterisation[None]):
    """Vapour beyond saturation falls out within the step, and some falls from nearly saturated cells.

    Without the tracer hus it reports no precipitation, and changes nothing.
    """

    spread: float = constant(
        0.36, "", "of the relative humidity within a cell of 200 km", (0, 0.5), (0.02, 0.5)
    )
    conversion_time: float = constant(
        1800.0, "s", "in which the cloud water of an unsaturated cell falls out", (1, 1e9), (300, 36000)
    )
    evaporation: float = constant(1e-6, "m/(kg s)^0.5", "of falling rain", (0, 1), (2e-7, 3e-5))

    diagnostics = FALLING | {
        "prw": Diagnostic("kg m-2", "precipitable water", "atmosphere_mass_content_of_water_vapor"),
    }

    def respond(self, air: Atmosphere, memory: None) -> tuple[Tendencies, None]:
        results = air.maps("pr", "prsn", "prw")
        rates = air._rates("ta", "hus")
        settings = {
            "dt": air.dt,
            "gravity": air.planet.gravity,
            "spread": self.spread * spread_factor(air),
            "conversion": -math.expm1(-air.dt / self.conversion_time),
        }
        air.kernels.condensing.precipitate(
            rates["ta"], rates["hus"], results["pr"], results["prsn"], results["prw"],
            air.ta, air.tracers.get("hus", 0.0), *air.pressures,
            settings, fall_settings(air, self.evaporation), air.kernels.threads,
        )  # fmt: skip
        return results | rates if "hus" in air.tracers else results, None
