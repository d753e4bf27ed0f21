"""What the non-hydrostatic model writes and shows to a process, and what it does with the answer."""

from datetime import timedelta

import numpy as np
import pytest

import slsi
from slsi.models.nonhydrostatic.initial import warm
from slsi.models.nonhydrostatic.processes import with_changes
from slsi.models.nonhydrostatic.sounding import saturation_ratio
from slsi.models.nonhydrostatic.state import Rain
from slsi.physics.process import Diagnostic
from slsi.support import box_domain as box
from slsi.support.planet import EARTH

BOX = {"mesh": "1km", "size": "16km,8km", "top": "4km", "levels": 16, "precision": "double"}
MOIST = slsi.Sounding(theta=lambda z: 300 + z / 250, relative_humidity=0.6)


def made(sounding=MOIST, wind=None, terrain=0.0, perturbation=0.0, **options):
    model = slsi.NonhydrostaticModel(**BOX | options)
    model.set_state(sounding=sounding, wind=wind, terrain=terrain, perturbation=perturbation)
    return model


def fields(model, *names):
    return [variable.data for variable in model.fields(names).values()]


def air_of(model):
    return model._domain.inner(model._state.air)


def test_the_coordinates_have_the_edges_of_the_cells_and_the_true_heights():
    found = {name: x.data for name, x in made(terrain=800.0).constants().items()}
    assert found["x_bnds"][[0, -1]].tolist() == [[-8000, -7000], [7000, 8000]]
    assert found["y_bnds"][[0, -1]].tolist() == [[-4000, -3000], [3000, 4000]]
    assert found["zg"][:, 2, 3] == pytest.approx(np.arange(900, 4000, 200))


def test_warm_moist_air_obeys_the_gas_law_and_its_totals_are_the_sums_of_its_cells():
    model = made(perturbation=lambda x, y, z: 6 + x / 2000)
    names = "pa", "ta", "rho", "hus", "theta", "theta_anomaly", "mass", "water"
    pa, ta, rho, hus, theta, anomaly, mass, water = fields(model, *names)
    np.testing.assert_allclose(pa, rho * EARTH.gas_constant * ta * (1 + 0.608 * hus), rtol=5e-5)
    np.testing.assert_allclose(theta - anomaly, 300 + model.grid.z[:, None, None] / 250 + 0 * theta)
    np.testing.assert_allclose(anomaly, 6 + model.grid.x / 2000 + 0 * theta)
    assert [mass, water] == pytest.approx([2.5e8 * (rho * x).sum() for x in (1 - hus, hus)])


def test_warmth_added_in_two_parts_expands_the_air_as_their_sum_does():
    model = made(300.0, perturbation=20.0)
    warm(model._state.air, model._domain, np.full((8, 17, 16), 30.0))
    pa, ta, rho = fields(model, "pa", "ta", "rho")
    np.testing.assert_allclose(pa, rho * EARTH.gas_constant * ta, rtol=1e-6)


def test_a_change_of_the_exner_pressure_shows_in_the_pressure_and_the_humidity():
    model = made()
    pa, ta, hur = fields(model, "pa", "ta", "hur")
    np.testing.assert_allclose(hur, 60, rtol=1e-6)
    air_of(model)[box.EXNER, :, :-1], air_of(model)[box.THETA] = 0.002, 1.0
    new_pa, anomaly, new_ta, new_hur = fields(model, "pa", "pa_anomaly", "ta", "hur")
    np.testing.assert_allclose((new_pa / 1e5) ** EARTH.kappa - (pa / 1e5) ** EARTH.kappa, 0.002)
    np.testing.assert_allclose(anomaly, new_pa - pa)
    np.testing.assert_allclose(
        new_hur, 60 * saturation_ratio(ta, pa) / saturation_ratio(new_ta, new_pa), 1e-4
    )


