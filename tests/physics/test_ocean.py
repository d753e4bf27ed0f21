from datetime import timedelta

import cftime
import numpy as np
import pytest
from ground import Site, sounding

from slsi.physics.boundary_layer import BoundaryLayer
from slsi.physics.land import Land
from slsi.physics.ocean import ICE_CONDUCTIVITY, ICE_HEAT, SEA_FREEZING, WATER_CAPACITY, Ocean, SlabOcean
from slsi.support.errors import InputError
from slsi.support.planet import FUSION_HEAT

MARCH = cftime.datetime(2001, 3, 16, calendar="360_day")
PLACES = {"lat": [40.0, -65.0], "lon": [180.0, 0.0], "date": MARCH}  # the second has ice in September only


def half_a_year(ocean, surface=None):
    """The temperatures and ice, in March and in September."""
    site = Site(sounding([285, 270]), [ocean], surface, dt=180 * 86400, **PLACES)
    march = dict(site.surface)
    site.step()
    return (np.array([march[name][0], site.surface[name][0]]) for name in ("tos", "siconc"))


def test_a_given_temperature_persists_as_an_anomaly():
    usual, ice = half_a_year(Ocean())
    assert usual[1, 0] - usual[0, 0] > 7
    assert ice[0, 1] < 0.1 < 0.8 < ice[1, 1]
    tos, _ = half_a_year(Ocean(), {"tos": [[usual[0, 0] + 2, np.nan]]})
    assert tos - usual == pytest.approx(np.array([[2, 0], [2, 0]]), abs=1e-9)
    for ocean, surface in (Ocean(), {"tos_anomaly": 3.0}), (Ocean(anomaly=lambda lat, lon: 3), None):
        assert next(half_a_year(ocean, surface)) - usual == pytest.approx(3, abs=1e-4)


def test_a_sea_that_is_open_late_still_freezes_in_winter():
    site = Site(sounding(260), [Ocean()], {"siconc": 0.0}, lat=76, lon=170, dt=120 * 86400,
                date=MARCH.replace(month=9))  # fmt: skip
    assert site.surface["siconc"] == 0
    assert site.step()["siconc"] > 0.85


def test_an_aquaplanet_has_no_seasons_or_ice():
    tos, ice = half_a_year(Ocean(), {"tos": [[290, 271]], "sftlf": 0.0})
    assert np.array_equal(tos, [[290, 271]] * 2)
    assert not ice.any()


def test_months_and_functions_replace_the_climatology():
    months = np.arange(281.0, 293)[:, None, None]
    assert np.array_equal(next(half_a_year(Ocean(), {"tos": months})), [[283, 283], [289, 289]])
    tos, _ = half_a_year(Ocean(temperature=lambda lat, lon, date: 280 + date.month + lat / 10))
    assert tos == pytest.approx(np.array([[287, 276.5], [293, 282.5]]))
    with pytest.raises(InputError, match="between 100 and 400"):
        half_a_year(Ocean(temperature=lambda lat, lon: 20))
    with pytest.raises(InputError, match="set_surface"):
        Ocean(temperature=290)


def test_a_slab_keeps_what_the_air_gives_it():
    surface = {"sftlf": 0.0, "tos": [[300, 271.4, 271.35]], "siconc": [[0, 0, 0.6]], "heat_convergence": 5.0}
    processes = [SlabOcean(depth=2), Land(), BoundaryLayer()]
    site = Site(sounding([295, 250, 255]), processes, surface, hus=1e-4, ua=8.0)
    site.surface["prsn"] = np.full((1, 3), 1e-5)
    site.shine(100, 200)
    site.step()
    for _ in range(5):
        old = dict(site.surface)
        site.step()
        warmer, frozen = (site.surface[name] - old[name] for name in ("tos", "sivol"))
        gain = (
            old["rsds"]
            - old["rsus"]
            + old["rlds"]
            - old["rlus"]
            - old["rlus_excess"]
            - old["hfss"]
            - old["hfls"]
        )
        stored = (2 * WATER_CAPACITY * warmer - ICE_HEAT * frozen) / 5400
        assert stored == pytest.approx(gain + 5 - FUSION_HEAT * 1e-5)
    assert site.surface["siconc"][0, 1] > 0


def test_ice_grows_by_stefans_law():
    """Under a skin 20 K below freezing, with leads and snow left out."""
    site = Site(sounding(250), [SlabOcean()], {"sftlf": 0.0, "tos": SEA_FREEZING, "siconc": 0.98}, dt=86400)
    first = site.surface["sivol"].item()
    for _ in range(100):
        insulation = site.surface["ice_insulation"] - 0.25 * site.surface["siconc"]
        site.surface["sea_heating"] = site.surface["ice_heating"] = -20 / insulation
        site.step()
    growth = 2 * ICE_CONDUCTIVITY * 20 * 100 * 86400 / ICE_HEAT
    assert site.surface["sivol"] ** 2 - first**2 == pytest.approx(growth, rel=0.03)


def test_the_diagnosed_convergence_gives_a_slab_the_seasons():
    def year(ocean, surface):
        site = Site(sounding([285, 270]), [ocean], surface, dt=86400, **PLACES)
        air, record = site.air(), []
        air.surface.update(sea_heating=-30.0, ice_heating=-30.0)
        for day in range(1, 361):
            object.__setattr__(air, "date", MARCH + timedelta(days=day))
            answer = ocean(air)
            record.append([answer[name] for name in ("tos", "sivol", "heat_convergence")])
        return np.roll(record, 75, axis=0).reshape(12, 30, 3, 1, 2).mean(axis=1).swapaxes(0, 1)

    tos, ice, convergence = year(Ocean(), None)
    assert convergence.mean(axis=0) == pytest.approx(30)
    slab_tos, slab_ice, _ = year(SlabOcean(), {"heat_convergence": convergence})
    assert slab_tos[..., 0] == pytest.approx(tos[..., 0], abs=0.7)  # a slab with ice is at freezing
    assert slab_ice == pytest.approx(ice, abs=0.3)


def test_an_excess_of_ice_is_added_before_the_cover_is_held_to_its_limits():
    surface = {"sftlf": 0.0, "tos": SEA_FREEZING, "siconc": 0.5, "siconc_excess": [[-3, 0.2, -0.2]]}
    assert Site(sounding([270] * 3), [Ocean()], surface).surface["siconc"][0] == pytest.approx([0, 0.7, 0.3])


def test_the_sea_reflects_more_of_a_low_sun_as_payne_found():
    """His annual means are 0.06 on the equator and about 0.1 at 60°."""
    albedo = Site(sounding([280] * 3), [Ocean()], lat=[0, 60, -60]).surface["sea_albedo"][0]
    assert albedo == pytest.approx([0.06, 0.1, 0.1], abs=0.012)
