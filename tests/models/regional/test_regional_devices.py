"""The diffusion, the boundary zone and the damping over slopes do what the manual says."""

from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import ellipj, ellipk

import slsi
from slsi.initialisation.file_driver import FileDriver
from slsi.models.regional.driving import Driver
from slsi.models.regional.implicit import SPLITTING_ERROR, sweep_shifts
from slsi.models.regional.slopes import SlopeDamping
from slsi.models.regional.zone import continue_inward, gentle_weights
from slsi.support.field_groups import Motion, Terms
from slsi.support.planet import EARTH


def on_the_equator(**options):
    usual = {"center": (0, 10), "size": "1000km", "mesh": "50km", "levels": 3, "boundary_cells": 4}
    return slsi.RegionalModel(**usual | options, model_levels=True, precision="double")


@pytest.mark.parametrize("scheme", ["scale-selective", "semi-implicit", "leapfrog"])
def test_a_two_cell_wave_decays_in_the_time_that_the_diffusion_speed_takes_to_cross_a_cell(scheme):
    model = on_the_equator(scheme=scheme, dt="20s", diffusion_speed=50)
    model.set_state(ta=260.0, va=np.broadcast_to(1e-3 * (-1.0) ** np.arange(20), (3, 20, 20)))
    before = model.fields()["va"].data[1, 10, 10]
    for step in range(6):
        model.step(20.0 * step)
    assert np.log(before / model.fields()["va"].data[1, 10, 10]) == pytest.approx(120 * 50 / 50e3, rel=0.05)


def test_the_driving_models_weight_is_one_as_far_as_a_jet_goes_and_then_falls_to_zero():
    """As a squared cosine over the inner half of the zone, or as a cubic if there is more room."""
    depth = np.array([0, 2, 4, 6, 8, 10, 12, 13])
    for crossed in 6, 9:
        assert gentle_weights(depth, 12, crossed) == pytest.approx([1, 1, 1, 1, 0.75, 0.25, 0, 0])
    assert gentle_weights(depth, 12, 4) == pytest.approx([1, 1, 1, 27 / 64, 1 / 8, 1 / 64, 0, 0])


def test_the_zone_is_continued_inward_along_straight_lines():
    row, _, column = np.ogrid[:20, :1, :22]
    plane = 1.0 + 2 * row - 3 * column
    values = plane.copy()
    values[3:-3, :, 3:-3] = 1e6
    continued = continue_inward(values, 3)
    assert (continued[7:-7, :, 7:-7] == 1e6).all()
    continued[7:-7, :, 7:-7] = plane[7:-7, :, 7:-7]
    np.testing.assert_array_equal(continued, plane)


def test_the_edge_follows_driving_states_linearly_between_uneven_times():
    model = on_the_equator(dt="1h")
    model.set_state(ta=260.0)
    model.drive([-3600, 7200, 21600], lambda n: {"ta": [259.0, 262, 254][n], "ps": 1e5, "ua": 0, "va": 0})
    run = slsi.Simulation(model, duration="6h", every="1h", quiet=True).run()
    np.testing.assert_allclose(run.ta[:, 1, 0, 10], [260, 261, 262, 260, 258, 256, 254], atol=0.05)


def damping_on_a_slope(change, dt, exponent=0):
    """Of the (u, v) that has just changed by so much, on ground that rises by 3 m/km east and 4 north."""
    model = on_the_equator(levels=10, size="600km")

    def orog(lat, lon):
        return EARTH.radius * np.radians(0.003 * (lon - 10) + 0.004 * lat)

    def ps(lat, lon):
        return 1e5 * np.exp(-EARTH.gravity * orog(lat, lon) / (EARTH.gas_constant * 250))

    model.set_state(ta=lambda sigma, lat, lon: 250 * sigma**exponent, orog=orog, ps=ps)
    domain = model._domain
    carried, future, wind = domain.zeros(Terms), domain.zeros(Motion), domain.zeros(Motion)
    for old, new, difference in zip(wind.vector, future.vector, change, strict=True):
        old[...], new[...] = 7, 7 + difference
    damping = SlopeDamping(domain, model._state.fields)
    damping.set_step(dt)
    damping.damp(carried, future, wind)
    return [domain.mesh.inner(field)[6, 5, 6] for field in (carried.u, carried.v)]


def test_the_upslope_wind_loses_a_share_of_its_change_if_the_step_is_long_and_the_air_stable():
    """The share is (w dt)², where w is the slope times the buoyancy frequency of isothermal air."""
    period = np.sqrt(EARTH.heat_capacity * 250) / EARTH.gravity / 0.005  # over 2 pi
    assert damping_on_a_slope((3, 4), 0.5 * period) == pytest.approx([-0.75, -1], rel=0.01)
    assert damping_on_a_slope((3, 4), 2 * period) == pytest.approx([-2.7, -3.6], rel=0.01)  # at most 0.9
    assert damping_on_a_slope((4, -3), 0.5 * period) == pytest.approx([0, 0], abs=0.01)
    assert damping_on_a_slope((3, 4), 0.3 * period) == [0, 0]
    assert damping_on_a_slope((3, 4), 0.5 * period, EARTH.kappa) == pytest.approx([0, 0], abs=0.02)


