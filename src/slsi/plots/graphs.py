"""Zonal means, time series and spectra."""

import textwrap
from dataclasses import replace
from typing import Any

import numpy as np
import xarray
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from slsi.plots.geography import latitude_label
from slsi.plots.pages import name_panel, panels, plain_number, quieten
from slsi.plots.scene import Scene
from slsi.plots.styles import (
    GREY,
    GROUND,
    INK,
    LINE,
    colour_bar,
    describe,
    draw_runs,
    extremes,
    round_levels,
    shading,
    show_units,
    style_of,
)
from slsi.plots.vertical import pressure_axis
from slsi.support.errors import InputError
from slsi.support.options import DAY, HOUR
from slsi.verification.outputs import FIXED, maps_of
from slsi.verification.spectra import kinetic_energy_spectrum

SPIN_UP = 200 * DAY  # what Held and Suarez (1994) leave out of their means
CONSERVED = ("mass", "energy", "angular_momentum", "enstrophy", "mean_pv")


def zonal_mean(figure: Figure, scene: Scene) -> None:
    """Draw zonal means as sections by latitude and height, or as curves for variables without levels."""
    options = scene.options
    if not {"lat", "lon"} <= set(scene.dataset.dims):
        raise InputError(
            f"Zonal means need rows of latitude, which {scene.origin} lacks. Choose another kind."
        )
    if scene.case == "held-suarez" and options.time is None and not (options.span or scene.frames):
        scene = replace(scene, shown=scene.indices_within([min(SPIN_UP, scene.seconds[-1] / 2)]))
    usual = [name for name in ("ua", "ta", "h") if name in scene.dataset]
    usual = usual or [name for name in maps_of(scene.dataset) if name not in FIXED][:1] or ["ua"]
    names = [options.variable] if options.variable else usual[: 1 if scene.axes else None]
    words = [describe(scene.variable(name), options.level and scene.level(name, 0)) for name in names]
    size, count = (7 if len(names) == 1 else 10.5, 5.4), len(names)
    row = panels(figure, scene, f"Zonal-mean {' and '.join(words)}", size, count, columns=count)
    for axes, name, label in zip(row, names, words, strict=True):
        if name != names[0]:  # the options for colours are meant for the first
            scene = replace(scene, options=replace(options, range=None, colormap=None))
        _zonal_panel(figure, axes, scene, name, label)


def _zonal_panel(figure: Figure, axes: Any, scene: Scene, name: str, words: str) -> None:
    variable, lat = scene.variable(name), scene.dataset["lat"].values
    if "lon" not in variable.dims:
        raise InputError(f"The variable {name} of {scene.origin} is not a map. Try --kind series.")
    style, level = style_of(scene, variable), scene.options.level and scene.level(name, 0)

    def mean(each: Scene) -> np.ndarray:
        return style.convert(each.once((name, *each.shown), lambda: each.read(name, level).mean("lon")))

    ticks = [
        tick
        for tick in range(-90, 91, 30 if np.ptp(lat) > 90 else 10)
        if lat.min() - 5 <= tick <= lat.max() + 5
    ]
    axes.set_xticks(ticks, map(latitude_label, ticks))
    vertical = next((dim for dim in ("plev", "lev") if scene.dataset.sizes.get(dim, 0) > 1), None)
    if level or vertical not in variable.dims:
        axes.plot(lat, mean(scene).ravel(), color=LINE, linewidth=2)
        if not scene.frames and scene.seconds[0] == 0 and scene.shown[-1]:
            axes.plot(
                lat, mean(replace(scene, shown=[0])).ravel(), "--", color=GREY, linewidth=1, label="start"
            )
            axes.legend()
        if scene.frames or scene.options.range:
            axes.set_ylim(scene.options.range or round_levels(*extremes(scene, mean), 10)[[0, -1]])
        axes.set(ylabel=style.label(words), xlim=(lat.min(), lat.max()))
        return quieten(axes)
    heights = scene.dataset[vertical].values / (100 if vertical == "plev" else 1)
    scale = scene.once(("section", name), lambda: shading(scene, style, mean))
    levels = round_levels(scale["levels"][0], scale["levels"][-1], 24)
    surface, label = (
        (1000 * scene.bars, "pressure (hPa)")
        if vertical == "plev"
        else (
            1,
            "sigma where ps is 1000 hPa"
            if "hybrid" in scene.dataset[vertical].attrs.get("standard_name", "")
            else "sigma",
        )
    )
    pressure_axis(axes, heights.max(), heights.min(), surface, label)
    shaded = axes.contourf(lat, heights, mean(scene), **scale | {"levels": levels})
    colour_bar(figure, shaded, style.label(words), ax=axes, aspect=35)
    if vertical == "plev" and scene.is_real and "ps" in scene.dataset:
        ground = scene.read("ps").max("lon") / 100
        axes.fill_between(lat, ground, 1100 * scene.bars, color=GROUND, linewidth=0, zorder=5)
    if np.ptp(mean(scene)) > levels[1] - levels[0]:
        lines = axes.contour(lat, heights, mean(scene), levels, colors=INK, linewidths=0.5)
        axes.clabel(
            lines, levels[np.round(levels / (levels[1] - levels[0])) % 2 == 0], fontsize=7.5, fmt="%g"
        )


