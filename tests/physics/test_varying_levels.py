"""Programs that were written for sigma levels, and that now run on hybrid ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import slsi

HYBRID = {"vertical_coordinate": "hybrid"}


def step_with(physics, **options):
    """Take a step over a surface pressure that varies widely, and is low in the first column."""
    model = slsi.GlobalModel(resolution=10, levels=12, precision="double", physics=[physics], **options)
    model.set_state(ta=250.0, ps=lambda lat, lon: 9e4 + 1e4 * np.sin(np.radians(lat)) + 0 * lon)
    model.step(0)


def seen_by_physics(read, **options):
    seen = []

    def look(air):
        seen.append(read(air))
        return {}

    step_with(look, **options)
    return seen[0]


@pytest.mark.parametrize(
    "read",
    [
        lambda air: air.sigma.ravel()[3],
        lambda air: np.ravel(air.thickness),
        lambda air: air.sigma.flatten(),
        lambda air: np.squeeze(air.sigma),
        lambda air: air.sigma.reshape(-1),
        lambda air: (air.sigma < 0.6).sum(),
        lambda air: np.sum(air.thickness * np.sin(np.pi * air.sigma)),
        lambda air: np.cumsum(air.thickness),
        lambda air: np.argmin(abs(air.sigma - 0.5)),
        lambda air: np.argmax(air.sigma > air.lev[4] + 0.01),
    ],
)
def test_a_program_that_flattens_sigma_gets_what_it_got_on_sigma_levels(read):
    with pytest.warns(slsi.InputWarning, match="1000 hPa.*air.lev"):
        found = seen_by_physics(read, **HYBRID)
    expected = seen_by_physics(read, vertical_coordinate="sigma")
    assert np.shape(found) == np.shape(expected)
    assert_allclose(found, expected, rtol=1e-6)


def test_the_sigma_of_the_first_column_comes_with_a_warning():
    with pytest.warns(slsi.InputWarning, match="first column alone"):
        found, true = seen_by_physics(lambda air: (air.sigma[:, 0, 0], air.pressure / air.ps), **HYBRID)
    assert_allclose(found, true[:, 0, 0])


@pytest.mark.filterwarnings("error:On hybrid levels")
def test_sums_over_the_true_sigma_need_no_warning():
    def read(air):
        masked = air.sigma * 1
        masked[masked < 2] = 1
        weighted, columns = air.thickness * air.ps, air.thickness.sum(axis=0)
        return (
            weighted.sum() / air.ps.sum(),
            columns.min(),
            air.sigma[3, 0, 1] / air.sigma[3][0, 1],
            (masked.sum() / air.ta.size),
        )

    assert_allclose(seen_by_physics(read, **HYBRID), 1)


@pytest.mark.filterwarnings("error:On hybrid levels")
def test_an_axis_may_be_a_numpy_integer():
    columns = seen_by_physics(lambda air: air.thickness.sum(axis=np.int64(0)), **HYBRID)
    assert columns.shape == (18, 36)
    assert_allclose(columns, 1)


def heat_low_levels(air):
    return {"ta": np.array([1e-5 if sigma > 0.7 else 0 for sigma in air.sigma])[:, None, None]}


class HeatLowLevels(slsi.Process):
    def __call__(self, air):
        return heat_low_levels(air)


@pytest.mark.parametrize("physics", [heat_low_levels, HeatLowLevels()])
def test_a_program_that_fails_for_want_of_one_sigma_a_level_is_told_the_cure(physics):
    with pytest.raises(ValueError, match=r'use air\.lev, or give the model vertical_coordinate="sigma"'):
        step_with(physics, **HYBRID)
    step_with(physics)
