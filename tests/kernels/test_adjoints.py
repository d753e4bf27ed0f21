"""Each adjoint kernel is the transpose of its forward one, equals its NumPy twin, and survives any input."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from meshes import RADIUS, assert_close, blank, noise, seeds, shape, sphere

from slsi.models.adjoint.implicit import TransposedSolver
from slsi.models.adjoint.staggering import RIPPLE, TO_CENTRES, TO_FACES, UNCHANGED
from slsi.models.globe.implicit import BlockSolver
from slsi.numerics.backend import Backend
from slsi.numerics.conservative import Sweeps
from slsi.numerics.conservative_adjoint import SweepsAdjoint
from slsi.numerics.latlon import Band, LatLonGrid
from slsi.numerics.level_sets import make_coordinate
from slsi.numerics.mass_fluxes import AirFlow, MassFluxes
from slsi.numerics.mass_fluxes_adjoint import MassFluxesAdjoint
from slsi.numerics.operators import Operators
from slsi.numerics.vertical import VerticalModes, standard_temperature
from slsi.support.layout import PAD, Constants, Interpolant, Parity
from slsi.support.planet import EARTH

DOUBLE = Backend("compiled", "double", 2)
CONSTANTS = Constants(287.0, 2 / 7, 0.0, 1e-5, True)
spheres = st.builds(sphere, st.integers(8, 19), st.sampled_from([1, 2, 3, 5, 9]))
reaches = st.sampled_from([0.1, 0.7, 1.4, 6.0])
few = settings(max_examples=6)


def whole(mesh, fields):
    """The points proper and the halo rows."""
    return fields[..., PAD : PAD + mesh.columns]


def assert_transposed(outputs, of_outputs, inputs, to_inputs):
    """The dot-product test, to 1e-12 of the spread that such a sum of random terms has."""
    left, right = (
        np.concatenate([(a * b).ravel() for a, b in zip(*pair, strict=True)])
        for pair in ((outputs, of_outputs), (inputs, to_inputs))
    )
    assert abs(left.sum() - right.sum()) < 1e-12 * max(np.linalg.norm(left), np.linalg.norm(right))


def scaled(fields, *sizes):
    return fields * np.reshape(sizes, (-1, 1, 1, 1)).astype(fields.dtype)


def off_the_pole(mesh, fields):
    fields[1, mesh.halo(fields)] = 0
    return fields


def modes_of(mesh, random):
    interfaces = np.r_[0, np.cumsum(random.uniform(1, 2, mesh.levels))]
    levels = make_coordinate(tuple(interfaces / interfaces[-1]), None, hybrid=random.random() < 0.6)
    return VerticalModes(levels, standard_temperature(levels.full), EARTH)


def band_of(backend, mesh):
    return Band(LatLonGrid(mesh.rows, RADIUS), mesh.levels, backend)


def displacements(backend, mesh, random, reach):
    arc = min(reach * np.pi / mesh.rows, 0.14)
    return scaled(noise(backend, mesh, random, 3), arc, arc, reach)


def explicit_setting(backend, mesh, random):
    """A state, its ground, the gradients of the three results, and the constant arguments."""
    state = scaled(noise(backend, mesh, random, 4), 30, 30, 1e-5, 40)
    state[3] += 260
    surface = scaled(noise(backend, mesh, random, 2, levels=1), 0.1, 1e4)
    sizes = (1, 1, 100, 100), (1e3, 1e3, 1e5, 1e5), (1, 1, 1e5)
    gradients = [off_the_pole(mesh, scaled(noise(backend, mesh, random, len(x)), *x)) for x in sizes]
    tables = modes_of(mesh, random).table, Operators(LatLonGrid(mesh.rows, RADIUS), 7e-5, True).table
    return state, surface, gradients, (mesh, *(x.astype(backend.dtype) for x in tables), CONSTANTS, 1800.0)


def pull_explicit(backend, state, surface, gradients, setting):
    mesh, results = setting[0], (np.zeros_like(state), np.zeros_like(surface))
    work = blank(backend, mesh, 5), backend.zeros(4, *shape(mesh, 1))
    copies = [x.copy() for x in gradients]
    backend.tendencies_adjoint.evaluate(*results, *copies, state, surface, *work, *setting, 1.0, 2)
    return results


def pull_cascade(backend, mesh, fields, gradients, displacement, method):
    """The gradients of a vector and two scalars, or of four scalars if they are limited, and of the paths."""
    to_fields, to_displacement = blank(backend, mesh, 4), blank(backend, mesh, 3)
    split = (lambda x: (None, x)) if method == Interpolant.LIMITED else (lambda x: (x[:2], x[2:]))
    backend.cascade_adjoint.interpolate(
        *split(to_fields), to_displacement, *split(gradients), *split(fields), displacement,
        blank(backend, mesh, 10), mesh, 1, 1, method, 2,
    )  # fmt: skip
    return to_fields, to_displacement


def flow_of(backend, mesh, random, courant):
    """The fluxes of a random wind over random pressures, with what they were made from."""
    band, speed = band_of(backend, mesh), courant * RADIUS * np.pi / mesh.rows / 3600
    fluxes = MassFluxes(band, modes_of(mesh, random).levels.thickness_terms() / [1e5, 1])
    winds = [scaled(noise(backend, mesh, random, 2), 0.1 * speed, 0.1 * speed) for _ in range(2)]
    winds[0][0] += speed
    pressures = 1 + 0.01 * noise(backend, mesh, random, 2, levels=1)
    band.exchange(pressures)
    return band, fluxes, winds, pressures, fluxes.diagnose(*winds, *pressures, dt=3600)


def pull_sweeps(band, flow, fields, gradient, limited):
    sweeps, moved = SweepsAdjoint(Sweeps.of(band)), band.group(len(fields))
    bounds = sweeps.extremes(fields) if limited else None
    sweeps.advance(moved, fields, flow.air, flow.fluxes, bounds)
    results = gradient.copy(), band.group(1), band.group(3, band.mesh.levels + 1)
    sweeps.pull_advance(*results, flow.fluxes, bounds)
    return moved, *results


# The dot-product tests


@given(spheres, seeds)
def test_unfolding_is_the_transpose_of_folding(mesh, seed):
    random, parities = np.random.default_rng(seed), bytes(Parity)
    fields, gradient = (noise(DOUBLE, mesh, random, 3) for _ in range(2))
    folded, unfolded = fields.copy(), gradient.copy()
    DOUBLE.poles.fold(folded, parities, mesh, 2)
    DOUBLE.poles_adjoint.unfold(unfolded, parities, mesh, 2)
    assert_transposed(whole(mesh, folded), whole(mesh, gradient), mesh.inner(fields), mesh.inner(unfolded))


@given(spheres, seeds)
def test_spreading_is_the_transpose_of_the_staggering(mesh, seed):
    random, moved = np.random.default_rng(seed), blank(DOUBLE, mesh, 4)
    wind, change, gradient = (noise(DOUBLE, mesh, random, 2) for _ in range(3))
    DOUBLE.staggering.collocate(moved[:2], wind, mesh, 2)
    DOUBLE.staggering.add_change(moved[2:], wind, change, mesh, 0.3, 2)
    pulled = blank(DOUBLE, mesh, 6)
    for n, weights in enumerate([TO_CENTRES[8], UNCHANGED - 0.3 * RIPPLE, TO_FACES[8]]):
        DOUBLE.staggering_adjoint.spread(pulled[2 * n :], gradient, weights, mesh, False, 2)
    inputs = whole(mesh, np.concatenate([wind, wind, change]))
    assert_transposed(mesh.inner(moved), [*mesh.inner(gradient)] * 2, inputs, whole(mesh, pulled))


@given(spheres, seeds)
def test_the_smoothing_is_its_own_transpose(mesh, seed):
    random, passes = np.random.default_rng(seed), LatLonGrid(mesh.rows, RADIUS).smoothing_passes()
    fields, smoothed, zeros = noise(DOUBLE, mesh, random, 2), blank(DOUBLE, mesh, 2), blank(DOUBLE, mesh, 2)
    DOUBLE.extrapolation.extrapolate(smoothed, zeros, fields, zeros, mesh, 1.0, passes, 2)
    assert_transposed(*(mesh.inner(x) for x in (smoothed[:1], fields[1:], fields[:1], smoothed[1:])))


@given(spheres, seeds, reaches)
def test_the_scatter_is_the_transpose_of_the_interpolation(mesh, seed, reach):
    random, arrived = np.random.default_rng(seed), blank(DOUBLE, mesh, 4)
    fields, gradients = (noise(DOUBLE, mesh, random, 4) for _ in range(2))
    paths = displacements(DOUBLE, mesh, random, reach)
    DOUBLE.cascade.interpolate_with_wind(arrived[:2], arrived[2:], fields[:2], fields[2:], paths, mesh, 2)
    arrived[:2] += fields[:2]
    pulled, _ = pull_cascade(DOUBLE, mesh, fields, gradients, paths, Interpolant.QUINTIC)
    assert_transposed(mesh.inner(arrived), mesh.inner(gradients), whole(mesh, fields), whole(mesh, pulled))


@given(spheres, seeds)
def test_the_explicit_terms_have_the_transpose_of_their_derivative(mesh, seed):
    """Over fixed ground the terms are quadratic, so a centred difference of any size is exact."""
    random = np.random.default_rng(seed)
    state, surface, gradients, setting = explicit_setting(DOUBLE, mesh, random)
    change, band = scaled(noise(DOUBLE, mesh, random, 4), 30, 30, 1e-5, 40), band_of(DOUBLE, mesh)
    for fields in state, change, surface:
        band.exchange(fields)
    results = [[np.zeros_like(x) for x in gradients] for _ in range(2)]
    for out, sign in zip(results, (1, -1), strict=True):
        DOUBLE.tendencies.evaluate(*out, state + sign * change, surface, *setting, 2)
    differences = [mesh.inner(a - b) / 2 for a, b in zip(*results, strict=True)]
    pulled, _ = pull_explicit(DOUBLE, state, surface, gradients, setting)
    assert_transposed(differences, map(mesh.inner, gradients), whole(mesh, change), whole(mesh, pulled))


@given(spheres, seeds)
def test_the_implicit_step_has_its_transpose(mesh, seed):
    random, band, tau = np.random.default_rng(seed), band_of(DOUBLE, mesh), 1800.0
    solver = BlockSolver(band, modes := modes_of(mesh, random))
    solver.factorise(tau, 1e5, Operators(band.grid, 7e-5, True))
    setting = mesh, modes.table, CONSTANTS

    def solved(departed):
        state, surface = blank(DOUBLE, mesh, 4), band.group(2, 1)
        DOUBLE.columns.prepare(state, surface, departed, 0 * departed, *setting, tau, 2)
        solver.solve(state)
        DOUBLE.columns.complete(state, surface, np.empty((mesh.rows, 4)), *setting, tau, 2)
        state[3] -= modes.temperature[:, None]
        return mesh.inner(state), mesh.inner(surface)

    departed = scaled(noise(DOUBLE, mesh, random, 4), 30, 30, 0.1, 0.1)
    gradients = scaled(noise(DOUBLE, mesh, random, 4), 1, 1, 1e5, 1), 300 * noise(DOUBLE, mesh, random, 2, 1)
    pulled, transposed = [x.copy() for x in gradients], TransposedSolver(solver)
    DOUBLE.columns_adjoint.complete(*pulled, transposed.before, *setting, tau, 2)
    transposed.solve(pulled[0])
    DOUBLE.columns_adjoint.prepare(*pulled, transposed.after, *setting, 2)
    assert_transposed(
        solved(departed), map(mesh.inner, gradients), mesh.inner(departed), mesh.inner(pulled[0])
    )


@given(spheres, seeds, st.sampled_from([0.3, 1.5]))
def test_the_sweeps_and_their_fluxes_have_their_transposes(mesh, seed, courant):
    random = np.random.default_rng(seed)
    band, fluxes, winds, pressures, flow = flow_of(DOUBLE, mesh, random, courant)
    fields, gradient = (noise(DOUBLE, mesh, random, 2) for _ in range(2))
    moved, pulled, _, to_fluxes = pull_sweeps(band, flow, fields, gradient, limited=False)
    assert_transposed(*map(mesh.inner, (moved, gradient, fields, pulled)))

    to_wind, *_ = MassFluxesAdjoint(fluxes).pull_diagnose(AirFlow(band.group(1), to_fluxes, 0), flow, *winds)
    calm = fluxes.diagnose(0 * winds[0], 0 * winds[1], *pressures, dt=3600)
    assert_transposed(*map(mesh.inner, (flow.fluxes - calm.fluxes, to_fluxes, winds[0] + winds[1], to_wind)))


@given(spheres, seeds)
def test_a_tracers_mass_has_its_transpose(mesh, seed):
    random, sums = np.random.default_rng(seed), np.empty((mesh.rows, 1, 4))
    tracer, pressure = noise(DOUBLE, mesh, random, 1), 1 + 0.1 * noise(DOUBLE, mesh, random, 1, levels=1)
    shares, areas = modes_of(mesh, random).levels.share_table(float), random.random((mesh.rows, 1))
    DOUBLE.conservation.measure(sums, tracer, pressure, shares, np.zeros((1, 3)), mesh, 2)
    pulled, others = blank(DOUBLE, mesh, 1), (0 * pressure, tracer, pressure, shares, areas, (0, 0, 0, 1, 0))
    DOUBLE.conservation_adjoint.correct(np.empty((mesh.rows, 4)), pulled, *others, mesh, 2)
    assert_transposed([sums[:, :, 0]], [areas], mesh.inner(tracer), mesh.inner(pulled))


# The twins


def assert_all_close(mesh, ours, theirs, roundings, part=whole):
    for own, other in zip(ours, theirs, strict=True):
        for a, b in zip(own, other, strict=True):
            assert_close(part(mesh, a), part(mesh, b), roundings)


def inner(mesh, fields):
    return mesh.inner(fields)


@few
@given(spheres, seeds, reaches, st.sampled_from(Interpolant))
def test_the_scatter_equals_its_twin(compiled, twin, mesh, seed, reach, method):
    random = np.random.default_rng(seed)
    arrays = (
        *(noise(compiled, mesh, random, 4) for _ in range(2)),
        displacements(compiled, mesh, random, reach),
    )
    assert_all_close(mesh, *(pull_cascade(x, mesh, *arrays, method) for x in (compiled, twin)), 3000)


@few
@given(spheres, seeds)
def test_the_explicit_terms_equal_their_twin(compiled, twin, mesh, seed):
    arguments = explicit_setting(compiled, mesh, np.random.default_rng(seed))
    assert_all_close(mesh, *(pull_explicit(x, *arguments) for x in (compiled, twin)), 1000)


@few
@given(spheres, seeds, st.booleans())
def test_the_small_kernels_equal_their_twins(compiled, twin, mesh, seed, adds):
    def results(backend):
        random, real, sums = np.random.default_rng(seed), backend.dtype, np.empty((mesh.rows, 4))
        state, wind, spread, tracer = (noise(backend, mesh, random, n) for n in (4, 3, 2, 2))
        surface, pressures = (noise(backend, mesh, random, 2, levels=1) for _ in range(2))
        modes, scales = modes_of(mesh, random), random.random((mesh.rows, 3)).astype(real)
        setting = scales, mesh, modes.table.astype(real), CONSTANTS
        backend.columns_adjoint.complete(state, surface, *setting, 0.01, 2)
        backend.columns_adjoint.prepare(state, surface, *setting, 2)
        backend.poles_adjoint.unfold(wind, bytes(Parity), mesh, 2)
        backend.staggering_adjoint.spread(spread, wind, random.random((2, 9)), mesh, adds, 2)
        backend.conservation_adjoint.correct(
            sums, tracer[:1], pressures[:1], tracer[1:], 2 + pressures[1:], modes.levels.share_table(real),
            scales[:, :1].copy(), (-0.8, 0.9, 0.3, 2, -3), mesh, 2,
        )  # fmt: skip
        return [state, surface, wind, spread, tracer, pressures], sums.astype(real)

    (ours, our_sums), (theirs, their_sums) = results(compiled), results(twin)
    assert_all_close(mesh, ours, theirs, 100, inner)
    assert_close(our_sums, their_sums, 100)


@settings(max_examples=4)
@given(spheres, seeds, st.sampled_from([0.3, 1.5]), st.booleans())
def test_the_sweeps_equal_their_twins(compiled, twin, mesh, seed, courant, limited):
    def results(backend):
        random = np.random.default_rng(seed)
        band, fluxes, winds, _, flow = flow_of(compiled, mesh, random, courant)
        band.kernels.sweeps_adjoint, band.kernels.mass_fluxes_adjoint = kernels[backend]
        fields, gradient = (noise(compiled, mesh, random, 2) for _ in range(2))
        _, pulled, *to_flow = pull_sweeps(band, flow, fields, gradient, limited)
        to_wind, *maps = MassFluxesAdjoint(fluxes).pull_diagnose(AirFlow(*to_flow, 0.5), flow, *winds)
        return [*map(mesh.inner, (pulled, *to_flow, to_wind)), np.array(maps, compiled.dtype)]

    kernels = {x: (x.sweeps_adjoint, x.mass_fluxes_adjoint) for x in (twin, compiled)}
    for theirs, ours in zip(*map(results, kernels), strict=True):  # which ends with the backend as it was
        assert_close(ours, theirs, 3000)


def test_a_sweep_through_several_cells_either_way_equals_its_twin(compiled, twin):
    def pulled(backend):
        mesh, random, real = sphere(9, 4), np.random.default_rng(0), compiled.dtype
        gradient, moved, field, to_air = (noise(compiled, mesh, random, 1) for _ in range(4))
        air = 1 + 0.1 * noise(compiled, mesh, random, 1)
        fluxes, to_fluxes = (0.03 * noise(compiled, mesh, random, 3, levels=5) for _ in range(2))
        fluxes += np.where(np.arange(fluxes.shape[1]) % 2, 3.4, -3.4).astype(real)[:, None, None]
        sums = np.empty((9, 1, 2))
        backend.sweeps_adjoint.sweep(
            sums, gradient, to_air, to_fluxes, moved, field, air, fluxes, mesh, 0, np.ones(1), None, 2
        )
        return [mesh.inner(x) for x in (gradient, to_air, to_fluxes)]

    for ours, theirs in zip(pulled(compiled), pulled(twin), strict=True):
        assert_close(ours, theirs, 3000)


@pytest.mark.parametrize("wild", [np.nan, np.inf, -1e30, 1e4])
def test_no_input_leads_a_kernel_outside_its_arrays(compiled, wild):
    mesh, random = sphere(9, 4), np.random.default_rng(0)
    guarded = noise(compiled, mesh, random, 6)
    fields, before, paths = guarded[1:5], guarded.copy(), wild * noise(compiled, mesh, random, 3)
    for method in Interpolant:
        compiled.cascade_adjoint.interpolate(
            None, fields[:2], blank(compiled, mesh, 3), None, fields[2:], None, fields[2:], paths,
            blank(compiled, mesh, 6), mesh, 1, 1, method, 2,
        )  # fmt: skip
    fluxes = wild * noise(compiled, mesh, random, 3, levels=5)
    for axis in range(3):
        compiled.sweeps_adjoint.sweep(
            np.empty((4 if axis == 1 else 9, 1, 2)), fields[:1], fields[3:], 0 * np.ones_like(fluxes),
            *[fields[2:3]] * 3, fluxes, mesh, axis, np.ones(1), np.array([[0, 1]], compiled.dtype), 2,
        )  # fmt: skip
    np.testing.assert_array_equal(guarded[::5], before[::5])
