"""Soundings for the non-hydrostatic model, from text and from forecasts."""

import re
import warnings

import ascents
import numpy as np
import pytest
import synthetic
import xarray as xr
from ascents import FORMS

import slsi
from slsi.cli import main


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "ascent").write_bytes(text if isinstance(text, bytes) else text.encode())
        return slsi.read_sounding(tmp_path / "ascent", **options)

    return read


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_air(read, form):
    with warnings.catch_warnings(action="error"):
        sounding = read(FORMS[form])
    assert sounding.surface_pressure == 1e5
    assert sounding.z == pytest.approx(ascents.Z, rel=0.012)  # vapour makes the layers a little deeper
    assert sounding.theta == pytest.approx(ascents.THETA, rel=1e-3)
    assert sounding.vapour == pytest.approx(ascents.GRAMS / 1000, rel=0.01, abs=1e-5)
    assert np.hypot(sounding.u - ascents.U, sounding.v - ascents.V).max() < 0.05


def test_a_table_is_balanced_to_its_own_pressures(read):
    sounding = read(FORMS["csv"])
    air = sounding.balanced(0, 20e3)
    assert 1000 * air.at("exner", sounding.z[:19]) ** 3.5 == pytest.approx(ascents.HPA[:19], rel=2e-3)


def test_gaps_are_filled_and_guesses_are_said(read):
    table = "pres temp rh drct speed\n1000 20 50 270 10\n850 M M 270 30\n700 0 50 nan nan\n100 -60 - - -"
    with pytest.warns(slsi.InputWarning) as caught:
        sounding = read(table)
    said = " ".join(str(each.message) for each in caught)
    assert all(words in said for words in ("in knots", "no humidity", "no wind"))
    assert sounding.u == pytest.approx(np.array([10, 30, 30, 30]) * 1852 / 3600)
    assert sounding.vapour[[0, -1]] == pytest.approx(
        [0.622 * 11.69 / (1000 - 11.69), 0], abs=2e-5
    )  # half of 23.38 hPa


def test_winds_that_have_a_height_but_no_pressure_are_kept(read):
    jet = "30 -9999  -9999   610 -9999 -9999 -9999   270   300\n"
    lost = "30 -9999  -9999 26700 -9999 -9999 -9999    90   159\n"
    with pytest.warns(slsi.InputWarning, match="Ignoring 1 of the rows"):
        sounding = read(FORMS["igra"] + jet + lost)
    assert [sounding.z[1], sounding.u[1]] == pytest.approx([500, 30], rel=0.015)
    table = "p,z (ft),T,u (m/s),v (m/s),rh\n1000,0,20,0,0,50\n,1500,,9,0,\n900,3000,14,0,0,50\n50,,-60,0,0,1"
    assert read(table).u == pytest.approx([0, 9, 0, 0])


@pytest.mark.parametrize(("title", "ground", "usual"), [("rh", 0.8, 100), ("mixing ratio", 0.012, 1000)])
def test_a_humidity_without_a_unit_shows_it_by_its_size(read, title, ground, usual):
    def vapour(scale):
        shares = np.array([1, 0.2, 0.001]) * ground * scale
        rows = "1000,20,0,0,{}\n700,0,0,0,{}\n50,-60,0,0,{}".format(*shares)
        return read(f"p,T,u (m/s),v (m/s),{title}\n{rows}").vapour

    assert vapour(1) == pytest.approx(vapour(usual))
    assert vapour(1)[0] == pytest.approx(0.012, rel=0.02)


@pytest.mark.parametrize(
    ("ground", "words"),
    [
        ("20,15,,", r"no wind .* below \d{3} m"),
        ("20,,5,0", r"no humidity .* below \d{3} m"),
        ("15,20,5,0", "saturation"),
    ],
)
def test_what_is_changed_at_the_ground_is_said(read, ground, words):
    with pytest.warns(slsi.InputWarning, match=words):
        read(f"p,T,Td,u (m/s),v (m/s)\n1000,{ground}\n900,14,10,5,0\n50,-60,-80,5,0")


