"""The air in hydrostatic balance that a sounding stands for, against closed forms."""

import warnings

import numpy as np
import pytest

from slsi.models.nonhydrostatic.sounding import Sounding, density_theta, hydrostatic_exner, saturation_ratio
from slsi.support.errors import InputError, InputWarning, Notice
from slsi.support.planet import EARTH

LAPSE = EARTH.gravity / EARTH.heat_capacity


def test_saturation_is_that_of_the_tables_and_stays_finite_where_water_boils():
    """The Smithsonian tables give 14.9 g/kg at 20 °C and 1000 hPa, and 7.7 at 0 °C and 500 hPa."""
    assert saturation_ratio(np.array([293.15, 273.15]), np.array([1e5, 5e4])) == pytest.approx(
        [0.0149, 0.0077], rel=0.005
    )
    assert saturation_ratio(400.0, 1e5) == pytest.approx(0.622, rel=1e-3)


def test_vapour_lightens_the_air_and_liquid_loads_it():
    assert density_theta(300, 1e-4, 0) - 300 == pytest.approx(300 * 0.608e-4, rel=2e-3)
    assert density_theta(300, 0, 0.25) == pytest.approx(240)


def test_the_exner_pressure_is_integrated_both_ways_from_a_height_of_zero():
    z = np.arange(-1000, 9000, 10.0)
    exner = hydrostatic_exner(z, 300 + z / 100, 8e4)
    np.testing.assert_allclose(exner, 0.8**EARTH.kappa - 100 * LAPSE * np.log1p(z / 3e4), rtol=1e-7)


@pytest.mark.parametrize(("gradient", "beneath"), [(0.004, 298), (-0.0001, 300)])
def test_underground_theta_keeps_a_stable_gradient_and_the_wind_its_value(gradient, beneath):
    air = Sounding(theta=lambda z: 300 + gradient * z, u=lambda z: 5 + z / 100).balanced(-500, 5000)
    assert [air.z[0], air.theta[0], air.u[0]] == pytest.approx([-500, beneath, 5])
    assert np.diff(air.z[air.z >= 0]) == pytest.approx(1.25)


def test_above_its_data_a_sounding_is_isothermal():
    with pytest.warns(Notice, match="end at 13000 m"):
        air = Sounding(theta=[300, 352], z=[0, 13e3]).balanced(0, 20e3)
    temperature = 352 * (1 - LAPSE / 0.004 * np.log(352 / 300))
    np.testing.assert_allclose((air.theta * air.exner)[air.z >= 13e3], temperature, rtol=1e-6)
    np.testing.assert_allclose(air.theta[air.z <= 13e3], 300 + 0.004 * air.z[air.z <= 13e3])


@pytest.mark.parametrize(("top", "least"), [(6e3, 5e3), (20e3, 12e3), (30e3, 15e3)])
def test_data_must_come_within_a_kilometre_of_the_lid_or_reach_12_km_and_half_its_height(top, least):
    with pytest.warns(Notice, match="isothermal"):
        Sounding(theta=[300, 380], z=[0, least + 1]).balanced(0, top)
    with pytest.raises(InputError, match="far below the lid"):
        Sounding(theta=[300, 380], z=[0, least - 1]).balanced(0, top)


def test_data_that_all_but_reach_the_lid_need_no_remark():
    with warnings.catch_warnings(action="error"):
        Sounding(theta=[300, 330], z=[0, 5999]).balanced(0, 6e3)
        Sounding(theta=300, u=[0, 10], z=[0, 5500]).balanced(0, 6e3)


def test_neutral_air_runs_out_where_it_has_cooled_to_twenty_kelvin():
    with pytest.raises(InputError, match=f"runs out near {280 / LAPSE / 1000:.1f} km"):
        Sounding(theta=300).balanced(0, 30e3)


def test_relative_humidity_is_a_share_of_saturation_under_any_limit_of_vapour():
    sounding = Sounding(theta=lambda z: 300 + z / 250, relative_humidity=0.5, vapour=0.008)
    air = sounding.balanced(0, 8e3)
    saturated = saturation_ratio(air.theta * air.exner, 1e5 * air.exner ** (1 / EARTH.kappa))
    assert air.vapour[0] == 0.008 and air.vapour[-1] < 0.001
    np.testing.assert_allclose(air.vapour, np.minimum(saturated / 2, 0.008))
    assert not sounding.balanced(0, 8e3, dry=True).vapour.any()


def test_cloud_is_kept_in_saturated_air_and_refused_in_any_other():
    assert (Sounding(theta=300, relative_humidity=1, cloud=0.002).balanced(0, 3e3).cloud == 0.002).all()
    with pytest.raises(InputError, match="cloud in the unsaturated air"):
        Sounding(theta=300, relative_humidity=0.99, cloud=0.002).balanced(0, 3e3)


def test_vapour_beyond_saturation_is_left_out_and_its_amount_is_said():
    given = saturation_ratio(290.0, 1e5) + 0.003
    with pytest.warns(InputWarning, match="by up to 3 g/kg at 0 m"):
        air = Sounding(theta=290, vapour=lambda z: given * (z == 0)).balanced(0, 3e3)
    assert air.vapour[0] == pytest.approx(given - 0.003)


def test_a_wind_may_blow_either_way_at_up_to_200_metres_a_second():
    assert Sounding(theta=300, u=-199, v=-199).balanced(0, 3e3).v[0] == -199
    with pytest.raises(InputError, match="between -200 and 200"):
        Sounding(theta=300, v=-201).balanced(0, 3e3)
