"""The dates of a series of maps, against the calendar, and its monthly means, against quadrature."""

import cftime
import numpy as np
import pytest
import xarray as xr

from slsi import InputError
from slsi.physics.climatology import month_count
from slsi.physics.series import Series, as_series, is_over_a_year, mid_month_values, require_dates, usual_maps


def date(*parts):
    return cftime.datetime(*parts, calendar="360_day")


def test_months_are_counted_from_the_year_zero():
    assert month_count(date(2, 3, 16)) == 26.5


@pytest.mark.parametrize(("last", "expected"), [(12.03, False), (12.05, True)])
def test_maps_that_are_not_monthly_are_a_series_once_they_span_more_than_a_year(last, expected):
    assert is_over_a_year(24000 + np.linspace(0, last, 30)) == expected


def test_a_data_array_is_dated_to_the_minute():
    times = np.datetime64("2001-04-16T18:36", "ns") + np.arange(40) * np.timedelta64(10, "D")
    series = as_series("tos", xr.DataArray(np.zeros(40), {"time": times}))
    assert isinstance(series, Series)
    assert series.spans[0] - 12 * 2001 == pytest.approx([3 + 15.775 / 30] * 2, abs=1e-9)


@pytest.mark.parametrize(
    ("spans", "first", "last"),
    [
        ([[12, 13], [13, 14]], (1, 1, 1), (1, 3, 1)),
        ([[13, 13], [13.5, 13.5], [14, 14]], (1, 1, 16), (1, 3, 16)),
    ],
    ids=["means", "instants"],
)
def test_means_reach_the_ends_of_their_months_and_instants_one_interval_further(spans, first, last):
    surface, hour = {"tos_spans": np.array(spans, float)}, date(1, 1, 1, 1) - date(1, 1, 1)
    require_dates(surface, date(*first), date(*last))
    for beyond in date(*first) - hour, date(*last) + hour:
        with pytest.raises(InputError, match="the run needs it on"):
            require_dates(surface, beyond)


def test_usual_maps_are_interpolated_between_the_middles_of_their_months():
    months, times = 10.0 + np.arange(12)[:, None, None] ** 2, 24000 + np.array([2.5, 2.75, 12.0])
    assert usual_maps(months, np.c_[times, times]).ravel() == pytest.approx([14, 15.25, (131 + 10) / 2])


def test_clipped_lines_keep_the_means_of_months_that_cross_either_limit():
    means = np.array([0.5, 0.99, 0.6, 0.02, 0.3, 0.97, 1, 0.9, 0.01, 0, 0.4, 0.5])
    values = mid_month_values(means, 0, 1)
    assert values.min() < 0 and values.max() > 1
    course = np.interp((np.arange(12000) + 0.5) / 1000, np.arange(12) + 0.5, values).clip(0, 1)
    assert course.reshape(12, -1).mean(axis=1) == pytest.approx(means, abs=1e-3)
