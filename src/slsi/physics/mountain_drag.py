"""Drag from mountains that the grid does not resolve, and from other gravity waves at the model's top."""

from dataclasses import dataclass

import numpy as np

from slsi.physics.climatology import frozen, packaged
from slsi.physics.parameterisation import Parameterisation
from slsi.physics.process import Atmosphere, Tendencies
from slsi.physics.tiles import latest
from slsi.support.constants import constant
from slsi.support.options import DAY

SPACINGS = 25e3, 50e3, 100e3, 250e3, 600e3  # m, of the grids whose unresolved heights the package has
SMALL_SCALES = 50e3  # m: what this spacing leaves unresolved causes form drag


def unresolved_variance(air: Atmosphere, spacing: float) -> np.ndarray:
    """Return the variance in m2 of Earth's heights in each cell, at scales that this spacing cannot hold."""
    maps = packaged("mountains", "orog_std")
    position = float(np.interp(np.log(spacing), np.log(SPACINGS), range(len(SPACINGS))))
    weights = np.maximum(0, 1 - abs(np.arange(len(SPACINGS)) - position))
    # Below the finest map, variance falls with scale as the spectrum of Beljaars et al. (2004) does.
    weights *= min(1, spacing / SPACINGS[0]) ** 0.9
    variance = sum(weight * values**2 for weight, values in zip(weights, maps.values, strict=True) if weight)
    return maps._replace(values=np.asarray(variance)).on(air)


@dataclass(frozen=True)
class UnresolvedHeights:
    """The standard deviations of Earth's heights within each cell, in metres."""

    deviation: np.ndarray
    """The standard deviation at all the scales which the grid cannot hold."""
    roughness: np.ndarray
    """The standard deviation at the small scales alone, which cause form drag."""


@dataclass(kw_only=True, eq=False)
class MountainDrag(Parameterisation[UnresolvedHeights]):
    """Gravity waves, blocking and form drag, with the lost kinetic energy returned as heat.

    The mountains are Earth's, but none stands where the model's ground is at sea level or the surface field
    sftlf is zero. The surface field orog_std, in metres, replaces their standard deviation where it is
    not NaN.
    """

    memory_type = UnresolvedHeights

    waves: float = constant(1.6e-5, "1/m", "the coefficient of the waves' stress", (0, 1))
    froude: float = constant(
        0.7, "", "a wave's greatest height, times buoyancy frequency over wind", (0.01, 10)
    )
    blocking: float = constant(
        1.1e-5, "1/m", "the deceleration of blocked air, over its squared speed", (0, 1)
    )
    form: float = constant(3.5e-7, "m^-1.8", "the coefficient of turbulent form drag", (0, 1))
    top_rate: float = constant(
        1 / (16 * DAY), "1/s", "the rate of the friction at zero pressure", (0, 1), (1e-7, 3e-5)
    )
    top_pressure: float = constant(3000.0, "Pa", "at which that friction vanishes", (1, 1e7), (50, 15000))

    def initial_memory(self, air: Atmosphere) -> tuple[Tendencies, UnresolvedHeights]:
        deviation, roughness = (
            frozen(np.sqrt(unresolved_variance(air, spacing)))
            for spacing in (air.spacing, min(air.spacing, SMALL_SCALES))
        )
        return {}, UnresolvedHeights(deviation, roughness)

    def respond(self, air: Atmosphere, memory: UnresolvedHeights) -> tuple[Tendencies, UnresolvedHeights]:
        deviation, roughness = self._heights(air, memory)
        rates = air._rates("ua", "va", "ta")
        air.kernels.mountains.drag(
            rates["ua"], rates["va"], rates["ta"], air.ua, air.va, air.ta, *air.pressures, air.height,
            deviation, roughness, vars(air.planet) | vars(self) | {"dt": air.dt}, air.kernels.threads,
        )  # fmt: skip
        return rates, memory

    def _heights(self, air: Atmosphere, earth: UnresolvedHeights) -> tuple[np.ndarray, np.ndarray]:
        """The standard deviation of all the unresolved heights, and that of their small scales."""
        if "orog_std" not in air.surface:
            return self._earths_heights(air, earth)
        deviation = np.maximum(0, air.surface["orog_std"])
        roughness = deviation * min(1, SMALL_SCALES / air.spacing) ** 0.45
        if (gaps := np.isnan(deviation)).any():
            deviation[gaps], roughness[gaps] = (values[gaps] for values in self._earths_heights(air, earth))
        return deviation, roughness

    def _earths_heights(self, air: Atmosphere, earth: UnresolvedHeights) -> tuple[np.ndarray, np.ndarray]:
        # No cell's heights vary by more than a few times their mean. The maps already allow for coasts.
        deviation = np.minimum(np.maximum(4 * air.orog, 0), earth.deviation)
        deviation *= np.clip(4 * latest(air, "sftlf", 1.0), 0, 1)
        return deviation, np.minimum(earth.roughness, deviation)
