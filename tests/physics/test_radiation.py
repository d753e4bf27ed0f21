"""The radiation: its kernels, its budget, exact limits, and the reference fluxes."""

import copy
import importlib
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from air import LEVELS, make_air
from hypothesis import given, settings
from hypothesis import strategies as st

from slsi.numerics.backend import Backend
from slsi.numerics.level_sets import stretched_interfaces
from slsi.numerics.vertical import VerticalCoordinate
from slsi.physics.catalogue import PhysicsOptions
from slsi.physics.clouds import Clouds
from slsi.physics.gases import packaged_table, usual_humidity
from slsi.physics.radiation import Radiation
from slsi.physics.sun import Sun
from slsi.support.errors import InputError, InputWarning
from slsi.support.planet import EARTH, STEFAN_BOLTZMANN, saturation

DOUBLE = Backend("compiled", "double", 1)
STILL_SUN = Sun(zenith_angle=50)


def sounding(ground=295.0, relative=0.6, ps=1e5, levels=LEVELS, **others):
    """Air that cools by 6.5 K/km up to 205 K. `relative` humidity may be a function of sigma."""
    sigma = levels.full[:, None, None]
    ta = np.maximum(ground * sigma**0.19, 205)
    relative = relative(sigma) if callable(relative) else relative
    hus = np.where(sigma > 0.1, relative * saturation(ta, sigma * ps)[0], 3e-6)
    return make_air(np.broadcast_to(ta, hus.shape), hus, ps=ps, levels=levels, **others)


def random_air(seed, columns, count=26, **others):
    random = np.random.default_rng(seed)
    bounds = {"ts": (220, 320), "albedo": (0, 1), "sftlf": (0, 1), "prc": (-1e-4, 5e-4)}
    surface = {name: random.uniform(*ends, (2, columns)) for name, ends in bounds.items()}
    ground, ps, lat, lon = (
        random.uniform(*ends, (2, columns)) for ends in ((230, 310), (6e4, 105e3), (-90, 90), (0, 360))
    )
    relative, levels = (
        random.uniform(-0.05, 1.05, (count, 2, columns)),
        VerticalCoordinate(stretched_interfaces(count)),
    )
    return sounding(ground, relative, ps, levels, lat=lat, lon=lon, surface=surface, **others)


def later(air, **surface):
    changed = {name: np.asarray(values, air.ps.dtype) for name, values in surface.items()}
    date = air.date + timedelta(seconds=air.dt)
    return replace(air, time=air.time + air.dt, date=date, surface=air.surface | changed)


def gains(air, result):
    """Of each layer, in W/m2."""
    return result["ta"] * EARTH.heat_capacity * np.diff(air.interface_pressure, axis=0) / EARTH.gravity


def second_step(air):
    radiation = Radiation()
    radiation(air)
    return radiation(later(air, ts=air.surface["ts"] + 4))


@settings(max_examples=8)
@given(st.integers(0, 999), st.integers(1, 20), st.sampled_from([3, 26]))
def test_the_kernels_equal_their_references(compiled, twin, seed, columns, count):
    airs = [random_air(seed, columns, count, kernels=each) for each in (compiled, twin)]
    ours, reference = ({**(x := second_step(air)), "ta": gains(air, x)} for air in airs)
    for name, values in reference.items():
        tolerance = 0.1 if compiled.precision == "single" else 1e-4
        np.testing.assert_allclose(ours[name], values, atol=tolerance, err_msg=name)


@pytest.mark.parametrize("count", [1, 2, 9])
def test_thin_layers_share_their_heat_and_keep_its_sum(compiled, twin, count):
    random = np.random.default_rng(count)
    interfaces = np.cumsum(random.uniform(50, 900, (count + 1, 2, 19)), axis=0).astype(compiled.dtype)
    gains = random.normal(size=(count, 2, 19)).astype(compiled.dtype)
    ours, reference = gains.copy(), gains.copy()
    compiled.radiant_heat.share(ours, interfaces, 650, 1)
    twin.radiant_heat.share(reference, interfaces, 650, 1)
    np.testing.assert_allclose(ours, reference, atol=1e-4)
    np.testing.assert_allclose(ours.sum(axis=0), gains.sum(axis=0), atol=1e-5)
    assert count == 1 or np.abs(ours - gains).max() > 0.1


def test_a_column_does_not_depend_on_its_neighbours(compiled):
    relative = np.random.default_rng(0).uniform(0.3, 1, (26, 1, 40)) * (np.arange(40) % 20 < 1)
    lon = np.linspace(0, 360, 40)
    together = Radiation()(sounding(relative=relative, lon=lon, kernels=compiled))
    for n in 0, 1, 11, 20, 21, 39:
        alone = Radiation()(sounding(relative=relative[..., [n]], lon=lon[n], kernels=compiled))
        for name, values in alone.items():
            np.testing.assert_array_equal(values[..., 0], together[name][..., n], name)


