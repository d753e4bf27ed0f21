"""The regional kernels against their twins, and the solvers against a sparse factorisation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve

from slsi.models.regional.coarse import DAMPING, GREATEST_COURANT, coarse_shares, waves
from slsi.models.regional.domain import Domain
from slsi.models.regional.dynamics import PlaneDynamics
from slsi.models.regional.implicit import SelectiveSolver, WholeSolver
from slsi.models.regional.options import RegionalOptions
from slsi.numerics.backend import Backend
from slsi.numerics.level_sets import make_coordinate
from slsi.numerics.stereographic import StereographicGrid
from slsi.numerics.vertical import VerticalModes
from slsi.support.field_groups import Air, Increments, Motion, RightSide, Terms
from slsi.support.layout import WIDE_HALO
from slsi.support.planet import EARTH

shapes = given(st.integers(10, 35), st.integers(10, 35), st.integers(1, 9))
few = settings(max_examples=4)


def make_domain(kernels, rows, columns, levels, hybrid=False):
    grid = StereographicGrid((55.0, 170.0), rows, columns, 1e5, EARTH)
    modes = VerticalModes(make_coordinate(levels, "equal", hybrid), 320.0, EARTH)
    return Domain(grid, modes, kernels, WIDE_HALO)


def rough_fields(domain, seed):
    random, fields = np.random.default_rng(seed), domain.new_fields()
    for group, means, spreads in zip(
        fields, ([0, 0, 0, 260], [0, 0]), ([9, 9, 1e-5, 3], [0.01, 500]), strict=True
    ):
        noise = random.standard_normal(domain.mesh.inner(group).shape)
        domain.assign(group, (noise.T * spreads + means).T)
    return fields


def assert_twins(compiled, twin, shape, compute):
    results = []
    for kernels in (compiled, twin):
        domain = make_domain(kernels, *shape)
        results.append([field for group in compute(domain) for field in domain.mesh.inner(group)])
    for ours, theirs in zip(*results, strict=True):
        scale = max(np.abs(theirs).max(), 1e-5)
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=3000 * np.finfo(ours.dtype).eps * scale)


@pytest.mark.parametrize("numerics", ["high-order", "cubic"])
@few
@shapes
def test_the_terms_on_hybrid_levels_equal_their_twins(compiled, twin, numerics, rows, columns, levels):
    def compute(domain):
        options = RegionalOptions(numerics=numerics)
        dynamics, fields = PlaneDynamics(domain, options, None), rough_fields(domain, 0)
        fields.ground.log_surface_pressure -= 0.3
        terms = [domain.zeros(kind) for kind in (Terms, Motion, Terms)]
        dynamics.set_step(1200)
        dynamics.evaluate(fields, *terms)
        return terms

    assert_twins(compiled, twin, (rows, columns, levels, True), compute)


@few
@shapes
def test_the_explicit_kernels_equal_their_twins(compiled, twin, rows, columns, levels):
    def compute(domain):
        dynamics = PlaneDynamics(domain, RegionalOptions(), None)
        kernels, tables = domain.kernels, (domain.mesh, dynamics.layers, domain.chart, dynamics.constants)
        now, old, new, filtered = (rough_fields(domain, seed) for seed in range(4))
        terms, extremes = [domain.zeros(kind) for kind in (Terms, Terms, Motion)], np.zeros((rows, 4))
        kernels.equations.evaluate(*terms, *now, *tables, 900.0, 0.01, dynamics.lapse, 2)
        kernels.leapfrog.leap(
            new, filtered, old, now, extremes, *tables, 200.0, 0.05, 0.01, dynamics.lapse, 2
        )
        u, v, _, temperature = domain.mesh.inner(new[0])
        assert (extremes[:, 0] == temperature.min(axis=(1, 2))).all()
        assert (np.abs([temperature, u, v]).max(axis=(2, 3)) == extremes[:, 1:].T).all()
        domain.kernels.relaxation.relax(
            old[0], now[0], new[0], 0.3, domain.surface_group(0.7 * (domain.grid.depth < 3)), domain.mesh, 2
        )
        air, increments, humidity = (
            domain.zeros(Air),
            domain.zeros(Increments),
            1e-4 * now.upper_air.temperature[None],
        )
        domain.kernels.sources.observe(air, now.upper_air, None, humidity, domain.axes, domain.mesh, 2)
        domain.kernels.sources.difference(
            increments, air, filtered.upper_air, humidity, domain.axes, 0.5, domain.mesh, 2
        )
        return air, increments, *terms, *new, *filtered, old[0]

    assert_twins(compiled, twin, (rows, columns, levels), compute)


@few
@shapes
def test_a_wind_set_on_the_faces_equals_its_twin(compiled, twin, rows, columns, levels):
    def compute(domain):
        upper_air = rough_fields(domain, 0).upper_air
        domain.set_wind(upper_air, domain.mesh.inner(upper_air.vector).copy())
        return [upper_air]

    assert_twins(compiled, twin, (rows, columns, levels), compute)


@few
@shapes
def test_the_damping_of_the_upslope_wind_equals_its_twin(compiled, twin, rows, columns, levels):
    def compute(domain):
        carried, future, wind, shares = (rough_fields(domain, seed) for seed in range(4))
        domain.kernels.relaxation.damp_upslope(
            carried[0], future[0], wind[0], shares[0][:1], domain.chart[::3].copy(), domain.mesh, 2
        )
        return [carried[0]]

    assert_twins(compiled, twin, (rows, columns, levels), compute)


@pytest.mark.parametrize("solver_type", [WholeSolver, SelectiveSolver])
@few
@shapes
def test_the_solvers_equal_their_twins(compiled, twin, solver_type, rows, columns, levels):
    def compute(domain):
        solver = solver_type(domain, RegionalOptions(tolerance=1e-14, numerics="cubic"))
        solver.set_step(1200.0)
        state = rough_fields(domain, 0)[0]
        state[2] *= 1e7
        solver.solve(state.view(RightSide), solver.blank_past(), 0)
        return [state]

    assert_twins(compiled, twin, (rows, columns, levels), compute)


def test_kernels_refuse_arrays_of_another_mesh(compiled):
    domain, other = make_domain(compiled, 12, 12, 3), make_domain(compiled, 12, 40, 3)
    with pytest.raises(ValueError, match="shape"):
        compiled.helmholtz.turn(domain.group(2), other.group(2), domain.mesh, domain.chart, 1.0, 1)
    with pytest.raises(ValueError, match="shape"):
        compiled.helmholtz.mix(domain.group(1), domain.group(1), compiled.zeros(5, 3), domain.mesh, False, 1)
    narrow = Domain(domain.grid, domain.modes, compiled)
    (dynamics := PlaneDynamics(narrow, RegionalOptions(), None)).set_step(1200)
    with pytest.raises(ValueError, match="halo"):
        dynamics.departure_values(narrow.new_fields())


@pytest.mark.parametrize(("solver_type", "bound"), [(WholeSolver, 1e-10), (SelectiveSolver, 1e-6)])
def test_the_fastest_mode_equals_a_sparse_solve(solver_type, bound):
    domain = make_domain(Backend("numpy", "double"), 21, 30, 4)
    solver = solver_type(domain, RegionalOptions(tolerance=1e-12))
    solver.set_step(1800.0)
    state = rough_fields(domain, 1)[0]
    solver.solve(state.view(RightSide), solver.blank_past(), 0)
    south, north, west, east = solver._stiffness[0] * solver._weights[..., :30].reshape(4, -1)
    diagonals = [1 + south + north + west + east, -south[30:], -north[:-30], -west[1:], -east[:-1]]
    forcing = domain.mesh.inner(solver._forcing)[0, :, 0]
    exact = spsolve(sparse.diags(diagonals, [0, -30, 30, -1, 1], format="csc"), forcing.ravel())
    found = domain.modes.to_modes[0] @ domain.mesh.inner(state[2])
    assert np.abs(found.ravel() - exact).max() < bound * np.abs(exact).max()


@pytest.mark.parametrize("off_centring", [0, 0.2])
def test_explicit_modes_are_stable_up_to_the_greatest_courant_number(off_centring):
    def amplification(courant):
        """Of the wind's divergence, G and D, in units of tau and the mesh."""
        (squared, response), before = waves(), (1 - off_centring) / (1 + off_centring)
        hidden = coarse_shares(np.array([courant])) * (response - 1)
        wind, potential, divergence = np.eye(3)[..., None]
        wind, potential = wind + before * squared * potential, potential - before * courant**2 * divergence
        forward = wind + squared * potential
        divergence = (1 + hidden) * forward
        potential = potential - courant**2 * divergence
        wind = wind + squared * (potential + DAMPING * hidden * forward)
        return np.abs(np.linalg.eigvals(np.array([wind, potential, divergence]).transpose(2, 0, 1))).max()

    assert max(map(amplification, np.linspace(0.1, GREATEST_COURANT, 20))) < 1 + 1e-6
    assert amplification(1.04 * GREATEST_COURANT) > 1.05
