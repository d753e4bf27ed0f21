import cftime
import numpy as np
import pytest
from ground import Site, sounding

from slsi.physics.land import CAPACITY, CONDUCTIVITY, THICKNESS, Land
from slsi.support.planet import FREEZING, FUSION_HEAT

JANUARY = cftime.datetime(2001, 1, 15, calendar="noleap")


def test_heat_and_water_are_conserved():
    """Cold snow, melting snow, a full bucket, a desert, an ice sheet and a coast."""
    surface = {
        "sftlf": [[1, 1, 1, 1, 1, 0.3]],
        "snw": [[30, 6, 0, 0, 1000, 0]],
        "swvl": [[0.2, 0.3, 0.4, 0, 0, 0.2]],
    }
    site = Site(sounding([255, 280, 295, 310, 240, 290]), None, surface, hus=1e-4, ua=8.0)
    land = site.processes[1]
    site.surface |= {
        "pr": np.array([[1, 1, 9, 0, 1, 1]]) * 1e-4,
        "prsn": np.array([[1, 0, 0, 0, 1, 0]]) * 1e-4,
    }
    site.shine(300, 250)
    site.step()
    for _ in range(12):
        old, soil = dict(site.surface), land.soil
        site.step()
        snow, water = ((site.surface[name] - old[name]) / 5400 for name in ("snw", "mrso"))
        runoff = site.surface["mrro"]
        assert snow + water + runoff == pytest.approx(old["pr"] - old["land_evaporation"], abs=1e-15)
        heat = np.tensordot(CAPACITY, land.soil - soil, 1) / 5400
        calved = runoff * (site.surface["snw"] == 1000)
        assert heat - FUSION_HEAT * (snow + calved - old["prsn"]) == pytest.approx(
            old["land_heating"], abs=1e-8
        )
        assert min(land.water.min(), land.snow.min()) > -1e-12
    assert list(runoff[0] > 0) == [False, False, True, False, True, False]
    assert land.snow[0, 1] < 3


def test_the_yearly_wave_sinks_as_in_a_uniform_soil():
    """The exact solution for a column that is insulated at its base."""
    site, days = Site(sounding(290), [Land()], {"sftlf": 1.0, "snw": 0.0}, dt=86400), np.arange(730)
    land, air, waves = site.processes[0], site.air(), []
    for day in days:
        air.surface["land_heating"] = 10 * np.cos(2 * np.pi * (day + 0.5) / 365)
        waves.append(land(air)["tsl_deep"].item() * np.exp(-2j * np.pi * (day + 1) / 365))
    root = np.sqrt(2j * np.pi / (365 * 86400) * CAPACITY[0] / THICKNESS[0] / CONDUCTIVITY)
    exact = 10 * np.cosh(root * (3 - 0.7)) / (CONDUCTIVITY * root * np.sinh(root * 3))
    assert 2 * np.mean(waves[365:]) == pytest.approx(exact, rel=0.15)


def test_melting_snow_holds_the_skin_at_freezing():
    site = Site(sounding(278), None, {"snw": 100.0}, hus=0.004, ua=5.0, lat=23, lon=15)
    for _ in range(8):
        site.shine(600, 300)
        site.step()
    assert site.surface["ts"] == pytest.approx(FREEZING, abs=0.01)
    assert 50 < site.surface["snw"] < 95
    assert 0.5 < site.surface["albedo"] < 0.6


def test_it_starts_from_what_is_given_and_else_from_the_climatology():
    """Siberia in January: as analysed, unknown, unknown on a mountain, and under air too warm for snow."""
    gaps = [np.nan] * 3
    surface = {
        "snw": [[0, *gaps]],
        "tsl": [[260, *gaps]],
        "tsl_deep": [[270, *gaps]],
        "swvl": [[0.22, *gaps]],
    }
    orog = np.array([0, 0, 2000, 0])
    site = Site(sounding([250, 250, 237, 290]), [Land()], surface, date=JANUARY, lat=62, lon=100, orog=orog)
    s = {name: values[0] for name, values in site.surface.items()}
    assert [s[name][0] for name in ("snw", "tsl", "tsl_deep", "mrso")] == pytest.approx([0, 260, 270, 100])
    assert s["snw"][1] > 50 > s["snw"][3] == 0
    assert s["tsl"][1:] == pytest.approx([250, 237, 290], abs=0.1)
    assert s["tsl_deep"][1] - s["tsl_deep"][2] == pytest.approx(13)


def test_new_land_in_the_pacific_is_plausible():
    s = Site(sounding(295), [Land()], {"sftlf": 1.0}, lat=-20, lon=230).surface
    assert [s["land_albedo"], s["land_roughness"], s["snw"]] == pytest.approx([0.2, 0.1, 0], abs=0.01)
    assert 290 < s["tsl_deep"] < 302
    assert 50 < s["mrso"] < 200


def conduct(soil, dt):
    """The four temperatures after a step with no heating."""
    site = Site(sounding(290), [Land()], {"sftlf": 1.0, "snw": 0.0}, dt=dt)
    land = site.processes[0]
    land.soil = np.reshape(soil, (4, 1, 1)).astype(float)
    site.step()
    return land.soil.ravel()


def test_a_uniform_gradient_carries_fouriers_flux_from_the_top_layer_to_the_lowest():
    soil = 300 - 10 * np.array([0.05, 0.25, 0.7, 2])
    gains = 2.2e6 * np.array([0.1, 0.3, 0.6, 2]) * (conduct(soil, 1.0) - soil)
    assert gains == pytest.approx([-11, 0, 0, 11], abs=1e-3)


def test_a_very_long_step_evens_out_two_layers_without_overshooting():
    assert conduct([280, 280, 280, 293], 1e12)[2:] == pytest.approx([290, 290], abs=1e-3)


def test_the_soils_water_is_written_as_it_was_given():
    given = np.array([[0.2, 0.25, 0.3]])
    site = Site(sounding([280] * 3), None, {"sftlf": 1.0, "swvl": given}, lat=50.0, lon=10.0)
    assert site.surface["swvl"] == pytest.approx(given)
