"""Von Neumann analysis of advection by a uniform wind on an evenly divided line.

A scheme multiplies the wave exp(ijα) by a factor G in each step. The exact factor is exp(−icα), where c is
the Courant number and α the wavenumber times the mesh. A semi-Lagrangian scheme shifts the wave exactly by
a whole number of cells and approximates only the rest. Each scheme gives that shift, and G for the rest.
"""

import functools
from collections.abc import Callable

import numpy as np
from numpy import ndarray

from slsi.numerics.scattered import METHODS

Scheme = Callable[[ndarray, ndarray], tuple[ndarray, ndarray]]


def interpolating(width: int, courant: ndarray, wavenumber: ndarray) -> tuple[ndarray, ndarray]:
    shift = np.round(courant)
    point = shift - courant
    first = np.floor(point + 1 - width / 2)
    factor = np.zeros_like(courant, complex)
    for k in range(width):
        weight = np.prod([(point - (first + other)) / (k - other) for other in range(width) if other != k], 0)
        factor += weight * np.exp(1j * (first + k) * wavenumber)
    return shift, factor


def upwind(courant: ndarray, wavenumber: ndarray) -> tuple[ndarray, ndarray]:
    factor = 1 - np.abs(courant) * (1 - np.cos(wavenumber)) - 1j * courant * np.sin(wavenumber)
    return np.zeros_like(courant), factor


def leapfrog(courant: ndarray, wavenumber: ndarray) -> tuple[ndarray, ndarray]:
    """The physical root of G² + 2ic sin α G = 1, or the growing one beyond the stability limit."""
    sine = courant * np.sin(wavenumber)
    root = np.sqrt(np.abs(1 - sine**2))
    return np.zeros_like(courant), np.where(np.abs(sine) <= 1, root, -1j * np.sign(sine) * root) - 1j * sine


def non_interpolating(courant: ndarray, wavenumber: ndarray) -> tuple[ndarray, ndarray]:
    """Ritchie's (1986) scheme: over two steps, a shift by whole cells, and leapfrog for the rest."""
    shift = np.round(2 * courant) / 2
    return shift, leapfrog(courant - shift, wavenumber)[1]


SCHEMES: dict[str, Scheme] = {
    **{name: functools.partial(interpolating, method.width) for name, method in METHODS.items()},
    "non-interpolating": non_interpolating,
    "upwind": upwind,
    "leapfrog": leapfrog,
}
