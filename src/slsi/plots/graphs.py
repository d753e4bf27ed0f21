"""Zonal means and time series."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from slsi.errors import InputError
from slsi.options import DAY, HOUR
from slsi.plots.geography import latitude_label
from slsi.plots.scene import Scene
from slsi.plots.styles import (
    GREY,
    GROUND,
    INK,
    capitalised,
    colour_bar,
    describe,
    extremes,
    heading,
    round_levels,
    shading,
    show_units,
    style_of,
)

SPIN_UP = 200 * DAY  # what Held and Suarez (1994) leave out of their means
CONSERVED = ("mass", "energy", "angular_momentum", "enstrophy", "mean_pv")
LINE = "#2c5fa3"


def zonal_mean(figure: Figure, scene: Scene) -> None:
    """Sections by latitude and height, or curves for variables without levels."""
    options = scene.options
    if not {"lat", "lon"} <= set(scene.dataset.dims):
        raise InputError(
            f"Zonal means need rows of latitude, which {scene.origin} lacks. Choose another kind."
        )
    if scene.case == "held-suarez" and options.time is None and not (options.span or scene.frames):
        scene = replace(scene, shown=scene.indices_within([min(SPIN_UP, scene.seconds[-1] / 2)]))
    usual = [name for name in ("ua", "ta", "h") if name in scene.dataset] or ["ua"]
    names = [options.variable] if options.variable else usual
    figure.set_size_inches(7 if len(names) == 1 else 10.5, 5.4)
    words = [describe(scene.variable(name), options.level and scene.level(name, 0)) for name in names]
    heading(figure, scene, f"Zonal-mean {' and '.join(words)}")
    for axes, name, label in zip(figure.subplots(1, len(names), squeeze=False)[0], names, words, strict=True):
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
        return _quieten(axes)
    heights = scene.dataset[vertical].values / (100 if vertical == "plev" else 1)
    scale = scene.once(("section", name), lambda: shading(scene, style, mean))
    levels = round_levels(scale["levels"][0], scale["levels"][-1], 24)
    shaded = axes.contourf(lat, heights, mean(scene), **scale | {"levels": levels})
    colour_bar(figure, shaded, style.label(words), ax=axes, aspect=35)
    if vertical == "plev" and scene.is_real and "ps" in scene.dataset:
        ground = scene.read("ps").max("lon") / 100
        axes.fill_between(lat, ground, 1100, color=GROUND, linewidth=0, zorder=5)
    if np.ptp(mean(scene)) > levels[1] - levels[0]:
        lines = axes.contour(lat, heights, mean(scene), levels, colors=INK, linewidths=0.5)
        axes.clabel(
            lines, levels[np.round(levels / (levels[1] - levels[0])) % 2 == 0], fontsize=7.5, fmt="%g"
        )
    axes.set(ylim=(heights.max(), heights.min()), ylabel="pressure (hPa)" if vertical == "plev" else "sigma")


def series(figure: Figure, scene: Scene) -> None:
    """Each number that the model writes at each time. Those that should be conserved are shown as changes."""
    options, dataset = scene.options, scene.dataset
    names = [str(name) for name, item in dataset.items() if set(item.dims) - {"member"} == {"time"}]
    if options.variable and scene.variable(options.variable).name not in names:
        cure = f"Choose from {', '.join(names)}." if names else "Leave out --kind."
        raise InputError(f"The variable {options.variable} is not one number at each time. {cure}")
    if not names:
        raise InputError(f"There are no time series in {scene.origin}. Leave out --kind.")
    if scene.frames or options.time is not None:
        raise InputError("A time series shows many times in one picture. Use --span, and a .png or .pdf.")
    names, times = [options.variable] if options.variable else names, scene.indices_within(options.span)
    unit, word = (DAY, "days") if scene.seconds[-1] >= 2 * DAY else (HOUR, "hours")
    columns = 1 + (len(names) > 3)
    rows = -(-len(names) // columns)
    figure.set_size_inches(5 + 3 * columns, 1.4 + max(1.9 * rows, 3))
    listed = " and ".join(names).replace("_", " ") if len(names) < 3 else "totals and extremes"
    heading(figure, scene, f"{listed} through the run", when="")
    for place, name in enumerate(names):
        axes = figure.add_subplot(rows, columns, place + 1)
        values, label = dataset[name].transpose("time", ...).values, show_units(dataset[name])
        if name in CONSERVED and values[0].all():
            axes.set_title(f"from {np.mean(values[0]):.5g} {label}", loc="right", size=8.5, color=GREY)
            values, label = values / values[0] - 1, "relative change"
        look: dict[str, Any] = {"linewidth": 1, "alpha": 0.7} if values.ndim > 1 else {"linewidth": 1.8}
        axes.plot(
            scene.seconds[times] / unit, values[times], color=LINE, marker="." * (len(times) < 3), **look
        )
        words = describe(dataset[name])
        axes.set_title(capitalised(words if len(words) < 70 // columns else name.replace("_", " ")))
        axes.set(ylabel=label, xlabel=word if place >= len(names) - columns else "")
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:.4g}".replace("-", "−"))
        axes.margins(x=0)
        _quieten(axes)


def _quieten(axes: Any) -> None:
    axes.grid(color=GREY, linewidth=0.4, alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
