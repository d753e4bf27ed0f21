"""The kernels of the non-hydrostatic model against their NumPy references, and against bad input."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slsi
from slsi.cases.storms import WEISMAN_KLEMP
from slsi.models.nonhydrostatic.step import finished, step
from slsi.support import box_domain as box

pytestmark = pytest.mark.filterwarnings("ignore::slsi.support.errors.Notice")
SIDE = st.sampled_from(["periodic", "wall", "open"])
SIZES = {box.U: 8, box.V: 8, box.W: 4, box.THETA: 2, box.EXNER: 1e-4, box.DENSITY: 1e-3}
CLOUDY = slsi.Sounding(
    theta=lambda z: 295 + z / 200,
    relative_humidity=1,
    cloud=lambda z: 2e-3 - z / 1e7,
    u=lambda z: z / 500,
    v=-5,
)


def rough_model(
    kernels, seed, columns=19, rows=5, sides=("wall", "wall"), hilly=True, moist=True, sounding=WEISMAN_KLEMP,
    **options,
):  # fmt: skip
    """A small model in which every field is noise, with cloud and rain in about half of the cells."""
    random, is_slice = np.random.default_rng(seed), rows == 1
    model = slsi.NonhydrostaticModel(
        mesh="1km", size=[f"{columns}km", f"{rows}km"][: 2 - is_slice], sides=sides[: 2 - is_slice],
        slice=is_slice, top="6km", levels=7, stretch=2, sponge="2km", latitude=60, drag=0.01, heat_flux=300,
        precision=kernels.precision, microphysics="kessler" if moist else "none", **options,
    )  # fmt: skip
    model._kernels = kernels
    model.set_state(sounding=sounding, terrain=hilly * random.uniform(0, 200, (rows, columns)))
    model.add_tracer("dye", random.uniform(0, 1, (7, rows, columns)))
    state, domain = model._state, model._domain
    for member, size in SIZES.items():
        noise = random.uniform(-size, size, (rows, 8, columns))
        noise[:, -1] *= member == box.THETA
        domain.assign(state.air[member], noise, box.WIND_KINDS[min(member, box.W)])
    if moist:
        cloud, rain = np.maximum(random.uniform(-4e-3, 4e-3, (2, rows, 8, columns)), 0)
        domain.inner(state.air)[box.CLOUD] = cloud
        domain.inner(state.conserved)[:2] += [cloud, rain]
    return model, finished(state, model._parts)


@settings(max_examples=16)
@given(
    seed=st.integers(0, 1000),
    columns=st.integers(16, 35),
    rows=st.sampled_from([1, 4, 5]),
    sides=st.tuples(SIDE, SIDE),
    hilly=st.booleans(),
    moist=st.booleans(),
    diffusion=st.sampled_from([500, "smagorinsky"]),
)
def test_a_step_is_that_of_the_references(
    compiled, twin, seed, columns, rows, sides, hilly, moist, diffusion
):
    assert_same_step(compiled, twin, seed, columns, rows, sides, hilly, moist, diffusion=diffusion)


def test_a_step_is_that_of_the_references_in_a_cloudy_sounding_with_wind(compiled, twin):
    assert_same_step(compiled, twin, 0, 16, 4, ("open", "open"), sounding=CLOUDY, diffusion=500)


def assert_same_step(compiled, twin, *arguments, **options):
    results = []
    for kernels in compiled, twin:
        model, old = rough_model(kernels, *arguments, **options)
        new, inner = step(old, model._parts, 40.0), model._domain.inner
        results.append([*inner(new.air), *inner(new.conserved), new.rain.total, *new.pace, new.water_gained])
    tolerance = 1e-10 if compiled.precision == "double" else 2e-3
    for ours, theirs in zip(*results, strict=True):
        assert np.abs(ours - theirs).max() <= tolerance * np.abs(theirs).max()


@given(
    seed=st.integers(0, 1000),
    rows=st.sampled_from([1, 5]),
    sides=st.tuples(SIDE, SIDE),
    point=st.integers(0, 2),
)
@settings(max_examples=8)
def test_long_trajectories_agree(compiled, twin, seed, rows, sides, point):
    domain = rough_model(compiled, seed, rows=rows, sides=sides)[0]._domain
    random, kinds = np.random.default_rng(seed), (box.Kind.ODD_X, box.Kind.SCALAR, box.Kind.ODD_Y)
    field, path = compiled.zeros(1, *domain.shape), compiled.zeros(2 + (rows > 1), *domain.shape)
    domain.assign(field[0], random.uniform(-1, 1, (rows, 8, 19)), box.WIND_KINDS[point])
    for member, kind in zip(path, kinds, strict=False):
        domain.assign(member, random.uniform(-15, 15, (rows, 8, 19)), kind)
    ours, theirs = np.zeros_like(field), np.zeros_like(field)
    compiled.departures.interpolate(ours, field, path, domain, point, 5, 2)
    twin.departures.interpolate(theirs, field, path, domain, point, 5, 1)
    assert np.abs(domain.inner(ours - theirs)).max() < 300 * np.finfo(compiled.dtype).eps


@given(seed=st.integers(0, 1000), sides=st.tuples(SIDE, SIDE), members=st.sets(st.integers(0, 2), max_size=1))
@settings(max_examples=8)
def test_the_survey_agrees_in_every_row_and_level(compiled, twin, seed, sides, members):
    """Weakening one wind lets the terms of the others decide the deformation."""
    model, state = rough_model(compiled, seed, sides=sides)
    for member in members:
        state.air[member] *= 0.01
    ours, theirs = np.zeros((2, *model._domain.shape[:2], 3))
    compiled.mixing.survey(ours, state.air, state.conserved, model._domain, 2)
    twin.mixing.survey(theirs, state.air, state.conserved, model._domain, 1)
    np.testing.assert_allclose(ours, theirs, rtol=1e3 * np.finfo(compiled.dtype).eps)


def test_the_survey_finds_an_absurd_pressure(compiled, twin):
    model, state = rough_model(compiled, 0)
    domain, found = model._domain, np.zeros((5, 8, 3))
    state.air[box.EXNER] = 0.3 * domain.reference[box.EXNER_0]
    for kernels in compiled, twin:
        kernels.mixing.survey(found, state.air, state.conserved, domain, 1)
        np.testing.assert_allclose(found[..., 2], 0.3, rtol=1e-5)


def test_both_backends_stop_the_rains_evaporation_at_saturation_in_a_long_step(compiled, twin):
    results = []
    for kernels in compiled, twin:
        model, state = rough_model(kernels, 0, rows=1, hilly=False)
        domain = model._domain
        swept, fallen = kernels.zeros(2, *state.conserved.shape[1:]), kernels.zeros(1, 1, 1, domain.shape[2])
        state.air[box.CLOUD] = state.water[box.AIRBORNE] = domain.reference[box.VAPOUR_0]
        kernels.moisture.precipitate(state.air, state.water, swept, fallen, domain, 1500.0, True, 1)
        results.append(domain.inner(state.air[box.THETA]))
    np.testing.assert_allclose(*results, atol=1e-3)


def test_a_wind_drawn_from_below_the_lowest_layer_is_no_stronger_than_those_near_the_ground(compiled):
    model = rough_model(compiled, 0, rows=1, sides=("periodic",), hilly=False)[0]
    domain = model._domain
    jet, out, path = (compiled.zeros(count, *domain.shape) for count in (3, 3, 2))
    jet[box.U, :, 0], jet[box.U, :, 1], path[1] = 10, 4, 0.3
    model._parts.dynamics._interpolate(out, jet, path, (box.U,), 3)
    lowest, second = domain.inner(out[box.U])[0, :2]
    assert (lowest == 10).all() and (second > 5).all()


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e30])
@pytest.mark.parametrize("member", range(box.CLOUD))
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_spoilt_value_ends_in_an_error_and_not_a_crash(compiled, member, value):
    model, state = rough_model(compiled, 0, diffusion="smagorinsky")
    model._domain.inner(state.air)[member, 2, 3, 9] = value
    with pytest.raises(slsi.InstabilityError):
        step(state, model._parts, 10.0)


def test_arrays_of_the_wrong_shape_are_refused(compiled):
    model, state = rough_model(compiled, 0)
    domain, few = model._domain, state.air[:2]
    with pytest.raises(ValueError, match="group of 3"):
        compiled.departures.velocities(few, state.air, domain, 1.0, 1)
    with pytest.raises(ValueError, match="shape"):
        compiled.mixing.fill_padding(state.air[:, :3].copy(), state.conserved, domain, 1)
    with pytest.raises(ValueError, match="matrix"):
        compiled.pressure.transform(few, few, compiled.zeros(4, 4), domain, True, 1)