def _area_mean(maps: xarray.DataArray) -> xarray.DataArray:
    areas = xarray.DataArray(np.cos(np.radians(maps["lat"].values)), dims="lat")
    mean = maps.weighted(areas).mean(["lat", "lon"])
    return mean.assign_attrs(maps.attrs, long_name=f"area mean of {describe(maps)}")


def series(figure: Figure, scene: Scene) -> None:
    """Draw the model's totals, or a map's mean, against time. Conserved totals are shown as changes."""
    options, dataset = scene.options, scene.dataset
    if options.variable and set(scene.variable(options.variable).dims) - {"member"} == {"time", "lat", "lon"}:
        dataset = dataset.assign({options.variable: _area_mean(scene.variable(options.variable))})
    names = [str(name) for name, item in dataset.items() if set(item.dims) - {"member"} == {"time"}]
    if options.variable and scene.variable(options.variable).name not in names:
        cure = f"Choose from {', '.join(names)}." if names else "Leave out --kind."
        raise InputError(f"The variable {options.variable} is not one number at each time. {cure}")
    if not names:
        raise InputError(f"There are no time series in {scene.origin}. Leave out --kind.")
    if scene.frames or options.time is not None:
        raise InputError("A time series shows many times in one picture. Use --span, and a .png or .pdf.")
    usual = [name for name in names if not name.endswith(("_l1_error", "_linf_error"))] or names
    names, times = [options.variable] if options.variable else usual, scene.indices_within(options.span)
    unit, word = (DAY, "days") if scene.seconds[-1] >= 2 * DAY else (HOUR, "hours")
    columns = 1 + (len(names) > 3)
    size = 5 + 3 * columns, 1.4 + max(1.9 * -(-len(names) // columns), 3)
    listed = " and ".join(names) if len(names) < 3 else "totals and extremes"
    graphs = panels(figure, scene, f"Time series of {listed}", size, len(names), columns=columns, when="")
    for place, (axes, name) in enumerate(zip(graphs, names, strict=True)):
        values, label = dataset[name].transpose("time", ...).values, show_units(dataset[name])
        if name in CONSERVED and values[0].all():
            axes.set_title(f"from {np.mean(values[0]):.5g} {label}", loc="right", size=8.5, color=GREY)
            values, label = values / values[0] - 1, "relative change"
        look: dict[str, Any] = {"linewidth": 1, "alpha": 0.7} if values.ndim > 1 else {"linewidth": 1.8}
        if scene.runs and values.ndim > 1:
            draw_runs(axes, scene, scene.seconds[times] / unit, values[times])
        else:
            axes.plot(
                scene.seconds[times] / unit, values[times], color=LINE, marker="." * (len(times) < 3), **look
            )
        name_panel(axes, scene, textwrap.fill(describe(dataset[name]), 80 // columns, max_lines=2))
        axes.set(ylabel=label, xlabel=word if place >= len(names) - columns else "")
        axes.yaxis.set_major_formatter(plain_number)
        axes.margins(x=0)
        quieten(axes)
    if scene.runs and graphs[0].get_legend_handles_labels()[0]:
        graphs[0].legend(fontsize=8)


def spectrum(figure: Figure, scene: Scene) -> None:
    """Draw kinetic energy by wavelength, beside the atmosphere's slopes (Nastrom and Gage 1985)."""
    if scene.options.variable:
        raise InputError("A spectrum is that of the kinetic energy. Leave out --variable.")
    level = scene.level("wind", 250)

    def energy(indices: Any) -> Any:
        """The mean of the spectra, which is more than the spectrum of the mean wind."""
        spectra = []
        for index in indices:
            instant = replace(scene, shown=[index])
            winds = {name: instant.read(name, level, by_member=True) for name in ("ua", "va")}
            each = kinetic_energy_spectrum(xarray.Dataset(winds, attrs=scene.dataset.attrs))
            spectra.append(each.mean([dim for dim in each.dims if dim != "wavenumber"]))
        return spectra[0].copy(data=np.mean(spectra, axis=0))[1:]

    title = "Kinetic-energy spectrum" + (f" at {level:g} hPa" if level else "")
    (axes,), shown = panels(figure, scene, title, (7.5, 5.4)), energy(scene.shown)
    kilometres, peak = shown["wavelength"].values / 1000, float(shown.max())
    if not peak:
        raise InputError(f"The air in {scene.origin} is at rest, so it has no spectrum. Choose another time.")
    axes.loglog(kilometres, shown, color=LINE, linewidth=2, label="time shown")
    if scene.seconds[0] == 0 and scene.shown[-1]:
        axes.loglog(kilometres, energy([0]), "--", color=GREY, linewidth=1, label="start")
        axes.legend(loc="lower left")
    anchor = len(kilometres) // 5
    for slope, words in ((3, "slope −3"), (5 / 3, "slope −5/3")):
        guide = (
            4 * float(shown[anchor : anchor + 2].mean()) * (kilometres[anchor:] / kilometres[anchor]) ** slope
        )
        axes.loglog(kilometres[anchor:], guide, color=INK, linewidth=0.5)
        axes.text(kilometres[-1], guide[-1], words, size=8, ha="right", va="top")
    limits = scene.once("spectrum", lambda: (max(float(shown.min()) / 3, 1e-10 * peak), 5 * peak))
    axes.set(xlim=kilometres[[0, -1]], ylim=scene.options.range or limits)
    axes.set(xlabel="wavelength (km)", ylabel="energy in each wavenumber (m² s⁻²)")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
        axis.set_minor_formatter(NullFormatter())
    quieten(axes)
