"""Recognising the horizontal and vertical coordinates of a NetCDF variable."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from slsi.errors import require
from slsi.io.reading import layouts
from slsi.io.reading.layouts import Layout, UnusableError
from slsi.io.reading.records import Catalogue, Level
from slsi.io.reading.units import conversion, spell
from slsi.io.reading.variables import Stored

_POSITIONS = {
    "lat": ("latitude", r"degrees?[ _]?n(orth)?", r"(x|nav_|g\d_|grid_)?lat(itude)?s?(_?\d+)?"),
    "lon": ("longitude", r"degrees?[ _]?e(ast)?", r"(x|nav_|g\d_|grid_)?lon(g|gitude)?s?(_?\d+)?"),
}
_LEVEL_NAMES = (
    r"(p|pres|press|pressure|plev|plevel|lev|level|pfull|isobaric(in)?(hpa|pa)?|lv_isbl|pressure_level"
    r"|air_pressure|levelist|hybrid|model_level|mlev|sigma|z)s?_?\d*"
)
_HYBRID = "atmosphere_hybrid_sigma_pressure_coordinate"
_SIGMA = "atmosphere_sigma_coordinate"


class Horizontal(NamedTuple):
    dims: tuple[str, ...]
    layout: Layout


class Vertical(NamedTuple):
    dims: tuple[str, ...]
    levels: tuple[Level, ...]
    hybrid: bool = False
    caveats: tuple[str, ...] = ()


def names_position(item: Stored) -> bool:
    return any(re.fullmatch(names, item.name.lower()) for _, _, names in _POSITIONS.values())


def find_position(role: str, candidates: Sequence[Stored], catalogue: Catalogue) -> Stored | None:
    """The latitude or the longitude."""
    standard_name, units, names = _POSITIONS[role]
    candidates = [item for item in candidates if item.dims and "grid_l" not in item.text("standard_name")]
    tests = (
        lambda item: item.name == catalogue.name_for(role),
        lambda item: item.text("standard_name") == standard_name,
        lambda item: re.fullmatch(units, item.text("units").lower()),
        lambda item: (
            re.fullmatch(names, item.name.lower()) or item.text("long_name").lower() == standard_name
        ),
    )
    return next((item for test in tests for item in candidates if test(item)), None)


def horizontal(
    lat: Stored, lon: Stored, variables: Mapping[str, Stored], mapping: Stored | None
) -> Horizontal:
    lats, lons = (
        np.degrees(item.numbers()) if item.text("units").startswith("rad") else item.numbers()
        for item in (lat, lon)
    )
    if lats.ndim == lons.ndim == 1:
        if lat.dims == lon.dims:
            return Horizontal(lat.dims, layouts.from_points(lats, lons))
        return Horizontal(lat.dims + lon.dims, layouts.from_axes(lats, lons))
    if lats.ndim != 2 or set(lat.dims) != set(lon.dims):
        raise UnusableError(f"has coordinates {lat.name} and {lon.name} that do not form one fixed grid")
    dims = lat.dims[::-1] if _is_x(lat.dims[0], variables) else lat.dims
    lats, lons = (array if item.dims == dims else array.T for array, item in ((lats, lat), (lons, lon)))
    return _map(dims, lats, lons, variables, mapping)


def reduced(lat: Stored, counts: Stored, dim: str) -> Horizontal:
    """CDO's form of a reduced Gaussian grid: the number of points round each latitude."""
    sizes = counts.raw.astype(int)
    lons = np.concatenate([np.arange(size) * 360 / size for size in sizes])
    return Horizontal((dim,), layouts.from_points(np.repeat(lat.numbers(), sizes), lons))


def projected(variable: Stored, variables: Mapping[str, Stored], mapping: Stored) -> Horizontal:
    """The grid of a variable that has a CF grid mapping but no latitudes and longitudes."""
    names = ("projection_y_coordinate", "grid_latitude", "projection_x_coordinate", "grid_longitude")
    axes = [variables[dim] for dim in variable.dims if dim in variables]
    axes = [item for item in axes if item.text("standard_name") in names or item.name in ("x", "y")]
    if len(axes) != 2:
        raise UnusableError("has a grid mapping without x and y coordinates: add latitudes and longitudes")
    y, x = sorted(axes, key=lambda item: _is_x(item.name, variables))
    pyproj = require("pyproj", "maps", f"Reading '{variable.name}', which has no latitudes and longitudes,")
    try:
        system = pyproj.CRS.from_cf(dict(mapping.attrs))
        globe = system.source_crs if system.is_derived and system.is_geographic else system.geodetic_crs
        scale = (conversion(x.text("units"), "m") or (1.0,))[0]
        transform = pyproj.Transformer.from_crs(system, globe, always_xy=True).transform
        lons, lats = transform(*np.meshgrid(x.numbers() * scale, y.numbers() * scale))
    except (pyproj.exceptions.ProjError, KeyError) as error:
        raise UnusableError(f"has a faulty grid mapping ({error}): add latitudes and longitudes") from None
    return _map((y.name, x.name), lats, lons, variables, mapping)


def _map(
    dims: tuple[str, ...],
    lat: np.ndarray,
    lon: np.ndarray,
    variables: Mapping[str, Stored],
    mapping: Stored | None,
) -> Horizontal:
    x = variables[dims[1]].numbers() if dims[1] in variables else np.zeros(1)
    kind = mapping.text("grid_mapping_name").replace("_", " ") if mapping else ""
    return Horizontal(dims, layouts.from_mesh(lat, lon, kind, reverse_x=bool(x.flat[-1] < x.flat[0])))


