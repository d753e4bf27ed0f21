"""The look of the pictures: headings, colours, contour intervals, and the units that people read."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import matplotlib
import numpy as np
import xarray
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from slsi.errors import InputError
from slsi.options import suggest
from slsi.plots.scene import Scene

INK, GREY, GROUND = "#1d232b", "#5d6672", "#e2dfd9"
HEADING = 0.72  # inches
APPEARANCE: dict[Any, Any] = {
    "font.size": 9.5,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.labelcolor": INK,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "legend.frameon": False,
}


def _ramp(colours: str) -> Colormap:
    return LinearSegmentedColormap.from_list("slsi", [f"#{colour}" for colour in colours.split()])


THERMAL = _ramp("8a6bb1 6f7fc4 5a9fd4 8cc6e4 c6e5ee f7f6e3 fbe3a1 f9be74 f08f57 dc5c48 ad3049")
SIGNED = _ramp("2c5fa3 5b9bcd aed2e6 fafaf7 f9c7a6 e27e5e b52d35")
SPEED = _ramp("ffffff e2f1ea a9dcd0 74bfd3 6f9bd6 9a7fd0 d072b8 f3877d fbc56d")
AMOUNT = _ramp("ffffff fdf0c2 fcd07f f7a05a e66a55 bb4470 7d3a86")
MOISTURE = _ramp("fffdf2 dff0c4 a5dbb7 62bec3 3893c2 3560ab")


@dataclass(frozen=True)
class Style:
    """How a variable is shown. The value that is drawn is `scale * value + offset`, in `units`."""

    units: str
    scale: float = 1.0
    offset: float = 0.0
    colours: Colormap = field(default_factory=lambda: THERMAL)
    signed: bool = False
    """Whether zero belongs in the middle of the scale."""
    from_zero: bool = False

    def convert(self, values: Any) -> np.ndarray:
        return self.scale * np.asarray(values) + self.offset

    def label(self, words: str) -> str:
        return f"{words} ({self.units})" if self.units else words


STYLES = {
    "ps": Style("hPa", 0.01),
    "psl": Style("hPa", 0.01),
    "zg": Style("dam", 0.1),
    "ta": Style("°C", 1, -273.15),
    "orog": Style("m", colours=AMOUNT),
    "hus": Style("g/kg", 1e3, colours=MOISTURE, from_zero=True),
    "wind": Style("m/s", colours=SPEED, from_zero=True),
    "ua": Style("m/s", colours=SIGNED, signed=True),
    "va": Style("m/s", colours=SIGNED, signed=True),
    "wap": Style("Pa/s", colours=SIGNED, signed=True),
    "vorticity": Style("10⁻⁵ s⁻¹", 1e5, colours=SIGNED, signed=True),
    "divergence": Style("10⁻⁶ s⁻¹", 1e6, colours=SIGNED, signed=True),
    "streamfunction": Style("km²/s", 1e-6, colours=SIGNED, signed=True),
    "h": Style("m"),
}


def style_of(scene: Scene, variable: xarray.DataArray) -> Style:
    """Idealised runs keep kelvin, as their papers do."""
    if variable.name == "ta" and not scene.is_real:
        return Style("K")
    return STYLES.get(str(variable.name)) or Style(show_units(variable), colours=AMOUNT)


def show_units(variable: xarray.DataArray) -> str:
    units, raised = variable.attrs.get("units", "1"), str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    return "" if units == "1" else re.sub(r"(?<=[a-zA-Z])-?\d+", lambda m: m[0].translate(raised), units)


def describe(variable: xarray.DataArray, level: float | None = None) -> str:
    words = variable.attrs.get("long_name") or variable.attrs.get("standard_name", "").replace("_", " ")
    if not words or words == variable.name:
        words = f"tracer “{words}”" if words else str(variable.name)
    return f"{level:g} hPa {words}" if level else words


def capitalised(words: str) -> str:
    """Unlike `str.capitalize`, this spares the P of hPa."""
    return words[0].upper() + words[1:]


def heading(figure: Figure, scene: Scene, title: str, when: str | None = None) -> None:
    """A title, and under it the time and the run. Give the figure its size first."""
    width, height = figure.get_size_inches()
    title = scene.options.title or capitalised(title)
    left, size = 0.2 / width, min(14, 108 * (width - 0.4) / len(title))
    figure.text(left, 1 - 0.34 / height, title, size=size, weight="bold", parse_math=False)
    line = "  ·  ".join(filter(None, [scene.when() if when is None else when, scene.source()]))
    figure.text(left, 1 - 0.58 / height, line, color=GREY, size=min(9.5, 130 * (width - 0.4) / len(line)))
    if engine := figure.get_layout_engine():
        engine.set(rect=(0.01, 0.01, 0.98, 0.99 - HEADING / height))  # type: ignore[call-arg]


def round_levels(low: float, high: float, count: int) -> np.ndarray:
    """At most about `count` intervals at round numbers. A range that is only rounding error is widened."""
    slack = max(1e-5 * max(abs(low), abs(high)) - (high - low), 0) if low or high else 1
    return np.asarray(MaxNLocator(count, steps=[1, 2, 4, 5, 10]).tick_values(low - slack, high + slack))


def extremes(scene: Scene, values: Callable[[Scene], np.ndarray], tail: float = 0.0) -> tuple[float, float]:
    """The range through all the frames, leaving out `tail` percent at each end."""
    samples = [sample[np.isfinite(sample)] for sample in map(values, scene.samples())]
    ranges = [np.percentile(sample, [tail, 100 - tail]) for sample in samples if sample.size]
    if not ranges:
        raise InputError(f"There is nothing of {scene.origin} to draw there. Choose another view or level.")
    return float(np.min(ranges)), float(np.max(ranges))


def shading(scene: Scene, style: Style, values: Callable[[Scene], np.ndarray]) -> dict[str, Any]:
    """The arguments of `contourf`, for values in the style's units."""
    least, most = extremes(scene, values)
    low, high = extremes(scene, values, 0.1)
    low, high = (least, most) if high - low < 0.2 * (most - least) else (low, high)
    if style.signed:
        low, high = -max(-low, high), max(-low, high)
    low = 0 if style.from_zero else low
    colours = _colormap(scene.options.colormap) if scene.options.colormap else style.colours
    if scene.options.range:
        low, high = scene.options.range
    levels = round_levels(low, high, 24)
    if style.signed and not scene.options.range:  # zero lies within a band, which hides the sign of noise
        levels = (levels[1:] + levels[:-1]) / 2
    elif style.units == "°C" and levels[0] < 0 < levels[-1] and colours is THERMAL:
        anchors = [min(levels[0], -30), 0, max(levels[-1], 32)]  # the palest colour marks freezing
        degrees = np.linspace(levels[0], levels[-1], 256)
        colours = LinearSegmentedColormap.from_list(
            "slsi", THERMAL(np.interp(degrees, anchors, [0, 0.46, 1]))
        )
    return {
        "levels": levels,
        "cmap": colours,
        "extend": "max" if style.from_zero and levels[0] == 0 else "both",
    }


def colour_bar(figure: Figure, shaded: Any, label: str, **where: Any) -> None:
    ticks = round_levels(shaded.levels[0], shaded.levels[-1], 10)
    ticks = ticks[(ticks >= shaded.levels[0]) & (ticks <= shaded.levels[-1])]
    bar = figure.colorbar(shaded, orientation="horizontal", ticks=ticks, extendfrac=0.02, **where)
    bar.set_label(capitalised(label))
    bar.formatter.set_useOffset(False)  # type: ignore[attr-defined]
    bar.ax.tick_params(length=2, labelcolor=INK)


def for_spread(style: Style) -> Style:
    units = "K" if style.offset else style.units
    return replace(style, units=units, offset=0, colours=AMOUNT, signed=False, from_zero=True)


def _colormap(name: str) -> Colormap:
    if name not in matplotlib.colormaps:
        hint = suggest(name, matplotlib.colormaps, "Try viridis.")
        raise InputError(f"Matplotlib has no colormap '{name}'. {hint}")
    return matplotlib.colormaps[name]
