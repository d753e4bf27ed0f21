"""Vertical interpolation, hydrostatics and humidity, against analytic profiles and tables."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from slsi.io.reading import columns, derived
from slsi.io.reading.columns import Bracket
from slsi.io.reading.fields import Field
from slsi.io.reading.inventory import Level, collecting
from slsi.numerics.source_grids import LatLonGrid
from slsi.support.planet import saturation, virtual_factor

SCALE = 287 / 9.80616  # metres of scale height per kelvin
GRID = LatLonGrid(np.array([0.0, 10]), np.array([0.0, 10, 20]))
GROUND = np.array([[0.0, 300, 900], [1500, 2200, 3000]])


def column(*values):
    return np.array(values, float)[:, None, None]


def at_hpa(*pressures):
    return np.log(column(*pressures) / 1000)


def sloping(x):
    """Temperature and height in air whose temperature is linear in ln p."""
    return 290 + 40 * x, -SCALE * (290 * x + 20 * x**2)


def standard(height):
    """Temperature and ln p in the standard troposphere, over a sea at 1000 hPa."""
    temperature = 288 - 0.0065 * height
    return temperature, np.log(temperature / 288) / (0.0065 * SCALE)


def field(name, layers, levels=None):
    layers = np.array(layers + 0 * GROUND, np.float32, ndmin=3)
    return Field(name, name, GRID, layers, levels and tuple(map(Level, levels)))


@pytest.mark.parametrize("count", [1, 2, 3, 6, 9, 10])
@pytest.mark.parametrize("spread", [0, 0.2], ids=["pressure levels", "model levels"])
def test_profiles_are_linear_between_levels_and_constant_beyond(count, spread):
    random = np.random.default_rng(count)
    x = column(*np.linspace(-2, 0, count)) + (spread and random.uniform(0, spread, (count, 2, 3)))
    values, target = random.normal(size=(count, 2, 3)), random.uniform(-2.5, 0.5, (30, 2, 3))
    found = Bracket(x, target, (2, 3))(values)
    for j, i in np.ndindex(2, 3):
        expected = np.interp(target[:, j, i], (x + 0 * values)[:, j, i], values[:, j, i])
        assert_allclose(found[:, j, i], expected, atol=1e-5)


def test_below_the_data_temperature_and_height_follow_the_standard_lapse_rate():
    heights, lower = column(5000, 3000, 2000), column(1500, -400)
    (temperature, x), (expected, target) = standard(heights), standard(lower)
    assert_allclose(Bracket(x, target, (1, 1)).temperature(temperature), expected)
    assert_allclose(columns.height_at(x, temperature, heights, target), lower)
    assert_allclose(columns.log_pressure_at(x, temperature, heights, lower[1]), target[1])


def test_above_the_data_humidity_falls_as_pressure_cubed_to_that_of_the_stratosphere():
    bracket = Bracket(at_hpa(300, 500), at_hpa(3, 150, 300, 500), (1, 1))
    assert_allclose(bracket.humidity(column(8e-4, 2e-3)), column(3e-6, 1e-4, 8e-4, 2e-3), rtol=1e-5)
    assert_allclose(bracket.humidity(column(1e-6, -1e-5)), column(1e-6, 1e-6, 1e-6, 0), rtol=1e-5)


def test_heights_are_exact_where_temperature_is_linear_in_log_pressure():
    x, target = at_hpa(200, 300, 600, 900), at_hpa(210, 280, 400, 600, 850)
    temperature, heights = sloping(x)
    assert_allclose(columns.thickness_above_bottom(x, temperature), heights - heights[-1])
    assert_allclose(columns.height_at(x, temperature, heights, target), sloping(target)[1], atol=0.01)
    for level in target:
        assert_allclose(columns.log_pressure_at(x, temperature, heights, sloping(level)[1]), level)


def test_above_the_data_heights_are_those_of_isothermal_air():
    x = at_hpa(200, 300, 600)
    found = columns.height_at(x, column(220, 230, 260), column(12e3, 9e3, 4e3), at_hpa(200 / np.e))
    assert_allclose(found, 12e3 + 220 * SCALE)
    found = columns.log_pressure_at(x, 0 * x + 220, -220 * SCALE * x, -220 * SCALE * at_hpa(150)[0])
    assert_allclose(found, at_hpa(150)[0])


@pytest.mark.parametrize(
    ("too_cold", "sea", "left"),
    [
        ((0, 0, 4, 6), 290, (0, 0, 0, 0)),
        ((0, 0, 0.9, 1.5), 290, (0, 0, 0.9, 0.75)),
        ((0, 0, 0, 2), 290, (0, 0, 0, 0)),
        ((0, 5, 0, 5), 290, (0, 5, 0, 0)),
        ((5, 5, 5, 5), 290, (5, 0, 0, 0)),
        ((0, 0, 4, 6), 287, (0, 0, 4, 6)),
    ],
    ids=["thin", "slightly thin", "two kelvins", "not the lowest", "above 500 hPa", "cold ground"],
)
def test_only_the_lowest_layers_under_warm_ground_get_their_thickness_back(too_cold, sea, left):
    """The kelvins by which each layer is too thin. Reduced to sea level, the air is 2 K above `sea`."""
    x = at_hpa(400, 500, 600, 700, 850)
    temperature, heights = sloping(x)
    heights += (sea + 2 - temperature[-1]) / 0.0065 - heights[-1]

    def thinned(kelvins):
        return heights + np.cumsum(column(0, *kelvins) * SCALE * np.diff(x, axis=0, prepend=0), axis=0)

    assert_allclose(columns.without_reduction(x, temperature, thinned(too_cold), 6000), thinned(left))
    assert_allclose(columns.without_reduction(x, temperature, thinned(too_cold), -1000), thinned(too_cold))


def test_a_missing_wind_takes_the_value_above():
    values = column(1, 2, np.nan, np.nan, 5)
    columns.fill_downward(values)
    assert values.ravel().tolist() == [1, 2, 2, 2, 5]


@pytest.mark.parametrize(("above", "below"), [(0.1, 0.1), (-0.1, 0), (0.5, 2 / 7)])
def test_missing_temperatures_continue_the_lapse_rate_between_isothermal_and_adiabatic(above, below):
    """Temperature varies as a power of pressure."""
    x = at_hpa(300, 500, 600, 850, 1000).ravel()
    values = column(200, 270 * (5 / 6) ** above, 270, np.nan, np.nan)
    columns.fill_temperature(x, values)
    assert_allclose(values[3:], 270 * (column(850, 1000) / 600) ** below)


def test_below_a_single_temperature_the_lapse_rate_is_the_standard_one():
    temperature, x = standard(column(3000, 1000))
    values = temperature * column(1, np.nan)
    columns.fill_temperature(x.ravel(), values)
    assert_allclose(values, temperature, rtol=1e-6)


def humidity_of(vapour, pressure):
    """The share of the mass, from the partial pressures and the molecular weights."""
    return 18.015 * vapour / (18.015 * vapour + 28.964 * (pressure - vapour))


@pytest.mark.parametrize(
    ("celsius", "saturation"),
    [(30, 4246), (0, 611.2), (-10, 259.9 + (13 / 23) ** 2 * (286.5 - 259.9)), (-40, 12.84)],
)
def test_saturation_is_over_water_then_mixed_then_over_ice(celsius, saturation):
    """Tabulated pressures in Pa; at -10 C they are 286.5 over water and 259.9 over ice."""
    found = columns.specific_humidity(column(0.8, -0.1), column(273.15 + celsius), at_hpa(700))
    assert_allclose(found, column(humidity_of(0.8 * saturation, 700e2), 0), rtol=3e-3)


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [("theta", 300, 246.1), ("mr", 0.025, 25 / 1025), ("td", 293.15, humidity_of(2339, 500e2))],
)
def test_stand_ins_for_temperature_and_humidity(name, value, expected):
    on_sigma = replace(field(name, value), levels=(Level(0, 0.625),))
    for given, ps in (field(name, value, [500e2]), None), (on_sigma, field("ps", 800e2)):
        assert_allclose(derived.from_stand_in(given, ps).values, expected, rtol=2e-3)


def placed(ps, **layered):
    """Fields on numbered levels as the reader places them, and the pressure of those levels."""
    fields = {
        name: field(name, layers, np.arange(len(layers)).tolist())
        if isinstance(layers, np.ndarray)
        else layers
        for name, layers in layered.items()
    }
    with collecting():
        found = derived.on_hybrid_levels(fields | {"ps": field("ps", ps), "orog": field("orog", GROUND)})
    a, b = np.array(found["ta"].levels).T
    return found, column(*a) + column(*b) * ps


SURFACE = 1e5 * np.exp(standard(GROUND)[1])
A, B = column(5e3, 15e3, 20e3, 8e3, 0), column(0, 0.01, 0.3, 0.7, 0.99)


@pytest.mark.parametrize("way", [1, -1], ids=["downward", "upward"])
def test_hybrid_coefficients_are_recovered_from_pressures(way):
    temperature = column(210, 220, 250, 270, 280)
    found, _ = placed(SURFACE, ta=temperature[::way], pa=(A + B * SURFACE)[::way])
    assert_allclose(np.array(found["ta"].levels) / [1e5, 1], np.hstack([A / 1e5, B])[..., 0], atol=1e-6)
    assert np.all(found["ta"].layers == temperature)


def test_over_flat_ground_the_levels_become_sigma_levels():
    sigma, ps = column(0.2, 0.5, 0.9), 0 * GROUND + 9e4
    assert_allclose(placed(ps, ta=0 * sigma + 250, pa=sigma * ps)[1], sigma * ps, rtol=1e-6)


@pytest.mark.parametrize("way", [1, -1], ids=["downward", "upward"])
@pytest.mark.parametrize("name", ["ta", "theta"])
def test_layers_are_stacked_on_the_ground_whichever_end_comes_first(way, name):
    edges = 2e3 + column(0, 0.02, 0.1, 0.4, 0.75, 0.95, 1) * (SURFACE - 2e3)
    warmth = column(290, 215, 225, 260, 280, 275) if name == "ta" else column(600, 420, 330, 310, 295, 290)
    temperature = field(name, warmth[::way], list(range(6)))
    _, pressure = placed(SURFACE, ta=temperature, dp=np.diff(edges, axis=0)[::way])
    assert_allclose(pressure, (edges[1:] + edges[:-1]) / 2, rtol=1e-5)


@pytest.mark.parametrize("interfaces", [False, True])
def test_heights_give_the_pressures_of_the_standard_atmosphere(interfaces):
    edges = GROUND + column(2500, 2200, 1800, 1500, 1200, 0)
    middles = (edges[1:] + edges[:-1]) / 2
    temperature, x = standard(middles)
    heights = field("zg", edges, (np.arange(6) - 0.5).tolist()) if interfaces else middles
    humidity = 0 * temperature + 0.01
    found, pressure = placed(SURFACE, ta=temperature / 1.00608, hus=humidity, zg=heights)
    # Wherever the hybrid levels fall, the heights on them must be those of their pressures.
    assert_allclose(standard(found["zg"].layers.astype(float))[1], np.log(pressure / 1e5), atol=4e-5)
    assert_allclose(pressure, 1e5 * np.exp(x), rtol=2e-3)


def test_fields_are_moved_from_other_levels_to_the_nearest_hybrid_ones():
    true = (A + B * SURFACE) * (1 + 0.03 * np.array([[1, -1, 1], [-1, 1, -1]]))
    heights = column(20e3, 13e3, 6e3, 2e3, 500)
    found, pressure = placed(SURFACE, ta=0 * true + 250, pa=true, zg=heights)
    for j, i in np.ndindex(2, 3):
        x, z = np.log(true[:, j, i]), heights.ravel()
        x, z = (np.r_[2 * each[0] - each[1], each, 2 * each[-1] - each[-2]] for each in (x, z))
        assert_allclose(found["zg"].layers[:, j, i], np.interp(np.log(pressure[:, j, i]), x, z), atol=0.05)


def test_air_of_one_relative_humidity_keeps_it_between_its_levels():
    x, target = np.log(column(0.5, 0.9)), np.log(column(0.7))
    ta, new_ta = column(260, 295), column(280)
    hus, expected = (0.6 * saturation(t, 1e5 * np.exp(at))[0] for t, at in ((ta, x), (new_ta, target)))
    bracket = Bracket(x, target, (1, 1))
    linear = bracket(hus)
    found = columns.without_false_cloud(
        bracket, x, ta * virtual_factor(hus), hus, new_ta * virtual_factor(linear), linear
    )
    assert linear > 1.2 * expected
    assert_allclose(found, expected, rtol=1e-6)
