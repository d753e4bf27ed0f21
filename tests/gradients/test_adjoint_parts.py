"""Adjoints of single parts against centred differences, where a forecast reaches them seldom or faintly."""

from types import SimpleNamespace

import numpy as np
import pytest
from differences import globe

from slsi.models.adjoint import reference
from slsi.models.adjoint.fixers import FixersAdjoint, TracerFixerAdjoint
from slsi.models.adjoint.tape import Gradient, Recorder
from slsi.models.adjoint.tracer_transport import TransportAdjoint
from slsi.models.atmosphere.reference import fit_profile, resting_air


@pytest.fixture(scope="module")
def model():
    return globe(tracer=True, transport="interpolated")


def slope(function, step):
    return (function(step) - function(-step)) / (2 * step)


@pytest.mark.parametrize("row", range(3), ids=["knots", "temperatures", "heights"])
def test_the_fit_of_the_reference_profile(model, row):
    band, modes, fields, random = model._band, model._modes, model._state.fields, np.random.default_rng(row)
    profile = fit_profile(band, modes, fields)
    weights = np.zeros_like(profile)
    weights[row] = random.normal(size=profile.shape[1])
    gradients = reference.pull_profile(band, modes, profile, fields, weights)

    def fitted(member, change):
        upper_air, ground = changed = band.copy_fields(fields)
        band.mesh.inner([upper_air.temperature, *ground][member])[...] += change
        return np.sum(weights * fit_profile(band, modes, changed))

    for member, (levels, step) in enumerate([(5, 1e-2), (1, 1e-6), (1, 1.0)]):
        change = random.normal(size=(12, levels, 24))
        found = slope(lambda x, member=member, change=change: fitted(member, x * change), step)
        assert np.sum(gradients[member] * change) == pytest.approx(found, rel=1e-4, abs=1e-8)


def test_the_resting_air_of_a_profile(model):
    band, modes, fields, random = model._band, model._modes, model._state.fields, np.random.default_rng(0)
    profile, ground, inner = (
        fit_profile(band, modes, fields),
        fields.ground.surface_geopotential,
        band.mesh.inner,
    )
    weights = band.new_fields()
    for field, size in (weights.upper_air.temperature, 1), (weights.ground[0], 50), (weights.ground[1], 1e-3):
        inner(field)[...] = size * random.normal(size=inner(field).shape)
    resting = resting_air(band, modes, profile, ground)
    to_profile, to_ground = reference.pull_resting_air(band, modes, profile, resting, weights)

    def total(profile, ground):
        air = resting_air(band, modes, profile, ground)
        return sum(np.sum(inner(x) * inner(y)) for x, y in zip(air, weights, strict=True))

    for sizes in np.diag([1, 100, 1e5])[:, :, None]:
        change = sizes * random.normal(size=profile.shape)
        found = slope(lambda x, change=change: total(profile + x * change, ground), 1e-7)
        assert np.sum(to_profile * change) == pytest.approx(found, rel=1e-5)
    change = random.normal(size=ground.shape)
    found = slope(lambda x: total(profile, ground + x * change), 1e-2)
    assert np.sum(to_ground * inner(change)) == pytest.approx(found, rel=1e-5)


@pytest.mark.parametrize("share", [0.01, 0.08, 0.5, -0.5])
def test_the_fixer_of_a_tracer_that_has_lost_or_gained_more_than_it_has_room_for(model, share):
    band, state, fixer, random = (
        model._band,
        model._state,
        model._parts.fixers.tracers,
        np.random.default_rng(0),
    )
    inner, smoke = band.mesh.inner, state.tracers["smoke"][None]
    low, high, mean = state.tracer_targets["smoke"] + [-0.01, 0.01, 0]
    target, weights = (
        np.array([low, high, mean + share * (high - low)]),
        random.normal(size=inner(smoke).shape),
    )

    def with_target(target):
        tracers = type(state.tracers)(state.tracers.species, band.copy(state.tracers.fields))
        return state.replace(tracers=tracers, tracer_targets={**state.tracer_targets, "smoke": target})

    def fixed(target):
        fixer.restore(new := with_target(target), {})
        return np.sum(weights * inner(new.tracers["smoke"]))

    gradient = Gradient(band, state)
    inner(gradient.tracer("smoke"))[...] = weights
    TracerFixerAdjoint(fixer).pull_restore(gradient, with_target(target), "smoke", smoke, None)
    found = [slope(lambda x, unit=unit: fixed(target + x * unit), 1e-6) for unit in np.eye(3)]
    assert gradient.tracer_targets["smoke"] == pytest.approx(found, rel=1e-6, abs=1e-6)


def test_the_airs_gain_of_water(model):
    """The air grows by the water's gain, and the water's share of it shrinks in proportion."""

    def gained(old_water, water, air):
        growth = 1 - old_water + water
        return np.array([water / growth, air * growth])

    start, weights = np.array([0.1, 0.3, 0.9]), np.array([2.0, -5.0])
    water, air = gained(*start)
    new = model._state.replace(air_mass=air, tracer_targets={"hus": np.array([0, 1, water])})
    gradient, fixers = Gradient(model._band, new), FixersAdjoint(model._parts.fixers)
    fixers._air = SimpleNamespace(follows_water=True)
    gradient.tracer_targets["hus"][-1], gradient.air_mass = weights
    to_old = fixers.pull_new_water(gradient, SimpleNamespace(new=new, old=new.replace(air_mass=start[2])))
    found = [slope(lambda x, unit=unit: weights @ gained(*start + x * unit), 1e-6) for unit in np.eye(3)]
    assert [to_old, gradient.tracer_targets["hus"][-1], gradient.air_mass] == pytest.approx(found)


@pytest.mark.parametrize(("added", "limited"), [(0.2, True), (-0.2, True), (-0.2, False)])
def test_the_dilution_of_a_plume_and_of_a_hole_by_air_that_is_gained_or_lost(model, added, limited):
    band, random = model._band, np.random.default_rng(0)
    transport, inner = TransportAdjoint(model._parts.transport, Recorder()), band.mesh.inner
    moved, change, weights = (np.zeros_like(model._state.tracers.fields) for _ in range(3))
    plume, bounds = random.random(inner(moved[0]).shape) ** 4, np.array([[1.0, 3], [2, 5]])
    inner(moved)[...] = 1 + 2 * plume, 5 - 3 * plume
    inner(change)[...], inner(weights)[...] = random.normal(size=(2, *inner(moved).shape))

    def diluted(values, bounds, added):
        transport._dilute(values := values.copy(), bounds, limited, added)
        return np.sum(weights * values)

    to_moved = weights.copy()
    to_bounds, to_added = transport._pull_dilution(to_moved, moved, bounds, limited, added)
    shift = random.normal(size=(2, 2))
    assert [np.sum(to_moved * change), np.sum(to_bounds * shift), to_added] == pytest.approx(
        [
            slope(lambda x: diluted(moved + x * change, bounds, added), 1e-7),
            slope(lambda x: diluted(moved, bounds + x * shift, added), 1e-7),
            slope(lambda x: diluted(moved, bounds, added + x), 1e-7),
        ],
        rel=1e-5,
    )