def test_the_vorticity_of_a_solid_rotation_is_twice_its_rate():
    model = made()
    air_of(model)[box.U], air_of(model)[box.V] = -1e-3 * model.grid.y[:, None, None], 1e-3 * model.grid.x
    np.testing.assert_allclose(fields(model, "vorticity")[0][:, 1:-1, 1:-1], 2e-3)


def test_the_flux_of_momentum_is_that_of_the_waves_alone():
    """The mean of cos² is a half, and neither the mean wind nor the mean ascent adds to it."""
    model = made(wind=10)
    phase = 2 * np.pi * model.grid.x / 16e3
    air_of(model)[box.U] += 3 + 2 * np.cos(phase - np.pi / 16)
    air_of(model)[box.W] = 1 - 0.5 * np.cos(phase)
    flux, rho, updraught = fields(model, "momentum_flux", "rho", "updraught")
    assert flux == pytest.approx(-rho[:, 0, 0] * 2 * 0.5 / 2 * 16e3, rel=1e-3)
    assert updraught == pytest.approx(1 + 0.5 * np.cos(np.pi / 16))


def test_rain_is_written_as_a_rate_a_depth_and_a_total():
    model, one = made(), np.ones((8, 16))
    model._state = model._state.replace(rain=Rain(5 * one, 3 * one, 600.0), water_gained=7.0)
    pr, rainfall, fallen, gained = fields(model, "pr", "rainfall", "water_fallen", "water_gained")
    assert [pr.mean(), rainfall.mean(), fallen, gained] == pytest.approx([0.005, 5, 5 * 128e6, 7e6])


def test_the_three_kinds_of_water_are_fractions_of_the_moist_air():
    model = made()
    model._domain.inner(model._state.conserved)[:] = np.reshape([0.15, 0.1], (2, 1, 1, 1))
    air_of(model)[box.CLOUD] = 0.025
    assert [x.mean() for x in fields(model, "hus", "clw", "qr")] == pytest.approx([0.1, 0.02, 0.08])


class Witness(slsi.Process):
    def __call__(self, air):
        type(self).air = air
        return {}


def test_a_process_sees_the_box_from_the_top_down_at_the_end_of_the_step():
    model = made(wind=(3, 4), terrain=800.0, latitude=60, physics=[Witness()], dt="10s")
    model.step(20.0)
    air = Witness.air
    assert (air.time, air.date) == (30, model._start_date + timedelta(seconds=30))
    metres = np.radians(EARTH.radius)
    assert (air.lat.ravel() - 60) * metres == pytest.approx(model.grid.y)
    assert air.lon.ravel() * metres / 2 == pytest.approx(model.grid.x)
    np.testing.assert_allclose(air.orog, 800)
    assert air.interface_height[:, 0, 0] == pytest.approx(np.arange(3200, -1, -200))
    assert air.height[:, 0, 0] == pytest.approx(np.arange(3100, 0, -200))
    pa, ta, rho = (x[::-1] for x in fields(model, "pa", "ta", "rho"))
    np.testing.assert_allclose([air.pressure, air.ta], [pa, ta])
    np.testing.assert_allclose(air.thickness * air.ps, rho * EARTH.gravity * 200, rtol=1e-3)
    np.testing.assert_allclose(air.ps, pa[-1] + rho[-1] * EARTH.gravity * 100, rtol=1e-4)
    np.testing.assert_allclose(air.sigma * air.ps, pa)


def test_a_process_sees_a_change_of_pressure_at_the_interfaces_too():
    model = made(300.0)
    air_of(model)[box.EXNER, :, :-1] = np.linspace(0.01, 0.025, 16)[:, None]
    air, _ = model._coupling.air(model._now(), model._start_date, 0.0, 1.0, {})
    exner = (air.interface_pressure[::-1, 0, 0] / 1e5) ** EARTH.kappa
    usual = 1 - EARTH.gravity / (EARTH.heat_capacity * 300) * model.grid.levels
    assert exner - usual == pytest.approx(np.linspace(0.0095, 0.0255, 17))


