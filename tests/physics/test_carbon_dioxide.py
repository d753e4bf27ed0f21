"""Carbon dioxide that changes in time."""

from pathlib import Path

import cftime
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import slsi
from slsi.cli import main
from slsi.physics.carbon_dioxide import amount_of_co2, parse_co2

COLUMN = {"levels": 10, "every": "1d", "variables": ["co2_ppm", "rlut"], "quiet": True}


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_form_gives_the_same_series():
    Path("years.csv").write_text("# a comment\nyear,mean,unc\n1959,315.98,0.12\n1960,316.91,0.12\n")
    forms = "years.csv", "1959:315.98,1960:316.91", {1959: 315.98, 1960: 316.91}
    for form in (*forms, np.array([[1959, 315.98], [1960, 316.91]])):
        assert parse_co2(form) == ((1959, 315.98), (1960, 316.91))
    Path("months.txt").write_text(" 1958  3  1958.2027  315.71 -1\n 1958  4  1958.2877  317.45 -1\n")
    assert parse_co2(Path("months.txt")) == ((1958.2027, 315.71), (1958.2877, 317.45))
    assert parse_co2("280") == parse_co2(np.float32(280)) == 280


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        ("2000:300", "two or more"), ("2001:300,2000:310", "increase"), ("absent.csv", "can be read"),
        ({2000: 3e-4, 2001: 4e-4}, "give ppm"), ({2000: -99.99, 2001: 300}, "from 0"), ([300, 400], "pairs"),
        ("1999-06-01:300,2000-06-01:400", "years and not dates"),
    ],
)  # fmt: skip
def test_a_bad_series_is_refused(value, reason):
    with pytest.raises(slsi.InputError, match=reason):
        slsi.physics.Radiation(co2=value)


@given(st.text("0123456789.,:-# \nan", max_size=30))
def test_any_table_is_read_or_refused(text):
    Path("table.txt").write_text(text)
    for value in text, "table.txt":
        try:
            assert np.isfinite(parse_co2(value)).all()
        except ValueError as error:
            assert any(word in str(error) for word in ("give", "series", "year"))


def test_one_per_cent_doubles_in_seventy_years_and_a_year_stands_for_its_middle():
    july = cftime.datetime(2001, 7, 1, calendar="360_day")
    assert amount_of_co2(280, 1, july, 69.6607 * 360 * 86400) == pytest.approx(560)
    assert amount_of_co2(((2000, 300), (2002, 400)), 0, july, 0) == pytest.approx(350)


@pytest.mark.parametrize(
    ("inside", "outside", "ppm"), [((2000, 1, 1), (1999, 12, 30), 300), ((2003, 1, 1), (2003, 1, 2), 400)]
)
def test_a_series_of_whole_years_serves_just_those_years(inside, outside, ppm):
    series = (2000, 300), (2002, 400)
    assert amount_of_co2(series, 0, cftime.datetime(*inside, calendar="360_day"), 0) == ppm
    with pytest.raises(slsi.InputError, match="runs from 2000 to 2002"):
        amount_of_co2(series, 0, cftime.datetime(*outside, calendar="360_day"), 0)


def test_a_file_that_is_too_long_is_refused_and_not_cut_short(monkeypatch):
    Path("co2.txt").write_text("2000 370\n2001 372\n")
    monkeypatch.setattr("slsi.physics.carbon_dioxide.LONGEST_FILE", 17)
    with pytest.raises(ValueError, match="give a text file"):
        parse_co2("co2.txt")


def test_the_radiation_follows_the_series_and_resumes_without_its_file():
    Path("step.txt").write_text("2000.001 300\n2000.004 300\n2000.0041 1200\n2001 1200\n")
    whole, fixed = (slsi.run("single-column", days=3, co2=co2, **COLUMN) for co2 in ("step.txt", 300))
    assert whole.co2_ppm.values.tolist() == [300, 300, 1200, 1200]
    assert whole.rlut[1] == fixed.rlut[1]
    assert whole.rlut[2] < fixed.rlut[2] - 1
    slsi.run(
        "single-column", days=1, co2="step.txt", output="out.nc", checkpoint="saved.nc", **COLUMN
    ).close()
    Path("step.txt").unlink()
    xr.testing.assert_equal(slsi.resume("saved.nc", days=3, quiet=True), whole)


def test_growth_counts_from_the_first_start_and_warns_on_leaving_the_fit():
    flags = "--co2 2230 --co2-growth 100 --levels 10 --variables co2_ppm --checkpoint saved.nc -o out.nc -q"
    assert main(["run", "single-column", "--days", "2", *flags.split()]) == 0
    with pytest.warns(slsi.InputWarning, match="extrapolation") as caught:
        run = slsi.resume("saved.nc", days=5, quiet=True)
    assert len(caught) == 1
    assert run.co2_ppm[-1] == pytest.approx(2230 * 2 ** (5 / 365.2425), rel=3e-4)  # three hours' growth


def test_a_run_beyond_the_series_is_refused_before_it_starts():
    with pytest.raises(slsi.InputError, match="from 1990 to 2000, and the run needs it in 2001"):
        slsi.run("aquaplanet", co2="1990:354,2000:369", days=400, resolution=20, levels=8, quiet=True)


def test_growth_beyond_the_limit_is_refused_before_the_run_starts():
    with pytest.raises(slsi.InputError, match="beyond 10000 ppm by 2008"):  # it would get there in 2004
        slsi.run("single-column", co2_growth=100, days=3000, **COLUMN)


@pytest.mark.parametrize(
    "text",
    [
        "year;ppm\n1959;315,98\n2020;414,21",
        '"1959","315.98"\n"2020","414.21"',
        "1959 315,98 a\n2020 414,21 b",
    ],
)
def test_a_table_of_co2_from_a_spreadsheet(text, tmp_path):
    (tmp_path / "co2.csv").write_text(text)
    assert parse_co2(tmp_path / "co2.csv") == ((1959, 315.98), (2020, 414.21))
    (tmp_path / "co2.csv").write_text("ppm,year\n315.98,1959\n414.21,2020")
    with pytest.raises(ValueError, match="put the years first"):
        parse_co2(tmp_path / "co2.csv")


@pytest.mark.parametrize(("case", "grid"), [("single-column", {}), ("density-current", {"mesh": "800m"})])
def test_every_model_with_physics_asks_first_whether_its_data_last(case, grid):
    class Brief(slsi.Process):
        def require_period(self, first, last):
            raise slsi.InputError(f"{round((last - first).total_seconds() / 60)} minutes are too long.")

        def __call__(self, air):
            return {}

    with pytest.raises(slsi.InputError, match="60 minutes are too long"):
        slsi.run(case, physics=[Brief()], duration="1h", quiet=True, **grid)