@given(st.integers(0, 999), st.sampled_from([3, 26, 100]))
def test_the_air_gains_what_enters_it_between_full_calculations(seed, count):
    air = random_air(seed, 9, count)
    x = second_step(air)
    entering = x["rsdt"] - x["rsut"] - x["rlut"] - (x["rsds"] - x["rsus"] + x["rlds"] - x["rlus"])
    np.testing.assert_allclose(gains(air, x).sum(axis=0), entering, atol=0.01)
    assert all(x[name].min() >= 0 for name in Radiation.diagnostics)


def test_the_cheap_update_is_near_a_full_calculation():
    air = sounding(relative=0.8, surface={"ts": 295}, lat=20, lon=np.zeros((1, 1)), dt=3600.0)
    cheap, full = second_step(air), Radiation()(later(air, ts=[[299]]))
    for name, tolerance in {"rlut": 0.3, "rlutcs": 0.3, "rlus": 1e-3, "rsdt": 1e-3, "rsds": 10}.items():
        np.testing.assert_allclose(cheap[name], full[name], atol=tolerance, err_msg=name)


@pytest.mark.parametrize(("dt", "steps"), [(1800.0, 6), (4800.0, 2), (5400.0, 2), (7200.0, 1), (14400.0, 1)])
def test_full_calculations_are_at_most_three_hours_or_a_step_apart(dt, steps):
    air, radiation, seen = sounding(dt=dt), Radiation(), []
    for n in range(2 * steps + 1):
        air = replace(later(air), ta=air.ta + 1)
        if radiation(air)["rlds"].item() not in [value for _, value in seen]:
            seen.append((n, radiation(air)["rlds"].item()))
    assert [n for n, _ in seen] == [0, steps, 2 * steps]


def test_an_isothermal_planet_is_a_black_body_whatever_its_clouds():
    air = random_air(1, 20, kernels=DOUBLE)
    air = replace(air, ta=0 * air.ta + 260, surface={})
    result = Radiation()(air)
    assert result["clt"].max() > 50
    np.testing.assert_allclose(result["rlut"], STEFAN_BOLTZMANN * 260**4, rtol=1e-6)


@pytest.mark.parametrize("depth", [0.5, 5, 50])
def test_a_white_cloud_reflects_as_the_two_stream_solution_does(depth):
    """Three layers with one cover, that overlap fully, over black ground."""
    terms = np.zeros_like(packaged_table("shortwave"))
    terms[0, 0] = 1
    absorbed, at_ends = np.empty((3, 1, 1)), np.empty((3, 1, 1))
    pressure = np.linspace(0, 1e5, 4)[:, None, None]
    DOUBLE.shortwave.transfer(
        absorbed, *at_ends, pressure, 0, 0, 0.4, 0.4, depth / 3, 0, 0.625, terms.tobytes(), 10, 1
    )
    np.testing.assert_allclose(at_ends[[0, 2]], 1 - 0.4 * 0.13 * depth / (1 + 0.13 * depth))
    np.testing.assert_allclose(absorbed, 0, atol=1e-12)


def test_low_cloud_cools_the_planet_and_high_cloud_warms_it():
    def effects(middle):
        air = sounding(300, lambda sigma: 0.5 + 0.48 * (abs(sigma - middle) < 0.05))
        x = Radiation(sun=replace(STILL_SUN, solar_constant=600))(air)
        return (x["rsutcs"] - x["rsut"]).item(), (x["rlutcs"] - x["rlut"]).item()

    (low_solar, low_thermal), (high_solar, high_thermal) = effects(0.85), effects(0.2)
    assert 0 < 3 * low_thermal < -low_solar
    assert 0 < -high_solar < high_thermal


def test_clouds_depend_little_on_the_number_of_levels():
    def fluxes(count):
        levels = VerticalCoordinate(stretched_interfaces(count))
        air = sounding(relative=lambda sigma: 0.75 + 0.14 * sigma, levels=levels, surface={"prc": 1e-4})
        radiation = Radiation(sun=STILL_SUN)
        return [radiation(air)[name].item() for name in ("clt", "rsut", "rlut", "rlds")]

    np.testing.assert_allclose(fluxes(26), fluxes(100), rtol=0.05)


def test_stratocumulus_needs_the_sea_and_an_inversion():
    air = sounding(np.full((1, 3), 290.0), 0.3, surface={"sftlf": [0, 1, 0]})
    low = air.height < 1000
    hus = np.where(low, 0.85 * saturation(air.ta, air.pressure)[0], air.tracers["hus"])
    ta = air.ta + ~low * np.float32([12, 12, -4])
    cover = Radiation()(replace(air, ta=ta, tracers={"hus": hus}))["clt"][0]
    assert cover[0] > 45 and cover[1:].max() < 10


