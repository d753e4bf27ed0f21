"""Semi-Lagrangian transport with your own winds: departure points, interpolation, and their accuracy."""

from slsi.transport.analysis import amplification, phase_speed
from slsi.transport.box import Box
from slsi.transport.sphere import Sphere

__all__ = ["Box", "Sphere", "amplification", "phase_speed"]
