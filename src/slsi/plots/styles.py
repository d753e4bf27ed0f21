"""The look of the pictures: colours, contour intervals, and the units that people read."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import matplotlib
import numpy as np
import xarray
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from slsi.io.reading.units import spell
from slsi.plots.scene import Scene
from slsi.support.errors import InputError
from slsi.support.options import DAY, HOUR, suggest

INK, GREY, GROUND = "#1d232b", "#5d6672", "#e2dfd9"
LINE = "#2c5fa3"
RUN_COLOURS = (LINE, "#d9722a", "#238b7e", "#b52d35", "#853ba3", "#8c5a1c", "#d072b8", GREY)
APPEARANCE: dict[Any, Any] = {
    "text.parse_math": False,  # names and units are the user's text, in which a dollar is a dollar
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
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
RAIN = _ramp("d3ebd6 b0dfbf 83cdb8 55b6c0 3b98c6 2f76bd 2d55a6 f7d548 f5a031 e8622c b81f3c")
SNOW = _ramp("f1e4f5 e0c6ec cda3e0 b77fd0 9f5bbd 853ba3 642580")
CHANCE = _ramp("fdf3cf fcd07f f7a05a e66a55 bb4470 7d3a86")
HEIGHT = _ramp("2b2d84 2f76bd 35a79c b5b82e ee8a2c c9283e")
CLOUD = _ramp("ffffff dfe4ea b4bdc9 87929f")
WETTER = _ramp("8c5a1c c79a55 ecd9ae fafaf7 b5e0d6 55aaa3 14666b")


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
    steps: tuple[float, ...] = ()
    """Fixed edges for the bands of colour. What is below the first is left blank."""
    is_total: bool = False
    """Whether the value drawn is a sum over the period shown, and not a mean."""

    def convert(self, values: Any) -> np.ndarray:
        return self.scale * np.asarray(values) + self.offset

    def label(self, words: str) -> str:
        return f"{words} ({self.units})" if self.units else words


RAINFALL = ("pr", "prc", "prsn")
RAIN_STEPS = (0.1, 0.2, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500, 700, 1000)  # mm
CLIMATE_STEPS = (0.5, 1, 2, 3, 4, 5, 6, 8, 10, 13, 16)  # mm/day
CAPE_STEPS = (100, 250, 500, 1000, 1500, 2000, 3000, 4000)  # J/kg
# fmt: off
STYLES = {
    (name, spell(stored)): style
    for names, stored, style in [
        ("ps psl", "Pa", Style("hPa", 0.01)),
        ("zg", "m", Style("dam", 0.1)),
        ("ta tas ts", "K", Style("°C", 1, -273.15)),
        ("orog", "m", Style("m", colours=AMOUNT)),
        ("hus", "1", Style("g/kg", 1e3, colours=MOISTURE, from_zero=True)),
        ("hur", "%", Style("%", colours=MOISTURE, from_zero=True)),
        ("clt", "%", Style("%", colours=CLOUD, from_zero=True)),
        ("prw", "kg/m2", Style("kg/m²", colours=MOISTURE, from_zero=True)),
        ("pr prc prsn evspsbl", "kg/m2/s", Style("mm/day", DAY, colours=MOISTURE, from_zero=True)),
        ("wind sfcWind", "m/s", Style("m/s", colours=SPEED, from_zero=True)),
        ("ua va uas vas", "m/s", Style("m/s", colours=SIGNED, signed=True)),
        ("wap", "Pa s-1", Style("Pa/s", colours=SIGNED, signed=True)),
        ("vorticity", "s-1", Style("10⁻⁵ s⁻¹", 1e5, colours=SIGNED, signed=True)),
        ("divergence", "s-1", Style("10⁻⁶ s⁻¹", 1e6, colours=SIGNED, signed=True)),
        ("streamfunction", "m2 s-1", Style("km²/s", 1e-6, colours=SIGNED, signed=True)),
        ("pv", "K m2 kg-1 s-1", Style("PVU", 1e6, colours=SIGNED, signed=True)),
        ("rlut rsut rsdt hfls hfss", "W/m2", Style("W/m²", colours=AMOUNT)),
        ("cape", "J kg-1", Style("J/kg", colours=CHANCE, steps=CAPE_STEPS)),
        ("cin", "J kg-1", Style("J/kg", colours=CLOUD.reversed())),
        ("h", "m", Style("m")),
    ]
    for name in names.split()
}
"""Styles by a variable's name and stored units, since a tracer may have any name."""
# fmt: on


def style_of(scene: Scene, variable: xarray.DataArray) -> Style:
    """Return the style in which a variable is shown. Idealised runs keep kelvin aloft, as their papers do."""
    style = STYLES.get((str(variable.name), spell(variable.attrs.get("units"))))
    if style and variable.name == "ta" and not (scene.is_real and scene.bars == 1):
        return Style("K")
    return style or Style(show_units(variable), colours=AMOUNT)


