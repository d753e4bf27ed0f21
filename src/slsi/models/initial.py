"""The initial fields of the global and regional models: checks of what a user gives, and perturbations."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from slsi.errors import InputError
from slsi.numerics.geometry import local_axes

Formula = float | np.ndarray | Callable[..., Any]


@contextmanager
def filling(target: np.ndarray, what: str, values: Any, shape: tuple[int, ...]) -> Iterator[None]:
    """Explain `values` that do not fit a grid of this shape, or that leave gaps in `target`."""
    try:
        yield
    except (ValueError, TypeError):
        raise InputError(
            f"The {what} has shape {np.shape(values)}, which does not fit the grid's "
            f"(level, lat, lon) of {shape}. Give a number, such an array, or a function of position."
        ) from None
    if not np.isfinite(target).all():
        raise InputError(f"The {what} is not finite everywhere. Fill or remove its gaps.")


def require_positive(role: str, ps: np.ndarray, ta: np.ndarray) -> None:
    for name, values, unit in ("ps", ps, "Pa"), ("ta", ta, "kelvin"):
        if values.min() <= 0:
            raise InputError(f"The {role} {name} is not positive everywhere. Give it in {unit}.")


def smooth_noise(
    seed: int, amplitude: float, sigma: np.ndarray, lat: np.ndarray, lon: np.ndarray
) -> Iterator[np.ndarray]:
    """Parts of a random (row, level, column) field of this RMS, with waves of 2000 km and longer."""
    random, waves, position = np.random.default_rng(seed), 24, local_axes(lat, lon)[2]
    for profile in 1, np.sqrt(2) * np.cos(np.pi * sigma[:, None]):
        vectors, phases = random.uniform(-12, 12, (waves, 3)), random.uniform(0, 2 * np.pi, waves)
        pattern = sum(
            np.cos(x * position[0] + y * position[1] + z * position[2] + phase)
            for (x, y, z), phase in zip(vectors, phases, strict=True)
        )
        yield amplitude / np.sqrt(waves) * np.asarray(pattern)[:, None] * profile
