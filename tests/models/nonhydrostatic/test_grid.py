"""The cells of the non-hydrostatic model, its ground, and the zones that absorb waves."""

import warnings

import numpy as np
import pytest

import slsi
from slsi.models.nonhydrostatic.sounding import Sounding
from slsi.numerics.backend import Backend
from slsi.support import box_domain as box
from slsi.support.errors import InputError, Notice
from slsi.support.planet import EARTH

BOX = {"mesh": "1km", "size": "40km,50km", "top": "6km", "levels": 6}


def grid_of(**options):
    return slsi.NonhydrostaticModel(**BOX | options).grid


def tables(grid, terrain=0.0, frame=(0, 0), **profiles):
    """The table of levels, and the points proper of the ground's maps and of the sounding."""
    air = Sounding(**{"theta": 300} | profiles).balanced(0, grid.top)
    terrain = terrain + np.zeros((len(grid.y), len(grid.x)))
    domain = grid.domain(Backend("compiled", "double", 1), air, terrain, np.array(frame))
    return domain.levels, domain.inner(domain.ground)[:, :, 0], domain.inner(domain.reference)


def test_stretched_layers_grow_by_one_ratio_and_fill_the_box():
    grid = grid_of(top="1500m", levels=4, stretch=8)
    assert grid.levels == pytest.approx([0, 100, 300, 700, 1500])
    assert grid.z == pytest.approx([50, 200, 500, 1100])
    assert [grid.x[0], grid.x[-1], grid.y[0], grid.y[-1]] == [-19500, 19500, -24500, 24500]
    levels = tables(grid)[0]
    assert levels[:, box.THICKNESS] == pytest.approx([100, 200, 400, 800, 800])
    assert levels[:, box.SPACING] == pytest.approx([50, 150, 300, 600, 400])
    assert 15 * levels[:, box.DECAY] == pytest.approx([15, 14, 12, 8, 0])
    assert 15 * levels[:, box.CENTRE_DECAY] == pytest.approx([14.5, 13, 10, 4, 0])


def test_levels_follow_the_ground_less_and_less_up_to_the_lid():
    heights = grid_of().heights(np.array([0, 1500, 6000.0]), np.array([[0, 400.0], [800, -400]]))
    assert heights.tolist() == [
        [[0, 400], [1500, 1800], [6000, 6000]],
        [[800, -400], [2100, 1200], [6000] * 2],
    ]


def test_the_sponge_rises_as_a_squared_sine_to_its_rate_at_the_lid():
    levels = tables(grid_of(sponge="3km", sponge_rate=0.04))[0]
    assert levels[:, box.SPONGE] == pytest.approx([0, 0, 0, 0, 0.01, 0.03, 0.04])
    assert levels[4, box.CENTRE_SPONGE] == pytest.approx(0.02)


@pytest.mark.parametrize("sides", [("open", "wall"), ("wall", "open")])
def test_a_wave_that_crosses_both_open_zones_decays_by_four_e_foldings(sides):
    """It moves at 30 m/s through a wind of (3, 4) m/s over the grid."""
    ground = tables(grid_of(sides=sides), frame=(2, 7), u=5, v=11)[1]
    axis, (across, beside) = (
        (1, (box.EDGE_U, box.EDGE_V)) if sides[0] == "open" else (0, (box.EDGE_V, box.EDGE_U))
    )
    centres, faces = (ground[member].take(0, 1 - axis) for member in (box.EDGE, across))
    assert [centres.sum() * 1000 / 35, faces.sum() * 1000 / 35] == pytest.approx([4, 4])
    assert centres == pytest.approx(centres[::-1])
    assert faces[1:] == pytest.approx(faces[:0:-1]) and faces.argmax() == 0
    assert ground[beside] == pytest.approx(ground[box.EDGE])


@pytest.mark.parametrize("axis", [0, 1])
def test_ground_that_differs_between_open_sides_meets_itself_halfway(axis):
    grid = grid_of(sides=("open", "wall") if axis else ("wall", "open"))
    given = 200 + grid.x / 195 + grid.y[:, None] / 490
    with pytest.warns(Notice, match=f"up to {100 if axis else 50} m near open sides"):
        terrain = grid.checked_terrain(given)
    assert terrain.take(0, axis) == pytest.approx(given.mean(axis))
    assert terrain.take(-1, axis) == pytest.approx(given.mean(axis))
    assert terrain.take(range(5, 35), axis) == pytest.approx(given.take(range(5, 35), axis))


