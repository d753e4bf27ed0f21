"""The sun's course, against the almanac and exact means."""

from datetime import timedelta

import cftime
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import slsi
from slsi.numerics.backend import Backend
from slsi.physics.sun import Sun
from slsi.support.errors import InputError, Notice

REFERENCE = Backend("numpy", "double")
CALENDARS = {"standard": 365.2425, "noleap": 365, "360_day": 360, "all_leap": 366, "julian": 365.25}


def date(*parts, calendar="proleptic_gregorian"):
    return cftime.datetime(*parts, calendar=calendar)


@pytest.mark.parametrize("day", range(0, 365, 30))
def test_the_position_follows_spencers_series(day):
    """Spencer (1971), whose series stand for a year near 1950, and are good to a few tenths of a degree."""
    waves = np.exp(2j * np.pi * day / 365 * np.arange(4))
    declination = (
        waves @ [0.006918, -0.399912 - 0.070257j, -0.006758 - 0.000907j, -0.002697 - 0.00148j]
    ).real
    equation = (waves @ [0.000075, 0.001868 + 0.032077j, -0.014615 + 0.040849j, 0]).real
    brightness = (waves @ [1.00011, 0.034221 - 0.00128j, 0.000719, 0]).real
    position = Sun().position(date(1950, 1, 1) + timedelta(day))
    assert position[:2] == pytest.approx((declination, equation), abs=0.005)
    assert position.distance**-2 == pytest.approx(brightness, abs=0.002)


@pytest.mark.parametrize("calendar", CALENDARS)
def test_the_mean_of_a_year_and_the_globe_is_exact_and_seasons_do_not_drift(calendar):
    sun, (sines, weights) = Sun(eccentricity=0.3, obliquity=60), np.polynomial.legendre.leggauss(40)
    lat, first = np.degrees(np.arcsin(sines)), date(1, 1, 1, calendar=calendar)
    days = (first + timedelta(CALENDARS[calendar] * n / 50) for n in range(50))
    mean = np.mean([sun.shine(lat, np.zeros(1), day, 86400, REFERENCE)[0] @ weights / 2 for day in days])
    assert mean == pytest.approx(1361 / 4 / np.sqrt(1 - 0.3**2), rel=1e-4)
    for year in 1, 2000, 7000:
        assert np.degrees(Sun().position(date(year, 6, 22, calendar=calendar)).declination) > 23.4


@given(st.floats(-90, 90), st.floats(-360, 360), st.integers(0, 8760), st.sampled_from([1, 5400, 80000]))
def test_means_over_a_step_equal_those_of_many_instants(compiled, twin, lat, lon, hours, seconds):
    when = date(2021, 1, 1) + timedelta(hours=hours)
    declination, equation, distance = Sun().position(when)
    instants = 3600 * hours + seconds * (np.arange(2000) - 999.5) / 2000
    angle = 2 * np.pi * instants / 86400 + np.radians(lon) + equation - np.pi
    north = np.radians(lat)
    cosine = np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(angle)
    for kernels in compiled, twin:
        sunlight, by_day = Sun().shine(*np.array([[lat], [lon]], kernels.dtype), when, seconds, kernels)
        assert sunlight == pytest.approx(1361 / distance**2 * np.maximum(0, cosine).mean(), abs=0.02)
        assert by_day == pytest.approx(cosine[cosine > 0].sum() / max(1, (cosine > 0).sum()), abs=2e-3)


def test_a_perpetual_equinox_and_a_still_sun():
    lat, lon, when = np.array([-60.0, 0, 60]), np.zeros(1), date(2001, 7, 1, 12)
    sunlight, _ = Sun(obliquity=0, eccentricity=0).shine(lat, lon, when, 86400, REFERENCE)
    np.testing.assert_allclose(sunlight, 1361 / np.pi * np.array([0.5, 1, 0.5]))
    sunlight, _ = Sun(solar_constant=551.58, zenith_angle=42.05).shine(lat, lon, when, 600, REFERENCE)
    assert sunlight == pytest.approx(409.6, abs=0.05)  # Wing et al. (2018)


