"""The default steps, the limits and the estimates of memory that the manual gives."""

import math
from types import SimpleNamespace

import pytest

import slsi
from slsi.models.globe.planets import defaults_for
from slsi.support.planet import EARTH

SPECTRAL, REGION = slsi.SpectralShallowWaterModel, {"center": (45, 10)}


def options_of(model, **given):
    return model.options_type.parse(given)


def memory(model, **given):
    return model.memory_needed(options_of(model, **given))


@pytest.mark.parametrize(
    ("resolution", "minutes"), [(5, 60), (2, 60), (1.5, 45), (1.25, 30), (1, 30), (0.25, 7.5), (0.02, 0.5)]
)
def test_the_global_step_is_a_round_one_within_half_an_hour_for_each_degree(resolution, minutes):
    assert options_of(slsi.GlobalModel, resolution=resolution).resolved().dt == 60 * minutes


def test_a_smaller_planet_takes_shorter_steps():
    small = {"radius": EARTH.radius / 4}
    assert options_of(slsi.GlobalModel, **small).resolved().dt == 900
    assert SPECTRAL.usual_step(options_of(SPECTRAL, **small)) == 900


@pytest.mark.parametrize(("truncation", "minutes"), [(42, 60), (106, 60), (126, 30), (213, 20), (319, 15)])
def test_the_spectral_step_is_an_hour_up_to_t106_and_shorter_above(truncation, minutes):
    assert SPECTRAL.usual_step(options_of(SPECTRAL, truncation=truncation)) == 60 * minutes


@pytest.mark.parametrize("truncation", [21, 106, 319])
def test_the_eulerian_step_is_stable_for_120_metres_a_second_and_not_needlessly_short(truncation):
    dt = SPECTRAL.usual_step(options_of(SPECTRAL, truncation=truncation, scheme="eulerian"))
    assert 0.6 < 120 * dt * truncation / EARTH.radius <= 1
    assert 3600 % dt == 0


@pytest.mark.parametrize(("resolution", "truncation"), [(2.8125, 42), (1.875, 63), (1.125, 106)])
def test_a_resolution_gives_the_customary_truncation(resolution, truncation):
    assert options_of(SPECTRAL, resolution=resolution).highest_degree == truncation


@pytest.mark.parametrize(
    ("given", "minutes", "rise"),
    [
        ({"mesh": "50km"}, 60, 500),
        ({"mesh": "25km"}, 30, 500),
        ({"mesh": "75km"}, 60, 750),
        ({"mesh": "200km"}, 60, 1000),
        ({"mesh": "25km", "physics": "earth"}, 20, 750),
        ({"mesh": "10km", "physics": "earth"}, 12, 500),
        ({"mesh": "50km", "physics": "earth"}, 20, 1000),
        ({"mesh": "50km", "physics": "earth", "numerics": "classic"}, 20, 500),
        ({"mesh": "50km", "physics": "earth", "dt": "40min"}, 40, 750),
        ({"mesh": "50km", "dt": "10min"}, 10, 500),
        ({"mesh": "50km", "dt": "2h"}, 120, 500),
    ],
    ids=str,
)
def test_the_regional_step_and_the_greatest_rise_between_cells(given, minutes, rise):
    """An hour for each 50 km bears 500 m. A shorter default step bears more in proportion, up to 1000 m."""
    options = options_of(slsi.RegionalModel, **REGION, **given).resolved()
    assert (options.dt / 60, options.steepest_step) == pytest.approx((minutes, rise))


@pytest.mark.parametrize("size", ["1500km", "15000km,9000km"])
def test_the_leapfrog_step_just_holds_the_external_wave_in_the_smallest_cell(size):
    """On a C grid the limit is c dt = dx / sqrt(8). The map shrinks the cells in the corners."""
    options = options_of(slsi.RegionalModel, **REGION, size=size, scheme="leapfrog").resolved()
    from_middle = 2 * math.atan(math.hypot(*options.size) / 2 / (2 * EARTH.radius))
    smallest = 50e3 * (1 + math.cos(from_middle)) / 2
    assert 330 < smallest / math.sqrt(8) / options.dt < 345


def test_air_like_earths_keeps_the_defaults():
    usual = options_of(slsi.GlobalModel)
    for pressure, warmest in (8.1e4, 170), (1.2e5, 319):
        assert all(x == getattr(usual, name) for name, x in defaults_for(pressure, warmest).items())


@pytest.mark.parametrize(("pressure", "warmest"), [(610, 150), (7e4, 330), (1.5e5, 94), (9.2e6, 735)])
def test_other_air_gets_levels_in_proportion_and_a_reference_a_tenth_warmer(pressure, warmest):
    defaults = defaults_for(pressure, warmest)
    shares = [100 * level / pressure for level in defaults["pressure_levels"]]
    assert shares == pytest.approx([1, 0.925, 0.85, 0.7, 0.5, 0.3, 0.25, 0.2, 0.1, 0.05], rel=0.01)
    assert 0 <= defaults["reference_temperature"][0] - 1.1 * warmest < 10


