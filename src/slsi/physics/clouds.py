"""The clouds that the radiation sees. They are diagnosed from the state, and hold none of its water."""

from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

from slsi.physics.precipitation import spread_factor
from slsi.physics.process import Atmosphere
from slsi.physics.tiles import latest
from slsi.support.constants import Constants, constant
from slsi.support.planet import LATENT_HEAT


class Sky(NamedTuple):
    """The cover and optical depths of the clouds in each layer, and the total cover of each column."""

    cover: np.ndarray
    shared: np.ndarray
    """The area that is cloudy in both a layer and the one above it."""
    longwave_depth: np.ndarray
    shortwave_depth: np.ndarray
    clear_humidity: np.ndarray
    """The specific humidity beside the clouds, which are saturated."""
    total: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Clouds(Constants):
    """The constants of the cloud scheme, for `Radiation(clouds=...)`."""

    critical_aloft: float = constant(
        0.745, "", "the relative humidity at which layer cloud begins aloft, in a cell of 200 km", (0, 0.999)
    )
    critical_at_ground: float = constant(0.91, "", "the same at the ground", (0, 0.999))
    convective: float = constant(0.05, "", "convective cover at sea, over ln(1 + rain in mm/day)", (0, 1))
    stratocumulus: float = constant(0.75, "", "the cover at sea under a strong inversion", (0, 1), (0, 1))
    water: float = constant(1.65e-4, "kg/m3", "in a cloud at the ground", (0, 0.01))
    droplet_radius: float = constant(9e-6, "m", "at sea; over land it is a quarter less", (1e-6, 1e-3))
    ice: float = constant(1.4, "", "in frozen cloud at -40 °C, over 10 mg/m3", (0, 100))
    overlap: float = constant(
        2000.0, "m", "over which clouds pass from greatest to random overlap", (1, 1e9), (100, 1e9)
    )
    anvil: float = constant(
        0.45, "", "the cover of anvils in saturated air, over the heaviest showers", (0, 5)
    )
    continental: float = constant(6.0, "", "a factor on that over land", (0, 100))

    def diagnose(self, air: Atmosphere, humidity: np.ndarray) -> Sky:
        """Diagnose the clouds of this air. The values for its layers are in the buffers of `air`."""
        kernels, planet = air.kernels, air.planet
        sky = Sky(**air.buffers(*Sky._fields[:-1]), total=np.empty(air.ps.shape, kernels.dtype))
        constants = (
            *astuple(self),
            spread_factor(air),
            planet.gravity,
            planet.heat_capacity,
            planet.gas_constant,
            LATENT_HEAT,
        )
        kernels.clouds.diagnose(
            *sky, *air.pressures, air.height, air.ta, humidity,
            latest(air, "sftlf", 0), air.surface.get("prc", 0),
            np.array(constants, kernels.dtype).tobytes(), kernels.threads,
        )  # fmt: skip
        return sky


def clear_sky(air: Atmosphere, humidity: np.ndarray) -> Sky:
    (nothing,) = air.buffers("cover").values()
    nothing[...] = 0
    return Sky(nothing, nothing, nothing, nothing, humidity, np.zeros(air.ps.shape, air.kernels.dtype))
