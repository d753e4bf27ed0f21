"""Spectral models on the sphere (Hortal 1990). Their transforms come from ducc0, which is under the GPL."""

from slsi.models.spectral.barotropic import BarotropicModel
from slsi.models.spectral.shallow_water import SpectralShallowWaterModel

__all__ = ["BarotropicModel", "SpectralShallowWaterModel"]
