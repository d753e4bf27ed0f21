"""Where the levels and the interfaces between them are. There is one interface more than levels."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from slsi.numerics.backend import Backend
from slsi.numerics.pool import Pool, Scraps
from slsi.numerics.vertical import VerticalCoordinate, as_maps
from slsi.physics.varying_levels import VaryingLevels
from slsi.support.layout import whole_vectors
from slsi.support.planet import Planet


class Pressures(NamedTuple):
    """The pressures of levels and interfaces: arrays for NumPy, and `Scaled` maps for compiled kernels."""

    levels: Any
    interfaces: Any


class Layering:
    """The levels of some columns, and any pool that lends the memory for the work on them."""

    def __init__(
        self, levels: VerticalCoordinate, planet: Planet, kernels: Backend, pool: Pool | None
    ) -> None:
        self.levels, self.kernels, self.pool = levels, kernels, pool
        self.metres_per_kelvin = planet.gas_constant / planet.gravity


class Geometry:
    """The pressures and heights of one state, each of which is found when it is first needed."""

    def __init__(self, layering: Layering, ps: np.ndarray, virtual_temperature: Callable[[], Any]) -> None:
        self._layering, self._virtual_temperature = layering, virtual_temperature
        self._ps, self._scaled = ps, Pressures(*layering.levels.scaled_pressures(ps))
        self.release()

    def room(self, levels: int, rows: int, columns: int) -> np.ndarray:
        """An uninitialised array of this shape, stored by rows as the model's are, with each line aligned."""
        return self._scraps.take(rows, levels, whole_vectors(columns))[..., :columns].swapaxes(0, 1)

    def release(self) -> None:
        """Let go of the memory that has been borrowed. The heights are found again if they are needed."""
        self._scraps = Scraps(self._layering.pool, self._layering.kernels.dtype)
        for name in "height", "interface_height":
            vars(self).pop(name, None)

    @cached_property
    def sigma(self) -> np.ndarray:
        return self._by_levels(self._layering.levels.sigma_on_maps(self._ps), self._layering.levels.full)

    @cached_property
    def thickness(self) -> np.ndarray:
        levels = self._layering.levels
        return self._by_levels(as_maps(levels.mass_shares(self._ps[:, None])), levels.thickness)

    def _by_levels(self, values: np.ndarray, nominal: np.ndarray) -> np.ndarray:
        if not self._layering.levels.is_hybrid:
            return read_only(values)
        return VaryingLevels.of(read_only(values), read_only(nominal.astype(values.dtype)[:, None, None]))

    @property
    def pressures(self) -> Pressures:
        compiled = self._layering.kernels.name == "compiled"
        return self._scaled if compiled else Pressures(self.pressure, self.interface_pressure)

    @cached_property
    def pressure(self) -> np.ndarray:
        return read_only(self.own_pressure())

    def own_pressure(self) -> np.ndarray:
        """The pressures of the levels in a new array, which the caller may change."""
        return self._scaled.levels.multiplied()

    @cached_property
    def interface_pressure(self) -> np.ndarray:
        return read_only(self._scaled.interfaces.multiplied())

    @cached_property
    def height(self) -> np.ndarray:
        return self._located(of_tops=False)[:-1]

    @cached_property
    def interface_height(self) -> np.ndarray:
        return self._located(of_tops=True)

    def _located(self, of_tops: bool) -> np.ndarray:
        kernels, scale = self._layering.kernels, self._layering.metres_per_kelvin
        heights = self.room(len(self._layering.levels) + 1, *self._ps.shape)
        heights[-1] = 0
        kernels.hydrostatics.locate(
            heights[:-1],
            self._virtual_temperature(),
            self.pressures.interfaces,
            scale,
            of_tops,
            kernels.threads,
        )
        return read_only(heights)


def read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.setflags(write=False)
    return view
