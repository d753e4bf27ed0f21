"""Physical constants."""

from dataclasses import dataclass

REFERENCE_PRESSURE = 1e5  # Pa
VAPOUR_EXCESS = 0.608  # virtual temperature is T (1 + VAPOUR_EXCESS q)
LAPSE_RATE = 0.0065  # K/m, for extrapolating below the ground


@dataclass(frozen=True)
class Planet:
    """A rotating sphere and its dry air, in SI units. The defaults are Earth's."""

    radius: float = 6.371229e6
    rotation_rate: float = 7.29212e-5
    gravity: float = 9.80616
    gas_constant: float = 287.0
    heat_capacity: float = 1004.5

    @property
    def kappa(self) -> float:
        return self.gas_constant / self.heat_capacity


EARTH = Planet()