def map_style(scene: Scene, variable: xarray.DataArray) -> Style:
    """Return a map's style. Weather maps show the rain fallen in the period, and climate maps its rate."""
    style = style_of(scene, variable)
    if variable.name not in RAINFALL or style.units != "mm/day":
        return style
    period = float(scene.samples()[-1].durations.sum())
    if not 0 < period <= 16 * DAY:
        return replace(style, colours=RAIN, steps=CLIMATE_STEPS)
    words = f"{period / HOUR:.3g} h" if period <= 3 * DAY else f"{period / DAY:.3g} days"
    style = replace(style, units=f"mm in {words}", scale=period, is_total=True)
    lightest = 0.8 * (style.scale / DAY) ** 0.7  # 0.1 mm in an hour, and 1 mm in a day
    return replace(style, colours=RAIN, steps=tuple(step for step in RAIN_STEPS if step >= lightest)[:11])


def show_units(variable: xarray.DataArray) -> str:
    """Return the units to show. SI products get raised exponents; other text, such as "ppm CO2", is kept."""
    units = str(variable.attrs.get("units", "1"))
    if not all(re.fullmatch(r"(k?m|s|k?g|K|h?Pa|W|J|mol)(-?\d)?", word) for word in units.split(" ")):
        return "" if units == "1" else units
    return units.translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def describe(variable: xarray.DataArray, level: float | None = None) -> str:
    words = str(variable.attrs.get("long_name") or variable.attrs.get("standard_name", "").replace("_", " "))
    if not words or words == variable.name:
        words = f"tracer “{words}”" if words else f"variable “{variable.name}”"
    return f"{level:g} hPa {words}" if level else words


def run_style(number: int) -> dict[str, Any]:
    """Return the look of the line for one setting of a sweep."""
    lap, place = divmod(number, len(RUN_COLOURS))
    return {"color": RUN_COLOURS[place], "linestyle": ("-", "--", ":", "-.")[lap % 4], "linewidth": 1.5}


def draw_runs(axes: Any, scene: Scene, times: np.ndarray, values: np.ndarray) -> None:
    """Draw values given as (time, member), with a labelled colour for each setting of a sweep."""
    for number, (label, places) in enumerate(scene.runs.items()):
        look = run_style(number) | {
            "marker": "." * bool(np.isnan(values[1:, places]).any() or len(times) < 3)
        }
        axes.plot(times, values[:, places], **look)[0].set_label(label)


def capitalised(words: str) -> str:
    """Capitalise the first word only if it is a plain one, which spares names such as pH and co2."""
    return words[0].upper() + words[1:] if re.match(r"[a-z-]+,?(\s|$)", words) else words


def round_levels(low: float, high: float, count: int) -> np.ndarray:
    """Return about `count` intervals at most, at round numbers. A range of mere rounding error is widened."""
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
    colours = colormap(scene.options.colormap) if scene.options.colormap else style.colours
    if style.steps and not scene.options.range:
        bands = colours(np.linspace(0, 1, len(style.steps)))
        return {"levels": style.steps, "colors": bands, "extend": "max"}
    least, most = extremes(scene, values)
    low, high = extremes(scene, values, 0.1)
    low, high = (least, most) if high - low < 0.2 * (most - least) else (low, high)
    if style.signed:
        low, high = -max(-low, high), max(-low, high)
    low = 0 if style.from_zero else low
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


def colour_bar(figure: Figure, shaded: Any, label: str, **where: Any) -> Any:
    ticks = round_levels(shaded.levels[0], shaded.levels[-1], 10)
    ticks = ticks[(ticks >= shaded.levels[0]) & (ticks <= shaded.levels[-1])]
    if np.ptp(np.diff(shaded.levels)) > 0.01 * np.diff(shaded.levels).min():
        ticks, where = shaded.levels, where | {"format": "%g"}
    bar = figure.colorbar(shaded, orientation="horizontal", ticks=ticks, extendfrac=0.02, **where)
    bar.set_label(capitalised(label))
    if isinstance(bar.formatter, ScalarFormatter):
        bar.formatter.set_useOffset(False)
    bar.ax.tick_params(length=2, labelcolor=INK)
    return bar


def for_spread(style: Style) -> Style:
    units = "K" if style.offset else style.units
    return replace(style, units=units, offset=0, colours=AMOUNT, signed=False, from_zero=True, steps=())


def colormap(name: str) -> Colormap:
    if name not in matplotlib.colormaps:
        hint = suggest(name, matplotlib.colormaps, "Try viridis.")
        raise InputError(f"Matplotlib has no colormap '{name}'. {hint}")
    return matplotlib.colormaps[name]
