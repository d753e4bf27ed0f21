"""Dates, periods and monthly means, against the calendar."""

from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from slsi import InputError
from slsi.io.reading import periods
from slsi.io.reading.archive import InputOptions, open_archive
from slsi.io.reading.maps import Following, MapSource
from slsi.io.reading.seasons import overlap_for_years

MONTHS = (np.arange("2001-01", "2003-02", dtype="M8[M]").astype("M8[D]") - np.datetime64("2001")).astype(
    float
)
UNITS = {"ts": "K", "pr": "kg/m2/s", "tp": "m"}


def uniform(values, name="ts", **coordinates):
    """A map with one value for each place along the coordinates."""
    layers = np.multiply.outer(values, np.ones((3, 3)))
    variable = (*coordinates, "lat", "lon"), layers, {"units": UNITS[name]}
    return xr.Dataset({name: variable}, coordinates | {"lat": [0.0, 10, 20], "lon": [0.0, 10, 20]})


def on_days(days, values, name="ts"):
    return uniform(values, name, time=("time", days, {"units": "days since 2001-01-01"}))


def means(edges, values, name="ts", dated=1.0):
    """Means between the `edges`, in days, each dated at this share of its period."""
    edges = np.array(edges, float)
    dataset = on_days(edges[:-1] + dated * np.diff(edges), values, name)
    dataset[name].attrs["cell_methods"] = "time: mean"
    return dataset.assign(time_bnds=(("time", "ends"), np.c_[edges[:-1], edges[1:]]))


def maps(dataset, **options):
    return MapSource(dataset, "ts", InputOptions()).read(**options)["ts"].values[:, 0, 0]


@pytest.mark.parametrize("dated", [0, 0.5, 1], ids=["start", "middle", "end"])
def test_a_mean_belongs_to_the_month_of_its_middle(dated):
    assert_allclose(maps(means(MONTHS[:13], 270 + np.arange(12), dated=dated)), 270 + np.arange(12))


@pytest.mark.parametrize("dated", [0, 0.5, 1], ids=["start", "middle", "end"])
def test_parts_of_a_month_are_weighted_by_their_length_and_gaps_are_left_out(dated):
    dataset = means([0, 1, 4, *MONTHS[1:13]], [300, 250, 272, *[280] * 11], dated=dated)
    dataset.ts[1, 0, 0] = np.nan
    assert_allclose(maps(dataset)[0], 273)


@pytest.mark.parametrize("dated", [0.5, 1])
def test_a_mean_over_more_than_a_month_is_no_monthly_map(dated):
    with pytest.raises(InputError, match="more than a month"):
        maps(means([0, 33, *MONTHS[2:13]], [280] * 12, dated=dated))


@pytest.mark.parametrize("dated", [0.5, 1])
def test_a_run_must_cover_most_of_every_month_unless_it_is_one_mean_of_a_year(dated):
    assert maps(means([*MONTHS[:12], 334 + 25], [280] * 12, dated=dated), spin_up=True).size == 12
    with pytest.raises(InputError, match="covers 11 of the twelve"):
        maps(means([*MONTHS[:12], 334 + 23], [280] * 12, dated=dated), spin_up=True)
    assert maps(means([0, 360], [280], dated=dated), spin_up=True).tolist() == [280]
    with pytest.raises(InputError, match="more than a month"):
        maps(means([0, 359], [280], dated=dated), spin_up=True)


def test_the_first_year_or_the_first_third_of_a_run_is_left_out():
    assert_allclose(maps(means(MONTHS, np.repeat([260, 280], 12)), spin_up=True), 280)
    assert_allclose(maps(means(MONTHS[:-1], np.repeat([260, 280], 12)[:-1]), spin_up=True)[:11], 270)
    assert_allclose(maps(means(range(7), [200, 200, 270, 270, 290, 290]), spin_up=True, seasons=False), 280)


