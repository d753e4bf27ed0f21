import numpy as np
import pytest

import slsi
from slsi.cases.atmospheres import Jet, baroclinic_wave
from slsi.physics.friction import friction
from slsi.physics.held_suarez import held_suarez
from slsi.support.planet import EARTH

SMALL = {"resolution": 10, "levels": 10, "precision": "double"}


def run(model, steps):
    for step in range(steps):
        model.step(step * model.dt)
    return {name: variable.data for name, variable in model.fields().items()}


def spin(sigma, lat, lon):
    return 1e-3 * np.cos(np.radians(lat))


def test_uniform_heating_warms_at_its_rate():
    model = slsi.GlobalModel(physics=[lambda air: {"ta": 1 / 86400}], model_levels=True, **SMALL)
    model.set_state(ta=270.0)
    np.testing.assert_allclose(run(model, 24)["ta"], 271, atol=1e-9)


def test_drag_slows_the_lowest_layers_at_its_rate():
    model = slsi.GlobalModel(physics="drag", rotation_rate=0, model_levels=True, **SMALL)
    model.set_state(ta=270.0, ua=spin)
    remaining = run(model, 24)["ua"][:, 9, 0] / spin(0, 5, 0)
    np.testing.assert_allclose(remaining, np.exp(-np.maximum(0, (model.levels.full - 0.7) / 0.3)), rtol=1e-4)


@pytest.mark.parametrize("levels", [2, 20])
@pytest.mark.parametrize(("ground", "roughness"), [(0.0, 2e-4), (500.0, 0.2)])
def test_friction_takes_the_momentum_that_a_logarithmic_profile_loses(levels, ground, roughness):
    rates = []

    def spy(air):
        first, rate = friction(air)["ua"]
        rates.append((rate * air.thickness[first:]).sum(axis=0).mean() * 1e5 / EARTH.gravity)
        return {}

    model = slsi.GlobalModel(resolution=20, levels=levels, dt="1s", physics=[spy])
    model.set_state(ta=280.0, ua=10.0, orog=ground)
    model.step(0)
    height, density = -8195 * np.log(1 - 0.5 / levels), 1e5 / (287 * 280)
    assert rates == [pytest.approx(-density * (0.4 * 10 / np.log(height / roughness)) ** 2, rel=1e-3)]


def test_condensation_saturates_the_air_and_keeps_its_moist_enthalpy():
    model = slsi.GlobalModel(resolution=20, levels=2, physics="condensation", model_levels=True)
    model.set_state(ta=283.15, hus=np.array([0.001, 0.0115])[:, None, None])
    model.step(0)
    ta, hus = (model.fields()[name].data[:, 0, 0] for name in ("ta", "hus"))
    np.testing.assert_allclose(1004.5 * (ta - 283.15), 2.5e6 * ([0.001, 0.0115] - hus), atol=2)
    vapour_pressure = np.interp(ta[1], [283.15, 284.15, 285.15], [1228, 1313, 1403])  # from steam tables
    assert hus == pytest.approx([0.001, 0.622 * vapour_pressure / 75e3], abs=1e-4)  # 4e-5, from 1.3e-3


def test_the_sponge_damps_waves_at_the_top_and_spares_the_zonal_mean():
    def tumbling(sigma, lat, lon):  # solid rotation about a tilted axis is steady without planetary rotation
        return spin(sigma, lat, lon) + 1e-3 * np.sin(np.radians(lat)) * np.cos(np.radians(lon))

    model = slsi.GlobalModel(physics="sponge", rotation_rate=0, model_levels=True, **SMALL)
    model.set_state(ta=270.0, ua=tumbling, va=lambda sigma, lat, lon: -1e-3 * np.sin(np.radians(lon)))
    before, after = run(model, 0)["ua"][:, 12], run(model, 24)["ua"][:, 12]
    np.testing.assert_allclose(after.mean(axis=1), before.mean(axis=1), rtol=1e-3)
    np.testing.assert_allclose(after.std(axis=1) / before.std(axis=1), [np.exp(-0.5)] + [1] * 9, rtol=1e-2)


