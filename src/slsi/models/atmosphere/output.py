"""The output fields of the three-dimensional models."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from slsi.models.atmosphere.diagnostics import (
    DERIVED,
    MAXIMA,
    ON_REQUEST,
    PARCEL,
    TOTALS,
    Block,
    column_energy,
)
from slsi.models.atmosphere.options import AtmosphereOptions
from slsi.models.atmosphere.pressure_levels import LevelOutput
from slsi.models.atmosphere.species import VAPOUR
from slsi.models.atmosphere.staggering import air_at_mass_points
from slsi.models.atmosphere.state import State
from slsi.models.atmosphere.tracer_budgets import TracerBudgets
from slsi.models.base import Variable
from slsi.models.variables import ATTRIBUTES
from slsi.numerics.patch import Patch
from slsi.numerics.vertical import VerticalModes
from slsi.physics import Precipitation
from slsi.physics.process import Diagnostic
from slsi.physics.suite.sequence import ProcessSequence
from slsi.support.planet import Planet

ALWAYS = "ps", "psl", "zg", "ta", "ua", "va"
HEIGHT = {"standard_name": "height", "long_name": "height above the ground", "units": "m", "positive": "up"}


class OutputFields:
    """The part that derives the output from a state, on pressure levels or the model's own."""

    def __init__(
        self, sequence: ProcessSequence, patch: Patch, modes: VerticalModes, options: AtmosphereOptions,
        totals: tuple[str, ...],
    ) -> None:  # fmt: skip
        """Prepare the output. Of the global sums it has `totals`, or all with the option `diagnostics`."""
        self._sequence, self._patch, self._modes = sequence, patch, modes
        self._levels = LevelOutput(modes.levels, modes.planet, options, patch)
        self._budgets = TracerBudgets(sequence, patch, modes)
        self.extras: tuple[str, ...] = (
            ("vorticity", "divergence", "wap", *TOTALS, *MAXIMA) if options.diagnostics else totals
        )
        if options.has(Precipitation):
            self.extras = "hur", *self.extras

    def coordinates(self, state: State) -> dict[str, Variable]:
        """The vertical coordinates of the output."""
        return self._levels.coordinates(self.attributes(state)) | height_coordinates(self._sequence.declared)

    def attributes(self, state: State) -> dict[str, dict[str, Any]]:
        """The attributes of all that can be written. A tracer or a diagnostic displaces what has its name."""
        tracers = {species.name: species.attributes for species in state.tracers.species}
        diagnostics = diagnostic_attributes(self._sequence.declared)
        budgets = self._budgets.attributes(state)
        return ON_REQUEST | PARCEL | TOTALS | MAXIMA | tracers | diagnostics | budgets | ATTRIBUTES

    def columns(
        self, state: State, with_descent: bool
    ) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """Views of the air and its ground, and of the tracers, as (level, row, column) at mass points.

        With `with_descent` the air also has "descent", which is the rate of change of eta.
        """
        patch, inner, air = self._patch, self._patch.mesh.inner, air_at_mass_points(self._patch, state)
        fields = {name: inner(field) for name, field in zip(air.members, air, strict=True)}
        fields["log_surface_pressure"] = inner(state.fields.ground.log_surface_pressure)
        fields["orog"] = orography(state, patch, self._modes.planet)[:, None]
        if with_descent:
            blocks = (Block(patch, self._modes, state.fields, air, rows) for rows in patch.blocks())
            fields["descent"] = np.concatenate([block.eta_dot() for block in blocks])
        tracers = {species.name: inner(field).swapaxes(0, 1) for species, field in state.tracers}
        return {name: field.swapaxes(0, 1) for name, field in fields.items()}, tracers

    def fields(self, state: State, dt: float, names: Collection[str] | None) -> dict[str, Variable]:
        """The fields of these names that there are, or else the usual ones."""
        patch, tracers, sequence = self._patch, state.tracers, self._sequence
        if names is None:
            written = (name for name, each in sequence.declared.items() if each.written)
            names = [*ALWAYS, *tracers.names, *written, *self._budgets.usual_names(state), *self.extras]
        diagnostics = sequence.diagnostics(
            state.physics, [name for name in names if name in sequence.declared]
        )
        maps = {name: values for name, values in diagnostics.items() if values.ndim == 2}
        maps |= self._budgets.values(state, names)
        air = air_at_mass_points(patch, state)
        if "pv" in names:
            patch.mesh.pad(air.ta)
            patch.exchange(air.ta[None])
        ready = {name: patch.mesh.inner(getattr(air, name)) for name in ("ta", "ua", "va")}
        ready |= {species.name: patch.mesh.inner(field) for species, field in tracers}
        ready |= {name: values.swapaxes(0, 1) for name, values in diagnostics.items() if values.ndim == 3}
        numbers: dict[str, list[np.ndarray]] = {
            name: [] for name in names if name in TOTALS | MAXIMA and name not in ready
        }
        lifted = {*names} & PARCEL.keys() - {*ready, *diagnostics} if VAPOUR.name in ready else ()

        energy = column_energy(patch, self._modes, state.fields, air) if "energy" in numbers else None
        scraps = patch.scraps()
        for rows in patch.blocks():
            block = Block(patch, self._modes, state.fields, air, rows)
            on_levels = {
                name: ready[name][rows] if name in ready else DERIVED[name](block)
                for name in names
                if name in ready or (name in DERIVED and name not in diagnostics)
            }
            if "hur" in names and VAPOUR.name in ready and "hur" not in ready:
                on_levels["hur"] = block.relative_humidity(ready[VAPOUR.name][rows])
            virtual = block.at(air.virtual_temperature)
            ground = block.geopotential / self._modes.planet.gravity
            converted = self._levels.convert(block.ps, ground, virtual, on_levels)
            if lifted:
                parcel = block.lifted_parcel(ready[VAPOUR.name][rows])
                converted |= {name: parcel[name] for name in lifted}
            for name, values in converted.items():
                if name not in maps:
                    shape = *values.shape[:-2], patch.mesh.rows, patch.mesh.columns
                    maps[name] = scraps.take(*shape) if values.ndim == 3 else np.empty(shape, air.dtype)
                maps[name][..., rows, :] = values
            for name, parts in numbers.items():
                parts.append(block.row_totals(name, energy) if name in TOTALS else block.row_maxima(name, dt))

        for name, parts in numbers.items():
            by_row = patch.split.all_rows(np.concatenate(parts, dtype=float))
            maps[name] = np.array(by_row.sum() if name in TOTALS else by_row.max())
        dims, attributes = (self._levels.dimension, *patch.dims), self.attributes(state)
        return {
            name: Variable(dims[3 - maps[name].ndim :], maps[name], attributes[name])
            for name in names
            if name in maps
        }


def orography(state: State, patch: Patch, planet: Planet) -> np.ndarray:
    """The height of the ground, as (row, column)."""
    return patch.mesh.inner(state.fields.ground.surface_geopotential)[:, 0] / planet.gravity


def diagnostic_attributes(declared: Mapping[str, Diagnostic]) -> dict[str, dict[str, Any]]:
    return {
        name: {"long_name": each.long_name or name, "units": each.units}
        | ({"standard_name": each.standard_name} if each.standard_name else {})
        | ({"cell_methods": "time: mean"} if each.mean else {})
        | ({} if each.height is None else {"coordinates": _height_name(each.height)})
        for name, each in declared.items()
    }


def height_coordinates(declared: Mapping[str, Diagnostic]) -> dict[str, Variable]:
    heights = {each.height for each in declared.values() if each.height is not None}
    return {_height_name(x): Variable((), np.array(float(x)), HEIGHT) for x in sorted(heights)}


def _height_name(metres: float) -> str:
    return f"height_{metres:g}m".replace(".", "_")
