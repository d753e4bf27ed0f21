"""A one-layer flow on the sphere given by formulas, from which a model of any grid can start."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


def flat(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Zero everywhere."""
    return np.zeros(np.broadcast(lat, lon).shape)


@dataclass(frozen=True, kw_only=True)
class Flow:
    """Functions of latitude and longitude in radians. The results have the arguments' broadcast shape."""

    wind: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
    """Eastward and northward wind in m/s."""

    height: Callable[[np.ndarray, np.ndarray], np.ndarray] = flat
    """Height of the free surface in m. The barotropic vorticity model has no use for it."""

    orography: Callable[[np.ndarray, np.ndarray], np.ndarray] = flat
    """Height of the ground in m."""

    tilt: float = 0.0
    """The angle in radians by which the rotation axis leans from the grid's pole towards 180°E."""


def tilted_sine(lat: np.ndarray, lon: np.ndarray, tilt: float) -> np.ndarray:
    """The sine of the latitude about a tilted axis. The Coriolis parameter is 2Ω times this."""
    return np.sin(lat) * np.cos(tilt) - np.cos(lon) * np.cos(lat) * np.sin(tilt)