def test_convection_leaves_a_neutral_column():
    model = slsi.GlobalModel(physics="convection", model_levels=True, **SMALL)
    model.set_state(ta=lambda sigma, lat, lon: 300 * sigma**0.35)
    theta = run(model, 1)["ta"][:, 3, 3] / model.levels.full**EARTH.kappa
    assert np.ptp(theta) < 1e-9


def test_held_suarez_follows_its_published_formula():
    seen = []

    def spy(air):
        p, sine = air.pressure / 1e5, np.sin(np.radians(air.lat))
        target = np.maximum(200, (315 - 60 * sine**2 - 10 * np.log(p) * (1 - sine**2)) * p ** (2 / 7))
        rate = 1 / 40 + (1 / 4 - 1 / 40) * np.maximum(0, (air.sigma - 0.7) / 0.3) * (1 - sine**2) ** 2
        seen.append((held_suarez(air)["ta"], rate * (target - air.ta) / 86400))
        return {}

    model = slsi.GlobalModel(physics=[spy], **SMALL)
    model.set_state(ta=280.0, ps=lambda lat, lon: 9e4 + 20 * lon + lat)
    model.step(0)
    np.testing.assert_allclose(*seen[0], atol=1e-15)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (None, "must return a dict"),
        ({"T": 1}, "which the model lacks"),
        ({"ta": np.ones(7)}, "must broadcast"),
        ({"ua": slsi.Layers(9, np.ones((2, 1, 1)))}, "from level 9"),
    ],
)
def test_wrong_tendencies_are_explained(result, message):
    model = slsi.GlobalModel(physics=[lambda air: result], **SMALL)
    model.set_state(ta=270.0)
    with pytest.raises(slsi.InputError, match=message):
        model.step(0)


@pytest.mark.parametrize(("precision", "rounding"), [("single", 2e-7), ("double", 1e-14)])
@pytest.mark.parametrize("transport", ["conservative", "interpolated"])
def test_limited_tracers_keep_their_bounds_and_their_mass(precision, rounding, transport):
    model = slsi.GlobalModel(
        resolution=6, levels=8, model_levels=True, precision=precision, transport=transport
    )
    baroclinic_wave(model, None)
    model.perturb(0, 2.0)
    model.add_tracer("patch", lambda sigma, lat, lon: 1.0 + 2.0 * ((lat > 30) & (lon < 90) & (sigma > 0.4)))
    model.add_tracer("uniform", 0.5)

    def mean(fields):
        weights = fields["ps"].astype(float) * model.grid.cos[:, None]
        return (fields["patch"].mean(axis=0, dtype=float) * weights).sum() / weights.sum()

    before, after = run(model, 0), run(model, 72)
    assert np.abs(after["patch"] - before["patch"]).max() > 1.9
    assert 1 <= after["patch"].min() <= after["patch"].max() <= 3
    assert mean(after) == pytest.approx(mean(before), rel=rounding)
    assert (after["uniform"] == 0.5).all()


def test_a_tracer_source_accumulates():
    model = slsi.GlobalModel(physics=[lambda air: {"age": 1.0}], **SMALL)
    baroclinic_wave(model, None)
    model.add_tracer("age", units="s")
    np.testing.assert_allclose(run(model, 5)["age"], 5 * 3600)


def test_the_reversing_flow_brings_its_tracers_back():
    errors = []
    for resolution, levels in (7.5, 6), (3.75, 12):
        options = {"resolution": resolution, "levels": levels, "dt": f"{48 * resolution}min", "every": "6d"}
        start, middle, end = slsi.run(
            "tracer-deformation", model_levels=True, quiet=True, **options
        ).hills.values
        assert np.std(middle - start) > np.std(start)
        errors.append(np.std(end - start) / np.std(start))
    assert errors[1] < min(0.3, errors[0] / 1.8)  # measured 0.45 and 0.17


