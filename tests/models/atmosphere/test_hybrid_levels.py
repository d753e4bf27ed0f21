"""Hybrid sigma-pressure levels in the global and the regional model."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import synthetic
import xarray as xr
from numpy.testing import assert_allclose

import slsi
from slsi.cli import main
from slsi.numerics.level_sets import make_coordinate
from slsi.support.planet import EARTH

HYBRID = {"vertical_coordinate": "hybrid"}
GRIDS = {
    slsi.GlobalModel: {"resolution": 7.5},
    slsi.RegionalModel: {"center": (35, 90), "size": "7200km", "mesh": "240km", "boundary_cells": 4},
}
SCALE = EARTH.gas_constant / EARTH.gravity
EXPONENT = 0.0065 * SCALE

pytestmark = pytest.mark.filterwarnings("ignore:There is no")
both_models = pytest.mark.parametrize("kind", GRIDS, ids=lambda kind: kind.kind)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def make(kind=slsi.GlobalModel, **options):
    return kind(**GRIDS[kind] | {"levels": 12, "precision": "double"} | options)


def plateau(lat, lon):
    return 4500 * np.exp(-(((lat - 35) / 12) ** 2) - ((lon - 90) / 16) ** 2)


def isothermal(model, **fields):
    model.set_state(
        ta=250.0, orog=plateau, ps=lambda lat, lon: 1e5 * np.exp(-plateau(lat, lon) / (250 * SCALE)), **fields
    )
    return model


def advanced(model, steps):
    for n in range(steps):
        model.step(n * model.dt)
    return model.to_xarray()


def pressure(state):
    return (state.ap + state.b * state.ps).transpose("lev", ...)


def test_the_blend_is_pressure_aloft_and_sigma_at_the_ground():
    levels = make_coordinate(26, "stretched", hybrid=True)
    (ap, b), low = levels.interface_terms(), np.array([5e4])
    assert not b[levels.interfaces <= 0.15].any() and (ap[-1], b[-1]) == (0, 1)
    assert levels.mass_shares(low)[-1] == pytest.approx(levels.thickness[-1], rel=0.03)
    assert 3.5e4 < levels.pressure_limits()[0] < 3.7e4
    eta = np.linspace(0.01, 1.02, 50)
    assert_allclose(levels.eta_at(levels.pressure_at(eta, low), np.full(50, 5e4)), eta)


def test_the_stratospheric_set_adds_levels_above_the_usual_troposphere():
    usual, high = (make_coordinate(*x, hybrid=True) for x in ((26, "stretched"), (40, "stratosphere")))
    assert_allclose(high.interfaces[-19:], usual.interfaces[-19:])
    depths = np.diff(np.log(high.interfaces[1:]))
    assert 0.9e-4 < high.interfaces[1] < 1.1e-4 and 7e3 * depths.max() < 3e3 and (np.diff(depths) < 0).all()


@both_models
def test_air_of_one_temperature_rests_over_any_ground(kind):
    """The classic numerics have no reference atmosphere that could hide an error."""
    state = advanced(isothermal(make(kind, numerics="classic", diffusion_speed=0, **HYBRID)), 6)
    assert abs(state.ua).max() < 1e-9 and abs(state.ta - 250).max() < 1e-9


@both_models
def test_the_false_wind_of_resting_air_is_far_weaker_aloft(kind):
    def ps(lat, lon):
        return 1e5 * (1 - 0.0065 * plateau(lat, lon) / 288) ** (1 / EXPONENT)

    def ta(sigma, lat, lon):
        p = sigma * ps(lat, lon) / 1e5
        return np.maximum(288 * p**EXPONENT, 205 - 10 * np.log(p / 0.17))

    winds = {}
    for name in "sigma", "hybrid":
        model = make(kind, levels=26, level_spacing="stretched", numerics="classic", vertical_coordinate=name)
        model.set_state(ta=ta, ps=ps, orog=plateau)
        state = advanced(model, 48).sel(lev=slice(0, 0.1))
        winds[name] = float(np.sqrt((state.ua**2 + state.va**2).mean()))
    assert winds["hybrid"] < winds["sigma"] / 3


@both_models
@pytest.mark.parametrize("backend", ["compiled", "numpy"])
def test_levels_far_from_their_reference_move_as_the_sigma_levels_in_the_same_places_do(kind, backend):
    """At 600 hPa on flat ground, the layers are up to 1.7 times as thick in sigma as their labels say."""
    hybrid = make(kind, dt="10min", backend=backend, **HYBRID)
    sigma = make(kind, dt="10min", levels=hybrid.levels.interface_sigma(np.array([6e4])).ravel())
    assert abs(sigma.levels.full - hybrid.levels.full).max() > 0.08
    changes = []
    for model in hybrid, sigma:
        model.set_state(
            ps=6e4,
            ta=lambda sigma, lat, lon: 220 + 50 * sigma + plateau(lat, lon) / 2000 * np.sin(3 * sigma),
            ua=lambda sigma, lat, lon: plateau(lat, lon) / 500 * (1 - sigma),
        )
        start, end = model.to_xarray(), advanced(model, 12)
        # Each is taken to the first pressures of the levels, since the two sets move differently with ps.
        own = model.levels.pressure(end.ps.values[:, None]).swapaxes(0, 1)
        ta = end.ta + 50 / 6e4 * (6e4 * sigma.levels.full[:, None, None] - own)
        changes.append([(x - y).values for x, y in ((ta, start.ta), (end.va, start.va), (end.ps, start.ps))])
    for ours, theirs in zip(*changes, strict=True):
        assert np.std(ours - theirs) < 0.03 * np.std(theirs)


@both_models
def test_flow_over_a_plateau_approaches_that_on_sigma_levels_as_the_grid_is_refined(kind):
    def difference(factor):
        runs, exact = [], {"dt": "10min", "diffusion_speed": 0}  # diffusion acts along the levels
        grid = {"resolution": 7.5 / factor} if kind is slsi.GlobalModel else {"mesh": f"{240 / factor}km"}
        for name in "sigma", "hybrid":
            model = make(
                kind, levels=8 * factor, vertical_coordinate=name, pressure_levels=[400, 300], **grid, **exact
            )
            isothermal(model, ua=lambda sigma, lat, lon: 15 * np.cos(np.radians(lat)))
            runs.append(slsi.Simulation(model, duration="3h", every="3h", quiet=True).run().ta[-1])
        return float((runs[0] - runs[1]).std() / runs[0].std())

    coarse, fine = difference(1), difference(2)
    assert fine < coarse / 2 and fine < 0.01


@both_models
def test_the_kernels_agree_with_their_references(kind):
    ours, theirs = (
        advanced(isothermal(make(kind, backend=name, physics="convection,friction", **HYBRID), ua=10.0), 4)
        for name in ("compiled", "numpy")
    )
    xr.testing.assert_allclose(ours[["ta", "ua", "ps"]], theirs[["ta", "ua", "ps"]], rtol=1e-9, atol=1e-8)


def test_a_process_sees_the_true_sigma_and_the_true_heights():
    seen = []

    def check(air):
        assert_allclose(air.sigma * air.ps, air.pressure)
        assert_allclose(air.thickness * air.ps, np.diff(air.interface_pressure, axis=0))
        assert_allclose(air.height, 250 * SCALE * np.log(air.ps / air.pressure))
        seen.append((air.lev.shape, round(float(np.ptp(air.pressure[0])), 6)))
        return {}

    isothermal(make(physics=[check], **HYBRID)).step(0)
    assert seen == [((12, 1, 1), 0)]


def test_functions_of_sigma_are_given_the_true_one():
    model = isothermal(make(**HYBRID))
    model.add_tracer("own", lambda sigma, lat, lon: sigma)
    model.update_state(ta=lambda sigma, lat, lon: 200 + 80 * sigma)
    state = model.to_xarray()
    assert_allclose(state.own, pressure(state) / state.ps)
    assert_allclose(state.ta, 200 + 80 * pressure(state) / state.ps)


@pytest.mark.parametrize("tracer", ["smoke", "b"])
def test_the_output_gives_the_pressures_as_cf_does_and_can_start_a_model(tracer):
    model = isothermal(make(model_levels=True, **HYBRID))
    model.add_tracer(tracer, lambda sigma, lat, lon: -np.log(sigma))
    slsi.Simulation(model, duration="1h", every="1h", quiet=True, output="out.nc").run()
    with xr.open_dataset("out.nc") as run:
        assert run.lev.standard_name == "atmosphere_hybrid_sigma_pressure_coordinate"
        (ap, b), (ap_edges, b_edges) = (
            [run[name] for name in x.formula_terms.split()[1:4:2]] for x in (run.lev, run.lev_bnds)
        )
        assert_allclose(ap_edges + 1e5 * b_edges, 1e5 * run.lev_bnds)
        expected = (250 * SCALE * np.log(1e5 / (ap + b * run.ps))).transpose(*run.zg.dims)
        assert_allclose(run.zg, expected, atol=0.05)
        other = make(vertical_coordinate="sigma", levels=30)
        with pytest.warns(slsi.InputWarning, match="taken to be slsi's default ones"):
            other.set_state(run.isel(time=0)[["ta", "ua", "va", "ps", "orog", tracer]])
        selected = other.to_xarray()
        other.set_state(run.isel(time=0))
    xr.testing.assert_allclose(selected, other.to_xarray())
    state = other.to_xarray().sel(lev=slice(0.1, 0.9))
    assert abs(state[tracer] + np.log(state.lev)).max() < 1e-5
    assert_allclose(slsi.read_analysis("out.nc").sample(35, 0, 0, [0.5], ["ps"])["ps"], 1e5, atol=20)


def test_pressure_levels_and_their_plots_have_the_exact_heights():
    from slsi.plots.scene import _at_pressure

    run = slsi.Simulation(isothermal(make(**HYBRID)), duration="1h", every="1h", quiet=True).run()
    exact = 250 * SCALE * np.log(1e5 / run.plev)
    assert abs(run.zg - exact).sel(plev=slice(5e4, 0)).max() < 0.05
    own = isothermal(make(model_levels=True, **HYBRID))
    run = slsi.Simulation(own, duration="1h", every="1h", quiet=True).run().isel(time=0)
    assert abs(_at_pressure(run.zg, run, run.ps, 3e4) - exact.sel(plev=3e4)).max() < 0.05


@both_models
def test_a_plain_model_takes_a_forecasts_state_exactly(kind):
    state = advanced(isothermal(make(kind, **HYBRID), ua=10.0), 2)
    whole, by_field = make(kind), make(kind)
    whole.set_state(state)
    xr.testing.assert_allclose(whole.to_xarray().drop_vars("time"), state.drop_vars("time"), atol=1e-9)
    by_field.set_state(ta=state.ta, ps=state.ps, orog=state.orog)
    assert by_field.levels.is_hybrid and by_field.options.vertical_coordinate == "hybrid"
    with pytest.warns(slsi.InputWarning, match="ta is on hybrid levels and the model on sigma"):
        make(kind, vertical_coordinate="sigma").set_state(ta=state.ta, ps=state.ps, orog=state.orog)
    with pytest.raises(slsi.InputError, match="lacks their ap and b"):
        make(kind).set_state(state.drop_vars("ap").isel(lev=slice(1, None)))


def test_a_tracer_and_the_water_keep_their_mass_over_a_plateau():
    model = isothermal(make(**HYBRID), ua=20.0, hus=lambda sigma, lat, lon: 1e-4 * (1 - sigma) ** 2)
    model.add_tracer("smoke", lambda sigma, lat, lon: plateau(lat, lon) * sigma)
    (ap, b), area = model.levels.interface_terms(), np.cos(np.radians(model.grid.lat))[:, None]

    def masses(state):
        thickness = np.diff(ap[:, None, None] + b[:, None, None] * state.ps.values, axis=0)
        return [(area * thickness * state[name].values).sum() for name in ("smoke", "hus")]

    assert_allclose(masses(model.to_xarray()), masses(advanced(model, 12)), rtol=1e-10)


def test_omega_heats_the_air_as_the_step_does_and_parcels_follow_it():
    options = {"model_levels": True, "diagnostics": True, "dt": "5min", "resolution": 3, "levels": 20}
    model = isothermal(make(**options, **HYBRID), ua=lambda sigma, lat, lon: 10 * np.cos(np.radians(lat)))
    simulation = slsi.Simulation(model, duration="20min", every="10min", quiet=True)
    simulation.release("34.5,81,400")
    run = simulation.run()
    heating = (run.ta[2] - run.ta[0]) / 1200
    expected = EARTH.kappa * 250 * run.wap[1] / pressure(run.isel(time=1))
    assert (heating - expected)[2:].std() < 0.1 * expected[2:].std()
    path = simulation.trajectories().air_pressure.values[0]
    omega = ((run.wap[0] + 4 * run.wap[1] + run.wap[2]) / 6).sel(lat=34.5, lon=81)
    omega = np.interp(4e4, pressure(run.isel(time=1)).sel(lat=34.5, lon=81), omega)
    assert path[0] == pytest.approx(4e4) and (path[-1] - path[0]) / 1200 == pytest.approx(omega, rel=0.05)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "hybrid"),
        ({"levels": "0,0.2,0.6,1"}, "sigma"),
        ({"levels": "0,0.2,0.6,1", "vertical_coordinate": "hybrid"}, "hybrid"),
        ({"levels": "0:0,20000:0,10000:0.5,0:1"}, "hybrid"),
        ({"scheme": "bates"}, "sigma"),
    ],
)
def test_a_forecast_is_hybrid_unless_it_has_a_papers_set_up(options, expected):
    settings = {"resolution": 15, "levels": 6, "physics": [], "digital_filter": False} | options
    model = slsi.GlobalModel.from_analysis(synthetic.analysis(10, days=1), **settings)
    assert model.options.vertical_coordinate == expected and model.levels.is_hybrid == (expected == "hybrid")


def test_an_older_configuration_keeps_sigma_levels():
    for version, expected in (2, "sigma"), (3, "hybrid"):
        Path("run.toml").write_text(f'format_version = {version}\ncase = "earth"\nresolution = 20')
        run = slsi.run("run.toml", duration="3h", every="3h", quiet=True)
        assert f'vertical_coordinate = "{expected}"' in run.attrs["configuration"]


def test_levels_from_an_output_are_recorded_and_the_file_is_safe(capsys):
    flags = "baroclinic-wave --resolution 15 --days 0.25 --quiet --model-levels"
    assert main(f"run {flags} --levels 0:0,20000:0,10000:0.5,0:1 -o first.nc".split()) == 0
    assert main(f"run {flags} --levels first.nc -o first.nc --overwrite".split()) == 2
    assert main(f"run {flags} --levels first.nc -o second.nc".split()) == 0
    Path("first.nc").unlink()
    with xr.open_dataset("second.nc") as run:
        assert_allclose(run.ap, [1e4, 1.5e4, 5e3])
        Path("again.toml").write_text(run.attrs["configuration"])
        again = slsi.run("again.toml", output="third.nc", quiet=True)
        xr.testing.assert_equal(again.ta, run.ta)


def test_levels_from_other_models_files(data):
    model = slsi.GlobalModel(resolution=20, levels=data / "ifs" / "forecast_ml.grib")
    assert len(model.levels) == 137 and model.levels.interface_terms()[0][1] == pytest.approx(2.000365)
    cam = {"hyai": ("ilev", [0.002, 0.1, 0.1, 0]), "hybi": ("ilev", [0, 0, 0.4, 1]), "P0": 1e5}
    xr.Dataset(cam).to_netcdf("cam.nc")
    with pytest.warns(slsi.InputWarning, match="end at 2 hPa"):
        assert_allclose(make(levels="cam.nc").levels.interfaces, [0, 0.1, 0.5, 1])
    with pytest.raises(slsi.InputError, match="has no coefficients"):
        make(levels=data / "gfs" / "gfs.grb")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": [(0, 0), (0.2, 0), (0.1, 0.5), (0, 1)]}, "must be in Pa"),
        ({"levels": "0:1,10000:0.5,0:0"}, "top, which comes first"),
        ({"levels": "0:0,70000:0,0:0.6,0:1"}, "must increase downward"),
        ({"levels": "0:0,0.5,0:1"}, "ap in Pa and b for each"),
        ({"levels": "0:0,100:0.5,0:1", "vertical_coordinate": "sigma"}, "but vertical_coordinate is sigma"),
        ({"scheme": "leapfrog", **HYBRID}, "leapfrog has sigma levels only"),
    ],
)
def test_bad_levels_are_refused(options, message):
    with pytest.raises(slsi.InputError, match=message):
        make(slsi.RegionalModel, **options)


def test_a_surface_pressure_at_which_the_levels_would_cross_is_refused():
    with warnings.catch_warnings(action="error"), pytest.raises(slsi.InputError, match="need at least"):
        make(**HYBRID).set_state(ta=200.0, ps=3e4)
    model = isothermal(make(**HYBRID))
    with pytest.raises(slsi.InputError, match="vertical-coordinate sigma"):
        model.update_state(ps=610.0)


def test_levels_that_would_cross_under_a_high_surface_pressure_are_refused_a_tenth_short_of_it():
    levels = "0:0,10000:0.3,50000:0.1,0:1"  # whose middle layer vanishes at 2000 hPa
    make(levels=levels).set_state(ta=250.0, ps=1.8e5)
    with pytest.raises(slsi.InputError, match="at most 181818 Pa"):
        make(levels=levels).set_state(ta=250.0, ps=1.85e5)


def test_the_default_falls_back_to_sigma_over_ground_that_is_too_high():
    options = {"resolution": 15, "duration": "1h", "every": "1h", "physics": [], "model_levels": True}
    with pytest.warns(slsi.support.errors.Notice, match="too high for hybrid levels"):
        run = slsi.run("earth", orography=lambda lat, lon: 8000 + 0 * lat * lon, quiet=True, **options)
    assert run.lev.standard_name == "atmosphere_sigma_coordinate"


def test_coefficients_in_hectopascals_get_a_warning():
    with pytest.warns(slsi.InputWarning, match="only 200 Pa. If it is in hPa"):
        make(levels="0:0,200:0,100:0.5,0:1").set_state(ta=250.0)
    with warnings.catch_warnings(action="error"):
        make(levels="0:0,20000:0,10000:0.5,0:1").set_state(ta=250.0)
