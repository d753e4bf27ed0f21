"""Any layout gives the same answer, and any numbers give a finite answer or an InputError."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import slsi
from slsi import InputError
from slsi.numerics.scattered import METHODS
from slsi.transport import Box, Sphere, amplification

pytestmark = pytest.mark.filterwarnings("error")

RANDOM = np.random.default_rng(0)
LAT, LON = np.linspace(-75, 75, 6), np.arange(8) * 45.0
FIELD = RANDOM.integers(-9, 9, (6, 8)).astype(float)
POINTS = RANDOM.uniform(-70, 70, (3, 5)), RANDOM.uniform(0, 300, (3, 5))
GRIDS = {
    "box": lambda *axes: Box(*axes, periods=(None, 360)),
    "sphere": lambda *axes: Sphere(*axes, radius=50),
}
LAYOUTS = {
    "fortran": np.asfortranarray,
    "strided": lambda array: np.repeat(array, 3, axis=1)[:, ::3],
    "reversed": lambda array: array[::-1].copy()[::-1],
    "big-endian": lambda array: array.astype(">f8"),
    "read-only": lambda array: np.broadcast_to(array, array.shape),
    "unaligned": lambda array: np.frombuffer(b"0" + array.tobytes(), offset=1).reshape(array.shape),
    "list": np.ndarray.tolist,
    "unmasked": np.ma.masked_array,
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("make", GRIDS.values(), ids=GRIDS)
def test_layouts_agree(make, layout):
    grid = make(LAT, LON)
    result = grid.interpolate(layout(FIELD), tuple(map(layout, POINTS)))
    np.testing.assert_array_equal(result, grid.interpolate(FIELD, POINTS))
    points = grid.departure_points((layout(FIELD), 2), 1)
    np.testing.assert_array_equal(points, grid.departure_points((FIELD, 2), 1))


@pytest.mark.parametrize("make", GRIDS.values(), ids=GRIDS)
def test_flipped_axes_agree(make):
    def carried(grid, field):
        return grid.interpolate(field, grid.departure_points((field, 1 - field), 1))

    flipped = carried(make(LAT[::-1], LON[::-1]), FIELD[::-1, ::-1])
    np.testing.assert_allclose(flipped[::-1, ::-1], carried(make(LAT, LON), FIELD), atol=1e-12)


@pytest.mark.parametrize("columns", [np.arange(9) % 8, np.roll(np.arange(8), 3)], ids=["repeated", "rolled"])
def test_longitudes_may_repeat_or_start_anywhere(columns):
    def carried(sphere, field):
        return sphere.interpolate(field, sphere.departure_points((field, 1 - field), 1e5))

    result = carried(Sphere(LAT, LON[columns]), FIELD[:, columns])
    np.testing.assert_allclose(result, carried(Sphere(LAT, LON), FIELD)[:, columns], atol=1e-12)


def test_stacks_precision_and_empty_points():
    box = slsi.transport.Box(LAT, LON)
    stack = box.interpolate(np.float32([[FIELD, -FIELD]]), POINTS)
    assert (stack.dtype, stack.shape) == (np.float32, (1, 2, 3, 5))
    np.testing.assert_allclose(-stack[0, 1], box.interpolate(FIELD.astype(int), POINTS), atol=1e-4)
    assert box.interpolate(FIELD, ([], [])).shape == (0,)


def test_trajectories_stop_at_a_bounded_end():
    (points,) = Box([0, 1, 2, 3]).departure_points(1.5, 1)
    np.testing.assert_array_equal(points, [0, 0, 0.5, 1.5])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Box([0, 2, 1]), "neither increases"),
        (lambda: Box(LON, periods=315), "drop it"),
        (lambda: Box(LAT, LON, periods=[360]), "does not match"),
        (lambda: Box(FIELD), "one-dimensional"),
        (lambda: Box(LAT, LON).interpolate(FIELD.T, POINTS), "Transpose"),
        (lambda: Box(LAT, LON).interpolate(FIELD, POINTS[::-1]), "order of the axes"),
        (lambda: Box(LAT, LON).interpolate(FIELD, POINTS[0]), "2 components"),
        (lambda: Box(LAT, LON).interpolate(FIELD, (LAT, LON)), "broadcast"),
        (lambda: Box(LAT, LON).interpolate(FIELD, POINTS, method="spline"), "choose from"),
        (lambda: Box(LAT, LON).interpolate(np.ma.masked_less(FIELD, 0), POINTS), "masked"),
        (lambda: Box(LAT, LON).interpolate(1j * FIELD, POINTS), "real numbers"),
        (lambda: Box(LON).interpolate(LON, [0, np.nan]), r"nan at index \(1,\)"),
        (lambda: Box(LON, periods=360).interpolate(LON, 1e30), "outside the range"),
        (lambda: Box(LON).departure_points(1e3, 1), "shorten dt"),
        (lambda: Box(LON).departure_points(1, np.inf), "dt is inf"),
        (lambda: Box(LON).departure_points(1, np.timedelta64(1, "h")), "not a number"),
        (lambda: Sphere(np.radians(LAT), LON), "in degrees"),
        (lambda: Sphere(LAT, LON[:5]), "once round"),
        (lambda: Sphere(LAT, LON).interpolate(FIELD, (91, 0)), "latitude"),
        (lambda: Sphere(LAT, LON).departure_points((100, 0), 1e6), "quarter"),
        (lambda: amplification("qubic", 1, 1), "Did you mean 'cubic'"),
        (lambda: amplification("cubic", 1, 4), "radians per cell"),
    ],
)
def test_mistakes_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()


@st.composite
def spoilt(draw, shape):
    """Moderate numbers, of which one may be anything at all."""
    array = draw(arrays(np.float64, shape, elements=st.floats(-1, 1)))
    if draw(st.booleans()):
        array.flat[draw(st.integers(0, array.size - 1))] = draw(st.floats())
    return array


@st.composite
def grids(draw):
    if draw(st.booleans()):
        rows, columns = draw(st.integers(2, 5)), draw(st.integers(3, 6))
        return Sphere(
            np.linspace(-1, 1, rows) * draw(st.floats(65, 90)), np.arange(columns) * 360 / columns, radius=1
        )
    counts = draw(st.lists(st.integers(2, 5), min_size=1, max_size=3))
    axes = [np.linspace(-1, 1, count) ** draw(st.sampled_from([1, 3])) for count in counts]
    return Box(*axes, periods=[draw(st.sampled_from([None, 3])) for _ in counts])


@settings(max_examples=200)
@given(st.data(), grids(), st.sampled_from(list(METHODS)), st.booleans())
def test_interpolation_is_finite_or_refused(data, grid, method, limiter):
    field, points = data.draw(spoilt(grid.shape)), data.draw(spoilt((len(grid.shape), 4)))
    try:
        result = grid.interpolate(field, tuple(points), method=method, limiter=limiter)
    except InputError:
        assert not ((np.abs(field) < 1e300).all() and (np.abs(points) <= 1).all())
    else:
        assert np.isfinite(field).all()
        assert np.abs(points).max() < 1e6
        assert np.isfinite(result).all()
        assert not limiter or field.min() <= result.min() <= result.max() <= field.max()


@settings(max_examples=200)
@given(st.data(), grids(), spoilt(()), st.booleans())
def test_departure_points_are_usable_or_refused(data, grid, dt, trapezoidal):
    wind = tuple(data.draw(spoilt((len(grid.shape), *grid.shape))))
    try:
        points = grid.departure_points(wind, dt, arrival_wind=wind if trapezoidal else None)
    except InputError:
        assert not ((np.abs(wind) <= 1).all() and abs(dt) <= 1)
    else:
        assert np.isfinite(wind).all()
        np.testing.assert_allclose(grid.interpolate(np.ones(grid.shape), points), 1)


@settings(max_examples=100)
@given(st.lists(st.floats(), max_size=5).map(sorted), st.none() | st.floats(), st.floats())
def test_any_axis_gives_a_finite_result_or_is_refused(nodes, period, point):
    with contextlib.suppress(InputError):
        assert np.isfinite(Box(nodes, periods=period).interpolate(np.ones(len(nodes)), point))