def test_more_than_a_year_of_maps_is_averaged_by_month_with_a_warning():
    with pytest.warns(match="by calendar month"):
        assert_allclose(maps(on_days(MONTHS[:14] + 14, [*[280] * 12, 290, 290]))[:3], [285, 285, 280])


def test_a_climatology_by_month_is_dated_in_the_middle_of_each():
    times = open_archive(uniform([280] * 12, month=np.arange(1, 13))).times
    assert [time.month for time in times] == list(range(1, 13))
    assert {time.day for time in times} <= {15, 16, 17}


def test_a_climatology_by_day_serves_that_day_of_any_year():
    archive = open_archive(uniform([[260, 261], [270, 271]], dayofyear=[1, 61], hour=[0, 12]))
    assert [str(time)[5:13] for time in archive.times] == ["01-01 00", "01-01 12", "03-01 00", "03-01 12"]
    assert archive.field("ts", "1990-01-01T12").values[0, 0] == 261
    with pytest.warns(match="lacks 03:00, so its nearest hour"):
        assert archive.field("ts", "2023-01-01T03").values[0, 0] == 260
    assert not archive.has("ts", "2023-01-03")


@pytest.mark.parametrize(("hour", "expected"), [("00", 260), ("12", 261)])
def test_a_leap_day_that_a_climatology_lacks_is_the_day_before_at_the_same_hour(hour, expected):
    archive = open_archive(uniform([[260, 261], [270, 271]], dayofyear=[59, 61], hour=[0, 12]))
    with pytest.warns(match="no 29 February, so 28 February stands for it"):
        assert archive.field("ts", f"2024-02-29T{hour}").values[0, 0] == expected


def test_a_climatology_by_month_serves_the_nearest_even_across_the_new_year():
    archive = open_archive(uniform([260, 270, 280], month=[1, 2, 7]))
    for date, expected in {
        "1990-12-25": 260,
        "1990-01-28": 260,
        "1990-02-03": 270,
        "1990-08-10": 280,
    }.items():
        assert archive.field("ts", date).values[0, 0] == expected
    assert not archive.has("ts", "1990-08-25")


@pytest.mark.parametrize(
    "time",
    [
        ("time", np.float32([1000 + 5 / 24, 1000 + 7 / 24]), {"units": "days since 2019-04-07"}),
        np.array(["2022-01-01T04:59:59.6", "2022-01-01T07:00:00.4"], "M8[ns]"),
    ],
    ids=["single precision", "fractions of a second"],
)
def test_imprecise_times_are_rounded_to_the_nearest(time):
    times = open_archive(uniform([280, 280], time=time)).times
    assert [str(each) for each in times] == ["2022-01-01 05:00:00", "2022-01-01 07:00:00"]


def test_a_step_is_added_to_the_start_of_the_run():
    dataset = uniform(
        [[280, 281]], time=[np.datetime64("2022-01-01")], step=("step", [6, 30], {"units": "hours"})
    )
    assert [(time.day, time.hour) for time in open_archive(dataset).times] == [(1, 6), (2, 6)]


def test_a_run_beyond_the_times_is_told_by_how_much():
    archive = open_archive(on_days([1, 2, 3], [280] * 3))
    archive.require_period(datetime(2001, 1, 3), 86400)
    with pytest.raises(InputError, match="starts 6 h before and ends 18 h after them"):
        archive.require_period(datetime(2001, 1, 1, 18), 3 * 86400)


@pytest.mark.parametrize("dated", [0.5, 1])
def test_a_longer_mean_is_made_of_shorter_ones(dated):
    archive = open_archive(means([0, 1, 4, 6], [8e-4, 4e-4, 1e-4], "pr", dated))
    mean = archive.mean_over("pr", "2001-01-05", 4 * 86400)
    assert_allclose(mean.values, 5e-4, rtol=1e-6)
    assert mean.period == (-4 * 86400, 0)
    assert archive.mean_over("pr", "2001-01-05", 2 * 86400) is None