@pytest.mark.parametrize("count", [3, 26, 50, 100])
@pytest.mark.parametrize("dt", [7200.0, 10800.0])
def test_extreme_columns_stay_bounded_and_smooth_in_time(count, dt):
    """The Antarctic plateau, the Sahara at noon, and a tropical storm, with their relative humidity held."""
    ground, ps = np.array([[215.0, 315, 301]]), np.array([[6e4, 97e3, 95e3]])
    surface = {"ts": [200, 335, 302], "albedo": [0.85, 0.35, 0.06], "prc": [0, 0, 3e-3]}
    levels = VerticalCoordinate(stretched_interfaces(count))
    air = sounding(ground, np.array([1, 0.1, 1]), ps, levels, lat=[-85, 23, 15], surface=surface, dt=dt)
    relative = air.tracers["hus"] / saturation(air.ta, air.pressure)[0]
    radiation, history = Radiation(sun=Sun(zenith_angle=60)), []
    for _ in range(60):
        ta = air.ta + air.dt * radiation(air)["ta"]
        air = replace(later(air), ta=ta, tracers={"hus": relative * saturation(ta, air.pressure)[0]})
        history.append(air.ta)
    assert 150 < np.min(history) < np.max(history) < 345
    assert np.abs(np.diff(history[20:], 2, axis=0)).max() < 0.05


def test_air_without_the_tracer_is_given_a_usual_humidity():
    air = sounding(288.0)
    assumed, moist = (Radiation(clouds=None)(x)["rlut"] for x in (replace(air, tracers={}), air))
    np.testing.assert_allclose(assumed, moist, atol=15)
    with pytest.warns(InputWarning, match="no humidity"):
        Radiation().start(replace(air, tracers={}))


def test_options_reach_the_process_or_are_said_to_be_ignored():
    (process,) = PhysicsOptions.parse({"physics": "radiation", "co2": 560, "obliquity": 0}).processes()
    assert (process.co2, process.sun) == (560, Sun(obliquity=0))
    with pytest.warns(InputWarning, match="co2"):
        PhysicsOptions.parse({"physics": "drag", "co2": 560}).processes()


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        *((Radiation, "co2", -1), (Radiation, "ozone", "thick"), (Radiation, "interval", 3)),
        *((Radiation, "clouds", True), (Clouds, "critical_aloft", 1), (Sun, "eccentricity", 1)),
    ],
)
def test_bad_constants_are_refused(kind, name, value):
    with pytest.raises(InputError, match=name):
        kind(**{name: value})


@pytest.fixture
def references(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "bench" / "physics")
    return importlib.import_module("radiation_references")


@pytest.mark.parametrize("on_model_levels", [False, True])
def test_clear_sky_fluxes_match_line_by_line_ones(data, references, on_model_levels):
    profiles = references.read_ckdmip(data / "radiation")
    profiles = profiles.on_model_levels() if on_model_levels else profiles
    for chosen in profiles, profiles.select(references.HELD_OUT):
        for band, bound in {"longwave": 6, "shortwave": 10}.items():
            net = getattr(references, band)(chosen, packaged_table(band))
            errors = references.errors(chosen, net, getattr(chosen, band))
            assert max(errors["top"], errors["ground"], errors["air"]) < bound  # at most 2.0 W/m2
            assert max(errors["troposphere"], errors["stratosphere"]) < 0.5  # at most 0.22 K/day


@pytest.mark.parametrize(
    ("name", "expected"),
    [("TROP", [3.05, 5.58, 1.05]), ("MLS", [2.75, 5.40, 1.52]), ("SAW", [1.83, 3.56, 2.26])],
)
def test_doubled_co2_forces_unseen_air_as_in_ecckd_and_cools_the_stratosphere(
    data, references, name, expected
):
    """ecCKD's gains of net flux at the top, at 200 hPa and at the ground are from bench/physics/ecckd.py."""
    given = references.read_rrtmg(data / "radiation", name).on_model_levels()

    def net_flux(co2):
        return references.longwave(given, packaged_table("longwave"), co2)

    np.testing.assert_allclose(references.doubling(given, net_flux).ravel(), expected, atol=0.4)
    assert given.heating(net_flux(560) - net_flux(280))[0] < -0.4