@pytest.mark.parametrize(("first", "last", "missing"), [(-2, 3, 1), (0, 6, 3), (-3, 4, 3)])
def test_the_hours_that_the_driving_states_lack_are_counted_from_the_start_of_the_run(first, last, missing):
    driver = Driver([3600, 18000], None)
    driver.offset = 7200
    driver.require(-3600, 10800)
    with pytest.raises(slsi.InputError, match=f"from -1 h to 3 h, which leaves {missing} h"):
        driver.require(3600 * first, 3600 * last)


@pytest.mark.parametrize(
    ("low", "high"), [(0.5, 3), (0.5, 40), (0.6, 450), (1, 5000), (0.5, 12), (0.5, 130), (0.5, 1300)]
)
def test_a_cycle_has_the_fewest_sweeps_that_leave_the_intended_error(low, high):
    """A sweep with the shift s multiplies the error by ((x - s) / (x + s))² at the eigenvalue x."""

    def error(shifts):
        x = np.geomspace(low, high, 2000)[:, None]
        return np.prod(((x - shifts) / (x + shifts)) ** 2, axis=1).max()

    shifts = sweep_shifts(low, high, None)
    assert (
        error(shifts) <= SPLITTING_ERROR / np.sqrt(2 * high) < error(sweep_shifts(low, high, len(shifts) - 1))
    )


@pytest.mark.parametrize(("dt", "cells"), [("10min", 3), ("100min", 4)])
def test_the_driving_model_is_prescribed_as_far_as_a_jet_of_70_metres_a_second_goes_in_a_step(dt, cells):
    """The step is at least the usual long one, which is an hour."""
    model = on_the_equator(size="3000km", mesh="100km", boundary_cells=10, dt=dt)
    weights = model._domain.mesh.inner(model._boundary._weights)[0, :, 0]
    np.testing.assert_allclose(weights, gentle_weights(model.grid.depth, 10, cells))


@pytest.mark.parametrize("sweeps", [2, 5])
def test_the_shifts_of_the_sweeps_are_wachspresss(sweeps):
    parameter = 1 - (0.5 / 40) ** 2
    exact = 40 * ellipj((2 * np.arange(sweeps, 0, -1) - 1) / (2 * sweeps) * ellipk(parameter), parameter)[2]
    assert sweep_shifts(0.5, 40, sweeps) == pytest.approx(exact)


def test_air_on_a_slope_oscillates_at_its_buoyancy_frequency_times_the_slope():
    """The air is isothermal, and the ground rises eastward by 1 in 500."""
    model, height = on_the_equator(vertical_coordinate="sigma"), EARTH.gas_constant * 250 / EARTH.gravity
    orog = np.broadcast_to(100.0 * np.arange(20), (20, 20))
    model.set_state(ta=250.0, orog=orog, ps=1e5 * np.exp(-orog / height))
    damping, inner = SlopeDamping(model._domain, model._state.fields), model._domain.mesh.inner
    frequency = EARTH.gravity / np.sqrt(EARTH.heat_capacity * 250) / 500
    damping.set_step(0.34 / frequency)
    assert damping._shares is None
    damping.set_step(0.5 / frequency)
    assert inner(damping._shares)[0, 10, :, 10] == pytest.approx(0.25, rel=0.01)
    assert inner(damping._upslope)[:, 10, 0, 10] == pytest.approx([1, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("first", "last", "mean"),
    [(0, 100, 100), (100, 300, 200), (50, 150, 150), (250, 350, 250), (300, 800, 300)],
)
def test_the_rain_of_the_driving_files_is_the_mean_of_the_intervals_that_a_period_overlaps(first, last, mean):
    """Each interval's rate is its length here, and the last goes on beyond the files."""
    start = datetime(2001, 1, 1)
    archive = SimpleNamespace(
        start=start, mean_over=lambda name, date, seconds: SimpleNamespace(at=lambda lat, lon: seconds + lat)
    )
    dates = [start + timedelta(seconds=x) for x in (0, 100, 300, 600)]
    driver = FileDriver(archive, dates, dict, (np.zeros(2), np.zeros(2)))
    assert driver.rain(first, last)["pr"] == pytest.approx([mean, mean])


def test_the_diffusion_spares_the_standard_lapse_rate_along_a_sloping_level():
    """In the troposphere that is dT / d ln p = R Γ T / g."""
    model = on_the_equator(vertical_coordinate="sigma")
    exponent = EARTH.gas_constant * 0.0065 / EARTH.gravity
    expected = exponent * 288.15 * model.levels.full[-1] ** exponent
    assert model._parts.scheme.dynamics.lapse.ravel()[-1] == pytest.approx(expected, rel=0.01)
