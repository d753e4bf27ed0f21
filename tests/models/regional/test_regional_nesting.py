"""The regional model with the global model as its driving model."""

from unittest import mock

import numpy as np
import pytest
import synthetic
import xarray as xr

import slsi
from slsi.cli import main
from slsi.models.regional.nesting import driving_options, onto_ground
from slsi.numerics.backend import Backend
from slsi.numerics.level_sets import make_coordinate
from slsi.physics import Precipitation
from slsi.support.planet import EARTH

SMALL = {"center": (50, -30), "size": "4800km", "mesh": "200km", "levels": 8, "driving_resolution": 10}
EDGE = np.s_[..., 1:4, 1:-1]
EXPONENT = 0.0065 * EARTH.gas_constant / EARTH.gravity

pytestmark = pytest.mark.filterwarnings("ignore:There is no")


@pytest.fixture(scope="module")
def analysis(tmp_path_factory):
    path = tmp_path_factory.mktemp("nesting") / "analysis.nc"
    synthetic.analysis(days=1).drop_vars(["ps", "orog"]).to_netcdf(path)
    return path


def nested(center=(50, 0), **others):
    """Solid rotation about a leaning axis, and so out of balance, which makes it change within hours."""

    def ua(_sigma, lat, lon):
        return 20 * np.sin(np.radians(lat)) * np.cos(np.radians(lon))

    def va(_sigma, lat, lon):
        return -20 * np.sin(np.radians(lon)) + 0 * lat

    options = SMALL | {"center": center, "levels": 3, "driving_resolution": 5}
    model = slsi.RegionalModel(**options, model_levels=True)
    for each in lambda: model, model.nest:
        each().set_state(ta=270.0, ua=ua, va=va, **others)
    return model


@pytest.mark.parametrize("rise", [-800.0, 0.0, 300.0, 2500.0])
@pytest.mark.parametrize("hybrid", [False, True])
@pytest.mark.parametrize("backend", ["compiled", "numpy"])
def test_a_column_moved_to_other_ground_keeps_a_constant_lapse_rate(rise, hybrid, backend):
    levels = make_coordinate(26, "stretched", hybrid)

    def column(height):
        ps = 1e5 * (1 - 0.0065 * height / 288) ** (1 / EXPONENT)
        ta = 288 * (levels.pressure(np.array([ps])) / 1e5) ** EXPONENT
        return {"ps": np.array([[ps]]), "ta": ta, "virtual_temperature": ta, "orog": np.array([[height]])}

    moved = onto_ground(column(1000.0), np.array([1000 + rise]), levels, EARTH, Backend(backend, "double"))
    exact = column(1000 + rise)
    assert abs(moved["ps"] - exact["ps"]) < 10
    assert np.abs(moved["ta"] - exact["ta"])[levels.full > 0.1].max() < 0.2


@pytest.mark.parametrize("center", [(50, 0), (75, 180), (-90, 0)])
def test_the_boundary_zone_follows_the_driving_model(center):
    model = nested(center)
    run = slsi.Simulation(model, duration="3h", quiet=True).run()
    theirs = model.driving_model.fields()["ps"].data
    sphere = slsi.transport.Sphere(model.driving_model.grid.lat, model.driving_model.grid.lon)
    expected = sphere.interpolate(theirs, (run.lat.values, run.lon.values))
    change = np.abs(expected - 1e5)[EDGE].max()
    assert change > 300
    assert np.abs(run.ps.values[-1] - expected)[EDGE].max() < 0.1 * change


def test_a_perturbation_reaches_both_models_alike():
    alone, model = (nested() for _ in range(2))
    before = alone.fields()["ta"].data, model.driving_model.fields()["ta"].data
    alone.drive([0, 3600], lambda _n: {"ps": 1e5, "ta": 270.0, "ua": 0, "va": 0})
    for each in alone, model:
        each.perturb(seed=1, amplitude=1.0)
    expected = alone.fields()["ta"].data
    assert (expected - before[0]).std() > 0.5
    assert (model.driving_model.fields()["ta"].data - before[1]).std() > 0.5
    assert (model.fields()["ta"].data - expected).std() < 0.1


def test_a_change_of_the_driving_models_wind_and_vapour_reaches_the_region():
    model = nested(hus=2e-4)
    before = model.to_xarray()

    def change(globe):
        state = globe.to_xarray()
        globe.update_state(ua=state.ua + 2 * np.cos(np.radians(state.lat)), hus=state.hus + 1e-4)

    model._state = model._nest.changed(model._state, change)
    gain = (model.to_xarray() - before).isel(x=slice(2, -2), y=slice(2, -2))
    assert np.abs(gain.ua - 2 * np.cos(np.radians(gain.lat))).max() < 0.1
    assert np.abs(gain.hus - 1e-4).max() < 1e-5