SOURCES = [f"Source(place='45N,10E', rate=1, tracer='t{n}')" for n in range(6)]
SETTLING, DRY = [SOURCES[0], "Settling(tracer='t0')"], {"physics": "drag,convection"}


@pytest.mark.parametrize(
    ("given", "peak"),
    [
        ({"resolution": 10}, 141),
        ({"resolution": 2}, 282),
        ({}, 593),
        ({"resolution": 0.5}, 1739),
        ({"levels": 48}, 854),
        (DRY, 477),
        (DRY | {"scheme": "bates"}, 654),
        (DRY | {"scheme": "iterative"}, 514),
        ({"transport": "conservative"}, 649),
        ({"physics": ["earth", *SETTLING]}, 743),
        ({"physics": ["earth", *SOURCES]}, 865),
        (REGION | {"size": "5000km", "mesh": "25km"}, 899),
        (REGION | {"size": "5000km", "mesh": "25km", "physics": "friction,convection,condensation"}, 817),
    ],
)
def test_the_estimate_of_memory_is_a_little_above_the_measured_peak(given, peak):
    """The peaks are the resident megabytes of whole forecasts from a 2.5° GRIB file."""
    model, grid = (slsi.RegionalModel, {}) if "center" in given else (slsi.GlobalModel, {"resolution": 1})
    estimate = model.fixed_memory + memory(model, **{"physics": "earth", "levels": 26} | grid | given)
    assert 1 <= estimate / (1e6 * peak) < 1.2


@pytest.mark.parametrize(("model", "place"), [(slsi.GlobalModel, {}), (slsi.RegionalModel, REGION)])
def test_the_estimate_of_memory_counts_precision_physics_and_output(model, place):
    def over_the_usual(**given):
        return memory(model, levels=26, **place, **given) / memory(model, levels=26, **place)

    assert over_the_usual(precision="double") == 2
    assert 1 < over_the_usual(physics="earth") < 2
    assert 1 < over_the_usual(pressure_levels=list(range(50, 1001, 50))) < 1.15
    assert over_the_usual(backend="numpy") > 1.5


def test_the_estimate_of_a_regions_memory_counts_tracers():
    """The peaks were measured on 40 000 columns, in units of a field."""
    runs = [([], "auto"), ([], "conservative"), (SETTLING, "auto"), (SOURCES, "auto")]
    sizes = [
        memory(slsi.RegionalModel, levels=26, physics=["earth", *x], transport=way, **REGION)
        for x, way in runs
    ]
    assert [size / sizes[0] for size in sizes] == pytest.approx(
        [x / 105 for x in (105, 116, 137, 182)], rel=0.05
    )


def test_a_region_needs_the_memory_of_its_driving_model_too():
    alone = memory(slsi.RegionalModel, **REGION, levels=26)
    nested = memory(slsi.RegionalModel, **REGION, levels=26, driving_resolution=1)
    assert nested == pytest.approx(alone + memory(slsi.GlobalModel, resolution=1))


def test_a_domain_is_rounded_to_whole_cells_and_needs_four_within_its_boundary_zone():
    assert options_of(slsi.RegionalModel, **REGION, size="2010km,1190km").resolved().shape == (24, 40)
    with pytest.raises(slsi.InputError, match="40 by 23 cells, but it needs 24"):
        options_of(slsi.RegionalModel, **REGION, size="2000km,1150km").resolved()


def test_a_resolution_that_does_not_fit_is_answered_with_the_nearest_round_one():
    with pytest.raises(slsi.InputError, match=r"as 7\.5 does"):
        options_of(slsi.GlobalModel, resolution=7)


def test_interfaces_count_as_the_layers_between_them():
    assert memory(slsi.GlobalModel, levels="0,0.2,0.6,1") == memory(slsi.GlobalModel, levels=3)


def test_the_solver_holds_its_levels_in_whole_vectors():
    """So the first level beyond a vector of 16 costs more than the last one within it."""
    sizes = [memory(slsi.GlobalModel, levels=count) for count in (15, 16, 17)]
    assert sizes[2] - sizes[1] > 2 * (sizes[1] - sizes[0]) > 0


@pytest.mark.parametrize("size", [1, 3])
def test_the_memory_that_is_asked_for_is_that_of_the_program_and_of_its_share_of_the_rows(size, monkeypatch):
    asked, model = [], slsi.GlobalModel
    monkeypatch.setattr("slsi.models.base.check_memory", lambda needed, *_: asked.append(needed))
    monkeypatch.setattr("slsi.models.base.current_ranks", lambda: SimpleNamespace(size=size, on_node=1))
    model.require_room({"resolution": 1})
    assert 1 <= round(size * (asked[0] - model.fixed_memory) / memory(model, resolution=1), 9) < 1.5
