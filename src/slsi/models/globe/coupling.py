"""The door between physics and dynamics.

Tendencies are added to what the parcels carry, before the implicit solve, so that the new state is in
balance with them.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from slsi._twin.layout import Point
from slsi.models.coupling import atmosphere, by_levels, find_processes, tendencies
from slsi.models.globe.dynamics import Dynamics
from slsi.models.globe.tracers import Tracers
from slsi.models.physics import Atmosphere, Process
from slsi.planet import VAPOUR_EXCESS

DESTINATIONS = {"ua": (0, Point.U), "va": (1, Point.V), "ta": (2, Point.MASS)}


class Coupling:
    def __init__(
        self, processes: Sequence[str | Process], dynamics: Dynamics, tracers: Tracers, humidity: str
    ) -> None:
        self.processes = find_processes(processes)
        self.dynamics, self.tracers, self._humidity = dynamics, tracers, humidity
        self._sources: list[tuple[str, int, np.ndarray]] = []

    @property
    def virtual(self) -> bool:
        """Whether the state's temperature includes the effect of the tracer hus."""
        return self._humidity != "passive" and "hus" in self.tracers.units

    def apply(self, time: float, wind: np.ndarray, carried: np.ndarray) -> None:
        """All processes see the same state."""
        air, self._sources = self._atmosphere(time, wind), []
        ranks = self.dynamics.band.ranks
        with ranks.together():
            for name, first, values in tendencies(self.processes, air):
                if name not in ("ua", "ta"):  # the others involve more than this rank's rows
                    ranks.meet(f"a tendency of {name} on {values.shape[1]} levels from {first}")
                if name in DESTINATIONS:
                    self._force(carried, name, first, values)
                else:
                    self._sources.append((name, first, values.copy()))
        for name, first, values in self._sources:
            if self.virtual and name == "hus":
                temperature = air.ta.swapaxes(0, 1)[:, first : first + values.shape[1]]
                self._add(carried[2], first, VAPOUR_EXCESS * temperature * values, Point.MASS, True)

    def add_tracer_sources(self) -> None:
        """These change the present state, so they wait until the step is known to be good."""
        while self._sources:
            name, first, values = self._sources.pop(0)
            self._add(self.tracers[name], first, values, Point.MASS)
            self.tracers.retarget(self.dynamics.surface, name)

    def _atmosphere(self, time: float, wind: np.ndarray) -> Atmosphere:
        dynamics, view = self.dynamics, partial(by_levels, self.dynamics.mesh)
        tracers = {name: view(self.tracers[name]) for name in self.tracers.units}
        temperature = view(dynamics.state[3])
        if self.virtual:
            self._lightness = VAPOUR_EXCESS * tracers["hus"]
            self._lightness += 1
            temperature = temperature / self._lightness
        return atmosphere(
            time, dynamics.dt, dynamics.band.coordinates(), dynamics.modes, dynamics.kernels,
            map(view, dynamics.surface), ta=temperature, ua=view(wind[0]), va=view(wind[1]), tracers=tracers,
        )  # fmt: skip

    def _force(self, carried: np.ndarray, name: str, first: int, values: np.ndarray) -> None:
        member, point = DESTINATIONS[name]
        if self.virtual and name == "ta":
            lightness = self._lightness.swapaxes(0, 1)[:, first : first + values.shape[1]]
            values = np.multiply(values, lightness, order="C")
        self._add(carried[member], first, values, point, name == "ta")

    def _add(
        self, field: np.ndarray, first: int, values: np.ndarray, point: Point, heat: bool = False
    ) -> None:
        """Temperature is carried in units of the reference temperature."""
        dynamics, kernels = self.dynamics, self.dynamics.kernels
        unit = dynamics.modes.temperature if heat else np.ones(dynamics.mesh.levels)
        scales = (dynamics.dt / unit[first : first + values.shape[1]]).astype(kernels.dtype)
        south = dynamics.band.row_to_south(values) if point == Point.V else values[:1]
        kernels.sources.accumulate(
            field[None], values, south, scales, dynamics.mesh, first, point, kernels.threads
        )
