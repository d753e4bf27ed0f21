"""Each part of the non-hydrostatic model's step, against the equation that it stands for."""

import warnings
from unittest import mock

import numpy as np
import pytest

import slsi
from slsi.models.nonhydrostatic.helmholtz import Helmholtz
from slsi.models.nonhydrostatic.state import Pace, Rain
from slsi.models.nonhydrostatic.step import parts_needed, step
from slsi.support import box_domain as box
from slsi.support.planet import EARTH

BOX = {"mesh": "1km", "size": "16km,6km", "top": "4km", "levels": 8, "precision": "double"}
SLICE = {"size": "16km", "slice": True}
GRAVITY, CAPACITY, GAS = EARTH.gravity, EARTH.heat_capacity, EARTH.gas_constant


def made(sounding=300.0, wind=None, terrain=0.0, perturbation=0.0, **options):
    model = slsi.NonhydrostaticModel(**BOX | options)
    model.set_state(sounding=sounding, wind=wind, terrain=terrain, perturbation=perturbation)
    return model


def solved(solver, domain, values, sound, gravity):
    residual, spare = np.zeros((2, 1, *domain.shape))
    domain.assign(residual[0], values)
    solver.solve(residual, spare, sound, gravity)
    return domain.inner(residual)[0, :, :-1]


@pytest.mark.parametrize(
    "options",
    [{"sides": "wall,periodic"}, {"sides": "periodic,wall", "size": "17km,5km"}, SLICE | {"size": "170km"}],
)
def test_the_solver_inverts_the_helmholtz_equation_of_isothermal_air(options):
    sound, gravity, stability = 2.0, 40.0, GRAVITY / (CAPACITY * 250)
    model = made(lambda z: 250 * np.exp(stability * z), terrain=800.0, stretch=2, **options)
    domain = model._domain
    levels, centres = (800 + 0.8 * z[:, None] for z in (model.grid.levels, model.grid.z))
    exner, theta = np.exp(-stability * centres), 250 * np.exp(stability * levels)
    density = exner ** (CAPACITY / GAS)
    p = np.random.default_rng(0).normal(size=(domain.rows, 8, domain.columns))

    w = -sound * CAPACITY * theta[1:-1] * np.diff(p, axis=1) / np.diff(centres, axis=0)
    w /= 1 + GRAVITY * stability * gravity**2
    w, flux = (np.pad(x, [(0, 0), (1, 1), (0, 0)]) for x in (w, w * box.between(density)))
    curvature = sum(domain.shifted(p, axis, n) - p for axis in (-1, -3) for n in (-1, 1)) / 1e6
    divergence = np.diff(flux, axis=1) / (density * np.diff(levels, axis=0))
    divergence -= sound * CAPACITY * box.between(theta) * curvature
    residual = (CAPACITY - GAS) / GAS * p / exner + gravity * stability * box.between(w) + sound * divergence
    assert np.abs(solved(model._parts.dynamics.helmholtz, domain, residual, sound, gravity) - p).max() < 1e-4


def test_over_a_slope_the_solver_takes_the_share_that_centres_its_error():
    """A cell has the steeper of its two slopes along each axis, so the share is the same on both flanks."""
    model = made(terrain=lambda x, y: 0.12 * np.abs(x - 500) + 0.16 * np.abs(y - 500) - 600, sides="wall")
    domain, residual = model._domain, np.random.default_rng(0).normal(size=(6, 8, 16))
    share = 1 / (1 + (0.2 * (1 - model.grid.z[:, None] / 4000)) ** 2 / 2)
    steep, flat = (Helmholtz(domain, model._kernels, is_steep) for is_steep in (True, False))
    assert solved(steep, domain, residual, 2, 2) == pytest.approx(
        solved(flat, domain, share * residual, 2, 2)
    )


def test_drag_slows_each_face_by_the_mean_rate_of_the_cells_beside_it():
    model = made(drag=0.01, terrain=800.0, frame=(2, -1))
    air, random = model._state.air, np.random.default_rng(1)
    winds = model._domain.inner(air)[:2]
    winds[:, :, :2] = random.uniform(-20, 20, (2, 6, 2, 16))
    u, v = before = winds[:, :, 0] + np.reshape([2, -1], (2, 1, 1))
    above = winds[:, :, 1:].copy()
    model._parts.surface.apply(air, 600.0)
    rate = 0.01 * np.hypot(u + np.roll(u, -1, 1), v + np.roll(v, -1, 0)) / 2 / 400
    for old, new, axis in zip(before, (winds[0, :, 0] + 2, winds[1, :, 0] - 1), (1, 0), strict=True):
        assert (old - new) / 600 == pytest.approx(new * (rate + np.roll(rate, 1, axis)) / 2)
    assert (winds[:, :, 1:] == above).all()


