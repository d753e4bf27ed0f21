"""The door between physics and dynamics.

Tendencies are added to what the parcels carry, before the implicit solve, so that the new state is in
balance with them.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from slsi._twin.layout import Point
from slsi.errors import InputError, InstabilityError
from slsi.models.globe.dynamics import Dynamics
from slsi.models.globe.tracers import Tracers
from slsi.models.physics import PROCESSES, Atmosphere, Layers, Process
from slsi.options import suggest
from slsi.planet import REFERENCE_PRESSURE, VAPOUR_EXCESS

DESTINATIONS = {"ua": (0, Point.U), "va": (1, Point.V), "ta": (2, Point.MASS)}


class Coupling:
    def __init__(
        self, processes: Sequence[str | Process], dynamics: Dynamics, tracers: Tracers, virtual: bool
    ) -> None:
        self.processes = [
            PROCESSES[item] if isinstance(item, str) else item for item in processes if item != "none"
        ]
        self.dynamics, self.tracers, self.virtual = dynamics, tracers, virtual

    def apply(self, time: float, wind: np.ndarray, carried: np.ndarray) -> None:
        """All processes see the same state."""
        air, sources = self._atmosphere(time, wind), []
        for process in self.processes:
            who, tendencies = getattr(process, "__name__", repr(process)), process(air)
            if not isinstance(tendencies, Mapping):
                raise InputError(
                    f'Physics {who} must return a dict of tendencies, such as {{"ta": heating}}.'
                )
            for name, tendency in tendencies.items():
                first, values = self._by_rows(who, name, tendency)
                if name in DESTINATIONS:
                    self._force(carried, name, first, values, air)
                elif np.isfinite(values).all():
                    sources.append((name, first, values))
                else:
                    raise InstabilityError(f"Physics {who} gave a tendency of {name} that is not finite.")
        for name, first, values in sources:
            if self.virtual and name == "hus":
                temperature = air.ta.swapaxes(0, 1)[:, first : first + values.shape[1]]
                self._add(carried[2], first, VAPOUR_EXCESS * temperature * values, Point.MASS, True)
            self._add(self.tracers[name], first, values, Point.MASS)
            self.tracers.retarget(self.dynamics.surface, name)

    def _atmosphere(self, time: float, wind: np.ndarray) -> Atmosphere:
        dynamics = self.dynamics
        modes, real = dynamics.modes, dynamics.kernels.dtype

        def view(field: np.ndarray) -> np.ndarray:
            values = dynamics.mesh.inner(field).swapaxes(0, 1)
            values.flags.writeable = False
            return values

        tracers = {name: view(self.tracers[name]) for name in self.tracers.units}
        temperature = view(dynamics.state[3])
        if self.virtual:
            temperature = temperature / (1 + VAPOUR_EXCESS * tracers["hus"])
        lat, lon = (values.astype(real) for values in dynamics.band.coordinates())
        sigma, thickness = (
            x.astype(real)[:, None, None] for x in (modes.levels.full, modes.levels.thickness)
        )
        return Atmosphere(
            time, dynamics.dt, modes.planet, lat, lon, sigma, thickness,
            orog=view(dynamics.surface[1])[0] / modes.planet.gravity,
            ps=REFERENCE_PRESSURE * np.exp(view(dynamics.surface[0])[0]),
            ta=temperature, ua=view(wind[0]), va=view(wind[1]), tracers=tracers, _kernels=dynamics.kernels,
        )  # fmt: skip

    def _by_rows(self, who: str, name: str, tendency: Any) -> tuple[int, np.ndarray]:
        """The first level of a tendency, and its values as the kernels take them."""
        if name not in DESTINATIONS and name not in self.tracers.units:
            hint = suggest(str(name), [*DESTINATIONS, *self.tracers.units])
            raise InputError(f"Physics {who} returned a tendency of '{name}', which the model lacks. {hint}")
        mesh, real = self.dynamics.mesh, self.dynamics.kernels.dtype
        first, values = tendency if isinstance(tendency, Layers) else (0, tendency)
        count = len(values) if isinstance(tendency, Layers) and np.ndim(values) else mesh.levels - first
        try:
            if not 0 <= first < first + count <= mesh.levels:
                raise ValueError
            values = np.broadcast_to(np.asarray(values, real), (count, mesh.rows, mesh.columns)).swapaxes(
                0, 1
            )
        except (ValueError, TypeError):
            raise InputError(
                f"Physics {who} returned a tendency of {name} with shape {np.shape(values)} from level {first}. "
                f"It must broadcast to (level, lat, lon), which is {(mesh.levels, mesh.rows, mesh.columns)}."
            ) from None
        return int(first), values if values.strides[-1] == real.itemsize else np.ascontiguousarray(values)

    def _force(self, carried: np.ndarray, name: str, first: int, values: np.ndarray, air: Atmosphere) -> None:
        member, point = DESTINATIONS[name]
        if self.virtual and name == "ta":
            humidity = air.tracers["hus"].swapaxes(0, 1)[:, first : first + values.shape[1]]
            values = np.multiply(values, 1 + VAPOUR_EXCESS * humidity, order="C")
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
