"""The output of the `column` case, measured against its exact solution."""

import tomllib
from typing import TYPE_CHECKING

import numpy as np
from numpy import ndarray

from slsi.models.column.model import OUTPUT
from slsi.models.column.modes import NormalMode
from slsi.models.column.options import ColumnOptions

if TYPE_CHECKING:
    from xarray import Dataset


def mode_of(output: "Dataset") -> NormalMode:
    """The mode that the run started from."""
    saved = tomllib.loads(output.attrs["configuration"])
    options = ColumnOptions.parse({name: saved[name] for name in ("top", "temperature")})
    return NormalMode(saved["mode"], saved["amplitude"], options.top, options.temperature)


def exact(output: "Dataset", time: float) -> dict[str, ndarray]:
    """The linear solution, by the names in the output."""
    parts = mode_of(output).perturbations(output.z.values, output.z_half.values, time)
    return {OUTPUT[part][0]: values for part, values in parts.items()}


def peaks(output: "Dataset") -> dict[str, ndarray]:
    """Each exact profile at its largest: the wind a quarter of a period after the others."""
    return exact(output, 0) | {"wa": exact(output, np.pi / 2 / mode_of(output).frequency)["wa"]}


def errors(output: "Dataset") -> dict[str, float]:
    """The L² errors at the last time, each over the norm of its profile's peak."""
    solution = exact(output, np.ptp(output.time.values) / np.timedelta64(1, "s"))
    return {
        name: float(np.linalg.norm(output[name].values[-1] - solution[name]) / np.linalg.norm(peak))
        for name, peak in peaks(output).items()
    }


def oscillation(output: "Dataset") -> tuple[ndarray, ndarray]:
    """The mode's relative amplitude and its phase at each time, projected with the weights of its energy."""
    profiles = peaks(output)
    density = output.rho_background.values

    def share(name: str, weight: ndarray) -> ndarray:
        return output[name].values @ (weight * profiles[name]) / (profiles[name] @ (weight * profiles[name]))

    wind = share("wa", np.interp(output.z, output.z_half, density) * np.gradient(output.z))
    exner = share("exner_perturbation", density * np.diff(output.z) / output.exner_background.values**2)
    return np.hypot(wind, exner), np.unwrap(np.arctan2(wind, exner))
