"""The Eulerian leapfrog step on a conformal map. See `_core/plane/leapfrog.pyx`."""

from collections.abc import Callable

import numpy as np

from slsi._twin.common.columns import stability_term
from slsi._twin.plane.equations import SharedTerms, other_component, roughness
from slsi.support.field_groups import Chart, Fields, UpperAir
from slsi.support.layout import Constants, Mesh


def leap(
    new: Fields,
    filtered: Fields,
    old: Fields,
    now: Fields,
    extremes: np.ndarray,
    mesh: Mesh,
    layers: np.ndarray,
    chart: Chart,
    constants: Constants,
    span: float,
    time_filter: float,
    diffusion: float,
    lapse: np.ndarray,
    threads: int,
) -> None:
    at, terms, thickness = mesh.inner, SharedTerms(now, mesh, layers, chart, constants), layers[:, 0, None]

    def store(pick: Callable[[Fields], np.ndarray], values: np.ndarray) -> None:
        before, present = at(pick(old)), at(pick(now))
        mesh.assign(pick(new), values)
        mesh.assign(pick(filtered), present + time_filter * ((before - present) + (values - present)))

    def advance(member: int, tendency: np.ndarray, sigma_dot: np.ndarray) -> None:
        exchange = sigma_dot[:, :-1] * np.diff(at(now.upper_air[member]), axis=1) / 2
        tendency[:, :-1] -= exchange / thickness[:-1]
        tendency[:, 1:] -= exchange / thickness[1:]
        field = old.upper_air[member]
        store(
            lambda fields: fields.upper_air[member],
            at(field) + (span * tendency - diffusion * roughness(mesh, field)),
        )

    east, west, north, south = terms.faces
    divergence = 2 * (east - west + north - south)
    flux = terms.sigma_dot_slope(divergence + terms.advection(now.ground.log_surface_pressure))
    expansion, sigma_dot = divergence + flux, np.cumsum(thickness * flux, axis=1)
    mesh.assign(new.upper_air.divergence, sigma_dot)
    store(
        lambda fields: fields.ground.log_surface_pressure,
        at(old.ground.log_surface_pressure)
        - span * (expansion + terms.advection(now.ground.log_surface_pressure))[:, :1],
    )
    heating = at(now.upper_air.temperature) * (
        stability_term(flux, terms.layers)[0] - constants.kappa * expansion
    )
    heating += diffusion / span * lapse * roughness(mesh, now.ground.log_surface_pressure)
    advance(
        UpperAir.members.index("temperature"), heating - terms.advection(now.upper_air.temperature), sigma_dot
    )
    for member, beside in enumerate(
        (at(new.upper_air.divergence, 0, 1), np.vstack([sigma_dot[:1], sigma_dot[:-1]]))
    ):
        field, other = now.upper_air[member], other_component(mesh, now.upper_air, member, cubic=False)
        scale = terms.mean(chart.map_squared, member) / (4 * mesh.length)
        faces = [
            scale * (at(now.upper_air[n], j, i) + at(now.upper_air[n], j - member, i + 1 - member))
            for n, j, i in ((0, 0, 0), (0, 0, -1), (1, 1, 0), (1, 0, 0))
        ]
        transport = terms.advection(field, faces)
        advance(member, sum(terms.forces(member, other)) - transport, (sigma_dot + beside) / 2)
    u, v, _, T = at(new.upper_air)
    extremes[:, 0] = T.min(axis=(1, 2))
    extremes[:, 1:] = np.column_stack([values.max(axis=(1, 2)) for values in (T, np.abs(u), np.abs(v))])
