"""The mixing, settling and removal of tracers in columns of air."""

import dataclasses

import numpy as np
import pytest
from air import LEVELS, make_air
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve
from scipy.optimize import brentq
from soundings import column_sum, random_air, sounding

from slsi.numerics.backend import Backend
from slsi.numerics.vertical import VerticalCoordinate
from slsi.physics import BoundaryLayer, Decay, DryDeposition, MoistConvection, Settling, Washout
from slsi.support.planet import EARTH

DOUBLE = Backend("compiled", "double", 1)
MIXERS = BoundaryLayer(), MoistConvection()
SINKS = (
    Settling(diameter=3),
    Settling(diameter=200),
    DryDeposition(velocity=0.03),
    Washout(),
    Decay(half_life="1s"),
)


def carrying(air, **tracers):
    whole = {name: np.broadcast_to(x, air.ta.shape).astype(air.kernels.dtype) for name, x in tracers.items()}
    return dataclasses.replace(air, tracers={**air.tracers, **whole})


def patchy_air(seed, kernels):
    """Its plume has empty cells, and spans thirty-five powers of ten."""
    air, random = random_air(seed, kernels), np.random.default_rng(seed)
    air.surface.update(pr=np.maximum(air.surface["hfss"], 0) * 1e-5, zmla=air.surface["orog_std"])
    air.surface["ts"] = air.ta[-1] + 4
    plume = 10 ** random.uniform(-38, -3, air.ta.shape) * (random.random(air.ta.shape) < 0.5)
    return carrying(air, plume=np.where(plume > 1e-37, plume, 0), uniform=0.37)


def rate_of(name, results, air):
    rate, given = np.zeros_like(air.ta), results[name]
    first, values = given if isinstance(given, tuple) else (0, given)
    rate[first:] = values
    return rate


@given(seed=st.integers(0, 10**6), process=st.sampled_from([*MIXERS, *SINKS]))
def test_mass_is_kept_and_nothing_turns_negative_in_either_backend(compiled, twin, seed, process):
    rates = []
    for kernels in compiled, twin:
        air = patchy_air(seed, kernels)
        results, plume = dataclasses.replace(process)(air), air.tracers["plume"]
        rates.append(rate := rate_of("plume", results, air))
        lost = 0 if process in MIXERS else results[process.flux_name]
        load, rounding = column_sum(air, plume), 30 * np.finfo(kernels.dtype).eps
        assert (abs(air.dt * (column_sum(air, rate) + lost)) <= rounding * load + 1e-29).all()
        assert (plume + air.dt * rate).min() >= 0
        assert process not in MIXERS or not rate_of("uniform", results, air).any()
    # A rounding error may start or stop a plume in the odd column.
    agrees = air.dt * abs(rates[0] - rates[1]).max(axis=0) <= 2e-3 * plume.max(axis=0)
    assert agrees.mean() > 0.9


def test_diffusion_solves_the_backward_step():
    random, count = np.random.default_rng(0), 9
    edges, tracer = np.cumsum(random.uniform(1e2, 1e4, count + 1)), random.random(count)
    conductance, rate = random.uniform(0, 3, count), np.empty((count, 1, 1))
    DOUBLE.tracer_columns.diffuse(
        rate, *(x[:, None, None] for x in (tracer, conductance, edges)), 3600, 10, 1
    )
    mass, difference = np.diff(edges) / 10, np.diff(np.eye(count), axis=0)
    matrix = np.diag(mass) + 3600 * difference.T @ np.diag(conductance[1:]) @ difference
    np.testing.assert_allclose(tracer + 3600 * rate.ravel(), solve(matrix, mass * tracer), rtol=1e-12)


