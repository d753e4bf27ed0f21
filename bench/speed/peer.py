"""Time to a given error on the baroclinic wave, beside Dinosaur."""

import statistics
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from scipy.interpolate import RectBivariateSpline

from slsi.options import show_duration
from speed.timing import in_turn, ratios, spread, step_time, table, wave

SCRIPT = Path(__file__).parent.parent / "wave_dinosaur.py"
STEPS = {42: (40, 60, 90, 120), 85: (45, 60)}  # minutes
RIVALS = {2.0: 42, 1.25: 85}  # the resolution that is set against each truncation
RESOLUTIONS = 4.0, 3.0, 2.5, 2.0, 1.5, 1.25, 1.0


class Result(NamedTuple):
    name: str
    dt: float
    error: float
    day_times: list[float]


class Dinosaur:
    def __init__(self, python: str, folder: Path) -> None:
        self.command, self.folder, self.versions = [python, str(SCRIPT)], folder, ""

    def solution(self, truncation: int, minutes: int) -> Any:
        """Day 9, or None if the run is unstable. Either answer is kept in the folder."""
        path = self.folder / f"T{truncation}-{minutes}.npz"
        if not path.exists() and not path.with_suffix(".unstable").exists():
            run = subprocess.run([*self.command, "solve", str(truncation), str(minutes), path])
            path.with_suffix(".unstable").touch() if run.returncode == 3 else run.check_returncode()
        return np.load(path) if path.exists() else None

    @contextmanager
    def stepping(self, *arguments: object) -> Iterator[Any]:
        """A function that takes some steps in a waiting process and returns the seconds for each."""
        command = [*self.command, "time", *map(str, arguments)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
            assert process.stdin and process.stdout
            self.versions = process.stdout.readline().strip()

            def advance(steps: int) -> float:
                print(steps, file=process.stdin, flush=True)
                return float(process.stdout.readline())

            yield advance


def error(field: Mapping[str, Any], reference: Mapping[str, Any]) -> float:
    """The area-weighted RMS difference in hPa, on the reference's grid."""
    lon, ps = np.asarray(field["lon"]), np.asarray(field["ps"])
    spline = RectBivariateSpline(field["lat"], np.r_[lon - 360, lon, lon + 360], np.tile(ps, 3))
    difference = spline(reference["lat"], reference["lon"]) - np.asarray(reference["ps"])
    return (
        float(np.sqrt(np.average((difference**2).mean(axis=1), weights=np.cos(np.radians(reference["lat"])))))
        / 100
    )


def own_run(resolution: float, reference: Mapping[str, Any], each_day: Any = lambda: None) -> Result:
    model, day_times = wave(resolution=resolution), []
    steps = round(86400 / model.dt)
    for day in range(9):
        day_times.append(steps * step_time(model, steps - 2 * (day == 0)))
        each_day()
    final = {"lat": model.grid.lat, "lon": model.grid.lon, "ps": model.fields()["ps"].data}
    return Result(f"slsi {resolution:g}°", model.dt, error(final, reference), day_times)


def race(resolution: float, dinosaur: Dinosaur, reference: Mapping[str, Any]) -> tuple[Result, list[Result]]:
    """After each of our days Dinosaur takes some steps, whose cost does not depend on their length."""
    truncation, step_times = RIVALS[resolution], []
    solutions = {minutes: dinosaur.solution(truncation, minutes) for minutes in STEPS[truncation]}
    with dinosaur.stepping(truncation, STEPS[truncation][0]) as advance:
        ours = own_run(resolution, reference, lambda: step_times.append(advance(340 // truncation)))
    name = f"Dinosaur T{truncation}"
    return ours, [
        Result(name, 60 * minutes, error(solution, reference), [1440 / minutes * t for t in step_times])
        for minutes, solution in solutions.items()
        if solution is not None
    ]


def compare(dinosaur: Dinosaur, reference_file: Path | None, picture: Path) -> dict[str, str]:
    reference = xr.load_dataset(reference_file).sel(day=9) if reference_file else dinosaur.solution(170, 12)
    races = {resolution: race(resolution, dinosaur, reference) for resolution in RIVALS}
    ours = [races[value][0] if value in races else own_run(value, reference) for value in RESOLUTIONS]
    theirs = [results for _, results in races.values()]

    figure, axis = plt.subplots(figsize=(6.4, 4.2), layout="constrained")
    for results in ours, *theirs:
        points = [(statistics.median(result.day_times), result.error) for result in results]
        axis.loglog(*zip(*points, strict=True), "o-", label="slsi" if results is ours else results[0].name)
        for result, point in zip(results, points, strict=True):
            text = result.name.split()[1] if results is ours else f"{result.dt / 60:g} min"
            axis.annotate(text, point, xytext=(2, 6), textcoords="offset points", fontsize=8)
    axis.set(xlabel="seconds per simulated day, two cores", ylabel="day-9 surface pressure error (hPa)")
    axis.set_yticks([0.2, 0.3, 0.5, 1, 2], ["0.2", "0.3", "0.5", "1", "2"], minor=False)
    axis.tick_params(axis="y", which="minor", labelleft=False)
    axis.grid(alpha=0.3)
    axis.legend()
    figure.savefig(picture, dpi=110)

    model = wave(grown=True, resolution=180 / 128, dt="60min")
    with dinosaur.stepping(85, 60, "--lagrangian") as advance:
        fast, slow = zip(*[(in_turn([model], 1, 1.0)[0][0], advance(1)) for _ in range(7)], strict=True)
    rows = [
        [r.name, show_duration(r.dt), f"{r.error:.3f}", spread(r.day_times)] for r in chain(ours, *theirs)
    ]
    gains = [
        [f"{a.name} against {b.name} with {b.dt / 60:g} min steps", spread(ratios(b.day_times, a.day_times))]
        for a, results in races.values()
        for b in results
    ]
    label = f"a semi-Lagrangian step on 256×128×26: {spread(fast, 1e3)} against {spread(slow, 1e3)} ms"
    return {
        "errors": table(["model", "step", "day-9 error (hPa)", "seconds per day"], rows),
        "gains": table(["comparison", "times faster"], [*gains, [label, spread(ratios(slow, fast))]]),
        "peer_versions": dinosaur.versions,
    }