def _is_x(dim: str, variables: Mapping[str, Stored]) -> bool:
    if dim in variables and (
        variables[dim].text("axis") == "X"
        or variables[dim].text("standard_name") in ("projection_x_coordinate", "grid_longitude")
    ):
        return True
    return bool(re.fullmatch(r"x.*|n?i|nx|rlon|west_east", dim.lower()))


def find_level(candidates: Sequence[Stored], catalogue: Catalogue) -> Stored | None:
    """The vertical coordinate, of whatever kind. One that is a dimension comes first."""

    def is_vertical(item: Stored) -> bool:
        return bool(
            item.name == catalogue.name_for("level")
            or item.text("standard_name") in ("air_pressure", _HYBRID, _SIGMA)
            or spell(item.text("units")) in ("Pa", "hPa")
            or re.fullmatch(_LEVEL_NAMES, item.name.lower())
            or (item.dims and (item.text("axis") == "Z" or "positive" in item.attrs))
        )

    found = [item for item in candidates if len(item.dims) <= 1 and is_vertical(item)]
    return min(
        found, key=lambda item: (item.name != catalogue.name_for("level"), not item.dims), default=None
    )


def vertical(
    level: Stored, variable: Stored, variables: Mapping[str, Stored], catalogue: Catalogue
) -> Vertical:
    values = level.numbers().ravel()
    if not values.size or not np.isfinite(values).all():
        raise UnusableError(f"has missing values in its vertical coordinate '{level.name}'")
    corrected = catalogue.units_for(level.name, "level", None)
    units = spell(corrected or level.text("units"))
    about = f"{level.name} {level.text('standard_name')} {level.text('long_name')}".lower()
    if re.search(r"hybrid.height|sleve", about):
        raise UnusableError("is on terrain-following height levels: interpolate it to pressure levels")
    if not corrected and re.search(r"hybrid|sigma|model.level", about):
        a, b = _coefficients(level, values, about, variable, variables)
        return Vertical(level.dims, tuple(map(Level, a.tolist(), b.tolist())), hybrid=True)
    caveats: tuple[str, ...] = ()
    if units in ("", "1", "level"):
        if not 100 <= values.max() <= 110e3 or (values.size > 1 and np.all(np.abs(np.diff(values)) == 1)):
            raise UnusableError(
                f"has levels '{level.name}' without units that do not look like pressures: if they are, say "
                f"so with --units {level.name}=hPa; if they are model levels, add their coefficients"
            )
        units = "hPa" if values.max() <= 1100 else "Pa"
        caveats = (f"has levels '{level.name}' without units; by their values they are taken as {units}.",)
    if (factors := conversion(units, "Pa")) is None:
        raise UnusableError(
            f"is on levels '{level.name}' in {units}, not on pressure, sigma or hybrid-pressure levels: "
            f"interpolate it to pressure levels, or correct the units with --units {level.name}=hPa"
        )
    pressure = values * factors[0]
    if pressure.min() < 0 or pressure.max() > 120e3 or (pressure.size > 3 and pressure.max() <= 1100):
        raise UnusableError(
            f"has levels '{level.name}' from {values.min():g} to {values.max():g} {units}, which cannot be: "
            f"give their true units, as in --units {level.name}={'Pa' if values.max() > 1200 else 'hPa'}"
        )
    return Vertical(level.dims, tuple(Level.isobaric(p) for p in pressure), caveats=caveats)


def _coefficients(
    level: Stored, values: np.ndarray, about: str, variable: Stored, variables: Mapping[str, Stored]
) -> tuple[np.ndarray, np.ndarray]:
    """a and b of p = a + b ps, from CF formula terms, CAM's and CDO's hyam and hybm, or cfgrib's pv."""
    named = {"a": "hyam", "b": "hybm", "p0": "P0"} if "hybrid" in about else {}
    named |= dict(re.findall(r"(\w+):\s*(\S+)", level.text("formula_terms")))
    terms = {term: variables[name] for term, name in named.items() if name in variables}

    def pascals(term: str, default: float) -> np.ndarray:
        if term not in terms:
            return np.array([default])
        factors = conversion(terms[term].text("units"), "Pa") if terms[term].text("units") else None
        return terms[term].numbers().ravel() * (factors[0] if factors else 1)

    if "hybrid" not in about and "sigma" in about and 0 <= values.min() <= values.max() <= 1:
        return pascals("ptop", 0) * (1 - values), values
    if "b" in terms and ("a" in terms or "ap" in terms):
        a, b = pascals("ap" if "ap" in terms else "a", 0), terms["b"].numbers().ravel()
        if a.max() <= 1:
            a = a * pascals("p0", 1e5)
        if terms["b"].dims == level.dims:
            return a, b
    elif "GRIB_pv" in variable.attrs:
        half = np.reshape(variable.attrs["GRIB_pv"], (2, -1))
        a, b = (half[:, 1:] + half[:, :-1]) / 2
    else:
        raise UnusableError(
            f"is on model levels '{level.name}' without their coefficients: use the GRIB form of the data, "
            "which carries them, or pressure levels"
        )
    if np.all(values % 1 == 0) and 1 <= values.min() <= values.max() <= b.size:
        return a[values.astype(int) - 1], b[values.astype(int) - 1]
    if b.size == values.size:
        return a, b
    raise UnusableError(f"has {values.size} model levels but coefficients for {b.size}: add the right ones")
