"""Where a grid puts a place, a drifting emission and a map, against the geometry of the sphere."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest
from air import NOON, make_air
from ground import DOUBLE

import slsi
from slsi.models.atmosphere.geography import GridGeography
from slsi.numerics.geometry import local_axes
from slsi.physics import AreaSource, Source
from slsi.physics.process import Owner
from slsi.support.errors import Notice
from slsi.support.planet import EARTH

OWNER = Owner("The Source of plume", "plume")


def globe(**parts):
    return GridGeography(slsi.GlobalModel(resolution=15, levels=3)._band, **parts)


def region(center="60N,10E", **parts):
    """The geography of 20 rows and 24 columns, and the latitudes and longitudes of their centres."""
    model = slsi.RegionalModel(center=center, size="2400km,2000km", mesh="100km", boundary_cells=3, levels=3)
    return GridGeography(model._domain, zone=model.grid.depth < 3, **parts), model.grid.lat, model.grid.lon


def indices(geography, place):
    return [each.start for each in geography.cell(place, OWNER)[0]]


def test_the_global_mean_of_the_squared_sine_of_latitude_is_a_third():
    values = np.sin(np.radians(np.arange(-82.5, 90, 15)))[:, None] ** 2 + np.zeros(24)
    assert globe().global_mean(values) == pytest.approx(1 / 3, rel=0.01)


@pytest.mark.parametrize(
    ("place", "cell"), [((90, 7), [11, 0]), ((-90, 8), [0, 1]), ((1, -7), [6, 0]), ((-1, -8), [5, 23])]
)
def test_a_place_on_the_globe_lies_in_the_cell_that_surrounds_it(place, cell):
    assert indices(globe(), place) == cell


def test_a_source_of_a_tracer_that_flows_in_may_lie_anywhere_but_on_the_edge():
    geography, lat, lon = region(flows_in=lambda _: True)
    for row, column in (1, 1), (18, 22):
        assert indices(geography, (lat[row, column], lon[row, column])) == [row, column]
    for edge in (0, 5), (19, 5), (5, 0), (5, 23):
        with pytest.warns(Notice, match="outside this domain"):
            assert not geography.cell((lat[edge], lon[edge]), OWNER)[1].size


@pytest.mark.parametrize(("cells", "words"), [(0.7, "in the boundary zone"), (0.8, "outside the domain")])
def test_a_refusal_tells_the_boundary_zone_from_the_outside(cells, words):
    geography, lat, lon = region()
    place = tuple(x[0, 12] + cells * (x[0, 12] - x[1, 12]) for x in (lat, lon))
    with pytest.raises(slsi.InputError, match=words):
        geography.cell(place, OWNER)


def trail(geography, cell, path):
    """The amount in each cell that a unit leaves which drifts so many radians east and north."""
    cells = tuple(slice(n, n + 1) for n in cell)
    (_, *where), gains = geography.trail(cells, np.ones(1), np.reshape(path, (2, 1, 1, 1, 1)))
    amounts = np.zeros(geography._areas.shape)
    amounts[*where] = gains
    return amounts * geography._areas


def test_a_path_to_the_centre_of_another_cell_ends_there_even_beside_the_pole():
    geography, lat, lon = region("88N,10E")
    east, north, _ = local_axes(lat[11, 13], lon[11, 13])
    path = np.array([east, north]) @ local_axes(lat[13, 10], lon[13, 10])[2]
    assert trail(geography, (11, 13), path)[13, 10] == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(("path", "corner"), [((1, 1), (-1, -1)), ((-1, -1), (0, 0))])
def test_a_path_that_leaves_a_region_stops_at_its_edge(path, corner):
    assert trail(region("0N,10E")[0], (10, 12), path)[corner] == pytest.approx(1)


def boxes_for(geography, spacing):
    """The south, north, west and east of the boxes over which a map is averaged."""
    boxes = []

    def means(*sides):
        boxes.append(sides)
        return np.full(sides[0].shape, 2.0)

    assert geography._averaged(SimpleNamespace(spacing=spacing, means=means)) == pytest.approx(2)
    return np.swapaxes(boxes, 0, 1)


def test_a_map_is_averaged_over_the_cells_of_the_globe():
    assert boxes_for(globe(), 1.0)[:, 0, 7, 2].tolist() == [15, 30, 22.5, 37.5]


def test_a_map_is_averaged_over_boxes_that_fill_a_regions_cells_and_are_a_quarter_of_its_own():
    geography, lat, lon = region()
    south, north, west, east = boxes_for(geography, 1.4)
    assert len(south) == 9  # since a cell is 0.9 degrees wide
    areas = (np.sin(np.radians(north)) - np.sin(np.radians(south))) * np.radians(east - west)
    np.testing.assert_allclose(EARTH.radius**2 * areas.sum(axis=0), geography._areas, rtol=0.01)
    np.testing.assert_allclose((south + north).mean(axis=0) / 2, lat, atol=0.01)
    np.testing.assert_allclose(((west + east).mean(axis=0) / 2 - lon + 180) % 360, 180, atol=0.01)


def test_the_share_of_a_flux_that_falls_in_the_boundary_zone_is_said():
    with pytest.warns(slsi.InputWarning, match="emits 4[78]% of its total"):  # 228 of the 480 cells
        region()[0].flux(1.0, None, "kg", OWNER)


@pytest.mark.parametrize("flux", [0.9e-25, 1.1e25])
def test_a_flux_that_single_precision_cannot_carry_is_refused(flux):
    with pytest.raises(slsi.InputError, match="choose units"):
        globe().flux(flux, None, "kg", OWNER)


def emitted(source, seconds=0.0, **state):
    """The kg/m2 that each cell gains in the step of 1000 s that ends so long after the start."""
    air = make_air(np.full((26, 12, 24), 250.0), dt=1000.0, kernels=DOUBLE, **state)
    air = dataclasses.replace(air, tracers={"plume": 0 * air.ta}, geography=globe(), time=seconds)
    first, rates = source.respond(air, source.initial_memory(air)[1])[0]["plume"]
    gains = np.zeros_like(air.ta)
    gains[first:][: len(rates)] = rates
    return air, gains * air.dt * np.diff(air.interface_pressure, axis=0) / EARTH.gravity


@pytest.mark.parametrize(("over", "share"), [("all", 1), ("land", 0.25), ("sea", 0.75)])
def test_an_area_emits_its_flux_from_the_land_or_the_sea(over, share):
    gains = emitted(AreaSource(flux=0.002, over=over), 1000.0, surface={"sftlf": 0.25})[1]
    assert gains[-1] == pytest.approx(2 * share) and not gains[:-1].any()


def test_a_source_fills_its_heights_evenly_for_its_part_of_the_step_and_drifts_for_its_mean_age():
    """The step runs from 1000 to 2000 s, and the emission is from 200 to 700 s old at its end."""
    source = Source(place=(7.5, 30), rate=2, bottom="1km", top="5km", begin="1300s", duration="500s")
    air, gains = emitted(source, 2000.0, ua=200)
    gains *= air.geography._areas
    below = np.interp(air.interface_height[:, 0, 0], [1e3, 5e3], [0, 1000])
    assert gains.sum(axis=(1, 2)) == pytest.approx(-np.diff(below))
    cell = np.radians(15) * EARTH.radius * np.cos(np.radians(7.5))
    assert gains[:, :, 3].sum() / 1000 == pytest.approx(200 * 450 / cell, rel=1e-3)


def test_a_source_that_begins_after_the_run_names_its_end():
    with pytest.warns(slsi.InputWarning, match="run ends at 2001-06-21.18"):
        Source(place=(0, 0), rate=1, begin="7h").check_period(NOON, 6 * 3600)


def test_a_band_of_rows_takes_its_own_part_of_a_trail():
    """The band has rows 4 to 7 of the globe's 12, and the emission drifts from row 7 half a cell north."""
    geography = globe()
    patch, own = geography._patch, slice(4, 8)
    geography._lat = geography._lat[own]
    geography._patch = SimpleNamespace(
        mesh=patch.mesh._replace(rows=4), rows=own, ranks=patch.ranks,
        metrics=SimpleNamespace(area=patch.metrics.area[own]),
    )  # fmt: skip
    assert indices(geography, (22, 30)) == [3, 2] and not geography.cell((50, 30), OWNER)[1].size
    amounts = trail(geography, (3, 2), (0, np.tan(np.radians(7.5))))
    assert [amounts[3, 2], amounts.sum()] == pytest.approx([0.5, 0.5])


def test_a_source_may_reach_into_the_top_layer_and_no_further():
    top = make_air(np.full((26, 1, 1), 250.0)).interface_height.ravel()[:2]
    gains = emitted(Source(place=(0, 0), rate=1, top=f"{top.mean():.0f}m"), 1000.0)[1]
    assert gains.any(axis=(1, 2)).all()
    assert gains[0].sum() / gains.sum() == pytest.approx(1 - top[1] / top.mean(), rel=1e-3)
    with pytest.raises(slsi.InputError, match="top layer ends"):
        emitted(Source(place=(0, 0), rate=1, top=f"{top[0] + 10:.0f}m"), 1000.0)