def test_humidity_thickens_the_column_only_if_virtual():
    heights = {}
    for humidity in "passive", "virtual":
        model = slsi.GlobalModel(humidity=humidity, pressure_levels=500, **SMALL)
        model.set_state(ta=280.0, hus=0.01)
        fields = run(model, 2)
        np.testing.assert_allclose(fields["ta"], 280)
        heights[humidity] = fields["zg"].mean()
    assert heights["passive"] == pytest.approx(287 * 280 / EARTH.gravity * np.log(2))
    assert heights["virtual"] / heights["passive"] == pytest.approx(1.00608)


@pytest.mark.parametrize("scheme", ["settls", "bates", "iterative"])
def test_a_restored_model_goes_on_bit_for_bit(scheme):
    options = {"resolution": 10, "levels": 5, "scheme": scheme, "trajectory_levels": 3, "humidity": "virtual"}
    first, second, jet = slsi.GlobalModel(**options), slsi.GlobalModel(**options), Jet(EARTH, 30)
    first.set_state(ta=jet.ta, ua=jet.ua, va=jet.va, orog=jet.orog, hus=lambda s, y, x: s * x / 4e4, tilt=30)
    first.add_tracer("dye", lambda sigma, lat, lon: lat, units="µg/kg")
    run(first, 3)
    second.restore({name: variable.data.copy() for name, variable in first.state().items()})
    np.testing.assert_equal(run(second, 3), run(first, 3))
    assert second.fields()["dye"].attrs["units"] == "µg/kg"


def test_the_digital_filter_removes_gravity_waves_and_keeps_the_jet():
    def noise(filtered):
        model, jet = slsi.GlobalModel(resolution=6, levels=8), Jet(EARTH)
        bumps = 100 * np.sin(np.radians(6 * model.grid.lon)) * model.grid.cos[:, None] ** 6
        model.set_state(ta=jet.ta, ua=jet.ua, orog=jet.orog, ps=1e5 + bumps)
        if filtered:
            model.balance("6h")
        fields = [run(model, 1) for _ in range(4)]
        return np.abs(np.diff([f["ps"] for f in fields], axis=0)).mean(), fields[0]["ua"].max()

    (raw, raw_jet), (quiet, quiet_jet) = noise(False), noise(True)
    assert quiet < raw / 4  # measured 1.7 against 13.7 Pa a step
    assert quiet_jet == pytest.approx(raw_jet, rel=0.005)


def test_diagnostics_of_solid_rotation():
    fields = slsi.run(
        "mountain-wave", resolution=3, levels=10, days=1 / 24, diagnostics=True, quiet=True
    ).isel(time=0)
    lat, radius = np.radians(fields.lat), EARTH.radius
    assert abs(fields.vorticity - 40 / radius * np.sin(lat)).max() < 2e-3 * 40 / radius
    assert abs(fields.divergence).max() < 1e-12
    assert float(fields.courant) == pytest.approx(20 * 3600 / (radius * np.radians(3)), rel=1e-3)
    assert float(fields.lipschitz) < 0.2
    arm = radius * np.cos(lat)
    momentum = (fields.ps * arm * (20 * np.cos(lat) + EARTH.rotation_rate * arm)).weighted(np.cos(lat)).mean()
    assert float(fields.angular_momentum) == pytest.approx(
        float(momentum) * 4 * np.pi * radius**2 / EARTH.gravity
    )
    # Isothermal, so heights are exact; and in omega the advection of pressure cancels the outflow above.
    exact = fields.orog + 287 * 288 / EARTH.gravity * np.log(fields.ps / 5e4)
    assert abs(fields.zg.sel(plev=5e4) - exact).max() < 0.01
    assert abs(fields.wap).max() < 1e-5


def test_a_function_heats_moist_air_by_its_rate_and_sees_the_height_of_the_ground():
    model = slsi.GlobalModel(resolution=20, levels=3, dt="1h", physics=[lambda air: {"ta": air.orog / 3.6e6}])
    model.set_state(ta=280.0, hus=0.03, orog=2000.0)
    model.step(0.0)
    np.testing.assert_allclose(model.to_xarray().ta, 282, atol=2e-3)
