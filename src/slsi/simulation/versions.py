"""What the options in a file of an older format version mean today.

A default may improve, but a file that is marked with a version goes on meaning what it meant. So what it
leaves out, or could not name, takes the value that reproduces that release.
"""

from collections.abc import Collection, Mapping
from typing import Any

from slsi.support.planet import EARTH

SECOND_RELEASE: dict[str, Any] = {
    "transport": "interpolated",
    "vertical_coordinate": "sigma",
    "long_waves": False,
    "accelerated": False,
    "sea_dates": "average",
    "quick_filter": False,
    "pressure_levels": [1000, 850, 700, 500, 300, 250, 200, 100, 50],
}
"""For files of versions 1 and 2, in every case that has the option."""

SECOND_RELEASE_REGIONAL_NUMERICS = {"auto": "cubic", "high-order": "quintic"}
"""The present names of what the regional model's `numerics` meant in files of version 2."""

FIRST_RELEASE: dict[str, Any] = {
    "sample_every": "step",
    "numerics": "classic",
    "perturb": 1.0,
}
"""The values that options had in the first release, for every case that has the option."""

FIRST_RELEASE_CASES: dict[str, dict[str, Any]] = {
    "forecast": {"physics": ["drag", "convection"], "levels": 26, "filter_span": "6h"},
    "regional": {"physics": ["friction", "convection", "condensation"], "levels": 20},
}


def upgraded(values: Mapping[str, Any], kind: str, known: Collection[str]) -> dict[str, Any]:
    """A file's options without its `format_version`, for a model of this kind that takes those `known`."""
    options = dict(values)
    if (version := options.pop("format_version", None)) not in (1, 2):
        return options
    released = SECOND_RELEASE
    if options.get("rotation_rate", EARTH.rotation_rate) != EARTH.rotation_rate:
        released = released | {"solar_day": "24h"}
    if options.get("ozone") in ("symmetric", "rcemip"):  # the air of an idealised experiment, without haze
        released = released | {"aerosol": 0.0}
    if version == 1:
        released = released | FIRST_RELEASE | FIRST_RELEASE_CASES.get(options.get("case", ""), {})
    elif options.get("case") == "forecast" and options.keys() & {"gravity", "gas_constant"}:
        known = set(known) - {"pressure_levels"}  # which followed another planet's pressure in that release
    options = {name: value for name, value in released.items() if name in known} | options
    if kind == "regional":
        numerics = str(options.get("numerics", "auto"))
        options["numerics"] = SECOND_RELEASE_REGIONAL_NUMERICS.get(numerics, numerics)
    return options
