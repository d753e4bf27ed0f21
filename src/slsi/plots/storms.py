"""The non-hydrostatic model's sections with isentropes and cloud, and its maps of rain and updraught."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from slsi.plots.pages import name_panel, panels
from slsi.plots.scene import Scene
from slsi.plots.styles import (
    GREY,
    GROUND,
    INK,
    MOISTURE,
    RAIN,
    SIGNED,
    THERMAL,
    Style,
    colour_bar,
    describe,
    extremes,
    round_levels,
    shading,
    show_units,
    style_of,
)
from slsi.support.errors import InputError
from slsi.support.options import HOUR, length

WIND, WATER = Style("m/s", colours=SIGNED, signed=True), Style("g/kg", 1e3, colours=MOISTURE, from_zero=True)
STYLES = {
    "wa": WIND,
    "theta": Style("K", colours=THERMAL),
    "theta_anomaly": Style("K", colours=SIGNED, signed=True),
    "pa_anomaly": Style("Pa", colours=SIGNED, signed=True),
    "vorticity": Style("10⁻³ s⁻¹", 1e3, colours=SIGNED, signed=True),
    "pr": Style("mm/h", HOUR, colours=RAIN, steps=(0.5, 1, 2, 5, 10, 20, 30, 50, 70, 100, 150)),
    "rainfall": Style("mm", colours=RAIN, steps=(0.5, 1, 2, 5, 10, 15, 20, 30, 50, 70, 100)),
} | dict.fromkeys(("hus", "clw", "qr"), WATER)
CLOUDY, RAINY, COLD, RISING = 1e-5, 5e-4, -1.0, (5.0, 15.0, 30.0)  # kg/kg, kg/kg, K, m/s
RAIN_LINE = "#14805e"


def overview(figure: Figure, scene: Scene) -> None:
    """Draw a slice's section, or a box's map beside its section. A variable gets whichever suits it."""
    chosen, is_box = scene.options.variable, scene.dataset.sizes.get("y", 1) > 1
    if chosen and "z" not in scene.variable(chosen).dims:
        return plan(figure, scene)
    if not is_box or chosen or "pr" not in scene.dataset:
        return section(figure, scene)
    if scene.options.range:
        raise InputError(
            "The map and the section have different units. To give a range, choose one by --kind."
        )
    is_long = scene.dataset.sizes["x"] > 2 * scene.dataset.sizes["y"]
    size, columns = ((10, 7.6), 1) if is_long else ((11.5, 5.6), 2)
    left, right = panels(figure, scene, "Rain, updraught and cloud", size, 2, columns=columns)
    name_panel(left, scene, _draw_map(figure, left, scene))
    name_panel(right, scene, _draw_section(figure, right, scene))
    left.axhline(float(scene.dataset["y"][_row(scene)]) / 1000, color=GREY, linewidth=0.6, linestyle=":")


def section(figure: Figure, scene: Scene) -> None:
    """Draw a variable in the plane of x and z, with isentropes, and the outlines of cloud and rain."""
    title = describe(scene.variable(_shaded(scene)))
    (axes,) = panels(figure, scene, title, (10, 5.2))
    name_panel(axes, scene, _draw_section(figure, axes, scene))


def plan(figure: Figure, scene: Scene) -> None:
    """Draw a map of the rain or of any variable, with the updraught and the edge of the cold pool."""
    sizes = scene.dataset.sizes
    if sizes.get("y", 1) == 1:
        raise InputError(
            f"{scene.origin} is a slice, which has no map. Draw a section of a field with heights."
        )
    if scene.options.y is not None:
        raise InputError("Option y places a section, not a map. Leave it out, or give --kind section.")
    title = describe(scene.variable(_mapped(scene)))
    (axes,) = panels(figure, scene, title, (8, min(8.6, 2.6 + 6 * sizes["y"] / sizes.get("x", 1))))
    name_panel(axes, scene, _draw_map(figure, axes, scene))


def _first(scene: Scene, *names: str) -> str:
    """The variable that was asked for, or else the first of these that the output has."""
    return scene.options.variable or next((name for name in names if name in scene.dataset), names[0])


def _shaded(scene: Scene) -> str:
    is_wavy = "zg" in scene.dataset or "clw" in scene.dataset
    return _first(scene, *["wa"] * is_wavy, "theta_anomaly", "theta", "wa")


def _mapped(scene: Scene) -> str:
    return _first(scene, *["pr"] * (scene.options.height is None or not scene.options.kind), "wa", "theta")


def _read(scene: Scene, name: str, dims: str) -> np.ndarray:
    values = scene.read(name)
    if set(values.dims) != set(dims):
        raise InputError(
            f"The variable {name} lies on ({', '.join(map(str, values.dims))}), and this picture needs one "
            f"on ({', '.join(dims)}). Choose another variable or --kind."
        )
    return values.transpose(*dims).values


def _shade(
    figure: Figure, axes: Any, scene: Scene, name: str, points: Any, cut: Callable[[Scene], Any]
) -> None:
    variable = scene.variable(name)
    style = STYLES.get(name) or style_of(scene, variable)
    style = replace(style, units=style.units or show_units(variable))

    def values(each: Scene) -> np.ndarray:
        return style.convert(cut(each))

    scale = scene.once(("box", name), lambda: shading(scene, style, values))
    shaded = axes.contourf(*points, values(scene), **scale)
    colour_bar(figure, shaded, style.label(describe(variable)), ax=axes, aspect=40, shrink=0.9)


def _outline(
    axes: Any, points: Any, values: np.ndarray, levels: Any, label: str, **look: Any
) -> list[Line2D]:
    """Draw the contours that the values cross, and return the legend's entry for them."""
    if crossed := [level for level in levels if values.min() < level < values.max()]:
        axes.contour(*points, values, crossed, **{f"{key}s": [value] for key, value in look.items()})
    return [Line2D([], [], label=label, **look)] if crossed else []