def test_a_shorter_mean_is_the_difference_of_two_longer_ones():
    assert periods.chain({"early": (2, 8), "late": (2, 11)}, 8, 11) == {"early": -2, "late": 3}


@pytest.mark.parametrize(("days", "seconds"), [([0, 27], 3600), ([0, 28], 86400)])
def test_era5_rain_is_that_of_an_hour_or_in_monthly_means_of_a_day(days, seconds):
    with pytest.warns(match="as in ERA5"):
        rain = open_archive(on_days(days, [0.0864] * 2, "tp")).field("pr")
    assert rain.period == (-seconds, 0)
    assert_allclose(rain.values, 86.4 / seconds, rtol=1e-6)


def test_a_mean_without_bounds_covers_the_time_since_the_one_before():
    archive = open_archive(means([-1, 0, 1, 3, 7], [1e-4] * 4, "pr").drop_vars("time_bnds"))
    assert [archive.field("pr", time).period[0] / 86400 for time in archive.times[-3:]] == [-1, -2, -4]


@pytest.mark.parametrize(("name", "hours"), [("total_precipitation_6hr", 6), ("tp12", 12)])
def test_a_sum_may_have_its_hours_in_its_name(name, hours):
    archive = open_archive(
        on_days([0, 1], [0.01] * 2, "tp").rename(tp=name), InputOptions.parse({"names": {"pr": name}})
    )
    assert archive.field("pr").period == (-3600 * hours, 0)


def test_a_running_sum_since_midnight_is_timed_to_the_second():
    seconds = np.array([1830, 3660, 5490])
    with pytest.warns(match="since 00 UTC"):
        archive = open_archive(on_days(seconds / 86400, [0.001, 0.002, 0.003], "tp"))
        assert [archive.field("pr", time).period[0] for time in archive.times] == list(-seconds)


@pytest.mark.parametrize(("day", "has_periods"), [(15, False), (0, True)])
def test_means_of_the_currents_heat_that_are_dated_in_mid_month_stand_for_their_own_months(day, has_periods):
    dataset = on_days(MONTHS[:4] + day, [10.0] * 4).rename(ts="heat_convergence")
    dataset.heat_convergence.attrs = {"units": "W m-2", "cell_methods": "time: mean"}
    archive = open_archive(dataset)
    assert bool(archive.field("heat_convergence", archive.times[-1]).period) == has_periods


def test_bounds_may_count_from_another_day_than_their_times():
    dataset = means([31, 32, 34], [1e-4, 2e-4], "pr", dated=0.5)
    dataset.time.attrs["bounds"] = "time_bnds"
    archive = open_archive(xr.decode_cf(dataset.isel(time=[1])))
    assert archive.field("pr").period == (-86400, 86400)


def test_dates_that_xarray_has_decoded_from_noon_can_be_given_other_units():
    dataset = xr.decode_cf(
        uniform([280, 281], time=("time", [0, 3], {"units": "days since 2001-01-01 12:00"}))
    )
    archive = open_archive(dataset, InputOptions.parse({"units": {"time": "hours since 2005-06-01"}}))
    assert [(time.year, time.day, time.hour) for time in archive.times] == [(2005, 1, 0), (2005, 1, 3)]


def followed(dataset):
    how = Following(True, lambda _name, maps, _is_first: maps.values)
    return MapSource(dataset, "ts", InputOptions()).read(following=how)["ts"]


@pytest.mark.parametrize("dated", [0, 0.25, 1])
def test_a_series_of_means_is_dated_by_their_middles_and_none_may_exceed_a_month(dated):
    series = followed(means([0, 2, 6], [280, 281], dated=dated))
    assert (series.spans[:, 0] - 12 * 2001) * 31 == pytest.approx([1, 4])
    with pytest.raises(InputError, match="more than a month"):
        followed(means([0, 33, 60], [280, 281], dated=dated))


