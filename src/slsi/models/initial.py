"""Checks of the fields that a user gives to the global and regional models."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from slsi.errors import InputError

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