def _legend(axes: Any, lines: list[Line2D], corner: str) -> None:
    if lines:
        axes.legend(handles=lines, loc=corner, fontsize=8, frameon=True, edgecolor="none", framealpha=0.8)


def _row(scene: Scene) -> int:
    """The row that was asked for, or else that of the strongest updraught; of twins, the southern."""
    y, wanted = scene.dataset["y"].values, scene.options.y
    if wanted is not None:
        if abs(y - wanted).min() > np.ptp(y[:2]):
            raise InputError(
                f"Option y is outside {scene.origin}. Give {y[0] / 1e3:g}km to {y[-1] / 1e3:g}km."
            )
        return int(abs(y - wanted).argmin())
    if "wa" not in scene.dataset or not (peaks := _read(scene, "wa", "zyx").max(axis=(0, 2))).max() > 0:
        return len(y) // 2
    strong = np.flatnonzero(peaks >= 0.8 * peaks.max())
    strong = strong[y[strong] <= 0] if (y[strong] <= 0).any() else strong
    return int(strong[peaks[strong].argmax()])


def _draw_section(figure: Figure, axes: Any, scene: Scene) -> str:
    dataset, name = scene.dataset, _shaded(scene)
    _read(scene, name, "zyx")
    row, x = _row(scene), dataset["x"].values / 1000

    def cut(name: str, each: Scene = scene) -> np.ndarray:
        return _read(each, name, "zyx")[:, row if each is scene else _row(each)]

    z = (cut("zg") if "zg" in dataset else dataset["z"].values[:, None] + 0 * x) / 1000
    sponge = scene.configuration.get("sponge", "none")
    below_sponge = z.max() - (length(sponge) / 1000 if sponge != "none" and "clw" not in dataset else 0)
    top = (
        min(z.max(), scene.options.height / 1000) if scene.options.height else max(below_sponge, z.max() / 4)
    )
    points, shown = (x + 0 * z, z), max(2, int((z.min(axis=1) < top).sum()) + 1)
    _shade(figure, axes, scene, name, [each[:shown] for each in points], lambda each: cut(name, each)[:shown])
    lines = []
    if "theta" in dataset:
        span = scene.once("isentropes", lambda: extremes(scene, lambda each: cut("theta", each)[:shown]))
        levels = round_levels(*span, 24 if span[1] - span[0] > 20 else 10)
        label = f"isentropes every {levels[1] - levels[0]:.3g} K"
        levels = (levels[1:] + levels[:-1]) / 2  # a neutral sounding has a round theta
        lines += _outline(axes, points, cut("theta"), levels, label, color=GREY, linewidth=0.45)
    if "clw" in dataset:
        lines += _outline(axes, points, cut("clw"), [CLOUDY], "cloud", color=INK, linewidth=1.3)
    if "qr" in dataset:
        label = f"rain, {1000 * RAINY:g} g/kg"
        lines += _outline(axes, points, cut("qr"), [RAINY], label, color=RAIN_LINE, linewidth=1.1)
    ground = _read(scene, "orog", "yx")[row] / 1000 if "orog" in dataset else 0 * x
    bottom = min(ground.min(), 0)
    if ground.any():
        axes.fill_between(x, ground, bottom, facecolor=GROUND, edgecolor=INK, linewidth=0.6, zorder=3)
    axes.set(xlabel="x (km)", ylabel="height (km)", ylim=(bottom, top))
    _legend(axes, lines, "upper left")
    return f"section at y = {float(dataset['y'][row]) / 1000:g} km" if dataset.sizes["y"] > 1 else ""


