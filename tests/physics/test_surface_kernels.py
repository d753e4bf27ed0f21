"""The kernels of the soil and the sea ice equal their NumPy references, in every state of the ground."""

import numpy as np
import pytest
from ground import Site, sounding
from hypothesis import given, settings
from hypothesis import strategies as st

from slsi.physics.land import Land
from slsi.physics.ocean import Ocean, SlabOcean

DAYS = 40  # in each step of the sea, so that the climatological ice grows and shrinks
BOUNDS = {
    "sftlf": (-0.2, 1.2), "siconc": (-0.2, 1.2), "tos": (271.4, 280), "snw": (-10, 30),
    "ts": (262, 290), "tsl": (262, 290), "tsl_deep": (262, 290), "swvl": (0.05, 0.4), "rsds": (0, 600),
    "pr": (1e-4, 3e-3), "prsn": (0, 1e-4), "land_evaporation": (-1e-4, 2e-4), "land_heating": (-200, 300),
    "ice_skin": (262, 275),
}  # fmt: skip


def history(kind, kernels, seed, columns):
    """What the process reports at its start and after each of two steps."""
    random = np.random.default_rng(seed)
    surface = {name: random.uniform(*ends, (1, columns)) for name, ends in BOUNDS.items()}
    for name, most in {"sftlf": 1, "siconc": 1, "snw": None}.items():
        surface[name] = surface[name].clip(0, most)
    if kind is not Land:
        del surface["sftlf"]  # with which the sea would have no seasons
    place = {"lat": random.choice([-1, 1], columns) * random.uniform(55, 75, columns), "lon": 0.0}
    air, dt = sounding(random.uniform(255, 305, columns)), 5400.0 if kind is Land else DAYS * 86400.0
    site = Site(air, [kind()], surface, hus=4e-3, dt=dt, kernels=kernels, **place)
    states = [dict(site.surface)]
    for _ in range(2):
        site.step()
        states.append(dict(site.surface))
    return states


@pytest.mark.parametrize("kind", [Land, Ocean, SlabOcean])
@settings(max_examples=3)
@given(st.integers(0, 999), st.integers(17, 40))
def test_the_kernels_equal_their_references(kind, compiled, twin, seed, columns):
    tolerance = 2e-4 if compiled.precision == "single" else 1e-9
    for ours, reference in zip(
        *(history(kind, each, seed, columns) for each in (compiled, twin)), strict=True
    ):
        for name, values in reference.items():
            power = -1 if name.endswith("resistance") else 1  # which is endless for a dry bucket
            error = np.abs(ours[name] ** power - values**power).max()
            assert error <= tolerance * np.abs(values**power).max(), name
