"""The examples and the code blocks of the manual run at toy size, and its citations are complete."""

import calendar
import dataclasses
import pkgutil
import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest
import synthetic
import xarray as xr

import slsi
from slsi.cli import main
from slsi.io.fetching.downloads import SOURCES
from slsi.io.fetching.sources import Mirror
from slsi.models.base import Model
from slsi.plots import views
from slsi.plots.pages import Page

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NAME = r"(?:van den )?[A-ZŠ][^\W\d]*[^\W\dA-Z]"
CITATION = re.compile(rf"\b({NAME}(?:(?:, | and ){NAME})*)(?: et al\.)?(?:'s)? \(?((?:19|20)\d\d)\b(?!-)")
SHORTENED = {
    "learned_correction": "--days 8 --updates 4 --plot errors.png",
    "storm_sensitivity": "--duration 6h",
    "variational_assimilation": "--spin-up 4 --iterations 2 --plot errors.png",
}
"""The arguments that make a long example short."""


@pytest.fixture
def toy_size(tmp_path, monkeypatch, server):
    """A folder that holds analysis.nc, in which models and pictures shrink and downloads come from a mock."""
    for source in SOURCES.values():
        monkeypatch.setattr(source, "mirrors", (Mirror(server.url),))
    synthetic.analysis().to_netcdf(tmp_path / "analysis.nc")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr(views, "DENSITY", 20)  # of the points at which maps are contoured
    build, blank = Model.__init__, Page.blank
    monkeypatch.setattr(Page, "blank", lambda dpi: blank(30))

    def shrink(self, **options):
        build(self, **options)
        coarsest = min(120e3, *(side / 25 for side in getattr(self.options, "size", [3e6])))
        smaller = {"resolution": (max, 15.0), "truncation": (min, 21), "mesh": (max, coarsest)}
        for name, (choose, bound) in smaller.items():
            if getattr(self.options, name, None):
                value = choose(getattr(self.options, name), bound)
                self.options = dataclasses.replace(self.options, **{name: value})

    monkeypatch.setattr(Model, "__init__", shrink)


def skip_without_torch(path):
    """PyTorch is gigabytes, so the extra `test` leaves it out."""
    if "import torch" in path.read_text("utf-8"):
        pytest.importorskip("torch")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_page(page, toy_size, server):
    skip_without_torch(page)
    names = {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        commands = re.findall(r"^\$ slsi (.*)", code.replace("\\\n", " "), re.MULTILINE)
        assert commands, f"a console block of {page.name} has no slsi command"
        for command in commands:
            words = shlex.split(command, comments=True)
            assert main(words + ["--server", server.url] * bool(SOURCES.keys() & words)) == 0, command


def test_the_long_experiments_are_read_rightly(toy_size):
    """The `py` blocks read runs of many years, so made-up files with known answers stand in for those."""
    months = xr.date_range("2010-01-01", periods=120, freq="MS") + np.timedelta64(15, "D")
    zero = xr.DataArray(np.zeros((120, 2, 2)), {"time": months, "lat": [-30, 30], "lon": [0, 180]})
    seasons, warming = zero + zero.time.dt.month, zero + 2.5 * (1 - 0.7 ** (zero.time.dt.year - 2009))
    control = xr.Dataset(
        {"tas": 280 + seasons, "rsdt": 340 + seasons, "rsut": 100 + zero, "rlut": 240 + zero}
    )
    control.to_netcdf("control.nc")
    doubled = control.assign(tas=control.tas + warming, rsut=control.rsut - 1)
    doubled.assign(rlut=control.rlut - 3 + 1.6 * warming).to_netcdf("doubled.nc")
    ((seasons + (zero.time.dt.year == 2016)) / 86400).to_dataset(name="pr").to_netcdf("observed.nc")
    page, names = (ROOT / "docs" / "experiments.md").read_text("utf-8"), {}
    for code in re.findall(r"^```py\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        exec(code, names)
    assert (names["forcing"], names["slope"]) == pytest.approx((4, -1.6))
    assert names["winter"].values == pytest.approx(np.full((2, 2), 2 / 3 - 0.1))


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example(example, toy_size, capsys, monkeypatch):
    skip_without_torch(example)
    monkeypatch.setattr("sys.argv", [example.name, *SHORTENED.get(example.stem, "").split()])
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out


def citations(path):
    """The names and the year of each citation in a file, whose lines may be broken anywhere."""
    text = re.sub(r"\s*\n\s*(# )?", " ", path.read_text("utf-8"))
    found = [(re.split(", | and ", names), year) for names, year in CITATION.findall(text)]
    return [(names, year) for names, year in found if names[-1] not in calendar.month_name]


def test_every_citation_is_in_the_bibliography():
    entries = {(names[0], year) for names, year in citations(ROOT / "docs" / "bibliography.md")}
    source = [path for path in ROOT.glob("src/**/*") if path.suffix in (".py", ".pyx", ".pxd")]
    cited = [(path.name, *citation) for path in PAGES + source for citation in citations(path)]
    assert ("method.md", ["Staniforth", "Côté"], "1991") in cited
    # A word before the first author, as in "In Europe, Davies (1976)", can pass for another name.
    assert [each for each in cited if not any((name, each[2]) in entries for name in each[1])] == []


def test_the_citation_file_agrees_with_the_bibliography():
    titles = re.findall(r'^    title: "?(.*?)"?$', (ROOT / "CITATION.cff").read_text("utf-8"), re.MULTILINE)
    bibliography = (ROOT / "docs" / "bibliography.md").read_text("utf-8")
    assert titles
    assert [title for title in titles if title not in bibliography] == []


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs" / "docstrings.md").read_text("utf-8")
    assert [name for name in slsi.__all__ if f"::: slsi.{name}\n" not in page] == []


def test_every_public_call_has_a_docstring():
    page = (ROOT / "docs" / "docstrings.md").read_text("utf-8")
    for name, members in re.findall(
        r"^::: (\S+)(?:\n +options:[^\[}]*members: \[(.*)\])?", page, re.MULTILINE
    ):
        owner = pkgutil.resolve_name(name)
        names = members.split(", ") if members else getattr(owner, "__all__", [])
        for item in owner, *(getattr(owner, member, None) for member in names):
            assert not callable(item) or item.__doc__, item


def test_the_api_page_is_up_to_date():
    made = runpy.run_path(str(ROOT / "tools" / "make_api.py"))["page"]()
    assert (ROOT / "docs" / "api.md").read_text("utf-8") == made, "run tools/make_api.py"
