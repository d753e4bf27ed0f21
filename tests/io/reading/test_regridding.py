"""The part of a large map that is read, the grid that an ocean's is moved to, and the filters on the way."""

import contextlib

import numpy as np
import pytest

import slsi
from slsi.io.reading import layouts, ocean_grids, orography, tracers, windows
from slsi.io.reading.archive import open_archive
from slsi.io.reading.fields import Field
from slsi.io.reading.inventory import collecting
from slsi.numerics.source_grids import LatLonGrid

GLOBE = LatLonGrid(np.arange(-89.5, 90), np.arange(0.5, 360))


def needed(lat, lon, grid=GLOBE):
    """The first and last latitude and longitude that are read for points 3 degrees apart."""
    rows, columns = windows._needed(grid, windows.Area(np.array(lat), np.array(lon), 3.0))
    return [*grid.latitudes[rows[[0, -1]]], *grid.longitudes[columns[[0, -1]]]]


@pytest.mark.parametrize(("lon", "ends"), [([40, 45, 60], [30.5, 69.5]), ([-20, -5, 10], [330.5, 19.5])])
def test_a_window_reaches_two_cells_of_the_model_and_four_of_the_map_beyond_the_area(lon, ends):
    """It has two more rows at each end."""
    assert needed([10, 30], lon) == [-1.5, 41.5, *ends]


@pytest.mark.parametrize("lat", [[70, 81], [-81, -70]])
def test_a_window_that_passes_a_pole_has_every_longitude(lat):
    assert needed(lat, [40, 60])[2:] == [0.5, 359.5]


def test_a_window_in_a_regional_map_has_the_same_margins():
    assert needed([10, 30], [40, 60], LatLonGrid(np.arange(0.5, 35), np.arange(0.5, 100))) == [
        0.5,
        34.5,
        30.5,
        69.5,
    ]


def spiral(count):
    """Points that cover the sphere evenly."""
    numbers = np.arange(count) + 0.5
    return np.degrees(np.arcsin(2 * numbers / count - 1)), numbers * 180 * (3 - np.sqrt(5)) % 360


def test_scattered_points_go_to_cells_of_about_their_own_area():
    lat, lon = spiral(413)  # each has 100 square degrees
    layout = ocean_grids.from_scattered(lat, lon)
    assert layout.grid.latitudes == pytest.approx(np.arange(-85, 90, 10))
    assert layout.grid.longitudes == pytest.approx(np.arange(0, 360, 10))


def test_beside_a_coast_the_weights_fall_with_the_squared_distance():
    lat, lon = spiral(413)
    layout = ocean_grids.from_scattered(lat, lon)
    cosines = np.sin(np.radians(5)) * np.sin(np.radians(lat))
    cosines += np.cos(np.radians(5)) * np.cos(np.radians(lat)) * np.cos(np.radians(lon - 40))
    order = np.argsort(-cosines)
    values, weights = np.full(413, np.nan), 1 / (2 * (1 - cosines[order[:2]]) / np.radians(10) ** 2 + 0.01)
    values[order[:2]] = 0, 1
    assert layout.arrange(values)[9, 4] == pytest.approx(weights[1] / weights.sum(), rel=1e-5)


@pytest.mark.parametrize("mark", [0, -1])
def test_points_that_nemo_leaves_without_a_place_are_not_used(mark):
    assert ocean_grids._known(np.array([mark, 1, mark]), np.array([mark, 1, 5])).tolist() == [
        False,
        True,
        True,
    ]


def test_a_regions_ground_is_smoothed_by_a_gaussian_of_nine_tenths_of_a_cell():
    cells = np.arange(-6, 7)
    spread = orography._smoothed(1.0 * (cells == 0)[:, None]).ravel()
    assert [spread.sum(), spread @ cells, spread @ cells**2] == pytest.approx([1, 0, 0.81], abs=1e-4)
    assert spread == pytest.approx(spread[::-1], abs=1e-12)


def test_the_troughs_beside_a_plume_are_filled_at_the_cost_of_the_rest_of_their_layer():
    layers = np.array([[[9, 13, 12, 10]], [[10, 10, 16, 11]]])
    assert tracers._within(layers, 10, 15) == pytest.approx(
        np.array([[[10, 12.4, 11.6, 10]], [[10, 10, 15, 11]]])
    )


def test_a_tracer_is_read_from_an_output_at_the_pressures_that_are_asked_for():
    model = slsi.GlobalModel(resolution=20, levels=6, model_levels=True, vertical_coordinate="sigma")
    model.set_state(ta=260.0, ps=9e4)
    model.add_tracer("dye", lambda sigma, lat, lon: -np.log(0.9 * sigma))
    archive = open_archive(slsi.Simulation(model, days=0, quiet=True).run())
    pressure = np.array([3e4, 6e4])[:, None, None] + np.zeros((3, 4))
    points = np.full((3, 4), 10.0), np.full((3, 4), 50.0), 1.0
    found = tracers.sample_tracer(archive, "dye", None, points, pressure)
    np.testing.assert_allclose(found, -np.log(pressure / 1e5), rtol=1e-5)


@pytest.mark.parametrize(
    ("steps", "has_gap"),
    [([1, 4, 4, 4, 4], False), ([4, 4, 4, 4, 1], False), ([2, 2, 5.6, 2, 2], False), ([6, 6, 2, 2, 2], True)],
)
def test_a_step_three_times_its_neighbour_is_a_gap_unless_that_is_a_short_one_at_an_end(steps, has_gap):
    with pytest.raises(layouts.UnusableError, match="has a gap") if has_gap else contextlib.nullcontext():
        layouts.from_axes(np.cumsum([0.0, *steps]), np.arange(4.0))


@pytest.mark.parametrize(
    ("floor", "words"), [([-2] * 7 + [2] * 2, "raised to sea level"), ([-2] * 2 + [2], ""), ([-0.5], "")]
)
def test_ground_is_a_sea_floor_if_it_is_a_metre_deep_three_times_as_often_as_it_is_a_metre_high(floor, words):
    pacific = LatLonGrid(np.arange(-40.0, -31), np.arange(220.0, 229))
    with collecting() as remarks:
        found = orography._has_sea_floor(Field("orog", "it", pacific, np.resize(floor, (1, 9, 9))))
    assert found == bool(words) == bool(remarks.warnings) and words in " ".join(remarks.warnings)


@pytest.mark.parametrize(("lowest", "warns"), [(-40, False), (-60, True)])
def test_a_hollow_far_inland_is_pointed_out_below_fifty_metres(lowest, warns):
    sahara = LatLonGrid(np.arange(20.0, 25), np.arange(10.0, 15))
    with collecting() as remarks:
        assert not orography._has_sea_floor(Field("orog", "it", sahara, np.full((1, 5, 5), lowest)))
    assert bool(remarks.warnings) == warns
