"""The drag of gravity waves from sources other than mountains."""

import numpy as np
import pytest
from air import make_air
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import slsi
from slsi.numerics.level_sets import make_coordinate
from slsi.physics import MountainDrag, WaveDrag
from slsi.support.planet import EARTH

LEVELS = make_coordinate(40, "stratosphere", hybrid=True)
HEIGHT = -7e3 * np.log(LEVELS.full)[:, None, None]


def rates(air):
    found = WaveDrag().respond(air, None)[0]
    return {name: np.pad(x.values, ((0, 40 - len(x.values)), (0, 0), (0, 0))) for name, x in found.items()}


def column(ua):
    return make_air(250 + 0 * HEIGHT, ua=ua, levels=LEVELS)


@given(st.integers(1, 20), st.integers(0, 99))
def test_it_equals_its_reference_and_keeps_momentum_and_energy(compiled, twin, columns, seed):
    random = np.random.default_rng(seed)
    ua, va = np.cumsum(random.normal(0, 6, (2, 40, 2, columns)), axis=1)
    fields = {
        "ta": random.normal(250, 3, ua.shape),
        "ua": ua,
        "va": va,
        "ps": random.uniform(6e4, 1e5, columns),
    }
    air, other = (make_air(**fields, levels=LEVELS, kernels=each) for each in (compiled, twin))
    ours, theirs, mass = rates(air), rates(other), np.diff(air.interface_pressure, axis=0) / EARTH.gravity
    for name in "ua", "va":
        assert_allclose(mass * ours[name], mass * theirs[name], atol=1e-7)
        assert np.abs((mass * ours[name]).sum(axis=0)).max() < 1e-8
    assert_allclose(theirs["ta"], ours["ta"], atol=1e-3 * np.abs(ours["ta"]).max())
    kinetic = sum((x + air.dt * ours[name]) ** 2 - x**2 for name, x in (("ua", ua), ("va", va))) / 2
    assert_allclose(EARTH.heat_capacity * air.dt * ours["ta"], -kinetic, atol=1e-4 * np.abs(kinetic).max())


def test_a_uniform_wind_feels_nothing():
    assert not rates(column(30.0))["ua"].any()


def test_a_jet_that_stops_the_waves_of_one_direction_takes_their_flux_and_is_slowed_above():
    """No eastward wave is faster than 100 m/s, so all their 2 mPa is left in the shear beneath the jet."""
    air = column(np.clip((HEIGHT - 7e3) / 20, 0, 150))
    stress = (rates(air)["ua"] * np.diff(air.interface_pressure, axis=0) / EARTH.gravity).ravel()
    assert stress[HEIGHT.ravel() < 11e3].sum() == pytest.approx(2e-3, rel=1e-3)
    assert stress[HEIGHT.ravel() > 11e3].max() <= 0


def test_earths_physics_has_it_on_stratospheric_levels_in_place_of_the_friction():
    def processes(**options):
        return {type(x): x for x in slsi.GlobalModel(resolution=20, physics="earth", **options).processes}

    high, usual = processes(levels=40, level_spacing="stratosphere"), processes()
    assert WaveDrag in high and WaveDrag not in usual
    assert high[MountainDrag].top_pressure <= 100 < usual[MountainDrag].top_pressure


def test_too_few_levels_are_refused():
    with pytest.raises(slsi.InputError, match="two levels above"):
        slsi.run("held-suarez", resolution=20, levels=2, physics="wave-drag", days=1, quiet=True)


def test_the_waves_start_between_the_two_levels_around_their_launch():
    layers = WaveDrag(launch=3e4).respond(column(HEIGHT / 1e3), None)[0]["ua"].values
    assert LEVELS.full[len(layers) - 2] < 0.3 <= LEVELS.full[len(layers) - 1]