@pytest.mark.parametrize("zenith_angle", [0, 60])
def test_haze_absorbs_and_reflects_as_a_thin_layer_does(zenith_angle, monkeypatch):
    """In clear gas over black ground, a beam loses its slant depth times co-albedo and backscatter."""
    transparent = packaged_table("shortwave") * [1, 0, 0, 0, 0, 0, 0]
    monkeypatch.setattr(
        "slsi.physics.radiation.packaged_table",
        lambda name: transparent if name == "shortwave" else packaged_table(name),
    )
    air = sounding(surface={"albedo": 0}, kernels=DOUBLE)
    radiations = (Radiation(aerosol=x, sun=Sun(zenith_angle=zenith_angle), clouds=None) for x in (0, 0.02))
    clean, hazy = (copy.deepcopy(radiation(air)) for radiation in radiations)
    slant = 0.75 * 0.02 * clean["rsdt"].item() / np.cos(np.radians(zenith_angle))
    absorbed = gains(air, hazy) - gains(air, clean)
    assert absorbed.sum() == pytest.approx(0.06 * slant, rel=0.02)
    assert (hazy["rsut"] - clean["rsut"]).item() == pytest.approx(0.94 / 7 * slant, rel=0.02)
    overhead = np.cumsum(absorbed.ravel()) / absorbed.sum()
    np.testing.assert_allclose(overhead, (air.interface_pressure[1:].ravel() / 1e5) ** 4, atol=0.01)


def test_the_air_beside_clouds_holds_the_vapour_that_they_do_not():
    air = sounding(relative=0.9, kernels=DOUBLE)
    sky, saturated = Clouds().diagnose(air, air.tracers["hus"]), saturation(air.ta, air.pressure)[0]
    assert sky.cover.max() > 0.2
    np.testing.assert_allclose(
        sky.cover * saturated + (1 - sky.cover) * sky.clear_humidity, air.tracers["hus"]
    )


def test_showers_spread_an_anvil_aloft():
    """Its cover is the manual's, where the lowest air would be very buoyant and the cloud is all ice."""
    rain, relative = np.array([0, 5, 20]), 0.4
    air = sounding(
        np.full((1, 3), 303.0),
        lambda sigma: np.where(sigma > 0.95, 0.9, relative),
        surface={"prc": rain / 86400},
        kernels=DOUBLE,
    )
    cover, ta = Clouds(convective=0).diagnose(air, air.tracers["hus"]).cover[:, 0], air.ta[:, 0, 0]
    frozen, warm = cover[(ta > 215) & (ta < 235)], cover[(ta > 255) & (LEVELS.full < 0.95)]
    assert len(frozen) > 1 and not warm.any()
    np.testing.assert_allclose(frozen - Clouds().anvil * relative * rain / (rain + 10), 0, atol=1e-6)


@pytest.mark.parametrize("name", ["TROP", "MLS", "MLW", "SAW"])
def test_the_process_matches_rrtmg_which_the_fit_did_not_see(data, references, name):
    given = references.read_rrtmg(data / "radiation", name).on_model_levels()
    air = make_air(given.temperature, given.humidity, ps=given.pressure[-1], surface={"ts": given.ground})
    dark = Sun(solar_constant=0)
    result = Radiation(co2=given.co2, ozone=lambda _: given.ozone / 1.657, sun=dark, clouds=None)(air)
    np.testing.assert_allclose(-result["rlut"], given.longwave[0], atol=6)
    np.testing.assert_allclose(result["rlds"] - result["rlus"], given.longwave[-1], atol=6)
    assert references.rms(86400 * result["ta"] - given.heating(given.longwave)) < 0.5


@pytest.mark.parametrize("name", ["ts", "albedo", "sftlf"])
def test_a_gap_in_a_surface_field_is_as_if_the_field_were_absent(name):
    air = random_air(0, 4)
    absent = replace(air, surface={key: x for key, x in air.surface.items() if key != name})
    gappy = replace(air, surface=air.surface | {name: air.surface[name] * [[np.nan], [1]]})
    whole, without, result = (Radiation(sun=STILL_SUN)(each) for each in (air, absent, gappy))
    for flux in "rlut", "rsut":
        np.testing.assert_allclose(result[flux], [without[flux][0], whole[flux][1]], rtol=1e-6)


def test_an_albedo_in_per_cent_is_refused():
    with pytest.raises(InputError, match="albedo reaches 30"):
        Radiation().start(sounding(surface={"albedo": 30}))


@pytest.mark.parametrize("co2", [415e-6, 5000])
def test_co2_beyond_the_fit_gets_a_warning(co2):
    with pytest.warns(InputWarning, match="140 to 2240 ppm"):
        Radiation(co2=co2)(sounding())


def test_the_usual_humidity_is_that_of_manabe_and_wetherald():
    """77% at the ground, falling linearly to none at sigma 0.02. Saturation at 20 °C is 2339 Pa."""
    pressure = np.array([9e4, 0.51 * 9e4, 9e3])
    vapour = usual_humidity(np.full(3, 293.15), pressure, 9e4) * pressure / 0.622
    np.testing.assert_allclose(vapour / 2339, [0.77, 0.385, 0], rtol=0.003)
