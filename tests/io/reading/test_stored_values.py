"""Which stored numbers are gaps, at the edges of each rule."""

import os

import numpy as np
import pytest

from slsi.io.reading.inputs import fingerprint
from slsi.io.reading.inventory import collecting
from slsi.io.reading.variables import Stored


def gaps(values, **attributes):
    """Which values are read as missing, and whether there is a warning."""
    with collecting() as remarks:
        found = Stored.holding("v", ("x",), np.asarray(values), attributes).numbers(...)
    return np.flatnonzero(np.isnan(found)).tolist(), bool(remarks.warnings)


@pytest.mark.parametrize(("dtype", "fill"), [("i2", -32767), ("i4", 1 - 2**31), ("i8", 2 - 2**63)])
def test_what_the_library_leaves_unwritten_is_missing_even_beside_other_values(dtype, fill):
    assert gaps(np.array([fill, 5, fill + 2000], dtype)) == ([0], False)


@pytest.mark.parametrize(("beside", "missing"), [(64600, []), (64500, [0, 1, 2])])
def test_packed_values_within_a_thousand_steps_of_the_fill_show_it_to_be_real(beside, missing):
    assert gaps(np.array([65535] * 3 + [beside], "u2"), scale_factor=0.1) == (missing, False)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(
    ("beyond", "count", "missing", "warns"),
    [(0.09, 3, 0, False), (0.11, 3, 3, False), (4.9, 1, 0, True), (5.1, 1, 1, False)],
)
def test_a_valid_range_allows_a_thousandth_and_is_doubted_for_a_stray_within_a_twentieth(
    side, beyond, count, missing, warns
):
    values = [*[250 + side * (50 + beyond)] * count, 240, 260]
    assert gaps(values, valid_range=[200.0, 300.0]) == (list(range(missing)), warns)


def test_a_range_that_is_the_wrong_way_round_limits_nothing():
    assert gaps([-5.0, 250], valid_range=[300.0, 200.0]) == ([], False)


def test_the_fingerprint_of_a_store_sums_the_sizes_and_the_times_of_its_files(tmp_path):
    for name, size, seconds in ("a", 3, 10), ("b", 4, 20):
        (tmp_path / name).write_bytes(bytes(size))
        os.utime(tmp_path / name, (seconds, seconds))
    assert fingerprint(tmp_path) == (tmp_path.name, 7, 30 * 10**9)


def test_a_ranges_width_and_not_its_place_sets_its_allowance():
    assert gaps([*[1010.5] * 3, 1005], valid_range=[1000.0, 1010.0]) == ([0, 1, 2], False)