def test_the_changes_of_a_process_keep_their_sums_and_reach_the_faces():
    model, random = made(), np.random.default_rng(0)
    model.add_tracer("dye", 0.0)
    model._state = model._state.replace(water_gained=2.0)
    ta, rho, hus, water, theta = fields(model, "ta", "rho", "hus", "water", "theta")
    changes = {name: random.uniform(0, 1, ta.shape) for name in ("ua", "va", "ta", "dye")}
    changes["hus"] = 1e-3 * changes["dye"]
    model._state = with_changes(model._now(), {name: x[::-1] for name, x in changes.items()})
    air, dry = air_of(model).swapaxes(1, 2), 250 * rho * (1 - hus)
    for member, name, axis in (box.U, "ua", 2), (box.V, "va", 1):
        np.testing.assert_allclose(air[member, :-1], (changes[name] + np.roll(changes[name], 1, axis)) / 2)
    heat = (dry * (air[box.THETA, 1:] + air[box.THETA, :-1]) / 2).sum(axis=0)
    np.testing.assert_allclose(heat, (dry * changes["ta"] * theta / ta).sum(axis=0))
    dye, new_water, gained = fields(model, "dye", "water", "water_gained")
    np.testing.assert_allclose((dry * dye).sum(axis=0), (dry * changes["dye"]).sum(axis=0))
    assert [new_water - water, gained - 2e6] == pytest.approx([2.5e8 * (rho * changes["hus"]).sum()] * 2)


def test_open_sides_bring_in_the_profile_that_a_tracer_had_near_them():
    model = made(size="40km", slice=True, sides="open")
    model.add_tracer("dye", lambda x, y, z: z / 1000 + 9 * (np.abs(x) < 5e3))
    assert model._state.inflow[-1] == pytest.approx(model.grid.levels / 1000)


def test_air_on_a_slope_starts_by_following_the_ground():
    model = made(300.0, wind=10, terrain=lambda x, y: 0.05 * np.abs(x))
    assert air_of(model)[box.W, 0, 0, [3, 12]] == pytest.approx([-0.5, 0.5])
    assert not air_of(model)[box.W, :, 1:].any() and not air_of(model)[box.U, :, -1].any()


def test_an_array_is_at_the_centres_of_the_layers():
    model = made(300.0, perturbation=np.arange(16.0)[:, None, None] + np.zeros((16, 8, 16)))
    assert air_of(model)[box.THETA, 0, :, 0] == pytest.approx([0, *np.arange(0.5, 15), 15])


def test_a_cloudy_sounding_starts_with_its_cloud_and_is_restored_with_a_tracer():
    model = made(slsi.Sounding(theta=300, relative_humidity=1, cloud=0.002))
    model.add_tracer("dye", 3.0)
    restored = made(300.0)
    restored.restore({name: variable.data for name, variable in model.state().items()})
    for each in model, restored:
        hur, hus, clw, dye = fields(each, "hur", "hus", "clw", "dye")
        assert [hur.mean(), (clw / (1 - hus - clw)).mean(), dye.mean()] == pytest.approx([100, 0.002, 3])


def test_the_soundings_own_shear_over_a_hill_carries_no_momentum():
    model = made(
        300.0, wind=lambda z: (z / 100, 0 * z), terrain=lambda x, y: 300 * np.cos(2 * np.pi * x / 16e3)
    )
    air_of(model)[box.W] = np.cos(2 * np.pi * model.grid.x / 16e3)
    assert not fields(model, "momentum_flux")[0].any()


class Altimeter(slsi.Process):
    diagnostics = {"altitude": Diagnostic("m", "height above the ground")}

    def __call__(self, air):
        return {"altitude": air.height}


def test_the_diagnostic_of_a_process_is_written_from_the_ground_up():
    model = made(physics=[Altimeter()])
    model.step(0.0)
    altitude = model.fields(["altitude"])["altitude"]
    assert altitude.dims == ("z", "y", "x") and altitude.data[:, 0, 0] == pytest.approx(model.grid.z)