def noons(sun, rotation_rate, days, step):
    """The days on which the sun is highest over the equator at longitude zero."""
    times, here = np.arange(0, days, step), np.zeros(1)
    light = np.ravel(
        [
            sun.shine(here, here, date(2003, 1, 1) + timedelta(x), 1, REFERENCE, rotation_rate)[0]
            for x in times
        ]
    )
    return times[1:-1][(light[1:-1] > light[:-2]) & (light[1:-1] > light[2:])]


@pytest.mark.parametrize(
    ("sidereal_day", "year", "solar_day"),
    [(1.025957, 686.98, 1.027491), (58.646, 87.969, 175.94), (-243.02, 224.70, 116.75)],
    ids=["Mars", "Mercury", "Venus"],
)
def test_the_planets_have_their_known_solar_days(sidereal_day, year, solar_day):
    sun, rate = Sun(obliquity=0, eccentricity=0, year_length=f"{year}d"), 2 * np.pi / 86400 / sidereal_day
    times = noons(sun, rate, 41 * solar_day, solar_day / 50.3)
    assert np.diff(times).mean() == pytest.approx(solar_day, rel=6e-4)  # a sample in 40 days
    with pytest.warns(Notice, match="solar day lasts" + ".*rises in the west" * (rate < 0)):
        sun.check(rate, date(2003, 1, 1))


@pytest.mark.parametrize("calendar", CALENDARS)
def test_earths_day_and_a_given_one_are_exact(calendar):
    when = date(7000, 1, 1, calendar=calendar)
    assert Sun().days_per_day(7.292e-5, when) == Sun(solar_day="24h").days_per_day(0, when) == 1


def test_the_seasons_repeat_with_any_year():
    sun, first = Sun(year_length="100d", eccentricity=0), date(2000, 3, 20, 7, 35)
    tilts = [np.degrees(sun.position(first + timedelta(days)).declination) for days in (0, 25, 75, 1025)]
    assert tilts == pytest.approx([0, 23.44, -23.44, 23.44], abs=1e-6)


def test_a_locked_sun_stands_still_and_librates_on_an_eccentric_orbit(compiled):
    lat, lon = np.array([[0.0], [50.0]], compiled.dtype), np.arange(0, 360, 0.25, compiled.dtype)
    rate, dates = 2 * np.pi / 864000, [date(2031, 5, 1) + timedelta(n / 4) for n in range(40)]
    exact = 1361 * np.cos(np.radians(lat)) * np.maximum(0, -np.cos(np.radians(lon)))
    for when in dates[::7]:
        sun = Sun(tidally_locked=True, obliquity=0, eccentricity=0)
        assert sun.shine(lat, lon, when, 10800, compiled, rate)[0] == pytest.approx(exact, abs=0.02)
    sun = Sun(tidally_locked=True, obliquity=0, eccentricity=0.05)
    overhead = [lon[sun.shine(lat, lon, when, 600, compiled, rate)[0][0].argmax()] for when in dates]
    assert (min(overhead), max(overhead)) == pytest.approx(180 + np.degrees([-0.1, 0.1]), abs=0.25)  # 2e
    with pytest.raises(InputError, match=r"must be 6\.611"):
        Sun(tidally_locked=True, year_length="11d").check(rate, dates[0])


def test_a_released_configuration_keeps_its_24_hours(tmp_path):
    def sunlight(version, rotation_rate):
        lines = f'format_version = {version}\ncase = "aquaplanet"\nrotation_rate = {rotation_rate}'
        (tmp_path / "run.toml").write_text(lines)
        small = {"resolution": 20, "levels": 8, "duration": "6h", "every": "6h", "quiet": True}
        return slsi.run(tmp_path / "run.toml", **small).rsdt.values

    usual = sunlight(3, 7.29212e-5)
    assert np.array_equal(sunlight(2, 3e-5), usual)
    with pytest.warns(Notice, match="lasts 58.57 h"):
        assert np.abs(sunlight(3, 3e-5) - usual).max() > 100


@pytest.mark.parametrize("perihelion", [60, 283])
def test_the_equinox_keeps_its_date_on_any_orbit(perihelion):
    days = [date(2000, 3, 20) + timedelta(hours) / 24 for hours in range(0, 48, 6)]
    usual, eccentric = (
        np.abs([Sun(eccentricity=e, perihelion=perihelion).position(day).declination for day in days])
        for e in (0, 0.3)
    )
    assert usual.argmin() == eccentric.argmin() and eccentric.min() < 0.003
