"""The maps: which fields each one shades and contours."""

from dataclasses import replace

from matplotlib.figure import Figure

from slsi.errors import InputError
from slsi.plots.graphs import zonal_mean
from slsi.plots.maps import Map, no_maps
from slsi.plots.scene import Scene
from slsi.plots.styles import describe, for_spread, style_of

OVERLAYS = ("zg", "h", "streamfunction")
"""What a map of another variable shows the flow by."""


def atmosphere(figure: Figure, scene: Scene) -> None:
    """The most telling picture of a three-dimensional run."""
    options = scene.options
    if scene.case == "held-suarez" and not (options.level or options.view):
        zonal_mean(figure, scene)
    elif scene.members > 1:
        spread(figure, scene)
    elif scene.case == "mountain-wave" or (options.level and options.level < 600):
        jet(figure, scene)
    else:
        weather(figure, scene)


def weather(figure: Figure, scene: Scene) -> None:
    name = scene.options.variable or "ta"
    level = scene.level(name, 850)
    pressure = _weather_pressure(scene)
    title = f"{describe(scene.variable(pressure))} and {describe(scene.variable(name), level)}"
    chart = Map(figure, scene, title, level)
    chart.shade(name, level)
    chart.centres(pressure)
    chart.contour(pressure, None)


def jet(figure: Figure, scene: Scene) -> None:
    name, level = scene.options.variable or "wind", scene.level("zg", 500)
    title = f"{level:g} hPa height and {'wind' if name == 'wind' else describe(scene.variable(name))}"
    chart = Map(figure, scene, title, level)
    chart.shade(name, scene.level(name, 500))
    chart.contour("zg", level)
    if not scene.is_real:
        chart.outline_mountains()
    elif chart.view.aspect < 2:
        chart.barbs(level, above=15)


def field(figure: Figure, scene: Scene, name: str | None = None) -> None:
    """Any variable, under lines that show the flow."""
    name = name or scene.options.variable or _maps(scene)[0]
    level = scene.level(name, 500)
    chart = Map(figure, scene, describe(scene.variable(name), level), level)
    chart.shade(name, level)
    if name in ("psl", _weather_pressure(scene)):
        chart.centres(name)
        chart.contour(name, None)
    elif scene.dataset.attrs["model"] != "deformation" and name not in ("ps", "orog"):
        for overlay in [each for each in OVERLAYS if each in scene.dataset][:1]:
            chart.contour(overlay, level, count=14, labels=overlay != "streamfunction")


def tracer(figure: Figure, scene: Scene) -> None:
    """By default half-way, when the reversing flow has stretched it most."""
    from slsi.models.globe.deformation import PERIOD  # other pictures need not import a model

    if scene.options.time is None and not (scene.options.span or scene.frames):
        scene = replace(scene, shown=[int(abs(scene.seconds - PERIOD / 2).argmin())])
    field(figure, scene, _maps(scene)[-1])


def layer(figure: Figure, scene: Scene) -> None:
    """The vorticity of a one-layer model, under its free surface or streamfunction."""
    surface = "h" if "h" in scene.dataset else "streamfunction"
    if scene.members > 1:
        return spread(figure, scene)
    chart = Map(figure, scene, f"Relative vorticity and {'free surface' if surface == 'h' else surface}")
    chart.shade("vorticity", None)
    chart.contour(surface, None, count=8 if scene.case == "galewsky" else 14, labels=surface == "h")
    chart.outline_mountains()


def spread(figure: Figure, scene: Scene) -> None:
    """The members' standard deviation, under their mean."""
    if scene.members < 2:
        raise InputError(
            f"A spread needs two members or more of {scene.origin}. Give the output of slsi ensemble, "
            "and leave out --member."
        )
    name = scene.options.variable or next((n for n in OVERLAYS if n in scene.dataset), _maps(scene)[0])
    variable, level = scene.variable(name), scene.level(name, 500)
    if "member" not in variable.dims:
        raise InputError(f"The variable {name} is the same in every member. Choose another.")
    chart = Map(figure, scene, f"Ensemble mean and spread of {describe(variable, level)}", level)
    chart.shade_values(
        lambda each: each.read(name, level, by_member=True).std("member", ddof=1).rename("spread"),
        for_spread(style_of(scene, variable)),
        "standard deviation of the members",
    )
    chart.contour(name, level, count=14)


def _weather_pressure(scene: Scene) -> str:
    """The ground of two cases is shaped so that their surface pressure starts uniform."""
    return "ps" if scene.case in ("baroclinic-wave", "steady-state") else "psl"


def _maps(scene: Scene) -> list[str]:
    """The variables that change, with the usual first choices ahead."""
    names = [str(name) for name, item in scene.dataset.items() if "time" in item.dims and item.ndim > 2]
    if not names:
        raise no_maps(scene)
    return sorted(names, key=lambda name: name not in OVERLAYS)
