"""The command `slsi sensitivity` writes a gradient in the units that it states, and draws it."""

import importlib.util

import numpy as np
import pytest
import synthetic
import xarray as xr
from differences import forecast, waves

import slsi
from slsi.cli import main
from slsi.gradients.sensitivity import SensitivityOptions, sensitivity
from slsi.support.planet import EARTH

OPTIONS = {"resolution": 15, "levels": 6, "physics": "drag", "precision": "double"}
FLAGS = " ".join(f"--{name} {value}" for name, value in OPTIONS.items()) + " --duration 6h"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    synthetic.analysis().to_netcdf(tmp_path / "analysis.nc")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("slsi.plots.views.DENSITY", 20)
    return tmp_path


@pytest.fixture
def no_pictures(monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda x, *y: None if x == "matplotlib" else find(x, *y))


def run(words):
    return main(f"sensitivity analysis.nc {FLAGS} {words}".split())


def test_the_file_predicts_a_change_of_the_pressure(no_pictures, capsys):
    """With so little smoothing, the pressure is that of one cell."""
    assert run("--place -37.5,-60 --smoothing 1km") == 0
    assert "pip install matplotlib" in capsys.readouterr().err
    file = xr.load_dataset("sensitivity.nc").isel(time=0)
    model = slsi.GlobalModel.from_analysis("analysis.nc", **OPTIONS)
    start = model.to_xarray()

    def pressure(state):
        return float(forecast(model, state, "6h")["ps"].sel(lat=-37.5, lon=300))

    assert file.attrs["pressure"] == pytest.approx(pressure(start), abs=1e-6)
    areas = np.sin(np.radians(file["lat_bnds"])).diff("bnds").squeeze() * np.radians(15) * 6.371229**2
    layers = (file["ap_bnds"] + file["b_bnds"] * file["ps"]).diff("bnds").squeeze() / 1e4
    assert float((file["sensitivity"] * areas).sum()) == pytest.approx(100, rel=1e-5)
    change = 1e-4 * waves(start.lat, start.lon, 1)
    for name, amount in ("ta", areas * layers), ("va", areas * layers), ("ps", areas):
        after, before = (pressure(start.assign({name: start[name] + x * change})) for x in (1, -1))
        predicted = float((file[f"{name}_sensitivity"] * amount * change).sum())
        assert predicted == pytest.approx((after - before) / 2, rel=1e-3)


def test_the_picture_is_drawn_and_can_be_drawn_again(folder, capsys):
    assert run("--place 50,-30 -o storm.nc") == 0
    said = capsys.readouterr().err
    assert "Wrote storm.nc and storm.png" in said
    assert "hPa, smoothed over 500 km" in said
    assert (folder / "storm.png").read_bytes().startswith(b"\x89PNG")
    figure = slsi.plot("storm.nc", variable="ta_sensitivity", level=500, dpi=30)
    assert "50.0°N 330.0°E after 6h" in figure.texts[1].get_text()
    assert figure.axes[1].get_xlabel().startswith("500 hPa sensitivity to the temperature")
    low, high = figure.axes[1].get_xlim()
    assert low == pytest.approx(-high)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "--place 55,-20"),
        ("--place 95,0", "place"),
        ("--place 0,0 --duration 90min", "whole number"),
        ("--place 0,0 --scheme iterative", "has no adjoint"),
        ("--place 0,0 --memory 1kB", "needs at least"),
        ("--place 0,0 --pressure-levels 500", "Unknown option"),
        ("--place 0,0 -o analysis.nc --overwrite", "also uses"),
        ("--place 0,0 -o out.zarr", "NetCDF"),
        ("--place 0,0 --plot map.txt", "must end in"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(words, message, folder, capsys):
    assert run(words) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in folder.iterdir()] == ["analysis.nc"]


def test_the_pressure_is_a_gaussian_mean_and_the_map_is_in_the_norm_of_total_energy():
    model = slsi.GlobalModel.from_analysis("analysis.nc", vertical_coordinate="sigma", dt="1h", **OPTIONS)
    options = SensitivityOptions.parse({"place": "37.5,30", "duration": "1h", "smoothing": "2000km"})
    file, end = sensitivity(model, options).isel(time=0), forecast(model, model.to_xarray(), "1h")
    lat, lon, own = np.radians(end.lat), np.radians(end.lon - 30), np.radians(37.5)
    haversine = np.sin((lat - own) / 2) ** 2 + np.cos(lat) * np.cos(own) * np.sin(lon / 2) ** 2
    weights = np.cos(lat) * np.exp(-((2 * 6371.229 * np.arcsin(haversine.clip(0, 1) ** 0.5) / 2000) ** 2) / 2)
    assert file.attrs["pressure"] == pytest.approx(float(end.ps.weighted(weights).mean()), abs=1e-3)

    # The norm is u² + v² + cp T² / Tr + L² q² / (cp Tr), with R Tr (ps / pr)² for the whole column.
    energies = {
        "ua": 1,
        "va": 1,
        "ta": EARTH.heat_capacity / 280,
        "hus": 2.5e6**2 / (EARTH.heat_capacity * 280),
    }
    layers = file["lev_bnds"].diff("bnds").squeeze() * file["ps"]
    variance = sum(file[f"{name}_sensitivity"].astype(float) ** 2 / x for name, x in energies.items())
    variance = (variance * layers).sum("lev") / 1e8 + file["ps_sensitivity"] ** 2 * 1e5 / (
        EARTH.gas_constant * 280
    )
    ratio = file["sensitivity"] / variance
    np.testing.assert_allclose(ratio, float(ratio.mean()), rtol=1e-3)
