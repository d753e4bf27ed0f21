"""The mixing and the cooling of the backward run, against closed forms and Troen and Mahrt (1986)."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest
from air import LEVELS
from ground import DOUBLE
from soundings import sounding

from slsi.numerics.vertical import VerticalCoordinate
from slsi.physics.simplified import _conductance, simplified_mixing, simplified_radiation
from slsi.support.planet import EARTH


def test_a_neutral_layer_mixes_most_at_a_third_of_its_depth():
    """There the diffusivity is 4/27 of von Karman's constant times the friction velocity and the depth."""
    depth, spacing, friction, one = 900.0, 100.0, 0.5, np.ones((1, 1))
    height = np.arange(1150, 0, -spacing)[:, None, None]
    air = SimpleNamespace(
        planet=EARTH, height=height, ps=300 * EARTH.gas_constant * one, ta=300 + 0 * height,
        surface={"zmla": depth * one, "hfss": 0 * one},
    )  # fmt: skip
    diffusivity = spacing * _conductance(air, 0, spacing + 0 * height, friction**2 * one).ravel()
    interfaces = height.ravel()[1:] + spacing / 2
    assert interfaces[diffusivity.argmax()] == depth / 3
    assert diffusivity.max() == pytest.approx(4 / 27 * 0.4 * friction * depth)
    assert not diffusivity[interfaces >= depth].any()


def test_a_heated_layer_without_wind_mixes_at_the_convective_speed():
    """The speed is 0.6^⅓ of Deardorff's, and the air has a density of one."""
    depth, spacing, one = 900.0, 100.0, np.ones((1, 1))
    height = np.arange(1150, 0, -spacing)[:, None, None]
    air = SimpleNamespace(
        planet=EARTH, height=height, ps=300 * EARTH.gas_constant * one, ta=305 - height / 10,
        surface={"zmla": depth * one, "hfss": 0.2 * EARTH.heat_capacity * one},
    )  # fmt: skip
    diffusivity = spacing * _conductance(air, 0, spacing + 0 * height, 0 * one)
    speed = np.cbrt(0.6 * EARTH.gravity / 300 * 0.2 * depth)
    assert diffusivity.max() == pytest.approx(4 / 27 * 0.4 * speed * depth)


@pytest.mark.parametrize(("name", "share"), [("ua", 1), ("va", 1), ("ta", 0.25), ("hus", 0.25), ("dye", 0)])
def test_the_mixing_is_the_transpose_of_a_backward_step_of_diffusion_and_drag(name, share):
    """The ground holds the wind everywhere, the heat and the vapour only at sea, and no tracer."""
    surface = {"tauu": 0.3, "tauv": -0.4, "hfss": 100, "zmla": 2000, "sftlf": 0.75}
    wind = (np.arange(26, 0, -1) * 1.0)[:, None, None]
    air = sounding(ps=[9e4, 1e5], ua=3 * wind, va=4 * wind, surface=surface, dt=600.0, kernels=DOUBLE)
    air = dataclasses.replace(air, tracers={**air.tracers, "dye": 0 * air.ta})
    gradient = np.random.default_rng(0).normal(size=air.ta.shape)
    first, rates = simplified_mixing(air, {name: gradient})[name]
    assert LEVELS.full[first - 1] < 0.6 <= LEVELS.full[first]

    mass = np.diff(air.interface_pressure, axis=0)[first:] / EARTH.gravity
    conductance, difference = _conductance(air, first, mass, 0.5)[:, 0, 1], np.diff(np.eye(len(mass)), axis=0)
    exchange = difference.T @ np.diag(conductance) @ difference
    exchange[-1, -1] += share * 0.5 / 5
    step = np.linalg.inv(np.eye(len(mass)) + 600 * exchange / mass[:, :, 1])
    given = gradient[first:, 0, 1]
    assert given + 600 * rates[:, 0, 1] == pytest.approx(step.T @ given)


def test_radiation_damps_a_change_of_temperature_in_ten_days():
    assert simplified_radiation(sounding(), {"ta": np.array(864e3)})["ta"] == pytest.approx(-1)


def test_a_single_level_feels_only_the_drag():
    surface = {"tauu": 0.5, "tauv": 0, "hfss": 0, "zmla": 500}
    air = sounding(ua=5, surface=surface, dt=600.0, kernels=DOUBLE, levels=VerticalCoordinate(1))
    rates = simplified_mixing(air, {"ua": np.ones((1, 1, 1))})["ua"].values
    assert 1 + 600 * rates == pytest.approx(1 / (1 + 600 * 0.1 * EARTH.gravity / 1e5))
