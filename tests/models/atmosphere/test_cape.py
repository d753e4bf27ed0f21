"""CAPE and CIN against MetPy's, in every build of their kernel, and as output."""

import numpy as np
import pytest
import synthetic
from hypothesis import given
from hypothesis import strategies as st
from metpy import calc
from metpy.units import units

import slsi
from slsi.numerics.backend import Backend
from slsi.support.planet import EARTH, LATENT_HEAT, saturation

SETTINGS = vars(EARTH) | {"latent_heat": LATENT_HEAT}
SIGMA = np.linspace(0.2, 0.998, 30) ** 2 * (2 - np.linspace(0.2, 0.998, 30))


def columns(surface, ground, lapse_rate, relative):
    """Temperature, humidity and pressure, as (level, 1, column), under an isothermal stratosphere."""
    pressure = SIGMA[:, None, None] * np.atleast_2d(ground)
    ta = np.maximum(surface * SIGMA[:, None, None] ** (lapse_rate * 287 / 9.81), 205) + 0 * pressure
    return ta, relative * SIGMA[:, None, None] * saturation(ta, pressure)[0], pressure


def lifted(backend, *fields):
    results = np.empty((2, *fields[0].shape[1:]), backend.dtype)
    backend.buoyancy.lift(*results, *(x.astype(backend.dtype) for x in fields), SETTINGS, backend.threads)
    return results[:, 0]


def by_metpy(ta, hus, pressure):
    pressure, ta, hus = (
        units.Quantity(x[::-1].astype(float), unit)
        for x, unit in zip((pressure, ta, hus), ("Pa", "K", "1"), strict=True)
    )
    return [
        x.m
        for x in calc.surface_based_cape_cin(
            pressure, ta, calc.dewpoint_from_specific_humidity(pressure, hus)
        )
    ]


@pytest.mark.parametrize(
    "air",
    [
        (301, 1.01e5, 0.0065, 0.85),
        (303, 1e5, 0.0075, 0.5),
        (295, 0.77e5, 0.007, 0.6),
        (275, 1e5, 0.005, 0.9),
        (300, 1e5, 0.0085, 0.02),
    ],
    ids=["tropical", "capped", "plateau", "stable", "desert"],
)
def test_against_metpy(air):
    fields = columns(*air)
    (cape,), (cin,) = lifted(Backend("compiled", "single"), *fields)
    theirs = by_metpy(*(x.ravel() for x in fields))
    assert cape == pytest.approx(theirs[0], rel=0.1, abs=50)
    assert cin == pytest.approx(theirs[1], rel=0.1, abs=10)
    assert (cape > 500) == (air[0] > 290 and air[3] > 0.1)


@given(st.floats(200, 325), st.floats(-0.002, 0.011), st.floats(0, 1.3))
def test_the_builds_agree_on_any_column(compiled, twin, surface, lapse_rate, relative):
    fields = columns(surface, np.linspace(5e4, 1.05e5, 19), lapse_rate, relative)
    cape, cin = lifted(compiled, *fields)
    assert (cape >= 0).all() and (cin <= 0).all()
    np.testing.assert_allclose([cape, cin], lifted(twin, *fields), rtol=1e-3, atol=1)


def test_the_builds_agree_on_a_parcel_that_starts_beyond_saturation(compiled, twin):
    fields = columns(303, np.linspace(8e4, 1e5, 5), 0.0075, 1.5)
    np.testing.assert_allclose(lifted(compiled, *fields), lifted(twin, *fields), rtol=1e-3, atol=1)


def test_output_on_pressure_levels_has_the_cape_of_the_model_levels():
    start = synthetic.analysis(10, 1)
    start["hus"] *= 1.3
    options = {"resolution": 15, "days": 0, "physics": "none", "digital_filter": False, "quiet": True}
    run = slsi.forecast(start, variables="standard,cape,cin,pv,vorticity", **options)
    assert {"psl", "zg", "pv", "vorticity"} <= set(run) and 92500 in run.plev
    column = slsi.forecast(start, model_levels=True, **options).isel(time=0, lat=6, lon=0)
    cape, _ = by_metpy(column.ta.values, column.hus.values, (column.lev * column.ps).values)
    assert cape > 200 and float(run.cape[0, 6, 0]) == pytest.approx(cape, rel=0.1)
    with pytest.raises(slsi.InputError, match="'cape', which this run lacks"):
        slsi.forecast(start, variables="cape", humidity="off", **options)