def test_a_slope_is_that_from_the_cell_before_which_a_wall_mirrors():
    grid = grid_of(sides=("wall", "periodic"))
    plane = 600 + 0.003 * grid.x + 0.004 * grid.y[:, None]
    ground = tables(grid, plane)[1]
    assert ground[box.SLOPE_X, 7] == pytest.approx([0] + [0.003] * 39)
    assert ground[box.SLOPE_Y, :, 7] == pytest.approx([-0.196] + [0.004] * 49)
    assert ground[box.JACOBIAN] * 6000 == pytest.approx(6000 - plane)
    peak = np.zeros((50, 40))
    peak[27, 18] = 500
    assert grid.steepest(peak) == (pytest.approx(0.5**0.5), "x = -1.5 km, y = 2.5 km")


@pytest.mark.parametrize(("sponge", "highest"), [("1km", 2000), ("4500m", 1500)])
def test_the_ground_may_reach_a_third_of_the_lid_or_the_sponge(sponge, highest):
    grid = grid_of(sponge=sponge)
    grid.checked_terrain(np.full((50, 40), highest - 1.0))
    with pytest.raises(InputError, match=f"reaches {highest + 1} m"):
        grid.checked_terrain(np.full((50, 40), highest + 1.0))


@pytest.mark.parametrize(("seam", "cure"), [(900, "Smooth it"), (1100, "Opposite sides")])
def test_a_cliff_is_blamed_on_the_sides_only_if_they_make_one(seam, cure):
    terrain = np.zeros((50, 40))
    terrain[:, -1], terrain[:, 20] = seam, 1500
    with pytest.raises(InputError, match=cure):
        grid_of().checked_terrain(terrain)


def test_the_sounding_is_taken_at_the_true_height_of_each_point():
    grid = grid_of(sides="wall")
    terrain = 500 + grid.x / 100 + grid.y[:, None] / 200
    profiles = {"theta": lambda z: 300 + z / 200, "u": lambda z: z / 100, "v": lambda z: z / 300}
    usual = tables(grid, terrain, (2, 7), vapour=lambda z: 4e-4 - z * 5e-8, **profiles)[2]
    levels, centres = (grid.heights(z, terrain) for z in (grid.levels, grid.z))
    np.testing.assert_allclose(usual[box.THETA_0], 300 + levels / 200)
    np.testing.assert_allclose(usual[box.THETA_0 + 1], 1 / 200)
    np.testing.assert_allclose(usual[box.VAPOUR_0 + 1], -5e-8)
    west, south = grid.heights(grid.z, terrain - 5), grid.heights(grid.z, terrain - 2.5)
    np.testing.assert_allclose(usual[box.U_0, :, :-1, 1:], west[..., 1:] / 100 - 2)
    np.testing.assert_allclose(usual[box.V_0, 1:, :-1], south[1:] / 300 - 7)
    exner, vapour = usual[box.EXNER_0, :, :-1], 4e-4 - centres * 5e-8
    pressure = (
        usual[box.DENSITY_0, :, :-1] * (EARTH.gas_constant + 461.5 * vapour) * (300 + centres / 200) * exner
    )
    np.testing.assert_allclose(pressure, 1e5 * exner ** (1 / EARTH.kappa), rtol=1e-6)


def test_cloud_takes_up_no_room_in_the_gas_law():
    dry, cloudy = (tables(grid_of(), relative_humidity=1, cloud=x)[2][:, 0, 0, 0] for x in (0, 0.02))
    pressures = [usual[box.EXNER_0] ** (1 / EARTH.kappa - 1) for usual in (dry, cloudy)]
    assert cloudy[box.DENSITY_0] / dry[box.DENSITY_0] == pytest.approx(pressures[1] / pressures[0], rel=1e-3)


def test_a_size_is_said_to_be_rounded_only_beyond_a_millionth():
    with warnings.catch_warnings(action="error"):
        grid_of(size="40000.03m")
    with pytest.warns(Notice, match="40 cells long"):
        grid_of(size="40000.05m")


def test_the_model_chooses_layers_as_thick_as_the_mesh_up_to_500_metres():
    models = (slsi.NonhydrostaticModel(mesh=x, size="20km", top="6km", slice=True) for x in ("200m", "1km"))
    assert [len(model.grid.z) for model in models] == [30, 12]
