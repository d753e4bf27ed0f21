"""The pressure levels that an output may have, and its pressure at sea level."""

import warnings

import numpy as np
import pytest

import slsi
from slsi.models.atmosphere.pressure_levels import LevelOutputOptions, check_pressure_levels
from slsi.numerics.level_sets import make_coordinate
from slsi.numerics.vertical import VerticalCoordinate
from slsi.support.planet import EARTH

HYBRID = make_coordinate(26, "stratosphere", hybrid=True)


def check(hpa, highest, levels):
    check_pressure_levels(LevelOutputOptions.parse({"pressure_levels": [hpa]}), levels, highest)


@pytest.mark.parametrize(("highest", "deepest"), [(1e5, 1100), (9e6, 99000)])
def test_a_level_may_lie_a_tenth_beneath_the_greatest_surface_pressure(highest, deepest):
    check(deepest - 1, highest, HYBRID)
    with pytest.raises(slsi.InputError, match="that the air has"):
        check(deepest + 1, highest, HYBRID)


@pytest.mark.parametrize(
    ("levels", "highest", "quiet", "doubtful", "words"),
    [
        (HYBRID, 600, 11.9, 12.1, "far below the ground"),
        (VerticalCoordinate(4), 1e5, 41, 39, "only repeats"),
        *(
            (each, 1e5, 1010 * each.full[0], 990 * each.full[0], "only repeats")
            for each in (VerticalCoordinate(20), HYBRID)
        ),
    ],
)
def test_a_level_far_beneath_the_ground_or_above_the_top_gets_a_warning(
    levels, highest, quiet, doubtful, words
):
    with warnings.catch_warnings(action="error"):
        check(quiet, highest, levels)
    with pytest.warns(slsi.InputWarning, match=words):
        check(doubtful, highest, levels)


def test_a_plateau_in_the_standard_atmosphere_has_the_standard_pressure_at_sea_level():
    """The upper levels are made too warm, since only the lowest should count."""
    exponent = EARTH.gas_constant * 0.0065 / EARTH.gravity
    ground = 288.15 - 0.0065 * 3000
    model = slsi.GlobalModel(resolution=20, levels=3, vertical_coordinate="sigma", precision="double")
    model.set_state(
        orog=3000, ps=101325 * (ground / 288.15) ** (1 / exponent),
        ta=lambda sigma, lat, lon: ground * sigma**exponent + 20 * (sigma < sigma.max()),
    )  # fmt: skip
    np.testing.assert_allclose(model.fields(["psl"])["psl"].data, 101325, atol=1)