def test_the_boundary_layer_mixes_a_tracer_as_it_mixes_humidity():
    air = random_air(1, DOUBLE)
    air.surface.update(ts=air.ta[-1] + 6, sftlf=1 + 0 * air.ps, land_resistance=1e15 + 0 * air.ps)
    air = dataclasses.replace(air, tracers={"hus": 0.01 * air.tracers["hus"]})  # so that no dew forms
    results = BoundaryLayer()(carrying(air, copy=air.tracers["hus"]))
    humidity, copy = (rate_of(name, results, air) for name in ("hus", "copy"))
    np.testing.assert_allclose(copy, humidity, atol=1e-8 * abs(humidity).max())


@pytest.mark.filterwarnings("ignore:MoistConvection has")
def test_convection_lifts_a_tracer_as_it_lifts_humidity():
    """Without rain or an excess of moisture, only the shallow plume rises, and its water is a tracer."""
    air = sounding(302.0, 0.007, surface={"hfss": 50, "hfls": 200}, kernels=DOUBLE)
    convection = MoistConvection(conversion=0, shallow_conversion=0, excess=0)
    results = convection(carrying(air, copy=air.tracers["hus"]))
    assert abs(results["hus"]).max() > 1e-8
    np.testing.assert_allclose(results["copy"], results["hus"], atol=1e-18)


def test_the_deep_plume_takes_air_from_the_ground_to_the_upper_troposphere():
    air = sounding(302.0, 0.0068, 0.85, kernels=DOUBLE)
    results = MoistConvection(ventilation=0)(carrying(air, radon=air.sigma > 0.95))
    aloft, low = (column_sum(air, results["radon"] * part) for part in (air.sigma < 0.5, air.sigma > 0.95))
    assert aloft > -0.2 * low > 0


