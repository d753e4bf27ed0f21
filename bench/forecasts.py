"""Whole runs with default settings, from command to file, beside those of a released build.

    python bench/forecasts.py ANALYSIS --release PYTHON [--rounds 3] [--only 1deg,region]

PYTHON is an interpreter that imports the release. The two builds take turns. Besides the times it gives that
outside the steps, in days of stepping, and the peak memory for each cell of a global grid. It needs Unix.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

LEVELS = 26


class Run(NamedTuple):
    words: str
    days: float
    resolution: float | None = None
    is_long: bool = False
    """Whether it is timed only once."""


RUNS = {
    "2deg": Run("forecast {analysis}", 10, 2),
    "1deg": Run("forecast {analysis}", 1, 1),
    "0.5deg": Run("forecast {analysis}", 0.25, 0.5, is_long=True),
    "region": Run("regional {analysis} --center 45N,10E --size 2000km --mesh 25km", 1),
    "earth": Run("run earth", 366, is_long=True),
}


class Cost(NamedTuple):
    wall: float
    stepping: float
    peak: float


def measure(python: str, run: Run, analysis: Path, threads: int) -> Cost:
    """Run one command. This process imports nothing large, since a child's peak starts from its parent's."""
    words = [word.format(analysis=analysis) for word in run.words.split()]
    words += ["--resolution", str(run.resolution)] if run.resolution else []
    with tempfile.TemporaryDirectory() as folder:
        output = str(Path(folder, "out.nc"))
        words += ["--days", str(run.days), "--threads", str(threads), "--quiet", "-o", output]
        began = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen([python, "-m", "slsi", *words], cwd=folder).pid, 0)
        wall = time.perf_counter() - began
        if status:
            sys.exit(f"{python} -m slsi {' '.join(words)} failed.")
        read = "import sys, netCDF4; print(netCDF4.Dataset(sys.argv[1]).stepping_seconds)"
        stepping = float(subprocess.check_output([sys.executable, "-c", read, output]))
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(wall, stepping, peak)


def row(name: str, costs: list[Cost], released: list[Cost]) -> str:
    """The medians over the rounds. Ratios are taken within each round."""
    run, median, pairs = RUNS[name], statistics.median, list(zip(costs, released, strict=True))
    peak = max(each.peak for each in costs)
    cells = [
        f"{median(each.wall for each in costs):.1f}",
        f"{median(own.wall / other.wall for own, other in pairs):.2f}",
        f"{median(run.days * (each.wall / each.stepping - 1) for each in costs):.2f}",
        f"{peak / 1e6:.0f}",
        f"{peak / (2 * (180 / run.resolution) ** 2 * LEVELS):.0f}" if run.resolution else "",
    ]
    return f"| {name} | {run.days:g} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("analysis", type=Path, help="a global analysis")
    parser.add_argument("--release", required=True, help="the Python of the released build")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--only", default=",".join(RUNS), help="some of %(default)s")
    arguments = parser.parse_args()
    if unknown := set(names := arguments.only.split(",")) - RUNS.keys():
        parser.error(f"There is no run {min(unknown)}. Choose from {', '.join(RUNS)}.")
    if arguments.rounds < 1:
        parser.error("Give at least one round.")
    release = str(Path(arguments.release).absolute()) if os.sep in arguments.release else arguments.release
    builds = {"release": release, "this": sys.executable}
    header = "run, days, seconds, of the release's, days outside the steps, peak memory (MB), bytes per cell"
    print(f"| {header.replace(', ', ' | ')} |\n{'| --- ' * 7}|")
    for name in names:
        costs: dict[str, list[Cost]] = {build: [] for build in builds}
        for _ in range(1 if RUNS[name].is_long else arguments.rounds):
            for build, python in builds.items():
                costs[build].append(
                    measure(python, RUNS[name], arguments.analysis.resolve(), arguments.threads)
                )
        print(row(name, costs["this"], costs["release"]), flush=True)


if __name__ == "__main__":
    main()
