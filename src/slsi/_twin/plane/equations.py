"""The primitive equations on a conformal map. See `_core/plane/equations.pyx`."""

from collections.abc import Sequence

import numpy as np

from slsi._twin.common import hybrid
from slsi._twin.common.columns import geopotential, named, stability_term
from slsi.support.field_groups import Chart, Fields, Ground, Motion, Terms, UpperAir
from slsi.support.layout import CENTRED, Constants, Mesh


def other_component(mesh: Mesh, wind: np.ndarray, member: int, cubic: bool = True) -> np.ndarray:
    """Return V at the u points if `member` is 0, or else U at the v points, from 16 neighbours or from 4."""
    weights = {-1: -1 / 16, 0: 9 / 16, 1: 9 / 16, 2: -1 / 16} if cubic else {0: 0.5, 1: 0.5}
    whole = mesh._replace(rows=wind.shape[1])
    along = np.asarray(sum(w * whole.inner(wind[1 - member], 0, i - member) for i, w in weights.items()))
    first = mesh.halo(wind) - member
    return np.asarray(sum(w * along[first + j : first + j + mesh.rows] for j, w in weights.items()))


def roughness(mesh: Mesh, field: np.ndarray) -> np.ndarray:
    at = mesh.inner
    near, far = (sum(at(field, n, 0) + at(field, 0, n) - 2 * at(field) for n in (-d, d)) for d in (1, 2))
    return np.asarray(far - 4 * near)


class SharedTerms:
    """The parts of the equations that every scheme shares."""

    def __init__(
        self, fields: Fields, mesh: Mesh, layers: np.ndarray, chart: Chart, constants: Constants
    ) -> None:
        (self.state, self.surface), self.mesh, self.layers, self.chart = fields, mesh, named(layers), chart
        self.gas_constant = constants.gas_constant
        at, (u, v, _, _) = mesh.inner, self.state
        scale = at(chart.map_squared) * at(chart.inside) / (2 * mesh.length)
        self.faces = scale * at(u), scale * at(u, 0, -1), scale * at(v, 1), scale * at(v)

    def advection(self, field: np.ndarray, faces: Sequence[np.ndarray] = ()) -> np.ndarray:
        at, (east, west, north, south) = self.mesh.inner, faces or self.faces
        return (
            east * (at(field, 0, 1) - at(field)) + west * (at(field) - at(field, 0, -1))
            + north * (at(field, 1) - at(field)) + south * (at(field) - at(field, -1))
        )  # fmt: skip

    def sharp_advection(self, field: np.ndarray, wind: Motion) -> np.ndarray:
        """V.grad of a surface field to sixth order, given the speed over the map at mass points."""
        at = self.mesh.inner
        along = sum(w * (at(field, 0, n) - at(field, 0, -n)) for n, w in CENTRED.items())
        across = sum(w * (at(field, n) - at(field, -n)) for n, w in CENTRED.items())
        return at(self.chart.inside) / self.mesh.length * (at(wind.east) * along + at(wind.north) * across)

    def sigma_dot_slope(self, outflow: np.ndarray) -> np.ndarray:
        """From each level's D + V.grad P."""
        return (self.layers.thickness * outflow).sum(axis=1, keepdims=True) - outflow

    def slope(self, field: np.ndarray, member: int) -> np.ndarray:
        at = self.mesh.inner
        return (at(field) - at(field, -1) if member else at(field, 0, 1) - at(field)) / self.mesh.length

    def mean(self, field: np.ndarray, member: int) -> np.ndarray:
        return (self.mesh.inner(field) + self.mesh.inner(field, -member, 1 - member)) / 2

    def forces(self, member: int, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The linear and nonlinear forces on one component, given the other at its points."""
        at, T, reference = self.mesh.inner, self.state.temperature, self.layers.temperature
        P, ground = (self.slope(field, member) for field in self.surface)
        layers = self.layers._replace(temperature=0 * reference)  # which has no slope
        G = geopotential(self.slope(T, member), P, ground, layers, self.gas_constant)
        coriolis = (1 - 2 * member) * at(self.chart.v_coriolis if member else self.chart.u_coriolis) * other
        energy = (at(self.state[member]) ** 2 + other**2) / 2
        extra_G = extra_P = 0 * P
        if self.layers.fixed_thickness.any():
            extras = hybrid.extra_geopotential_and_log_pressure(
                T, self.surface.log_surface_pressure, self.layers, self.gas_constant
            )
            extra_G, extra_P = (self.slope(field, member) for field in extras)
        return (
            coriolis - G - self.gas_constant * reference * P,
            self.gas_constant * (P + extra_P) * (reference - self.mean(T, member))
            - extra_G
            - energy * self.slope(self.chart.map_squared, member),
        )


def evaluate(
    carried: Terms,
    nonlinear: Terms,
    wind: Motion,
    state: UpperAir,
    surface: Ground,
    mesh: Mesh,
    layers: np.ndarray,
    chart: Chart,
    constants: Constants,
    weight: float,
    diffusion: float,
    lapse: np.ndarray,
    threads: int,
) -> None:
    at, terms, kappa = (
        mesh.inner,
        SharedTerms(Fields(state, surface), mesh, layers, chart, constants),
        constants.kappa,
    )
    for member, neighbour in enumerate([(0, -1), (1, 0)]):
        linear, at(nonlinear[member])[...] = terms.forces(member, other_component(mesh, state, member))
        change = weight * (linear + at(nonlinear[member])) - diffusion * roughness(mesh, state[member])
        mesh.assign(carried[member], at(state[member]) + change)
        mesh.assign(wind[member], at(chart.map_squared) * mesh.halfway(state[member], *neighbour))
    advection, upslope = (
        terms.sharp_advection(field, wind) if constants.high_order else terms.advection(field)
        for field in surface
    )
    flux, reference = terms.sigma_dot_slope(at(state.divergence) + advection), layers[:, 3, None]
    stability, mean_sigma_dot = stability_term(flux, terms.layers)
    mesh.assign(wind.down, mean_sigma_dot / layers[:, 0, None])
    expansion, anomaly = at(state.divergence) + flux, (at(state.temperature) - reference) / reference
    orographic = constants.orography_factor * upslope
    heating = anomaly * (stability - kappa * expansion) - kappa * orographic
    at(nonlinear.heat)[...], at(nonlinear.mass)[...] = heating, orographic
    mass = at(surface.log_surface_pressure) + constants.orography_factor * at(surface.surface_geopotential)
    noise = (
        roughness(mesh, state.temperature) - lapse * roughness(mesh, surface.log_surface_pressure)
    ) / reference
    mesh.assign(carried.heat, anomaly - kappa * mass + weight * (stability + heating))
    mesh.assign(carried.mass, mass + weight * (orographic - expansion))
    if terms.layers.fixed_thickness.any():
        fields = at(state.divergence), at(state.temperature), *at(surface), advection, orographic
        hybrid.mass_and_heat(carried, nonlinear, wind, fields, mesh, terms.layers, constants, weight)
    mesh.assign(carried.heat, at(carried.heat) - diffusion * noise)