def test_a_ground_without_a_temperature_is_not_dropped_in_silence(read):
    with pytest.warns(slsi.InputWarning, match="no temperature .* below 900 hPa"):
        read("p,T,Td,u (m/s),v (m/s)\n1000,,15,5,0\n900,14,10,5,0\n500,-10,-30,5,0\n50,-60,-80,5,0")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (FORMS["csv"] + FORMS["csv"].partition("\n")[2], "both falls and rises"),
        ("t,p,T\n0,1000,20\n9,900,14\n20,700,0", "Both 't' and 'T'"),
        ("", "empty"),
        (b"\x1f\x8b\x08\0", "compressed"),
        ("<html>Can't get 72357 Observations</html>", "not a sounding"),
        (2 * FORMS["wyoming"], "holds 2 soundings"),
        (2 * FORMS["igra"], "holds 2 soundings"),
        ("1000 300 14\n", "only the line for the ground"),
        ("100000 300 14\n100 300 14 0 0", "in hPa"),
        ("1000 300 14\n100 300 14 0", "Line 2 .* has 4 numbers"),
        (FORMS["csv"].replace("_C,dew", "_F,dew"), "is in f"),
        (FORMS["own"].replace("(K)", "(C)"), "which no air has"),
        (FORMS["spc"].replace("26.85", "26.8S"), "Line 8 .* '26.8S'"),
        (FORMS["own"] + "1;2\n", "has 2 values"),
        ("p;T\n1000;26,5\n900;20,1\n700;5,0", "decimals with a point"),
        ("pres temp\n1000 20\n", "fewer than three"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_bad_text_is_refused_in_words(read, text, words):
    with pytest.raises(slsi.InputError, match=words):
        read(text)


@pytest.mark.filterwarnings("ignore::slsi.InputWarning")
def test_a_place_and_time_in_a_forecast(read):
    run = slsi.run(
        "baroclinic-wave", resolution=10, levels=20, days=0.5, every="6h", model_levels=True, quiet=True
    )
    run["ta"] = run.ta + np.arange(3)[:, None, None, None]
    column = run.isel(time=1).sel(lat=45, lon=0, method="nearest")
    place = float(column.lat), float(column.lon)
    with pytest.warns(slsi.InputWarning, match="on 2000-01-01.06"):
        sounding = slsi.read_sounding(run, place=place, time="6h")
    air = sounding.balanced(0, 20e3, dry=True)
    assert sounding.surface_pressure == pytest.approx(float(column.ps), abs=20)
    ground, level = float(column.orog), column.sel(lev=0.5, method="nearest")
    z = float(level.zg) - ground
    assert air.at("theta", z) * air.at("exner", z) == pytest.approx(float(level.ta), abs=0.4)
    assert air.at("u", z) == pytest.approx(float(level.ua), abs=0.3)
    for options, words in ({}, "needs a place"), ({"place": place, "time": "1h"}, "one of its 3 times"):
        with pytest.raises(slsi.InputError, match=words):
            slsi.read_sounding(run, **options)
    with pytest.raises(slsi.InputError, match="not a forecast"):
        read(FORMS["spc"], place=place)


def test_the_ground_of_an_input_sounding_takes_the_wind_of_its_first_row(read):
    sounding = read("1000 300 14\n100 301 13 5 -2\n9000 330 1 20 0")
    assert [sounding.z.tolist(), sounding.u.tolist(), sounding.v.tolist()] == [
        [0, 100, 9000],
        [5, 5, 20],
        [-2, -2, 0],
    ]
    assert sounding.theta.tolist() == [300, 301, 330]


def test_a_text_that_is_too_long_is_refused_and_not_cut_short(read, monkeypatch):
    monkeypatch.setattr("slsi.io.reading.soundings.LONGEST_TEXT", len(FORMS["own"]) - 1)
    with pytest.raises(slsi.InputError, match="too long"):
        read(FORMS["own"])


def test_a_row_without_a_pressure_is_placed_by_its_height_and_a_wind_may_be_in_kilometres_an_hour(read):
    rows = "1000,0,20,36,0\n,1000,,-72,0\n810,2000,8,36,0\n700,,0,36,0"
    with pytest.warns(slsi.InputWarning, match="no humidity"):
        sounding = read(f"p,z,T,u (km/h),v (km/h)\n{rows}")
    assert sounding.u == pytest.approx([10, -20, 10, 10])
    assert sounding.z[1] == pytest.approx(sounding.z[2] / 2, rel=0.02)


def test_igra_gives_its_relative_humidity_in_tenths_of_a_per_cent(read):
    """Saturation at 20 °C is at 23.4 hPa."""
    rows = (f"20 -9999 {p:6} -9999B  200B  500 -9999 -9999 -9999" for p in (100000, 90000, 80000))
    with pytest.warns(slsi.InputWarning, match="no wind"):
        sounding = read("\n".join([FORMS["igra"].splitlines()[0], *rows]))
    assert sounding.vapour[0] == pytest.approx(0.622 * 11.7 / (1000 - 11.7), rel=0.005)


@pytest.mark.parametrize(("rows", "said"), [(20, True), (22, False)])
def test_the_last_height_of_a_humidity_is_said_if_it_is_below_20_km(read, rows, said):
    table = zip(ascents.HPA, ascents.KELVIN, [*[0.001] * rows, *["nan"] * (23 - rows)], strict=True)
    text = "p,T,mixr (g/kg),u (m/s),v (m/s)\n" + "".join(f"{p},{t},{r},0,0\n" for p, t, r in table)
    with warnings.catch_warnings(record=True, action="always") as caught:
        read(text)
    heights = [round(int(re.search(r"above (\d+) m", str(x.message))[1]), -3) for x in caught]
    assert heights == [19000] * said


def test_an_analysis_gives_its_last_time_with_its_humidity_as_a_mixing_ratio(coarse):
    with pytest.warns(slsi.InputWarning, match="on 2022-01-02.*only 17 levels"):
        sounding = slsi.read_sounding(coarse, place=(10, 200))
    hus = synthetic.state(10, 200, min(sounding.surface_pressure, 1e5), 1)["hus"]
    assert sounding.vapour[0] == pytest.approx(hus / (1 - hus), rel=0.005)


def test_the_command_takes_a_sounding_with_its_wind_and_will_not_write_over_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "oun.nc").write_text(FORMS["spc"])
    command = "run supercell --sounding oun.nc --size 32km --duration 1min --quiet --overwrite -o"
    assert main([*command.split(), "oun.nc"]) == 2
    assert main([*command.split(), "storm.nc"]) == 0
    start = xr.load_dataset("storm.nc").isel(time=0, x=0, y=0)
    assert start.ua.values == pytest.approx(np.interp(start.z, ascents.Z, ascents.U), abs=0.3)
    assert float(start.frame_v) == pytest.approx(ascents.V[:7].mean(), abs=0.2)


def test_a_table_from_the_top_down_may_not_hold_two_ascents(read):
    heading, _, rows = FORMS["own"].partition("\n")
    with pytest.raises(slsi.InputError, match="both falls and rises"):
        read(f"{heading}\n{rows}{rows}")
    assert read(f"{heading}\n10000;nan;nan;nan;nan\n{rows}").surface_pressure == 1e5


@pytest.mark.parametrize(("grams", "warns"), [(0.05, False), (0.15, True)])
def test_a_tenth_of_a_gram_of_vapour_is_let_pass_in_air_too_cold_to_hold_any(read, grams, warns):
    rows = "".join(f"{p},180,{grams},0,0\n" for p in (1000, 900, 800))
    with warnings.catch_warnings(record=True, action="always") as caught:
        read(f"p,T,mixr (g/kg),u (m/s),v (m/s)\n{rows}")
    assert any("far above saturation" in str(each.message) for each in caught) == warns