def _draw_map(figure: Figure, axes: Any, scene: Scene) -> str:
    dataset, name, wanted = scene.dataset, _mapped(scene), scene.options.height
    has_layers, layer = "z" in scene.variable(name).dims, 0
    if has_layers and wanted:
        if wanted > (z := dataset["z"].values)[-1] + np.ptp(z[-2:]):
            raise InputError(
                f"Option height is above the top of {scene.origin}. Give up to {z[-1] / 1e3:g}km."
            )
        layer = int(abs(z - wanted).argmin())
    elif wanted and scene.options.variable:
        raise InputError(f"The variable {name} has no heights. Leave out --height.")

    def cut(each: Scene) -> np.ndarray:
        return _read(each, name, "zyx")[layer] if has_layers else _read(each, name, "yx")

    cut(scene)
    points, lines = (dataset["x"].values / 1000, dataset["y"].values / 1000), []
    _shade(figure, axes, scene, name, points, cut)
    if "orog" in dataset and np.ptp(ground := _read(scene, "orog", "yx")):
        levels = round_levels(ground.min(), ground.max(), 6)
        label = f"ground every {levels[1] - levels[0]:g} m"
        lines += _outline(axes, points, ground, levels, label, color="#8c5a1c", linewidth=0.5)
    if "wa" in dataset:
        label = f"updraught of {', '.join(f'{each:g}' for each in RISING)} m/s"
        lines += _outline(
            axes, points, _read(scene, "wa", "zyx").max(axis=0), RISING, label, color=INK, linewidth=0.8
        )
    if "theta_anomaly" in dataset:
        lowest = _read(scene, "theta_anomaly", "zyx")[0]
        lines += _outline(
            axes, points, lowest, [COLD], "cold pool", color="#2f76bd", linewidth=1, linestyle="--"
        )
    axes.set(xlabel="x (km)", ylabel="y (km)", aspect="equal")
    _legend(axes, lines, "lower left")
    if name in ("pr", "rainfall") and not cut(scene).any():
        axes.text(0.5, 0.5, "No rain", transform=axes.transAxes, ha="center", color=GREY)
    words = f"the layer at {float(dataset['z'][layer]) / 1000:.4g} km" if has_layers else "at the ground"
    return words + ", on a grid that moves" * ("frame_u" in dataset)
