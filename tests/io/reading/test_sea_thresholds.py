"""The rules that clean a map of the sea and choose its time, on each side of their limits."""

import numpy as np
import pytest
import xarray as xr

from slsi.io.reading import sea
from slsi.io.reading.archive import open_archive
from slsi.io.reading.fields import Field
from slsi.io.reading.inventory import collecting
from slsi.io.reading.maps import has_excess
from slsi.io.reading.orography import earths_land
from slsi.io.reading.placeholders import placeholders
from slsi.numerics.source_grids import LatLonGrid

GRID = LatLonGrid(np.arange(-85.0, 90, 10), np.arange(0.0, 360, 10))


def field(name, values):
    return Field(name, name, GRID, np.broadcast_to(values, (1, *GRID.shape)).astype(np.float32))


def test_a_mask_that_marks_earths_sea_is_turned_round_and_no_other():
    land = earths_land(GRID)
    with pytest.warns(match="fraction of sea"):
        np.testing.assert_allclose(sea.land_of(field("sftlf", 1 - land), GRID), land, atol=1e-6)
    for other in land, 0 * land:
        np.testing.assert_allclose(sea.land_of(field("sftlf", other), GRID), other, atol=1e-6)


@pytest.mark.parametrize(
    ("ripple", "jump", "is_left_out"), [(1, 4.9, False), (1, 5.1, True), (0, 0.29, False), (0, 0.31, True)]
)
def test_land_is_left_out_if_its_coasts_jump_by_five_steps_at_sea_and_a_thousandth(ripple, jump, is_left_out):
    columns = np.arange(36)
    land = (columns >= 10) & (columns < 20)
    maps = field("tos", 300 + np.where(land, ripple / 2 - jump, ripple * (columns % 2)))
    with collecting():
        found = sea.without_land(maps.layers, GRID, field("sftlf", land), "It")
    assert np.isnan(found[..., land]).all() == is_left_out and not np.isnan(found[..., ~land]).any()


@pytest.mark.parametrize(("given", "taken"), [(270.5, 270.5), (270.2, 271.35)])
def test_water_under_ice_may_be_a_kelvin_below_freezing(given, taken):
    with collecting():
        assert sea.as_water(field("tos", given), field("siconc", 0.5)).values == pytest.approx(taken)


@pytest.mark.parametrize(("cover", "expected"), [(-0.01, False), (1.01, False), (-0.02, True), (1.02, True)])
def test_ice_may_pass_its_limits_by_a_hundredth_through_rounding(cover, expected):
    assert has_excess(np.array([0.3, cover])) == expected


@pytest.mark.parametrize(("points", "is_found"), [(4, False), (6, True)])
def test_a_placeholder_must_fill_one_point_in_two_hundred(points, is_found):
    values, land = np.linspace(280, 300, 1000).reshape(20, 50), np.zeros((20, 50))
    values[5, :points], land[5, :points] = 273.15, 1
    with collecting():
        assert placeholders("tos", "It", values, lambda: land).sum() == points * is_found


@pytest.mark.parametrize(("constant", "is_found"), [(273.15, True), (273.16, True), (274, False)])
def test_only_zero_celsius_is_a_placeholder_where_earth_has_no_land(constant, is_found):
    values = np.linspace(290, 300, 1000).reshape(20, 50)
    values[5:10, 5:20] = constant
    with collecting():
        assert placeholders("tos", "It", values, lambda: 0 * values).any() == is_found


def day_used(start, days, bounds=None):
    """The day of January whose sea serves a start on another, which is the start's own if none does."""
    time = "time", np.array(days) - 1.0, {"units": "days since 2001-01-01"}
    tos = ("time", "lat", "lon"), np.full((len(days), 3, 3), 280.0), {"units": "K"}
    dataset = xr.Dataset({"tos": tos}, {"time": time, "lat": [0.0, 10, 20], "lon": [0.0, 10, 20]})
    if bounds:
        dataset["time_bnds"] = ("time", "ends"), np.array(bounds) - 1.0
    archive = open_archive(dataset)
    archive.stamp = lambda time: time or (2001, 1, start, 0, 0, 0)
    with collecting():
        return sea.nearest_time(archive, "tos")[2]


@pytest.mark.parametrize(("start", "used"), [(8, 10), (12, 10), (13, 10), (14, 14), (17, 20), (24, 24)])
def test_the_nearest_sea_serves_a_start_within_three_days(start, used):
    assert day_used(start, [10, 20]) == used


@pytest.mark.parametrize(("start", "used"), [(2, 10), (11, 10), (13, 25), (27, 25), (30, 30)])
def test_a_mean_serves_any_start_within_its_period(start, used):
    assert day_used(start, [10, 25], [[1, 12], [12, 26]]) == used
