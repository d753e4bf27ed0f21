"""The gradient is that of the discrete forecast, with every option that has an adjoint."""

from typing import ClassVar

import numpy as np
import pytest
import xarray as xr
from differences import dot, forecast, globe, layer, noise, shifted, slope

import slsi

pytestmark = pytest.mark.filterwarnings("error")
TOLERANCE = 1e-5


def quadratic_drag(air):
    return {"ua": -1e-6 * air.ua * abs(air.ua), "ta": 1e-9 * air.ps * air.tracers["hus"]}


quadratic_drag.adjoint = lambda air, to: {
    "ua": -2e-6 * abs(air.ua) * to["ua"],
    "hus": 1e-9 * air.ps * to["ta"],
    "ps": 1e-9 * (air.tracers["hus"] * to["ta"]).sum(axis=0),
}


def moistening(air):
    return {"hus": 1e-10 * (air.ta - 200), "ta": 1e-6 * air.va}


moistening.adjoint = lambda air, to: {"ta": 1e-10 * to["hus"], "va": 1e-6 * to["ta"]}


class Drizzle(slsi.Process):
    """A process after the dynamics, which turns vapour into heat and slows the wind over high ground."""

    def __init__(self, every=1):
        self.every = every

    def __call__(self, air):
        rain = 1e-8 * air.tracers["hus"] * air.ta
        return {"hus": -rain, "ta": 2500 * rain, "va": -1e-8 * air.orog * air.va}

    def adjoint(self, air, to):
        to_rain = 1e-8 * (2500 * to["ta"] - to["hus"])
        found = {
            "hus": to_rain * air.ta,
            "ta": to_rain * air.tracers["hus"],
            "va": -1e-8 * air.orog * to["va"],
        }
        return found | {"orog": -1e-8 * (air.va * to["va"]).sum(axis=0)}


class Glow(slsi.physics.Radiation):
    """Drizzle that passes for radiation, with which the water's fixer spares the stratosphere."""

    diagnostics: ClassVar = {}
    every, start, __call__, adjoint = 1, slsi.Process.start, Drizzle.__call__, Drizzle.adjoint


