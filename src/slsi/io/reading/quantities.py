"""The quantities that the reader looks for, and how producers name them."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Quantity:
    description: str
    units: str
    layered: bool
    limits: tuple[float, float]
    """What is physically possible, in `units`."""
    other_units: tuple[str, ...]
    """What files also use, to try when the units are missing or wrong."""
    standard_names: str
    names: str
    """Producers' names in lower case, the most trusted first."""


QUANTITIES = {
    "ta": Quantity(
        "temperature", "K", True, (110, 380), ("degC",),
        "air_temperature",
        "ta t air tmp temp temperature air_temperature tmpprs tt var130",
    ),
    "ua": Quantity(
        "eastward wind", "m/s", True, (-300, 300), (),
        "eastward_wind x_wind grid_eastward_wind",
        "ua u uwnd ugrd u_component_of_wind eastward_wind zonal_wind u_wind uwind x_wind ugrdprs uu var131",
    ),
    "va": Quantity(
        "northward wind", "m/s", True, (-300, 300), (),
        "northward_wind y_wind grid_northward_wind",
        "va v vwnd vgrd v_component_of_wind northward_wind meridional_wind v_wind vwind y_wind vgrdprs vv "
        "var132",
    ),
    "zg": Quantity(
        "geopotential height", "m", True, (-1500, 120e3), ("m2/s2", "dam", "km"),
        "geopotential_height geopotential",
        "zg gh hgt z geopotential_height geopotential hgtprs z3 h ght geopot phi height var156 var129",
    ),
    "hus": Quantity(
        "specific humidity", "1", True, (-0.002, 0.06), ("g/kg",),
        "specific_humidity",
        "hus q shum spfh specific_humidity qv sphum spfhprs var133",
    ),
    "hur": Quantity(
        "relative humidity", "1", True, (-0.3, 2.5), ("%",),
        "relative_humidity",
        "hur r rhum rh relative_humidity relhum rhprs var157",
    ),
    "ps": Quantity(
        "surface pressure", "Pa", False, (35e3, 115e3), ("hPa", "kPa"),
        "surface_air_pressure",
        "ps sp surface_pressure surface_air_pressure psfc pressfc pres_surface pressure_surface aps pres "
        "var134",
    ),
    "lnsp": Quantity(
        "logarithm of surface pressure", "1", False, (10.4, 11.7), (),
        "",
        "lnsp lsp logarithm_of_surface_pressure var152",
    ),
    "psl": Quantity(
        "sea-level pressure", "Pa", False, (80e3, 115e3), ("hPa", "kPa"),
        "air_pressure_at_mean_sea_level air_pressure_at_sea_level",
        "psl msl prmsl slp mslp mean_sea_level_pressure sea_level_pressure prmslmsl prmsl_meansealevel "
        "pressure_reduced_to_msl_msl mslet mslma var151",
    ),
    "orog": Quantity(
        "orography", "m", False, (-12e3, 9e3), ("m2/s2",),
        "surface_altitude surface_geopotential height_above_mean_sea_level",
        "orog orography geopotential_at_surface surface_geopotential hgtsfc hgt_surface "
        "geopotential_height_surface phis geosp zs zsfc z_sfc hsurf topo topography elevation terrain rose "
        "z hgt gh geopotential var129",
    ),
}  # fmt: skip

# Words in a description that give away something else under a familiar name.
_OTHER = re.compile(
    r"(?<!geo)potential.temp|virtual|anomal|tendency|perturbation|deviation|variance|error|spread|dew.?point"
    r"|sea.water|soil|upward|vertical.velocity|tropopause|increment|equivalent"
)


def identify(name: str, standard_name: str, long_name: str, layered: bool) -> tuple[str, int] | None:
    """The quantity that a variable holds, and a rank: of two candidates the lower rank is the better."""
    if _OTHER.search(f"{standard_name} {long_name}".lower()):
        return None
    short, long = _plain(name), _plain(long_name)
    fitting = {key: quantity for key, quantity in QUANTITIES.items() if quantity.layered == layered}
    for key, quantity in fitting.items():
        if standard_name in quantity.standard_names.split():
            names = quantity.names.split()
            return key, names.index(short) if short in names else 50
    for text, penalty in ((short, 0), (long, 100)):
        for key, quantity in fitting.items():
            # A description such as "geopotential" does not say that a lone map is the ground.
            if text in (names := quantity.names.split()) and not (penalty and text == "geopotential"):
                return key, names.index(text) + penalty
    return ("zg", 150) if layered and long == "geopotential" else None


def _plain(name: str) -> str:
    """Lower case, without the level suffixes of THREDDS, NCL and wgrib2."""
    name = re.sub(r"[\s-]+", "_", name.strip().lower())
    return re.sub(r"_isobaric\d*$|_p\d+_l100_\w+$|_gds\d+_isbl\w*$|_\d+mb$|_pl$", "", name)
