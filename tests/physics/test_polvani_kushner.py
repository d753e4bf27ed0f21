"""The forcing of Polvani and Kushner (2002), against the formulas of their appendix."""

import numpy as np
import pytest
from air import make_air
from ground import DOUBLE

from slsi.numerics.level_sets import make_coordinate
from slsi.physics.polvani_kushner import PolvaniKushner, standard_atmosphere
from slsi.support.planet import EARTH

LEVELS = make_coordinate(40, "stratosphere", hybrid=False)
LAT = np.array([-80.0, -55, -30, 0, 45])
SIGMA = LEVELS.full[:, None, None]


def air_at(**state):
    return make_air(np.full((40, 1, 5), 250.0), ps=9e4, lat=LAT, levels=LEVELS, kernels=DOUBLE, **state)


def test_the_equilibrium_is_the_papers():
    p, lat = 0.9 * SIGMA, np.radians(LAT)
    departure = 60 * np.sin(lat) ** 2 - 10 * np.sin(lat) + 10 * np.log(p) * np.cos(lat) ** 2
    troposphere = np.maximum(216.65, (315 - departure) * p**EARTH.kappa)
    weight = (1 - np.tanh((LAT + 50) / 10)) / 2
    vortex = 216.65 * (p / 0.1) ** (EARTH.gas_constant * 0.004 / EARTH.gravity)
    stratosphere = (1 - weight) * standard_atmosphere(1e5 * p) + weight * vortex
    expected = np.where(p < 0.1, stratosphere, troposphere)
    np.testing.assert_allclose(PolvaniKushner().equilibrium(air_at()), expected)


def test_the_rates_are_held_and_suarezs_beneath_a_sponge():
    air, process = air_at(ua=10, va=-20, dt=1.0), PolvaniKushner()
    rates, low = process.respond(air, None)[0], np.maximum(SIGMA - 0.7, 0) / 0.3
    cooling = 1 / 40 + (1 / 4 - 1 / 40) * low * np.cos(np.radians(LAT)) ** 4
    np.testing.assert_allclose(86400 * rates["ta"], cooling * (process.equilibrium(air) - 250))
    sponge = 2 * np.maximum((50 - 9e4 * SIGMA) / 50, 0) ** 2
    assert sponge.max() > 0.1
    for name, wind in ("ua", 10), ("va", -20):
        assert 86400 * rates[name][:, 0, 0] == pytest.approx(-wind * (low + sponge).ravel(), rel=1e-4)
