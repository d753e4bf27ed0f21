"""What the channel writes: maps, and the integrals of Mathur's (1970) table 1."""

import numpy as np

from slsi.models.base import Variable
from slsi.models.channel.grid import Grid
from slsi.planet import EARTH


def coordinates(grid: Grid) -> dict[str, Variable]:
    return {
        "lat": Variable(
            ("lat",), grid.latitudes, {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"}
        ),
        "lon": Variable(
            ("lon",), grid.longitudes, {"standard_name": "longitude", "units": "degrees_east", "axis": "X"}
        ),
    }


def fields(grid: Grid, state: np.ndarray) -> dict[str, Variable]:
    v, u, height = state[0].copy(), state[1].copy(), np.exp(state[2])
    potential_vorticity = (grid.coriolis + grid.vorticity(u, v)) / height
    divergence = grid.divergence(u, v)

    def energy(depth: np.ndarray, u: np.ndarray, v: np.ndarray, surface: np.ndarray) -> float:
        return grid.mean(depth * (u**2 + v**2) + EARTH.gravity * surface**2) / 2

    eddies = (field - field.mean(axis=1, keepdims=True) for field in (u, v, height))
    contents = {
        "h": (height, "height of the free surface", "m"),
        "ua": (u, "eastward wind", "m s-1"),
        "va": (v, "northward wind", "m s-1"),
        "pv": (potential_vorticity, "potential vorticity", "m-1 s-1"),
        "mass": (grid.mean(height), "mean depth", "m"),
        "energy": (energy(height, u, v, height), "mean total energy", "m3 s-2"),
        "eddy_energy": (energy(height, *eddies), "mean energy of departures from the zonal mean", "m3 s-2"),
        "mean_pv": (grid.mean(potential_vorticity), "mean potential vorticity", "m-1 s-1"),
        "rms_divergence": (grid.mean(divergence**2) ** 0.5, "root-mean-square divergence", "s-1"),
    }
    standard_names = {"ua": {"standard_name": "eastward_wind"}, "va": {"standard_name": "northward_wind"}}
    return {
        name: Variable(
            ("lat", "lon")[: np.ndim(values)],
            np.asarray(values),
            {"long_name": long_name, "units": units, **standard_names.get(name, {})},
        )
        for name, (values, long_name, units) in contents.items()
    }