@pytest.mark.parametrize("dt", [600, 3600, 4 * 3600])
def test_a_cloud_falls_at_its_speed_and_keeps_its_shape_at_any_step(dt):
    """At 1 Pa/s it crosses 0.6, 3.6 or 14 layers in a step."""
    edges = np.linspace(0, 1e5, 101)[:, None, None]
    middles, rate, landed = (edges[1:] + edges[:-1]) / 2, np.empty((100, 1, 1)), np.empty((1, 1))
    tracer = np.exp(-(((middles - 2e4) / 6e3) ** 2))
    for _ in range(12 * 3600 // dt):
        DOUBLE.tracer_columns.settle(rate, landed, tracer, 1.0, edges, dt, 10, 1)
        tracer = tracer + dt * rate
    np.testing.assert_allclose(tracer, np.exp(-(((middles - 2e4 - 12 * 3600) / 6e3) ** 2)), atol=0.08)


def test_a_profile_of_any_shape_settles_alike_in_both_backends(compiled, twin):
    edges, random = np.linspace(0, 1e5, 21)[:, None, None] + np.zeros((1, 7)), np.random.default_rng(0)
    tracer, rates = 6 + np.cumsum(random.uniform(-1, 1, (20, 1, 7)), axis=0), []
    for kernels in compiled, twin:
        rates.append(rate := np.empty((20, 1, 7), kernels.dtype))
        values, pressures = (x.astype(kernels.dtype) for x in (tracer, edges))
        kernels.tracer_columns.settle(rate, np.empty_like(rate[0]), values, 1.0, pressures, 2000, 10, 1)
    np.testing.assert_allclose(*rates, atol=1e-8)


def test_a_uniform_dust_lands_at_its_speed_times_its_density():
    air, settling = carrying(sounding(dt=60.0, kernels=DOUBLE), plume=1.0), Settling()
    density = air.pressure[-1] / (EARTH.gas_constant * air.ta[-1])
    assert settling(air)["plume_dry_deposit"] == pytest.approx(density * settling.speed(air)[-1])


@pytest.mark.parametrize("diameter", [100, 300, 2000])
def test_the_terminal_speed_balances_the_drag_that_cheng_gives_for_that_speed(diameter):
    """His law in the Reynolds number is another fit than the one in the size, and they agree to 4%."""
    air = make_air(np.full((26, 1, 1), 288.15), ps=101325 / LEVELS.full[-1], kernels=DOUBLE)
    speed, size = Settling(diameter=diameter).speed(air)[-1].item(), 1e-6 * diameter
    reynolds = 1.225 * speed * size / 1.789e-5
    drag = 24 / reynolds * (1 + 0.27 * reynolds) ** 0.43 + 0.47 * (1 - np.exp(-0.04 * reynolds**0.38))
    assert speed == pytest.approx(np.sqrt(4 * 2300 * EARTH.gravity * size / (3 * 1.225 * drag)), rel=0.04)


def test_dry_deposition_draws_on_as_much_air_as_loses_a_tenth():
    air = carrying(sounding(dt=3600.0, surface={"zmla": 1500}, kernels=DOUBLE), plume=1.0)
    lost = -air.dt * DryDeposition(velocity=0.02)(air)["plume"] / (1 - np.exp(-0.1))
    assert lost[-1] == pytest.approx(1)
    assert -(lost * np.diff(air.interface_height, axis=0)).sum() == pytest.approx(720)


def test_the_layer_in_which_all_the_rain_forms_is_washed_by_half_of_it():
    hus = 0.01 * (np.arange(26) == 12)[:, None, None]
    air = carrying(make_air(250 + 0 * hus, hus, surface={"pr": 2 / 3600}, kernels=DOUBLE), plume=1.0)
    rates = -np.log1p(air.dt * Washout(exponent=1, coefficient=1e-5)(air)["plume"].ravel()) / air.dt
    assert rates[11:14] == pytest.approx([0, 1e-5, 2e-5], abs=1e-11)


@pytest.mark.parametrize("diameter", [10, 50, 200, 1000])
def test_the_terminal_speed_is_that_of_another_law_of_drag(diameter):
    """That of Schiller and Naumann, in the air of the standard atmosphere's lowest level."""
    air = make_air(np.full((26, 1, 1), 288.15), ps=101325 / LEVELS.full[-1], kernels=DOUBLE)
    size, viscosity = 1e-6 * diameter, 1.789e-5
    stokes = 2300 * EARTH.gravity * size**2 / (18 * viscosity)
    expected = brentq(lambda v: v * (1 + 0.15 * (1.225 * v * size / viscosity) ** 0.687) - stokes, 0, 100)
    assert Settling(diameter=diameter).speed(air)[-1].item() == pytest.approx(expected, rel=0.08)


def test_fine_particles_slip():
    """The tabulated factor for 0.1 micrometres at the ground is 2.9."""
    air = make_air(np.full((26, 1, 1), 293.15), ps=101325 / LEVELS.full[-1], kernels=DOUBLE)
    stokes = 2300 * EARTH.gravity * 1e-14 / (18 * 1.81e-5)
    assert Settling(diameter=0.1).speed(air)[-1].item() == pytest.approx(2.9 * stokes, rel=0.03)


def test_the_sinks_have_their_rates():
    air = carrying(sounding(dt=3600.0, surface={"zmla": 1500, "pr": 2 / 3600}, kernels=DOUBLE), plume=1.0)
    np.testing.assert_allclose(1 + air.dt * Decay(half_life="2h")(air)["plume"], 0.5**0.5)
    density = air.pressure[-1] / (EARTH.gas_constant * air.ta[-1])
    assert DryDeposition(velocity=0.01)(air)["plume_dry_deposit"] == pytest.approx(0.01 * density, rel=0.08)
    left = 1 + air.dt * Washout()(air)["plume"].ravel()
    assert left[-1] == pytest.approx(np.exp(-8.4e-5 * 2**0.79 * 3600))
    assert left[LEVELS.full < 0.2].min() > 0.99 and np.diff(left).max() <= 0


@pytest.mark.parametrize("process", [*MIXERS, *SINKS])
def test_one_layer_is_enough(process):
    air = carrying(sounding(levels=VerticalCoordinate(1), surface={"pr": 1e-3}), plume=1.0)
    assert 0 <= 1 + air.dt * rate_of("plume", dataclasses.replace(process)(air), air).item() <= 1