def test_the_ground_heats_the_two_lowest_levels_alike_by_its_flux():
    model = made(heat_flux=300, stretch=3)
    model._parts.surface.apply(model._state.air, 100.0)
    theta = model._domain.inner(model._state.air)[box.THETA, 0, :, 0]
    exner = 1 - GRAVITY / (CAPACITY * 300) * model.grid.z[:2]
    mass = 1e5 * (1 - exner[1] ** (CAPACITY / GAS)) / GRAVITY
    assert theta[:2] * exner[0] * CAPACITY * mass == pytest.approx([3e4, 3e4], rel=0.005)
    assert not theta[2:].any()


class Spy:
    """The kernels of mixing, which note the seconds of each pass of diffusion at each kind of point."""

    def __init__(self, mixing):
        self.mixing, self.passes = mixing, []

    def __getattr__(self, name):
        return getattr(self.mixing, name)

    def diffuse(self, field, eddies, domain, point, first, last, whole, seconds, threads):
        self.passes.append((point, seconds))


def passes_of(model, dt, point, monkeypatch):
    monkeypatch.setattr(model._kernels, "mixing", spy := Spy(model._kernels.mixing))
    model._parts.diffusion.apply(model._state, dt)
    return [seconds for each, seconds in spy.passes if each == point]


@pytest.mark.parametrize(("options", "limit"), [({}, 1e3 / 16.5), (SLICE, 1e3 / 14.5)])
def test_diffusion_takes_the_fewest_passes_within_two_thirds_of_its_limit(options, limit, monkeypatch):
    """The limit is 1 / (2 K Σ 1 / Δ²), here with K = 1000 m2/s in cells 1 km wide and 400 m deep."""
    for count in 9.99, 10.01:
        model, dt = made(diffusion=1000, terrain=800.0, **options), count * limit * 2 / 3
        whole = int(count) + 1
        assert passes_of(model, dt, box.THETA, monkeypatch) == pytest.approx([dt / whole] * whole)


def test_eddies_mix_heat_three_times_as_fast_as_momentum_and_most_where_the_shear_is(monkeypatch):
    """Smagorinsky's viscosity is (0.18 Δ)² times the shear, which here is only in the lowest kilometre."""
    viscosity = (0.18 * np.cbrt(5e8)) ** 2 * 0.02
    for point, seconds in (box.U, 1000), (box.THETA, 3000):
        model = made(diffusion="smagorinsky", wind=lambda z: 0.02 * np.minimum(z, 750))
        passes = passes_of(model, 1000.0, point, monkeypatch)
        assert sum(passes) == pytest.approx(seconds)
        assert len(passes) == np.ceil(1.5 * seconds * viscosity * 12e-6)


def test_air_that_sinks_to_the_ground_brings_its_heat_and_its_water():
    """In 100 s, 1 m/s at the first level replaces an eighth of the lowest 400 m."""
    sounding = slsi.Sounding(theta=lambda z: 300 + z / 100, vapour=lambda z: 1e-3 - 1e-7 * z)
    model = made(sounding, terrain=800.0)
    carried, old = np.zeros((2, box.RAIN + 1, *model._domain.shape))
    old[box.W, :, 0], old[box.W, :, 1], old[box.W, 0, 1] = 0.25, -0.75, 2
    carried[box.THETA, :, 0], carried[box.THETA, :, 1] = -3, 1
    model._parts.dynamics._renew_ground(carried, old, 100.0)
    theta, vapour = model._domain.inner(carried)[[box.THETA, box.VAPOUR], :, :, 0]
    assert theta[1, :3] == pytest.approx([-3 + (4 + 4) / 8, 1, 0]) and theta[0, 0] == -3
    assert vapour[1, :2] == pytest.approx([-4e-5 / 8, 0])


def test_the_wind_that_is_spared_the_rounding_is_that_of_the_lowest_layer():
    model = made(wind=lambda z: (10 + z / 250, 0 * z))
    carried = model._state.air.copy()
    assert model._parts.dynamics._subtract_usual_wind(carried) == {box.U: pytest.approx(11)}
    assert model._domain.inner(carried)[box.U, 0, :, 0] == pytest.approx([*range(0, 16, 2), 0])


