"""Deep and shallow convection, by the mass fluxes of two entraining plumes."""

import math
from dataclasses import dataclass

import numpy as np

from slsi.physics.parameterisation import Parameterisation
from slsi.physics.precipitation import FALLING, fall_settings
from slsi.physics.process import Atmosphere, Diagnostic, Tendencies
from slsi.physics.tiles import latest
from slsi.support.constants import constant

SOURCE = 0.05  # the share of a column's mass, at its base, that feeds the plumes
VAPOUR_BUOYANCY = 0.07  # the buoyancy of a flux of latent heat, over that of an equal flux of sensible heat
SEA_FLUXES = {"hfss": 10.0, "hfls": 100.0}  # W/m2, taken where no process supplies them
DRAUGHTS = "deep mass", "deep kept", "shallow mass", "shallow kept", "sinking mass"  # no tracer's names


@dataclass(kw_only=True, eq=False)
class MoistConvection(Parameterisation[None]):
    """A deep plume that rains and consumes its own buoyancy, and a shallow one driven by surface fluxes.

    The deep one has a downdraught, and carries the wind. All move the passive tracers as they move humidity.
    Without the tracer hus it reports no precipitation, and changes nothing.
    """

    time_scale: float = constant(
        14400.0, "s", "in which subsidence removes the deep plume's buoyancy", (1, 1e9), (2000, 130000)
    )
    entrainment: float = constant(3.6e-5, "1/Pa", "the deep plume's intake near the ground", (0, 1e-3))
    detrainment: float = constant(8e-6, "1/Pa", "the share of its mass that it sheds", (0, 1e-3))
    conversion: float = constant(1.2e-3, "1/Pa", "the share of its condensate that falls out", (0, 1))
    trigger: float = constant(
        200.0, "J/kg", "the inhibition that stops three quarters of its updraughts", (0.1, 1e3), (20, 1e3)
    )
    ventilation: float = constant(
        0.046, "", "the shallow plume's mass flux, over density and velocity", (0, 1)
    )
    shallow_entrainment: float = constant(2e-4, "1/Pa", "its intake near the ground", (0, 1e-2))
    shallow_conversion: float = constant(1e-5, "1/Pa", "the share of its condensate that falls out", (0, 1))
    shallow_trigger: float = constant(
        6.0, "J/kg", "the inhibition that stops three quarters of it", (0.1, 1e3)
    )
    excess: float = constant(
        0.02, "", "the fraction by which updraughts are moister than their source", (0, 0.1)
    )
    overshoot: float = constant(
        0.3, "", "the share of stopped shallow updraughts that mix upward", (0, 1), (0, 1)
    )
    evaporation: float = constant(1.5e-6, "m/(kg s)^0.5", "of falling rain, times sigma", (0, 1))
    over_land: float = constant(0.3, "", "a factor on the deep plume's entrainment inland", (0, 10))
    land_excess: float = constant(0.03, "", "what is added to its excess there", (0, 0.05))
    glaciation: float = constant(5.0, "", "a factor on both plumes' conversion below -25 °C", (0, 100))
    downdraught: float = constant(0.38, "", "the downdraught's mass flux, over the deep plume's", (0, 1))
    momentum: float = constant(0.5, "", "the deep plume's transport of wind, over that of a tracer", (0, 1))
    delay: float = constant(
        0.013, "K m2/W", "the buoyancy that it leaves, over the land's flux of virtual heat", (0, 1)
    )

    diagnostics = FALLING | {
        "prc": Diagnostic(
            "kg m-2 s-1", "convective precipitation", "convective_precipitation_flux", mean=True
        )
    }

    def respond(self, air: Atmosphere, memory: None) -> tuple[Tendencies, None]:
        total, snow = (np.zeros(air.ps.shape, air.kernels.dtype) for _ in range(2))
        results = {"pr": total, "prc": total, "prsn": snow}
        if "hus" not in air.tracers:
            return results, None
        sensible, latent = (air.surface.get(name, default) for name, default in SEA_FLUXES.items())
        passive = air.passive_tracers
        rates = air._rates("ta", "hus", "ua", "va", buffered=[*passive, *DRAUGHTS * bool(passive)])
        fluxes = [rates.pop(name) for name in DRAUGHTS if passive]
        updraughts = [fluxes[:2], fluxes[2:4]] if passive else []
        air.kernels.plumes.convect(
            rates["ta"], rates["hus"], rates["ua"], rates["va"], total, snow,
            air.ta, air.tracers["hus"], air.ua, air.va, *air.pressures, air.height,
            sensible + VAPOUR_BUOYANCY * latent, latest(air, "sftlf", 0), self._settings(air),
            fall_settings(air, self.evaporation), air.kernels.threads, updraughts, *fluxes[4:],
        )  # fmt: skip
        for name in passive:
            air.kernels.tracer_columns.convect(
                rates[name],
                air.tracers[name],
                updraughts,
                fluxes[4],
                air.pressures.interfaces,
                air.dt,
                air.kernels.threads,
            )
        return results | rates, None

    def _settings(self, air: Atmosphere) -> dict[str, object]:
        # Finer grids resolve stronger ascent, which convection must keep up with.
        time_scale = self.time_scale * math.sqrt(max(air.spacing, 1e4) / 2e5)
        return vars(air.planet) | {
            "dt": air.dt,
            "source": SOURCE,
            "excess": self.excess,
            "relaxation": -math.expm1(-air.dt / time_scale),
            "ventilation": self.ventilation,
            "over_land": self.over_land,
            "land_excess": self.land_excess,
            "glaciation": self.glaciation,
            "delay": self.delay,
            "downdraught": self.downdraught,
            "momentum": self.momentum,
            "deep": {
                "entrainment": self.entrainment,
                "detrainment": self.detrainment,
                "conversion": self.conversion,
                "energy": self.trigger,
                "overshoot": 0.0,
            },
            "shallow": {
                "entrainment": self.shallow_entrainment,
                "detrainment": 1.5 * self.shallow_entrainment,
                "conversion": self.shallow_conversion,
                "energy": self.shallow_trigger,
                "overshoot": self.overshoot,
            },
        }
