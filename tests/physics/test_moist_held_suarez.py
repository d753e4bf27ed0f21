import numpy as np
import pytest
from ground import Site, sounding
from hypothesis import given
from hypothesis import strategies as st

from slsi.physics.held_suarez import relaxation
from slsi.physics.moist_held_suarez import MoistHeldSuarez
from slsi.support.planet import EARTH


def varied(seed, **settings):
    rng = np.random.default_rng(seed)
    ta = sounding(rng.uniform(260, 300, 11)) + rng.normal(0, 1, (26, 1, 11))
    hus, ua = rng.uniform(0, 0.015, ta.shape), rng.normal(0, 10, 11)
    return Site(ta, [MoistHeldSuarez()], None, hus, ua, lat=rng.uniform(-90, 90, 11), **settings)


@given(st.integers(0, 999))
def test_kernel_equals_its_reference(compiled, twin, seed):
    ours, reference = (varied(seed, kernels=kernels).step() for kernels in (compiled, twin))
    tolerance = 1e-4 if compiled.precision == "single" else 1e-10
    for name, values in reference.items():
        assert np.abs(ours[name] - values).max() <= tolerance * np.abs(values).max(), name


def test_the_air_gains_what_the_sea_gives():
    site = varied(1)
    air = site.air()
    answer, mass = site.step(), np.diff(air.interface_pressure, axis=0) / EARTH.gravity
    heating = EARTH.heat_capacity * (answer["ta"] - relaxation(air, 294, 65))
    assert (mass * heating).sum(axis=0) == pytest.approx(answer["hfss"])
    assert (mass * answer["hus"]).sum(axis=0) == pytest.approx(answer["evspsbl"])


def test_the_fluxes_are_the_published_ones():
    site = Site(sounding(280), [MoistHeldSuarez()], ua=10.0, lat=26.0, dt=0.01)
    ta, tos = site.state["ta"][-1], 271 + 29 * np.exp(-0.5)
    answer, transfer = site.step(), 1e5 / (287 * ta) * 0.0044 * 10
    assert answer["ts"] == pytest.approx(tos)
    assert answer["hfss"] == pytest.approx(1004.5 * transfer * (tos - ta), rel=1e-3)
    assert answer["evspsbl"] == pytest.approx(transfer * 0.01098, rel=0.01)  # saturation at 288.6 K


def test_the_fluxes_follow_the_speed_of_the_lowest_wind():
    lowest = (np.arange(26) == 25)[:, None, None]
    ours, usual = (
        Site(sounding(280), [MoistHeldSuarez()], ua=ua, va=va, dt=0.01).step()
        for ua, va in ((6.0 * lowest, 8.0 * lowest), (10.0, 0.0))
    )
    assert ours["hfss"] == pytest.approx(usual["hfss"])
    assert ours["hfls"] == pytest.approx(2.5e6 * usual["evspsbl"], rel=1e-3)
