"""The time schemes of the regional model."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from slsi._core.common.passes import OnePass
from slsi.models.atmosphere.dynamics import Sides
from slsi.models.atmosphere.schemes import Scheme, Settls, StepTerms, TracerPaths
from slsi.models.atmosphere.state import History, State
from slsi.models.regional.domain import Domain
from slsi.models.regional.dynamics import PlaneDynamics
from slsi.models.regional.implicit import SelectiveSolver, WholeSolver
from slsi.models.regional.options import RegionalOptions
from slsi.models.regional.zone import zone_weights
from slsi.models.stepping import COLD_ITERATIONS
from slsi.support.field_groups import Fields, Ground, Motion, Terms, UpperAir
from slsi.support.layout import Point

TIME_FILTER = 0.03  # Asselin's coefficient
SHARES = 8  # in which leapfrog adds the physics of a long step
RELAXATION_SPEED = 100.0  # m/s; leapfrog applies the boundary's weights once while this crosses a cell


class Leapfrog(Scheme[PlaneDynamics]):
    """The explicit Eulerian scheme with three time levels. It needs no departure points and no solver.

    Physics and tracers take the long step of the other schemes. A change by physics is added in shares, and
    tracers follow the mean flow: acting only once in that time would resonate with gravity waves.
    """

    def __init__(self, dynamics: PlaneDynamics, options: RegionalOptions) -> None:
        super().__init__(dynamics, options.trajectory_iterations)
        self._long_seconds, self._cells = options.long_step, options.boundary_cells

    def prepare(self, state: State, dt: float) -> None:
        if dt != self.dynamics.dt:
            domain = self.dynamics.domain
            exposure = 2 * abs(dt) * RELAXATION_SPEED / domain.spacing
            self._weights = domain.surface_group(
                1 - (1 - zone_weights(domain.grid.depth, self._cells)) ** exposure
            )
            self.long_step = count = max(1, round(self._long_seconds / abs(dt)))
            middles = ((np.arange(SHARES) + 0.5) * count / SHARES).astype(int)
            self._shares = (np.bincount(middles, minlength=count) / SHARES).tolist()
            """The share of the physics' change that each step within a long one adds."""
        super().prepare(state, dt)

    def blank_history(self) -> dict[str, np.ndarray]:
        kinds = {
            "old": UpperAir,
            "old_surface": Ground,
            "change": UpperAir,
            "flow": Motion,
            "tracer_surface": Ground,
        }
        return {name: self.patch.zeros(kind) for name, kind in kinds.items()}

    def explicit_terms(self, now: Fields, history: History, is_forced: bool) -> StepTerms:
        """Only make room for the physics, at the start of a long step. The kernel finds the other terms."""
        is_due = is_forced and history.steps % self.long_step == 0
        change = self.patch.zeros(Terms) if is_due else self.patch.take(Terms)
        unused: Any = None
        return StepTerms(
            now, history, change, change if is_due else None, unused, unused, is_forced=is_forced
        )

    def departure_points(self, terms: StepTerms) -> list[Motion]:
        return []

    def interpolate(self, terms: StepTerms, departure: list[Motion]) -> Terms:
        return terms.carried

    def solve_implicit(self, terms: StepTerms, departed: Terms, sides: Sides) -> Fields:
        dynamics, patch, now, past, steps = (
            self.dynamics,
            self.patch,
            terms.now,
            terms.history.arrays,
            terms.history.steps,
        )
        span, old = (
            dynamics.dt * (2 if steps else 1),
            Fields(past["old"], past["old_surface"]) if steps else now,
        )
        new, filtered = (Fields(patch.take(UpperAir), patch.copy(now.ground)) for _ in range(2))
        filtered.upper_air.divergence[...] = 0  # which the kernel has no use for
        kelvin, change = float(dynamics.modes.temperature[0]), past["change"]  # kelvins in a unit of heat
        if terms.forced is not None:
            change.vector[...], change.temperature = departed.vector, departed.heat * kelvin
            patch.exchange(change)
        if terms.is_forced and (share := self._shares[steps % self.long_step]):
            # Both time levels take the same change, so that it does not set them apart.
            now, old = (Fields((x.upper_air + share * change).view(UpperAir), x.ground) for x in (now, old))
        with OnePass():
            dynamics.kernels.leapfrog.leap(
                new, filtered, old, now, dynamics.extremes, patch.mesh, dynamics.layers,
                dynamics.domain.chart, dynamics.constants, span, TIME_FILTER if steps else 0,
                dynamics.diffusion(span), dynamics.lapse, patch.threads,
            )  # fmt: skip
            dynamics.remove_false_terms(
                new.upper_air, new.upper_air.temperature, span, kelvin * dynamics.diffusion(span)
            )
            sides.relax(_prognostic(new), self._weights)
        patch.refresh(new)
        patch.exchange(filtered.upper_air)
        past["old"], past["old_surface"] = filtered
        if steps % self.long_step == 0:
            past["tracer_surface"][...] = now.ground  # on which the tracers stand until they next move
        terms.carried = new.upper_air.view(Terms)  # where to seek the origin of values that are not finite
        return new

    def tracer_paths(self, terms: StepTerms, new: Fields) -> TracerPaths | None:
        dynamics, flow, count = self.dynamics, terms.history.arrays["flow"], self.long_step
        place = terms.history.steps % count
        if place == 0:
            flow[...] = 0
        if share := self._shares[place]:
            flow.vector[...] += share * terms.now.upper_air.vector
            flow.down += (
                share * new.upper_air.divergence
            )  # the kernel leaves each layer's lower sigma-dot here
        if place + 1 < count:
            return None
        wind, displacement = self.patch.copy(flow), self.patch.zeros(Motion)
        dynamics.domain.speed_over_map(wind)
        wind.down[:, 1:] += flow.down[:, :-1]
        wind.down = dynamics.modes.levels.in_levels(wind.down / 2)
        dynamics.kernels.trajectories.iterate(
            displacement, wind, None, dynamics.mesh, Point.MASS, count * dynamics.dt, COLD_ITERATIONS,
            dynamics.threads,
        )  # fmt: skip
        ground, backward = terms.history.arrays["tracer_surface"], terms.history.steps // count % 2 == 1
        return TracerPaths(count * dynamics.dt, displacement, flow.vector, flow.vector, ground, backward)


def _prognostic(fields: Fields) -> Sequence[np.ndarray]:
    return (
        fields.upper_air.vector,
        fields.upper_air.temperature[None],
        fields.ground.log_surface_pressure[None],
    )


def make_scheme(
    domain: Domain, options: RegionalOptions
) -> tuple[Scheme[PlaneDynamics], Callable[[Fields], Sequence[np.ndarray]]]:
    """The scheme that the options name, and a function for the groups that it relaxes in the zone."""
    if options.scheme == "leapfrog":
        return Leapfrog(PlaneDynamics(domain, options, None), options), _prognostic
    solver = (WholeSolver if options.scheme == "semi-implicit" else SelectiveSolver)(domain, options)
    dynamics = PlaneDynamics(domain, options, solver)
    return Settls(dynamics, options.trajectory_iterations), lambda fields: [dynamics.departure_values(fields)]
