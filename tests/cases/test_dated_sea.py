"""A sea and ice that follow the dates of a file."""

from datetime import timedelta
from pathlib import Path

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from air import make_air
from ground import DOUBLE, sounding
from hypothesis import given
from hypothesis import strategies as st
from surface_files import by_month, maps

import slsi
from slsi.cli import main
from slsi.physics.ocean import Ocean
from slsi.physics.series import mid_month_values, spans_of

TOY = {"resolution": 20, "levels": 6, "duration": "3h", "every": "3h", "mean": False, "quiet": True}
MONTHS = pd.date_range("2010-01-01", periods=24, freq="MS")
RAMP = 280 + 0.5 * np.arange(24)  # which is its own mid-month values, away from the ends

pytestmark = pytest.mark.filterwarnings(
    "ignore:Earth.s sea ice is kept", "ignore:.*it is an anomaly", "ignore:The slab has no currents"
)


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sea(times=MONTHS, values=RAMP, name="tos", **others):
    return maps((times, {}), **{name: (by_month(values), "K")}, **others)


def first(name="tos", case="earth", **options):
    """The value at the start, in the Pacific, and the date."""
    run = slsi.run(case, variables=name, **TOY | options).isel(time=0)
    return run[name].sel(lat=0, lon=210, method="nearest").item(), str(run.time.values)[:10]


def sampled_means(values, low, high):
    instants = (np.arange(400 * len(values)) + 0.5) / 400
    return (
        np.interp(instants, np.arange(len(values)) + 0.5, values)
        .clip(low, high)
        .reshape(-1, 400)
        .mean(axis=1)
    )


@given(st.lists(st.sampled_from([0.0, 1.0]) | st.floats(0, 1), min_size=2, max_size=30))
def test_any_ice_keeps_its_monthly_means(means):
    """Taylor et al. (2000) allow 0.02 where the ice jumps from none to all."""
    assert sampled_means(mid_month_values(np.array(means), 0, 1), 0, 1) == pytest.approx(means, abs=0.02)


def test_without_limits_the_values_solve_the_tridiagonal_system():
    means = np.random.default_rng(0).normal(290, 3, (30, 2, 2))
    weights = 0.75 * np.eye(30) + 0.125 * (np.eye(30, k=1) + np.eye(30, k=-1))
    weights[0, 0] = weights[-1, -1] = 0.875
    values = mid_month_values(means)
    assert values.reshape(30, 4) == pytest.approx(np.linalg.solve(weights, means.reshape(30, 4)), abs=1e-3)
    assert np.array_equal(values[:, :1], mid_month_values(means[:, :1]))  # as on another rank


def test_the_ocean_keeps_the_means_of_real_months_and_the_freezing_point():
    wave = np.sin(2 * np.pi * np.arange(14) / 7)
    tos, ice, start = np.maximum(271.35, 273 + 5 * wave), np.clip(0.3 - wave, 0, 0.9), (2011, 2, 1, 3)
    spans, ocean = spans_of(12 * 2011 + 1.0 + np.arange(14), "the sea"), Ocean()
    date = cftime.datetime(*start, calendar="standard")
    air = make_air(sounding(280), date=date, kernels=DOUBLE)
    air.surface.update(tos=by_month(tos), siconc=by_month(ice), tos_spans=spans, siconc_spans=spans)
    ocean.start(air)
    times, found = pd.date_range(str(date), "2012-03-31 21:00", freq="6h"), []
    for step in range(len(times)):
        object.__setattr__(air, "date", date + timedelta(hours=6 * step))
        answer = ocean(air)
        found.append([answer["tos"].item(), answer["siconc"].item()])
    means = pd.DataFrame(found, times).resample("MS").mean().to_numpy()
    assert means[:, 0] == pytest.approx(tos, abs=0.002)  # linear interpolation errs by 0.45 K
    assert means[:, 1] == pytest.approx(ice, abs=0.01)  # the cover is at most 0.99
    assert np.min(found, axis=0) == pytest.approx([271.35, 0])


def test_a_run_starts_with_the_file_and_follows_it():
    assert first(sea_temperature=sea())[1] == "2010-01-01"
    for case in "earth", "aquaplanet":
        assert first(case=case, sea_temperature=sea(), start="2011-01-01")[0] == pytest.approx(
            285.75, abs=1e-3
        )
    change = first(sea_anomaly=sea(values=RAMP - 280, name="anom"), start="2011-01-01")[0]
    assert change - first(start="2011-01-01")[0] == pytest.approx(5.75, abs=1e-3)


def test_ice_follows_too_and_mid_month_values_are_taken_as_they_are():
    ice = by_month(np.arange(24) / 30)
    both = sea(siconc=(ice, "1"))
    assert first("siconc", sea_temperature=both, start="2011-01-01")[0] == pytest.approx(11.5 / 30, abs=1e-3)
    zigzag = sea(values=285 + 3.0 * (np.arange(24) % 2), name="tosbcs")
    with pytest.warns(slsi.InputWarning, match="mid-month values"):
        assert first(sea_temperature=zigzag, start="2010-04-16")[0] == pytest.approx(288, abs=1e-3)
    means = zigzag.rename(tosbcs="tos")
    assert first(sea_temperature=means, start="2010-12-16T12")[0] == pytest.approx(289.5, abs=0.01)


