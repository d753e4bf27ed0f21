import sys

import numpy as np
import pytest
from made_up import ensemble, globe, output, square, wave
from matplotlib.contour import ContourSet
from PIL import Image

import slsi
from slsi.cli import main
from slsi.numerics.geometry import local_axes
from slsi.numerics.source_grids import MapGrid
from slsi.plots import geography, views
from slsi.plots.options import PlotOptions
from slsi.plots.scene import Scene

BOX = {"view": "0,30,0,180", "coastlines": False}  # a small picture is a quick one


@pytest.fixture(scope="module")
def forecast():
    return output(*globe())


def words(figure):
    return " ".join(text.get_text() for text in figure.texts)


def shading(figure):
    return next(each for each in figure.axes[0].collections if isinstance(each, ContourSet) and each.filled)


def place_of(view, lat, lon):
    nearness = np.tensordot(local_axes(lat, lon)[2], local_axes(*view.positions)[2], 1)
    return tuple(axis.flat[nearness.argmax()] for axis in view.points)


def test_the_world_map_keeps_areas():
    view = views.equal_earth()
    lat = view.positions[0][view.within(1)]
    assert np.mean(np.abs(lat) < 30) == pytest.approx(0.5, abs=0.005)
    assert view.aspect == pytest.approx(2.05, abs=0.01)


def test_land_is_where_it_belongs():
    view = views.stereographic(53, 0, 6000e3)
    shores = geography.land_outline(view).to_polygons()

    def is_land(lat, lon):
        return sum(type(view.outline)(shore).contains_point(place_of(view, lat, lon)) for shore in shores) % 2

    assert [is_land(40, -4), is_land(65, -19), is_land(56, 3), is_land(45, -20)] == [1, 1, 0, 0]


@pytest.mark.parametrize("pole", [90, -90])
def test_a_westerly_circles_the_pole_the_right_way(pole):
    view = views.stereographic(pole, 0, 8000e3, disc=True)
    (x, y), one = view.points, np.ones(view.points[0].shape)
    right, up = view.turn(one, 0 * one)
    radius = np.hypot(x, y)
    assert ((x * up - y * right) / radius)[radius > 0.1] == pytest.approx(np.sign(pole), abs=1e-3)


def test_a_regional_map_shows_each_value_at_its_place():
    lat, lon = square(80, 170)
    grid = MapGrid(lat, lon)
    view = views.native(grid)
    assert np.abs(view.sample(grid, wave(lat, lon, 0)) - wave(*view.positions, 0)).max() < 3e-3


def test_the_high_is_marked_where_it_is_and_at_the_time_asked_for(forecast):
    figure = slsi.plot(forecast, time="1d", view="-40,40,-90,150", coastlines=False)
    marks = {text.get_text(): text for text in figure.axes[0].texts}
    assert marks["H"].get_position() == pytest.approx((0, 0), abs=0.02)  # 30°E on the equator
    assert "1020" in marks
    assert "2 Jan 2022 00 UTC  ·  24 h from 1 Jan 2022" in words(figure)
    assert shading(figure).zmax == pytest.approx(285 - 273.15, abs=0.05)


def test_a_low_beside_a_deeper_one_is_marked_too(forecast):
    lat, lon = forecast.lat, forecast.lon
    dips = (
        depth * np.exp(-((lat - 15) ** 2 + (lon - at) ** 2) / 40) for depth, at in ((4e3, 90), (3e3, 110))
    )
    lows = forecast.assign(psl=forecast.psl.copy(data=(0 * forecast.psl + 1e5 - sum(dips)).values))
    figure = slsi.plot(lows, variable="psl", view="0,30,0,360", coastlines=False)
    assert [text.get_text() for text in figure.axes[0].texts].count("L") == 2


def test_a_picture_interpolates_each_field_once(forecast, monkeypatch):
    calls, sample = [], views.View.sample
    monkeypatch.setattr(views.View, "sample", lambda *given: calls.append(1) or sample(*given))
    slsi.plot(forecast, **BOX)
    assert len(calls) == 3  # ps, ta and psl


def test_a_span_is_averaged_in_a_zonal_mean():
    growing = output(
        *globe(), lambda lat, lon, day: day + wave(lat, lon, day), days=range(5), case="held-suarez"
    )
    figure = slsi.plot(growing, kind="zonal", variable="ta", span="1d,2022-01-03")
    assert (shading(figure).zmin, shading(figure).zmax) == pytest.approx((265, 290))
    assert "Mean of days 1 to 2" in words(figure)
    assert "Mean of days 2 to 4" in words(slsi.plot(growing))


def test_a_series_of_a_map_shows_its_area_mean(forecast):
    squares = np.sin(np.radians(forecast.lat)) ** 2 + 0 * forecast.psl
    marked = forecast.assign(
        mark=squares.drop_attrs(deep=False).assign_attrs(long_name="heat, light", units="1")
    )
    (axes,) = slsi.plot(marked, kind="series", variable="mark").axes
    assert axes.lines[0].get_ydata() == pytest.approx([1 / 3] * forecast.sizes["time"], abs=0.01)
    assert axes.get_title("left") == "Area mean of heat, light"
    with pytest.raises(slsi.InputError, match="not one number"):
        slsi.plot(marked, kind="series", variable="ua")


