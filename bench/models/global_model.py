"""The long validations of the global model, as in docs/global.md.

python bench/models/global_model.py steps ANALYSIS   as Bates et al. did: steps of 10, 30 and 60 min
python bench/models/global_model.py grids ANALYSIS   stability and mass from 5 to 0.5 degrees, with maps
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import slsi

SIMPLE = {"physics": "drag,convection", "level_spacing": "stretched"}
RUNS = [
    {"resolution": 5},
    {"resolution": 3},
    {"resolution": 3, "numerics": "classic"},
    {"resolution": 2},
    {"resolution": 1, "humidity": "off", **SIMPLE},
    {"resolution": 0.5, "days": 1, **SIMPLE},
]


def global_mean(field: xr.DataArray) -> xr.DataArray:
    return field.astype(float).weighted(np.cos(np.radians(field.lat))).mean(["lat", "lon"])


def steps(analysis: Path, _: Path) -> None:
    print("| scheme | step | day 1 | day 3 | day 5 | day 10 |\n|---|---|---|---|---|---|")
    for scheme in "settls", "bates":
        setting = {"resolution": 2.5, "levels": 16, "days": 10, "every": "1d", "pressure_levels": 500}
        setting |= {"numerics": "classic", "physics": "drag,convection", "filter_span": "6h"}
        short, *longer = (
            slsi.forecast(analysis, scheme=scheme, dt=f"{minutes}min", quiet=True, **setting).zg[:, 0]
            for minutes in (10, 30, 60)
        )
        for minutes, heights in zip((30, 60), longer, strict=True):
            differences = np.sqrt(global_mean((heights - short) ** 2)).values[[1, 3, 5, 10]]
            print(
                f"| `{scheme}` | {minutes} min |",
                " | ".join(f"{x:.1f}" for x in differences),
                "|",
                flush=True,
            )


def grids(analysis: Path, folder: Path) -> None:
    print("| options | drift of mean ps (hPa) | 500 hPa temperature (K) | greatest polar divergence (1/s) |")
    print("|---|---|---|---|")
    for number, options in enumerate(RUNS):
        run = slsi.forecast(
            analysis, **{"days": 10, "every": "1d", "diagnostics": True, "quiet": True} | options
        )
        pressure, temperature = global_mean(run.ps) / 100, run.ta.sel(plev=5e4)
        polar = abs(run.divergence.isel(lat=[0, 1, -2, -1])).max()
        label = ", ".join(f"{name} {value}" for name, value in options.items())
        print(
            f"| {label} | {float(abs(pressure - pressure[0]).max()):.1g} | "
            f"{float(temperature.min()):.0f} to {float(temperature.max()):.0f} | {float(polar):.1g} |",
            flush=True,
        )
        draw(run.isel(time=-1), label, folder / f"grids-{number}.png")


def draw(state: xr.Dataset, title: str, path: Path) -> None:
    """The places where noise shows first: both poles and Tibet."""
    fields = (
        state.psl,
        state.ta.sel(plev=5e4),
        state.vorticity.sel(plev=2.5e4),
        state.divergence.sel(plev=2.5e4),
    )
    figure, axes = plt.subplots(3, 4, figsize=(16, 10), layout="constrained")
    for column, field in zip(axes.T, fields, strict=True):
        for axis, cap in zip(column, (slice(72, 90), slice(-90, -72)), strict=False):
            values = field.sel(lat=cap)
            radius, angle = 90 - abs(values.lat.values[:, None]), np.radians(values.lon.values)
            x, y = radius * np.cos(angle), radius * np.sin(angle)
            figure.colorbar(axis.pcolormesh(x, y, values, shading="gouraud", cmap="RdBu_r"))
            axis.set_title(f"{field.name}, {cap.start}° to {cap.stop}°")
        field.sel(lat=slice(15, 55), lon=slice(60, 120)).plot(ax=column[2], cmap="RdBu_r")
        column[2].set_title("Tibet")
    figure.suptitle(title)
    figure.savefig(path, dpi=80)
    plt.close(figure)


def main() -> None:
    experiments = {"steps": steps, "grids": grids}
    parser = argparse.ArgumentParser(description="Validate the global model on a real analysis.")
    parser.add_argument("experiment", choices=experiments)
    parser.add_argument("analysis", type=Path)
    parser.add_argument("--folder", type=Path, default=Path(), help="for the maps")
    arguments = parser.parse_args()
    experiments[arguments.experiment](arguments.analysis, arguments.folder)


if __name__ == "__main__":
    main()
