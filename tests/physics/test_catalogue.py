"""Lists of processes."""

import pytest

import slsi
from slsi.physics import Radiation, SlabOcean
from slsi.physics.catalogue import PhysicsOptions
from slsi.support.errors import InputError, InputWarning


@pytest.mark.parametrize(
    ("physics", "twice"),
    [
        ("earth,radiation", "Radiation"),
        (["earth", Radiation(clouds=None)], "Radiation"),
        (["surface", SlabOcean()], "Ocean"),
    ],
)
def test_a_process_cannot_be_added_to_a_suite_that_has_it(physics, twice):
    with pytest.raises(InputError, match=f"{twice} twice"):
        PhysicsOptions.parse({"physics": physics}).processes()


def test_a_function_may_be_repeated():
    assert len(PhysicsOptions.parse({"physics": "drag,drag"}).processes()) == 2


def test_a_fixed_sun_says_that_it_has_no_orbit():
    with pytest.warns(InputWarning, match="Ignoring obliquity: the sun stands still"):
        PhysicsOptions.parse({"physics": "earth", "zenith_angle": 40, "obliquity": 50}).processes()


@pytest.mark.parametrize(("given", "wet"), [(0.1, 0.1), (0.9, 0.55)])
def test_melting_ice_is_no_brighter_than_the_albedo_given_for_cold_ice(given, wet):
    (sea,) = PhysicsOptions.parse({"physics": "ocean", "ice_albedo": given}).processes()
    assert (sea.ice_albedo, sea.wet_ice_albedo) == (given, wet)


def test_sources_come_first_and_sinks_last_wherever_they_are_listed():
    physics = ["Decay(half_life='1d')", "drag", "Source(place='0N,0E', rate=1)"]
    names = [type(each).__name__ for each in slsi.GlobalModel(resolution=20, physics=physics).processes]
    assert (names[0], names[-1]) == ("Source", "Decay")
