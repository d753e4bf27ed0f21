"""Which values a field may have, and how close two copies of it must be."""

import contextlib

import numpy as np
import pytest
from numpy.testing import assert_allclose

from slsi import InputError
from slsi.io.reading import layouts
from slsi.io.reading.conventions import drop_outlying_flags
from slsi.io.reading.fields import assemble
from slsi.io.reading.inventory import Level, Record, collecting
from slsi.io.reading.slots import Slot


def read(quantity, units, *copies, level=None, lon=(0, 10, 20, 30), period=None):
    """The field that these copies of one row of values make."""
    layout = layouts.from_axes(np.array([0.0, 10]), np.array(lon, float))
    record = Record(
        quantity,
        rank=0,
        name=quantity,
        origin="it",
        units=units,
        layout=layout,
        levels=level and (level,),
        slots={},
        load=lambda row: np.zeros((1, 2, len(lon)), np.float32) + row,
        hybrid=bool(level and level.b),
    )
    return assemble([(record, Slot(key=np.float32(row), period=period)) for row in copies])


@pytest.mark.parametrize(
    ("quantity", "units", "lowest", "highest"),
    [
        ("ua", "m/s", -300, 300),
        ("va", "m/s", -300, 300),
        ("uas", "m/s", -150, 150),
        ("vas", "m/s", -150, 150),
        ("wap", "Pa/s", -500, 500),
        ("orog", "m", -11e3, 8849),
        ("tos_anomaly", "K", -30, 30),
        ("heat_convergence", "W/m2", -2000, 2000),
        ("hfls", "W/m2", -300, 1500),
        ("hfss", "W/m2", -500, 1500),
    ],
)
def test_a_quantity_with_a_sign_may_have_either(quantity, units, lowest, highest):
    assert read(quantity, units, [lowest, 0, 0, highest]).values.min() == lowest
    for absurd in -1e6, 1e6:
        with pytest.raises(InputError, match="impossible"):
            read(quantity, units, [absurd, 0, 0, 0])


@pytest.mark.parametrize(
    ("quantity", "units", "typical"),
    [
        *[(name, "1", 0.5) for name in ("hur", "siconc", "sftlf", "swvl", "swvl_deep")],
        *[(name, "1", 0.01) for name in ("hus", "mr")],
        *[(name, "kg/m2", 50) for name in ("snw", "prw")],
        *[(name, "W/m2", 400) for name in ("rsut", "rsdt")],
        ("clt", "%", 100),
        *[(name, "kg/m2/s", 1e-3) for name in ("pr", "prc", "prsn")],
    ],
)
def test_packing_may_leave_a_positive_quantity_slightly_negative(quantity, units, typical):
    assert read(quantity, units, [-1e-3 * typical, 0, 0, typical]).values.min() < 0
    with pytest.raises(InputError, match="impossible"):
        read(quantity, units, [-typical, 0, 0, typical])


@pytest.mark.parametrize(
    ("level", "possible", "impossible"),
    [
        (Level(1000e2), (-1200, 800), (-1400, 1000)),
        (Level(500e2), (2400, 7000), (2200, 7300)),
        (Level(0, 1), (-400, 8849), (-1400, 10e3)),
    ],
)
def test_heights_must_suit_their_level_which_may_lie_on_a_mountain(level, possible, impossible):
    assert read("zg", "m", possible * 2, level=level).values.max() == possible[1]
    for metres in impossible:
        with pytest.raises(InputError, match=f"to {metres:g} at {level.a / 100 or 1000:g} hPa"):
            read("zg", "m", metres, level=level)


@pytest.mark.parametrize(
    "flag", [-1, -99, -99.9, -99.99, -999, -999.9, -9999, -9999.9, -99999, -32768, -32767, 999, 9999, 32767]
)
def test_a_producers_usual_flag_is_a_gap_even_where_it_hardly_repeats(flag):
    with pytest.warns(match="taken as missing"):
        values = read("tos", "K", [flag, 280, 285, 290]).values
    assert np.isnan(values[:, 0]).all() and values[0, 1] == 280


@pytest.mark.parametrize(("flag", "units"), [(-1000, "degC"), (-726.85, "K")])
def test_hadissts_mark_for_ice_is_water_at_freezing_point(flag, units):
    with pytest.warns(match="water under ice"):
        values = read("tos", units, [flag, *[10 + 273 * (units == "K")] * 3]).values
    assert values[0, 0] == pytest.approx(271.35)


@pytest.mark.parametrize(("nearest", "is_flag"), [(-89, True), (-91, False)])
def test_a_flag_stands_apart_by_a_tenth_of_the_range_of_the_other_values(nearest, is_flag):
    values = np.array([*[-99] * 5, nearest, nearest + 90], np.float32)
    with collecting():
        drop_outlying_flags("it", values)
    assert np.isnan(values[0]) == is_flag


@pytest.mark.parametrize(
    ("least", "most", "words"),
    [(-2, 102, "mid-month"), (-0.7, 102, None), (-2, 100.7, None), (-0.005, 1, "taken as a fraction")],
)
def test_ice_has_mid_month_values_only_if_it_passes_both_limits_by_a_hundredth(least, most, words):
    with collecting() as remarks, contextlib.suppress(InputError):
        read("siconc", "%", [least, 0, 0.5, most])
    said = " ".join(remarks.warnings)
    assert words in said if words else "mid-month" not in said


def test_a_refusal_gives_the_range_and_the_units_that_fit():
    with pytest.raises(InputError, match=r"runs from -20 to 15, .*--units ts=degC"):
        read("ts", "K", [-20, 0, 5, 15])
    with pytest.warns(match="taken as degC"):
        assert_allclose(read("ts", "", -20).values, 253.15)


def test_two_copies_may_differ_by_a_thousandth_of_their_range():
    row = np.array([250, 260, 280, 300])
    assert_allclose(read("ts", "K", row, row + 0.045).values[0], row)
    with pytest.raises(InputError, match=r"twice .* with different values"):
        read("ts", "K", row, row + 0.06)


@pytest.mark.parametrize(("difference", "warnings"), [(0.45, 0), (0.55, 1), (-0.55, 1)])
def test_a_repeated_column_may_differ_by_a_hundredth_of_the_range(difference, warnings):
    with collecting() as remarks:
        read("ts", "K", [270, 250, 300, 280, 270 + difference], lon=(0, 90, 180, 270, 360))
    assert sum("two different columns" in each for each in remarks.warnings) == warnings


@pytest.mark.parametrize("unit", [1, 100], ids=["Pa", "hPa"])
def test_the_logarithm_of_any_possible_surface_pressure_is_recognised(unit):
    pressure = np.array([34e3, 60e3, 100e3, 118e3])
    assert_allclose(read("ps", "Pa", np.log(pressure / unit)).values[0], pressure, rtol=1e-5)
    for beyond in 31e3, 125e3:
        with pytest.raises(InputError, match="impossible"):
            read("ps", "Pa", np.log(beyond / unit))


def test_a_sum_is_divided_by_the_length_of_its_period():
    assert_allclose(read("pr", "m", 0.0108, period=(-7200.0, 3600.0)).values, 1e-3, rtol=1e-6)