def test_the_days_of_one_month_are_followed_on_request():
    days = sea(pd.date_range("2015-06-03", periods=24))
    options = {"sea_temperature": days, "sea_dates": "follow"}
    assert first(**options) == (pytest.approx(280), "2015-06-03")
    assert first(**options, start="2015-06-13T12")[0] == pytest.approx(285.25)


def test_gaps_take_the_climatology_of_their_month():
    holes = sea(pd.date_range("2010-04-01", periods=24, freq="MS")).where(lambda x: x.lat < 10)
    options = TOY | {"start": "2010-09-01", "variables": "tos"}
    given, usual = (slsi.run("earth", **options, sea_temperature=x).tos[0] for x in (holes, None))
    assert abs(given - usual).sel(lat=40, lon=slice(170, 220)).max() < 0.6  # of seasons that span 10 K


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": "2009-12-31"}, "covers 2010-01 to 2011-12, and the run needs it on 2009-12-31"),
        ({"duration": "800d"}, "given sea temperature covers .* needs it on 2012-03"),
        ({"sea_temperature": sea().drop_isel(time=5)}, "no map between 2010-05 and 2010-07"),
        ({"sea_temperature": sea().isel(time=slice(6))}, "6 of the twelve months.*--sea-dates follow"),
        ({"sea_temperature": 290, "sea_dates": "follow"}, "has dates"),
    ],
)
def test_dates_that_the_sea_lacks_are_refused(options, words):
    with pytest.raises(slsi.InputError, match=words):
        first(**{"sea_temperature": sea()} | options)


def test_a_slab_may_outlast_the_sea_that_starts_it():
    with pytest.warns(slsi.InputWarning, match="only starts from the given sea"):
        assert first(sea_temperature=sea(), ocean="slab", start="2011-12-31T22:30")[0] > 291


@pytest.mark.filterwarnings("ignore:A slab only starts")
def test_a_slab_starts_with_ice_whose_mid_month_values_lie_far_beyond_their_limits():
    cover = by_month([0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0, 1, 0, 1, 0, 1] + [0.3] * 12)
    options = {"sea_temperature": sea(values=[272.0] * 24, siconc=(cover, "1")), "start": "2011-09-16"}
    assert first("siconc", ocean="slab", **options)[0] == pytest.approx(0.3, abs=0.1)


def test_an_older_configuration_still_averages():
    sea().to_netcdf("sea.nc")
    Path("run.toml").write_text('format_version = 2\ncase = "earth"\nsea_temperature = "sea.nc"')
    with pytest.warns(slsi.InputWarning, match="averaged by calendar month"):
        assert first(case="run.toml", start="1990-04-16") == (pytest.approx(284.5), "1990-04-16")


def test_a_run_resumes_without_its_file_and_its_configuration_repeats_it():
    sea().to_netcdf("sea.nc")
    whole = slsi.run("earth", sea_temperature="sea.nc", variables="tos,ta", **TOY | {"duration": "6h"})
    Path("run.toml").write_text(whole.configuration)
    assert (
        main(["run", "run.toml", "--duration", "3h", "-o", "out.nc", "--checkpoint", "saved.nc", "-q"]) == 0
    )
    Path("sea.nc").unlink()
    xr.testing.assert_equal(slsi.resume("saved.nc", duration="6h", quiet=True), whole)


def test_set_surface_follows_a_data_array_until_it_is_replaced():
    def start(*surfaces):
        model = slsi.GlobalModel(resolution=20, levels=6, physics="surface")
        model.set_state(ta=280)
        for tos in surfaces:
            model.set_surface(tos=tos, sftlf=0)
        run = slsi.Simulation(
            model, start="2011-01-01", duration="1h", every="1h", variables="tos", quiet=True
        )
        return run.run().tos[0].values

    assert start(sea().tos) == pytest.approx(285.75, abs=1e-3)
    assert start(sea().tos, 290) == pytest.approx(290)


def test_ersst_has_the_el_nino_of_2015(data):
    options = TOY | {"resolution": 10, "sea_temperature": data / "surface" / "ersst-2010-2020.nc"}
    tos = slsi.run("earth", variables="tos", start="2015-12-16", **options).tos[0]
    assert 28.2 < tos.sel(lat=slice(-6, 6), lon=slice(190, 240)).mean() - 273.15 < 29.5  # usually 26.6


def test_a_sea_that_grib_calls_the_grounds_temperature_can_be_named(data):
    file = data / "surface" / "cfs_oi2sst1x1monclim19822001.grb"
    with pytest.raises(slsi.InputError, match=r"which has t\. .* --names tos=NAME"):
        first(sea_temperature=file)
    named, usual = (first(resolution=5, **x)[0] for x in ({"sea_temperature": file, "names": "tos=t"}, {}))
    assert named == pytest.approx(usual, abs=0.3)  # the packaged climatology was made from this file
