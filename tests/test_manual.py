"""Every example, and every `python` and `console` block of the README and the manual, runs at toy size."""

import dataclasses
import re
import runpy
import shlex
from pathlib import Path

import pytest
import synthetic

import slsi
from slsi.cli import main
from slsi.models.base import Model

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture
def toy_size(tmp_path, monkeypatch):
    """A folder that holds analysis.nc, in which models shrink to coarse grids."""
    synthetic.analysis().to_netcdf(tmp_path / "analysis.nc")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    build = Model.__init__

    def shrink(self, **options):
        build(self, **options)
        smaller = {"resolution": (max, 10.0), "truncation": (min, 21), "mesh": (max, 120e3)}
        for name, (choose, bound) in smaller.items():
            if getattr(self.options, name, None):
                value = choose(getattr(self.options, name), bound)
                self.options = dataclasses.replace(self.options, **{name: value})

    monkeypatch.setattr(Model, "__init__", shrink)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_page(page, toy_size):
    names = {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        commands = re.findall(r"^\$ slsi (.*)", code.replace("\\\n", " "), re.MULTILINE)
        assert commands, f"a console block of {page.name} has no slsi command"
        for command in commands:
            assert main(shlex.split(command, comments=True)) == 0, command


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example(example, toy_size, capsys):
    runpy.run_path(example, run_name="__main__")
    assert capsys.readouterr().out


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in slsi.__all__ if f"slsi.{name}" not in page] == []
    assert all(getattr(slsi, name) for name in slsi.__all__)
