"""Follow the recipes that start from an analysis, and keep the pictures that their pages show.

    python tools/draw_recipes.py MARCH SEPTEMBER [FOLDER]

MARCH and SEPTEMBER are the GFS analyses of 22 March 2017 at 00 UTC and of 12 September 2015 at 18 UTC. They
take the place of the pages' downloads and of their `analysis.nc`. Any FOLDER keeps the runs.
"""

import argparse
import contextlib
import re
import shlex
import sys
import tempfile
from pathlib import Path

from draw_gallery import DOCS, keep

from slsi.cli import main

RECIPES = {
    "forecast": ("march", "forecast.png", "forecast.png"),
    "briefing": ("september", "sounding.png", "sounding.png"),
    "regional": ("march", "valley.png", "regional-valley.png"),
    "plumes": ("september", "plume.png", "plume.png"),
    "metpy": ("march", "metpy.png", "metpy.png"),
    "sensitivity": ("march", "storm.png", "sensitivity.png"),
}
"""For each page, its analysis, the file that the recipe draws, and that picture's name in the manual."""


def follow(page: str, analysis: Path, picture: Path) -> None:
    """Run a page's blocks of commands and of Python in turn, until one of them has drawn the picture."""
    text = (DOCS / f"{page}.md").read_text("utf-8").replace("\\\n", "")
    picture.unlink(missing_ok=True)
    for language, block in re.findall(r"```(console|python)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(block.replace('"analysis.nc"', repr(str(analysis))), {})
        for command in re.findall(r"^\$ slsi (.*)$", block, re.MULTILINE):
            words = shlex.split(command.replace("--fetch gfs", "analysis.nc"))
            words = [str(analysis) if word == "analysis.nc" else word for word in words]
            if main([*words, "--overwrite", *["--dpi", "100"] * (words[0] == "plot")]) != 0:
                sys.exit(f"slsi {command} failed.")
        if picture.exists():
            return


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name in "march", "september":
        parser.add_argument(name, type=lambda path: Path(path).resolve())
    parser.add_argument("folder", nargs="?")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(arguments.folder or scratch):
        for page, (analysis, drawn, shown) in RECIPES.items():
            follow(page, getattr(arguments, analysis), Path(drawn))
            keep(Path(drawn), shown)