@pytest.mark.parametrize(
    ("pace", "count"), [((0.89, 0), 1), ((0.91, 0), 2), ((0, 0.119), 1), ((0, 0.121), 2), ((0, 0), 1)]
)
def test_a_step_is_divided_beyond_nine_cells_or_a_deformation_of_six_fifths(pace, count):
    assert parts_needed(Pace(*pace), 10.0) == count


@pytest.mark.parametrize(
    ("start", "seconds"),
    [
        ({}, 2000),
        ({"wind": (0, -20)}, 25),
        ({"heat_flux": 10}, 200),
        ({"microphysics": "kessler"}, 15),
        ({"sounding": lambda z: 300 * np.exp(0.019**2 / GRAVITY * z)}, 50),
        ({"perturbation": -300 * 29**2 / (GRAVITY * 4000)}, 100),
    ],
)
def test_the_usual_step_is_the_longest_round_one_that_suits_the_air(start, seconds):
    """It takes the wind half a cell, a storm's 65 m/s or a third of a free fall one, and N one radian."""
    assert made(**start).dt == seconds


def test_a_chosen_step_gets_a_warning_beyond_two_and_a_half_usual_ones_and_is_refused_beyond_six():
    with warnings.catch_warnings(action="error"):
        made(wind=20, dt="62s")
    for dt in "63s", "150s":
        with pytest.warns(slsi.InputWarning, match="large errors"):
            made(wind=20, dt=dt)
    with pytest.raises(slsi.InputError, match="too long"):
        made(wind=20, dt="151s")


def test_the_options_give_the_weights_and_the_loops():
    gentle, steep = (
        made(terrain=lambda x, y, s=s: s * (np.abs(x) < 600), off_centring=0.4) for s in (290, 310)
    )
    assert gentle._parts.dynamics.weight == pytest.approx(0.7)
    assert [model._parts.dynamics.inner_loops for model in (gentle, steep)] == [1, 2]


def test_a_grid_that_moves_with_the_wind_may_have_walls():
    assert made(wind=(5, -3), frame=(5, -3), sides="wall").dt == 2000


def test_rain_adds_to_both_its_totals_and_to_their_seconds():
    model = made(slsi.Sounding(theta=300, relative_humidity=1, cloud=0.002), **SLICE)
    state, ones = model._state, np.ones((1, 16))
    state.water[box.FALLING] = 1e-3
    state = state.replace(rain=Rain(5 * ones, 3 * ones, 60.0))
    new = step(state, model._parts, 10.0)
    lost = (model._now(state).water_in_air() - model._now(new).water_in_air()) / 16
    assert lost > 0.01
    assert [new.rain.total.mean(), new.rain.recent.mean(), new.rain.seconds] == pytest.approx(
        [5 + lost, 3 + lost, 70]
    )


def test_the_water_that_open_sides_bring_is_counted():
    model = made(slsi.Sounding(theta=300, vapour=1e-3), sides="open", **SLICE)
    model._state.water[box.AIRBORNE] = 0
    new = step(model._state.replace(water_gained=7.0), model._parts, 10.0)
    assert new.water_gained - 7 == pytest.approx(model._now(new).water_in_air()) and new.water_gained > 8


def test_the_summary_says_when_steps_are_divided():
    model = made(dt="10s")
    assert model.summary() == "w 0 to 0 m/s"
    model._state = model._state.replace(pace=Pace(2.0, 0))
    assert model.summary() == "w 0 to 0 m/s, steps in 3 parts"


def test_the_estimate_of_memory_is_64_padded_fields():
    options = made(levels=9).options
    assert slsi.NonhydrostaticModel.memory_needed(options) == 64 * made(levels=9)._state.air[0].nbytes


def test_a_step_weights_sound_by_the_off_centring_and_ends_with_quintics():
    dynamics = made(off_centring=0.4, outer_loops=3, **SLICE)._parts.dynamics
    with (
        mock.patch.object(Helmholtz, "solve", autospec=True) as solve,
        mock.patch.object(type(dynamics), "_interpolate", autospec=True) as interpolate,
    ):
        dynamics.advance(np.zeros((box.CLOUD, *dynamics.domain.shape)), None, 10.0)
    assert solve.call_args.args[-2:] == pytest.approx((7, 5))
    assert [call.args[-1] for call in interpolate.call_args_list] == [3, 3, 5]