def test_a_second_simulation_goes_on_with_the_driving_model_but_cannot_take_it_back():
    whole = slsi.Simulation(nested(), duration="4h", quiet=True).run()
    slsi.Simulation(model := nested(), duration="2h", quiet=True).run()
    rest = slsi.Simulation(model, duration="2h", quiet=True).run()
    np.testing.assert_array_equal(rest.ps[-1], whole.ps[-1])
    with pytest.raises(slsi.InputError, match="cannot go back"):
        slsi.Simulation(model, start="2000-01-01", duration="1h", quiet=True).run()


@pytest.mark.parametrize("dt", ["40min", "2h"])
def test_a_nested_run_resumes_bit_for_bit_without_its_analysis(dt, analysis, tmp_path):
    (copy := tmp_path / "copy.nc").write_bytes(analysis.read_bytes())
    options = SMALL | {"dt": dt, "every": dt, "driving_model": "global", "quiet": True}
    unbroken = slsi.regional(copy, duration="4h", **options)
    slsi.regional(copy, duration=dt, output=tmp_path / "out.nc", checkpoint=tmp_path / "saved.nc", **options)
    copy.unlink()
    xr.testing.assert_equal(slsi.resume(tmp_path / "saved.nc", duration="4h", quiet=True), unbroken)


def test_the_boundary_zone_has_the_driving_models_rain(analysis):
    model = slsi.RegionalModel.from_analysis(analysis, **SMALL, driving_model="global", dt="40min")
    ours = slsi.Simulation(model, duration="2h", every="2h", quiet=True).run()
    theirs = slsi.forecast(analysis, resolution=10, levels=8, duration="2h", every="2h", quiet=True)
    sphere = slsi.transport.Sphere(theirs.lat, theirs.lon)
    expected = sphere.interpolate(theirs.pr[-1], (ours.lat.values, ours.lon.values), limiter=True)[EDGE]
    assert expected.max() > 1e-6
    assert np.abs(ours.pr.values[-1][EDGE] - expected).max() < 0.05 * expected.max()


def test_one_analysis_is_enough_and_the_command_says_what_it_does(analysis, tmp_path, capsys):
    flags = "--center 50,-30 --size 4800km --mesh 200km --driving-resolution 10 --duration 2h --quiet"
    assert main(["regional", str(analysis), *flags.split(), "-o", str(tmp_path / "out.nc")]) == 0
    assert "note: The global model runs from" in capsys.readouterr().err
    with xr.open_dataset(tmp_path / "out.nc") as run:
        assert {"pr", "tas", "uas", "clt"} <= set(run)
        assert "levels = 26" in run.configuration


@pytest.mark.parametrize(
    ("south", "driving_model", "message"),
    [(0, "auto", "ends 24 h after"), (-90, "files", "ends 24 h after"), (0, "global", "is not global")],
)
def test_without_later_times_only_a_global_analysis_will_do(south, driving_model, message, analysis):
    with xr.open_dataset(analysis) as data, pytest.raises(slsi.InputError, match=message):
        slsi.regional(data.sel(lat=slice(south, 90)), driving_model=driving_model, **SMALL)


@pytest.mark.parametrize(("resolution", "seconds"), [(5, 3600), (1.5, 1800), (0.5, 900)])
def test_the_driving_models_step_is_its_usual_one_shortened_to_divide_an_hour(resolution, seconds):
    regional = slsi.RegionalModel.options_type.parse({"driving_resolution": resolution, "dt": "5min"})
    assert slsi.GlobalModel.options_type.parse(driving_options(regional)).dt == seconds


def test_a_nest_that_is_made_during_a_run_counts_its_time_from_then():
    model = nested()
    model.step(0.0)
    now, seconds = model._state.date, model._state.time
    model.nest().set_state(ta=270.0)
    assert seconds > 0 and (model._nest.start, model._nest.offset) == (now, -seconds)
    with (
        mock.patch.object(model._nest, "collect_rain") as collect,
        mock.patch.object(model._nest, "discard_before") as discard,
    ):
        model.step(seconds)
    collect.assert_called_once_with(0, model.dt)
    discard.assert_called_with(0)


def test_the_zone_asks_for_the_driving_rain_of_the_interval_in_the_drivers_own_time():
    model = slsi.RegionalModel(**SMALL, physics=[Precipitation()])
    model.set_state(ta=270.0, hus=1e-3)
    model.drive([0, 36000], lambda _n: {"ps": 1e5, "ta": 270.0, "ua": 0, "va": 0, "hus": 1e-3})
    driver = model._boundary.driver
    driver.offset = 500.0
    model.step(0.0)
    model.begin_interval()
    model.step(model.dt)
    with mock.patch.object(driver, "rain", return_value={}) as rain:
        model.fields(["pr"])
    rain.assert_called_once_with(500 + model.dt, 500 + 2 * model.dt)
