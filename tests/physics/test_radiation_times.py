"""Which moments the radiation takes for the sun and the ozone, and when it calculates anew."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from air import NOON, make_air
from ground import sounding

from slsi.physics.radiation import Radiation
from slsi.physics.sun import Sun

EQUINOX = Sun(solar_constant=1000, obliquity=0, eccentricity=0)


def columns_at(lon, **others):
    """Like columns, at the end of a step that ends at noon in Greenwich."""
    return make_air(sounding(np.full(len(lon), 290.0)), 1e-4, lon=lon, **others)


def after(air, seconds):
    return replace(air, time=seconds, date=NOON + timedelta(seconds=seconds))


def test_sunlight_is_the_mean_over_the_step_that_has_just_ended():
    """From 10 to 12 UTC, the sun is about to rise at 90°W, has just set at 120°E, and passes over 15°E."""
    sunlight = Radiation(sun=EQUINOX)(columns_at([-90, 120, -60, 15], dt=7200.0))["rsdt"][0]
    after_sunrise, around_noon = 1 - np.cos(np.pi / 6), 2 * np.sin(np.pi / 12)
    np.testing.assert_allclose(
        sunlight, np.array([0, 0, after_sunrise, around_noon]) * 6000 / np.pi, atol=0.1
    )


def test_a_full_calculation_takes_the_height_of_the_sun_over_the_hours_for_which_it_holds():
    """From 11 to 14 UTC the sun passes over 7.5°W. The lower sun to either side is reflected more."""
    fluxes = Radiation(sun=EQUINOX)(columns_at([-57.5, -7.5, 42.5], dt=3600.0))
    west, middle, east = (fluxes["rsut"] / fluxes["rsdt"])[0]
    assert west == pytest.approx(east, rel=1e-4)
    assert west > 1.05 * middle


@pytest.mark.parametrize("steps", [7, 19, 21])
def test_rounding_of_the_time_does_not_shift_a_full_calculation(steps):
    """The air warms at each step, which the ground sees only after a full calculation."""
    air, radiation = columns_at([0], dt=3600 / steps), Radiation(interval="1h")
    seen = [
        radiation(replace(after(air, n * air.dt), ta=air.ta + n))["rlds"].item() for n in range(4 * steps + 1)
    ]
    assert list(np.flatnonzero(np.diff(seen)) + 1) == [steps, 2 * steps, 3 * steps, 4 * steps]


@pytest.mark.parametrize(("hours", "anew"), [(3, False), (5, True)])
def test_a_lengthened_step_is_calculated_anew_if_most_of_it_lies_beyond_the_last_calculation(hours, anew):
    """That holds for two hours more."""
    air, radiation = columns_at([0], dt=3600.0), Radiation()
    longer = replace(after(air, 3600.0 * hours), dt=3600.0 * hours, ta=air.ta + 1)
    assert (radiation(air)["rlds"].item() != radiation(longer)["rlds"].item()) == anew


def test_the_ozone_follows_the_seasons():
    june, sun = columns_at([0], lat=70), Sun(zenith_angle=60)
    october, radiation = after(june, 120 * 86400.0), Radiation(sun=sun)
    earlier, later = (radiation(air)["rsut"].item() for air in (june, october))
    assert later == Radiation(sun=sun)(october)["rsut"].item()
    assert later > earlier  # less ozone absorbs less