@pytest.mark.parametrize(("days", "expected"), [(359, False), (361, True)])
def test_bounds_are_a_climatologys_if_they_begin_within_a_year_and_outlast_it(days, expected):
    firsts = 7000 + MONTHS[:12]
    assert overlap_for_years(firsts, firsts + days) == expected
    firsts[-1] = 7370
    assert not overlap_for_years(firsts, firsts + days)


def test_the_soil_layers_nearest_to_4_and_70_cm_are_taken():
    dataset = uniform([271, 272, 273, 274, 275], depth=("depth", [1, 5, 10, 40, 80], {"units": "cm"}))
    archive = open_archive(dataset.rename(ts="tsl"))
    assert [archive.field(name).values[0, 0] for name in ("tsl", "tsl_deep")] == [272, 275]


@pytest.mark.parametrize(
    ("date", "expected"), [("01-01T23", 1), ("01-02T00", 2), ("02-01T00", 32), ("12-31T23", 366)]
)
def test_a_daily_climatology_serves_all_of_each_day_without_a_remark(date, expected):
    days = np.array([1, 2, 32, 33, 366])
    assert open_archive(uniform(200 + days / 4, dayofyear=days)).field("ts", f"2004-{date}").values[0, 0] == (
        200 + expected / 4
    )


def test_a_sum_without_bounds_is_one_if_its_method_says_so():
    dataset = on_days([0, 1, 3], [1e-4] * 3, "pr")
    for method, period in ("sum", (-2 * 86400, 0)), ("point", None):
        dataset.pr.attrs["cell_methods"] = f"time: {method}"
        assert open_archive(dataset).field("pr", "2001-01-04").period == period


@pytest.mark.parametrize(("fall", "seconds"), [(0.003, 3 * 3600), (0.005, 3600)])
def test_a_running_sum_may_fall_by_the_noise_of_its_packing(fall, seconds):
    """That is a five-hundredth of the two sums together."""
    with pytest.warns(match="without its period"):
        archive = open_archive(on_days(np.arange(1, 5) / 24, [0.01, 0.02, 0.03, 0.03 * (1 - fall)], "tp"))
        assert archive.field("pr", "2001-01-01T03").period == (-seconds, 0)


def test_the_lead_of_a_sum_counts_from_the_start_of_its_own_run():
    steps = "step", [6, 12], {"units": "hours"}
    dataset = uniform(
        [[0.01, 0.02]] * 2, "tp", time=("time", [0, 3], {"units": "days since 2001-01-01"}), step=steps
    )
    with pytest.warns(match="the sum since the start"):
        assert open_archive(dataset).field("pr", "2001-01-04T12").period == (-12 * 3600, 0)


def test_a_mean_is_found_among_long_periods_that_end_well_before_or_after_it():
    """The days 5 to 6 are the difference of the means over the days 0 to 6 and 0 to 5, dated at any time."""
    for dates in [0, 0.5, 1, 1.5, 2, 2.5], [9, 9.5, 10, 10.5, 11, 11.5]:
        dataset = on_days([*dates, 6.0], [1e-4] * 7, "pr").sortby("time")
        ends = iter([5, 6, 4, 3, 2, 1] if dates[0] == 0 else [1, 2, 3, 4, 5, 6])
        bounds = [(5.5, 6.5) if day == 6 else (0, next(ends)) for day in dataset.time.values]
        dataset.pr.attrs["cell_methods"] = "time: mean"
        archive = open_archive(dataset.assign(time_bnds=(("time", "ends"), np.array(bounds, float))))
        assert_allclose(archive.mean_over("pr", "2001-01-07", 86400).values, 1e-4, rtol=1e-5)


def test_times_without_a_calendar_are_said_to_be_put_into_months():
    dataset = on_days([0, 45], [280, 281])
    dataset.time.attrs["calendar"] = "none"
    with pytest.warns(match="months of thirty"):
        assert open_archive(dataset).field("ts", "2001-02-16").values[0, 0] == 281