MODELS = {
    "dry sigma": lambda: globe(False, vertical_coordinate="sigma"),
    "flat": lambda: globe(False, mountains=0),
    "moist hybrid": globe,
    "unlimited": lambda: globe(tracer=True, limiter=False),
    "conservative": lambda: globe(tracer=True, transport="conservative"),
    "interpolated": lambda: globe(tracer=True, transport="interpolated"),
    "passive, no fixers": lambda: globe(humidity="passive", mass_fixer=False),
    "held-suarez": lambda: globe(physics="held-suarez,sponge", levels=8),
    "drag": lambda: globe(physics="drag", reference_temperature=(300, 310, 320, 330, 340)),
    "unaccelerated": lambda: globe(accelerated=False, trajectory_iterations=2, off_centring=0.1),
    "long waves": lambda: globe(long_waves=True, physics=[Drizzle()]),
    "own functions": lambda: globe(physics=[quadratic_drag, moistening]),
    "own processes": lambda: globe(tracer=True, physics=[moistening, Drizzle(), Drizzle(every=2)]),
    "spared stratosphere": lambda: globe(physics=[Glow()], levels=16, energy_fixer=False),
    "shallow water": layer,
    "accelerated water": lambda: layer(accelerated=True, mass_fixer=False),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_gradient_equals_centred_differences(name):
    model = MODELS[name]()
    start = model.to_xarray()
    end, pullback = slsi.vjp(model, duration="4h")
    xr.testing.assert_identical(end, forecast(model, start, "4h"))
    weights, changes = noise(end, 1, -1), noise(start, 2)
    gradient = pullback(weights)
    assert gradient.attrs["adjoint"] == "exact"
    assert list(gradient) == list(changes)
    groups = [
        ["ua", "va", "u_face", "v_face"],
        ["ta", "ps", "h"],
        ["orog"] * (name != "flat"),
        ["hus", "smoke"],
    ]
    for group in filter(None, ([each for each in group if each in changes] for group in groups)):
        change = changes[group]
        found = slope(lambda x, change=change: forecast(model, shifted(start, change, x), "4h"), weights)
        assert dot(gradient, change) == pytest.approx(found, rel=TOLERANCE), group


@pytest.mark.parametrize("limiter", [True, False])
@pytest.mark.parametrize("transport", ["interpolated", "conservative"])
@pytest.mark.parametrize("background", [0, 400])
def test_a_uniform_tracer_has_a_footprint(background, transport, limiter):
    """It lies on the kinks of the limiter and of the fixer, where rounding must not choose the side."""
    model = globe(transport=transport, limiter=limiter)
    model.add_tracer("smoke", background)
    end, pullback = slsi.vjp(model, "6h", tendencies={"smoke": 0})
    weights, change = (
        xr.zeros_like(end[["smoke"]]) + np.exp(-((end.lat - 35) ** 2 + (end.lon - lon) ** 2) / 900)
        for lon in (100, 80)
    )
    found = slope(lambda x: forecast(model, shifted(model.to_xarray(), change, x), "6h"), weights, 1e-3)
    assert dot(pullback(weights), change) == pytest.approx(found, rel=0.02)


def test_a_start_with_waiting_increments_is_that_of_its_dataset():
    model = globe(physics=[Drizzle()])
    slsi.Simulation(model, duration="2h", quiet=True).advance()
    start = model.to_xarray()
    end, pullback = slsi.vjp(model, "2h")
    weights, change = noise(end, 1, -1), noise(start, 2)
    found = slope(lambda x: forecast(model, shifted(start, change, x), "2h"), weights)
    assert dot(pullback(weights), change) == pytest.approx(found, rel=TOLERANCE)


@pytest.mark.parametrize(
    ("name", "step"), [("conservative", 1e-6), ("own processes", 1e-6), ("shallow water", 1e-4)]
)
def test_tendencies_have_gradients(name, step):
    """The steps must stay between the kinks, but a deep layer's rounding needs a longer one."""
    model, random = MODELS[name](), np.random.default_rng(3)
    sizes = noise(model.to_xarray(), 5).drop_vars(["ps", "orog", "u_face", "v_face", "time"], errors="ignore")
    rates = 1e-5 * sizes
    rates["ua"] = rates["ua"] * xr.DataArray(random.normal(size=2), dims="step")
    rates["va"] = rates["va"].isel(lon=0, drop=True)
    end, pullback = slsi.vjp(model, "4h", tendencies=rates)
    gradient = pullback(weights := noise(end, 1, -1))
    for each in rates:
        change = rates[[each]] * random.normal(size=rates[each].shape)
        found = slope(
            lambda x, y=change: slsi.vjp(model, "4h", tendencies=shifted(rates, y, x))[0], weights, step
        )
        assert float((gradient[f"{each}_tendency"] * change[each]).sum()) == pytest.approx(
            found, rel=TOLERANCE
        )


def test_a_tendency_acts_like_a_function_of_the_physics():
    heating = 1e-4 * noise(globe().to_xarray(), 1)["ta"].values
    end, _ = slsi.vjp(globe(), "3h", tendencies={"ta": heating})
    model = globe(physics=[lambda air: {"ta": heating}])
    xr.testing.assert_allclose(end, forecast(model, model.to_xarray(), "3h"), rtol=1e-12)


def test_the_fixer_keeps_the_water_that_a_tendency_adds():
    model = layer()
    start, rain = model.to_xarray(), 1e-3 * (1 + np.sin(np.radians(model.grid.lat)))[:, None]
    end, pullback = slsi.vjp(model, "3h", tendencies={"h": rain})
    areas = model.grid.weights[:, None]
    assert (areas * (end["h"] - start["h"]).values).sum() == pytest.approx(10.8)
    np.testing.assert_allclose(pullback({"h": areas})["h_tendency"], 10800 * 24 * areas[:, 0])


@pytest.mark.parametrize("name", ["drag", "shallow water"])
def test_weights_may_be_given_at_several_times(name):
    model = MODELS[name]()
    states, pullback = slsi.vjp(model, "4h", every="2h")
    weights, total = noise(states, 1, -1), 0
    for number, duration in enumerate(["2h", "4h"]):
        end, part = slsi.vjp(model, duration)
        np.testing.assert_array_equal(states["ua"][number], end["ua"])
        total = total + part(weights.isel(time=number, drop=True))
    xr.testing.assert_allclose(pullback(weights), total, rtol=1e-7, atol=1e-9)
    xr.testing.assert_identical(pullback(weights.isel(time=[1])), part(weights.isel(time=1, drop=True)))


def test_the_gradient_of_a_real_forecast(data):
    options = {"resolution": 10, "levels": 10, "physics": "drag", "limiter": False}
    file = data / "gfs/gfs.t00z.pgrb2.2p50.f000"
    model = slsi.GlobalModel.from_analysis(file, precision="double", **options)
    start, (end, pullback) = model.to_xarray(), slsi.vjp(model, duration="24h")
    weights, change = noise(end, 1, -1), noise(start, 2)
    change["hus"] *= (
        1e3 * start["hus"]
    )  # several points have none, and a least value that is shared has a kink
    gradient = pullback(weights)
    found = slope(lambda x: forecast(model, shifted(start, change, x), "24h"), weights, 1e-7)
    assert dot(gradient, change) == pytest.approx(found, rel=TOLERANCE)

    single = slsi.GlobalModel.from_analysis(file, **options)
    rough, exact = slsi.vjp(single, "24h")[1](weights[["ps"]]), pullback(weights[["ps"]])
    for name in "ta", "ua", "va", "ps", "hus":
        assert np.linalg.norm(rough[name] - exact[name]) < 0.01 * np.linalg.norm(exact[name])


def test_a_strong_heating_of_moist_air_has_a_gradient_in_the_humidity():
    def heating(air):
        return {"ta": 1e-5 * (air.ta - 150)}

    heating.adjoint = lambda air, to: {"ta": 1e-5 * to["ta"]}
    model = globe(physics=[heating])
    start, (end, pullback) = model.to_xarray(), slsi.vjp(model, "1h")
    weights, change = noise(end, 1, -1)[["ta"]], noise(start, 2)[["hus"]]
    found = slope(lambda x: forecast(model, shifted(start, change, x), "1h"), weights, 1e-4)
    assert dot(pullback(weights), change) == pytest.approx(found, rel=1e-4)


def test_the_states_of_a_run_without_a_date_have_the_times_that_have_passed():
    states, _ = slsi.vjp(layer(), "4h", every="2h")
    assert (states.time / np.timedelta64(1, "h")).values.tolist() == [2, 4]