def test_a_series_shows_the_relative_change(forecast):
    figure = slsi.plot(forecast.assign(mass=("time", [10.0, 10.1, 9.8])), variable="mass")
    assert figure.axes[0].lines[0].get_xydata() == pytest.approx(np.array([[0, 0], [1, 0.01], [2, -0.02]]))


def test_an_ensemble_shows_its_spread_or_a_member():
    members = ensemble(*(output(*globe(), lambda *x, size=size: size * wave(*x)) for size in (0, 1, 2)))
    assert shading(slsi.plot(members, **BOX)).zmax == pytest.approx(10, abs=0.05)  # dam
    assert shading(slsi.plot(members, member=2, variable="zg", **BOX)).zmax == pytest.approx(570, abs=0.1)


def test_model_levels_are_interpolated_to_pressure(forecast):
    sigma = forecast.rename(plev="lev").assign_coords(lev=[0.3, 0.9])
    sigma["zg"] = (7000 * np.log(1e5 / (sigma.lev * sigma.ps))).transpose(*sigma.ta.dims)
    scene = Scene(sigma, "it", PlotOptions())
    assert scene.read("zg", 500).values == pytest.approx(7000 * np.log(2))


@pytest.mark.parametrize(
    ("case", "options", "title"),
    [
        ("baroclinic-wave", {"resolution": 10, "levels": 5}, "Surface pressure and 850 hPa temperature"),
        ("mountain-wave", {"resolution": 10, "levels": 5, "model_levels": True}, "500 hPa height and wind"),
        ("tracer-deformation", {"resolution": 10, "levels": 5}, "balls"),
        ("williamson5", {"resolution": 10}, "vorticity and free surface"),
        ("rossby-haurwitz", {"resolution": 6}, "vorticity and streamfunction"),
    ],
)
def test_each_model_gets_its_own_picture_and_no_coasts(case, options, title):
    figure = slsi.plot(slsi.run(case, days=0.25, quiet=True, **options))
    assert title in words(figure)
    assert shading(figure).zmin < shading(figure).zmax
    assert len(figure.axes[0].patches) == 1  # the rim


def test_a_regional_forecast_has_coasts_and_barbs():
    figure = slsi.plot(output(*square()).isel(time=-1), kind="jet")
    assert len(figure.axes[0].patches) == 2
    assert "Barbs" in words(figure)


def test_the_boundary_zone_is_outlined_at_its_inner_edge():
    model = slsi.RegionalModel(center=(0, 0), size="3000km", mesh="100km", levels=4, boundary_cells=5)
    model.set_state(ta=260.0)
    figure = slsi.plot(slsi.Simulation(model, duration="1h", quiet=True).run(), coastlines=False)
    assert "lateral boundary zone" in words(figure)
    (outline,) = next(each for each in figure.axes[0].collections if isinstance(each, ContourSet)).get_paths()
    # The map reaches the middles of the outermost cells, 14.5 cells from its own.
    np.testing.assert_allclose(np.abs(outline.vertices).max(axis=0), 10 / 14.5, atol=0.02)


def test_an_animation_has_a_frame_for_each_time(forecast, tmp_path):
    slsi.plot(forecast, output=tmp_path / "run.gif", variable="ps", dpi=40, **BOX)
    with Image.open(tmp_path / "run.gif") as animation:
        assert animation.n_frames == 3


def test_the_command_overwrites_nothing(forecast, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    forecast.to_netcdf("run.nc")
    (tmp_path / "run.png").write_text("precious")
    command = ["plot", "run.nc", "--kind", "zonal", "--dpi", "30"]
    assert main([*command, "-o", "run.png"]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert main(command) == 0
    assert (tmp_path / "run.png").read_text() == "precious"
    assert (tmp_path / "run-2.png").read_bytes().startswith(b"\x89PNG")
    assert main([*command, "-o", "run.png", "--overwrite"]) == 0
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variable": "zgg"}, "Did you mean 'zg'"),
        ({"level": 700}, "Choose from 850, 500"),
        ({"time": "30h"}, "nearest is --time 1d"),
        ({"time": 5}, "such as 5d"),
        ({"span": "9d,10d"}, "holds no time"),
        ({"view": "mars"}, "europe"),
        ({"member": 1}, "Leave out --member"),
        ({"kind": "spread"}, "two members"),
        ({"kind": "series"}, "no time series"),
        ({"kind": "zonal", "colormap": "virdis"}, "viridis"),
        ({"output": "map.doc"}, "must end in"),
    ],
)
def test_mistakes_are_explained(forecast, options, message):
    with pytest.raises(slsi.InputError, match=message):
        slsi.plot(forecast, **options)


def test_other_files_are_refused(forecast, tmp_path):
    (tmp_path / "text.nc").write_text("not NetCDF")
    for source in (tmp_path / "text.nc", tmp_path / "absent.nc", tmp_path, forecast.drop_attrs()):
        with pytest.raises(slsi.InputError, match=r"output of a run|run's output"):
            slsi.plot(source)


def test_the_missing_extra_is_named(forecast, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(slsi.InputError, match=r"pip install matplotlib.*\[plot\]"):
        slsi.plot(forecast)


def test_a_time_can_be_taken_from_the_dataset():
    run = slsi.run("baroclinic-wave", resolution=15, levels=3, duration="2h", every="1h", quiet=True)
    titles = [
        [text.get_text() for text in slsi.plot(run, time=time).texts] for time in (run.time[1], "1h", "2h")
    ]
    assert titles[0] == titles[1] != titles[2]
