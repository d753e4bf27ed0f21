"""Run the commands of the tutorial and the gallery, and keep the pictures that those pages show.

python tools/draw_gallery.py [FOLDER]

Runs that FOLDER already holds are not repeated. The pictures are reduced to 128 colours, to keep them small.
"""

import contextlib
import re
import shlex
import sys
import tempfile
from pathlib import Path

from PIL import Image

from slsi.cli import main

DOCS = Path(__file__).parents[1] / "docs"


def keep(picture: Path, name: str) -> None:
    """Put a picture among the manual's, under this name."""
    reduced = Image.open(picture).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    reduced.save(DOCS / "images" / name, optimize=True)


def draw(page: Path) -> None:
    text = page.read_text("utf-8")
    for command in re.findall(r"^\$ slsi ((?:run|plot) .* -o \S+\.(?:nc|png))$", text, re.MULTILINE):
        arguments = shlex.split(command)
        output = Path(arguments[-1])
        is_picture = output.suffix == ".png"
        if is_picture:
            arguments += ["--dpi", "90", "--overwrite"]
        if (is_picture or not output.exists()) and main(arguments) != 0:
            sys.exit(f"slsi {command} failed.")
        if f"images/{output}" in text:
            keep(output, output.name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(sys.argv[1] if sys.argv[1:] else scratch):
        draw(DOCS / "tutorial.md")
        draw(DOCS / "gallery.md")
