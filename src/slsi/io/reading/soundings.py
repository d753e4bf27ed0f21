"""Soundings for the non-hydrostatic model: from an input_sounding, a radiosonde's table, or a forecast."""

import os
import warnings
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from slsi.io.dates import show_stamp, to_stamp
from slsi.io.reading.radiosondes import Columns, table_columns
from slsi.models.nonhydrostatic.sounding import WEIGHT_RATIO, Sounding, density_theta, saturation_ratio
from slsi.support import options
from slsi.support.errors import InputError, InputWarning, Notice
from slsi.support.planet import EARTH, REFERENCE_PRESSURE

LONGEST_TEXT = 1 << 23  # bytes; an ascent with a row for every second has a tenth of that
GRIDDED = b"CDF", b"\x89HDF", b"GRIB"  # how the files of forecasts begin
SIGMA = np.geomspace(0.01, 1, 300)  # at which a forecast is sampled, about 100 m apart
SURFACE_LAYER = 100.0  # m, within which the lowest measurement may stand for the ground's
MOIST_DEPTH = 8000.0  # m, below which air without a measured humidity deserves a warning


def read_sounding(source: Any, *, place: Any = None, time: Any = None) -> Sounding:
    """Read a sounding for a `NonhydrostaticModel`.

    `source` is an `input_sounding` of CM1 or WRF; a radiosonde's table from the University of Wyoming, the
    Storm Prediction Center or IGRA, or any other with headings; or a forecast or an analysis, as a file or a
    Dataset. The last needs a `place`, as (lat, lon). Its `time` is a date, or a lead such as "18h", and by
    default the last.
    """
    if not isinstance(source, str | os.PathLike):
        return _from_forecast(source, place, time)
    try:
        path = options.file_path(source)
        if path.is_dir():  # a Zarr store
            return _from_forecast(path, place, time)
        with path.open("rb") as stream:
            raw = stream.read(LONGEST_TEXT + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read the sounding {source} ({reason}). Check its name.") from None
    if raw.startswith(GRIDDED):
        return _from_forecast(path, place, time)
    if place is not None or time is not None:
        raise InputError(f"{path} is one sounding, not a forecast to choose from. Leave out place and time.")
    return _from_text(raw, path)


def _from_text(raw: bytes, path: Path) -> Sounding:
    is_wide = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = raw.decode("utf-16" if is_wide else "utf-8-sig", "replace").replace("\ufffd", "°")
    if len(raw) > LONGEST_TEXT or "\0" in text or not text.strip():
        raise InputError(f"{path} is empty, compressed or too long for one sounding. Give one as plain text.")
    lines = text.rstrip().replace("\u2212", "-").splitlines()
    first = next(line for line in lines if line.strip())
    if len(_numbers(first)) == 3:
        return _from_input_sounding(lines, str(path))
    return _from_columns(table_columns(lines, str(path)), str(path))


def _numbers(line: str) -> list[float]:
    """The numbers that a line begins with, as Fortran reads them."""
    found = []
    for word in line.lower().replace(",", " ").split():
        try:
            found.append(float(word.replace("d", "e")))
        except ValueError:
            break
    return found


def _from_input_sounding(lines: Sequence[str], origin: str) -> Sounding:
    """The first line has the ground's hPa, theta and g/kg, and the others z, theta, g/kg, u and v."""
    (_, (hpa, *ground)), *rows = [(n, _numbers(line)) for n, line in enumerate(lines, 1) if line.strip()]
    if not rows:
        raise InputError(f"{origin} has only the line for the ground. Add a line for each height.")
    for number, row in rows:
        if len(row) != 5:
            raise InputError(
                f"Line {number} of {origin} has {len(row)} numbers. Give five: the height in m, theta in K, "
                "the mixing ratio in g/kg, and u and v in m/s."
            )
    if not 300 <= hpa <= 1200:
        raise InputError(f"The surface pressure in {origin} is {hpa:g}. Give it in hPa, as the first number.")
    table = [row for _, row in rows]
    z, theta, grams, u, v = np.array([[0, *ground, *table[0][3:]]] * (table[0][0] > 0) + table).T
    if not ((grams >= 0) & (grams <= 60)).all():
        raise InputError(f"A mixing ratio in {origin} is not between 0 and 60 g/kg. Check its third column.")
    if 0 < grams.max() < 0.05:
        message = f"The air of {origin} is nearly dry. Its mixing ratios are read as g/kg, not kg/kg."
        warnings.warn(message, InputWarning, stacklevel=4)
    return Sounding(z=z, theta=theta, vapour=grams / 1000, u=u, v=v, surface_pressure=100 * hpa, name=origin)


def _from_columns(columns: Columns, origin: str) -> Sounding:
    """Fill the gaps in ln p, and find the heights from the hydrostatic equation."""
    listed = columns["pressure"][np.isfinite(columns["pressure"])]
    measured = columns["pressure"][np.isfinite(columns["pressure"] + columns["temperature"])]
    if len(np.unique(measured)) < 3:
        raise InputError(f"{origin} has fewer than three levels with a temperature. Give a whole ascent.")
    pressure = np.unique(listed[(listed >= measured.min()) & (listed <= measured.max())])[::-1]
    # Archives list levels beneath the ground with only their heights.
    others = [values for name, values in columns.items() if name != "pressure"]
    if np.isfinite(others)[:, columns["pressure"] > pressure[0]].any():
        message = f"There is no temperature in {origin} below {pressure[0] / 100:g} hPa, which is taken"
        warnings.warn(f"{message} as the ground.", InputWarning, stacklevel=4)

    def filled(values: np.ndarray) -> tuple[np.ndarray, range]:
        """The values at each pressure, and the levels that lie within their reach."""
        known = np.isfinite(values + columns["pressure"])
        if not known.any():
            return 0 * pressure, range(0)
        own, first = np.unique(columns["pressure"][known], return_index=True)
        reach = range((pressure > own[-1]).sum(), (pressure >= own[0]).sum())
        return np.interp(np.log(pressure), np.log(own), values[known][first]), reach

    temperature, _ = filled(columns["temperature"])
    vapour, moist = filled(_mixing_ratio(columns))
    (u, windy), (v, _) = map(filled, _wind(columns))
    vapour[moist.stop :] = 0
    saturated = saturation_ratio(temperature, pressure)
    if (wet := vapour > 1.1 * saturated + 1e-4).any():
        message = (
            f"The vapour of {origin} is far above saturation at {pressure[wet][0] / 100:.0f} hPa. The excess "
            "is left out, but check its temperature and humidity."
        )
        warnings.warn(message, InputWarning, stacklevel=4)
    vapour = np.minimum(vapour, saturated)
    exner = (pressure / REFERENCE_PRESSURE) ** EARTH.kappa
    theta_rho = density_theta(temperature / exner, vapour, 0)
    layers = -np.diff(exner) * (theta_rho[1:] + theta_rho[:-1]) / 2 * EARTH.heat_capacity / EARTH.gravity
    z = np.r_[0, np.cumsum(layers)]
    for what, reach, filling in (
        ("humidity", moist, "the air is taken to be dry"),
        ("wind", windy, "the last wind goes on" if windy else "the air is taken to be calm"),
    ):
        if reach and (start := z[reach.start]) > SURFACE_LAYER:
            message = f"There is no {what} in {origin} below {start:.0f} m, so the lowest goes to the ground."
            warnings.warn(message, InputWarning, stacklevel=4)
        if reach.stop < len(z) and (end := z[max(reach.stop - 1, 0)]) < 2.5 * MOIST_DEPTH:
            message = f"There is no {what} in {origin}{f' above {end:.0f} m' * bool(reach)}, so {filling}."
            warnings.warn(message, InputWarning if end < MOIST_DEPTH else Notice, stacklevel=4)
    return Sounding(
        z=z, theta=temperature / exner, vapour=vapour, u=u, v=v, surface_pressure=pressure[0], name=origin
    )


def _mixing_ratio(columns: Columns) -> np.ndarray:
    """Each row's best measure of its vapour, or NaN."""
    pressure = columns["pressure"]
    gap = np.full(pressure.shape, np.nan)
    saturated = saturation_ratio(columns["temperature"], pressure)
    share = columns.get("humidity", gap) * saturated / (WEIGHT_RATIO + saturated)  # of the pressure
    found = WEIGHT_RATIO * share / (1 - share)
    for better in columns.get("mixing ratio", gap), saturation_ratio(columns.get("dew point", gap), pressure):
        found = np.where(np.isnan(better), found, better)
    return np.asarray(found)


def _wind(columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    if {"u", "v"} <= columns.keys():
        return columns["u"], columns["v"]
    gap = np.full(columns["pressure"].shape, np.nan)
    speed, source = columns.get("speed", gap), np.radians(columns.get("direction", gap))
    return -speed * np.sin(source), -speed * np.cos(source)


def _from_forecast(source: Any, place: Any, time: Any) -> Sounding:
    from slsi.io.reading.archive import open_archive

    archive = open_archive(source)
    try:
        lat, lon = options.place(place)
    except (ValueError, TypeError):
        raise InputError(
            f"A sounding from {archive.origin} needs a place in it, as LAT,LON. Give one, as in --place "
            "35.2,-97.4."
        ) from None
    date = _date(archive.times, time, archive.origin)
    analysis = archive.analysis(date)
    if not analysis.grid.covers(np.array([lat]), np.array([lon])).all():
        raise InputError(f"The place {lat:g},{lon:g} is outside {archive.origin} ({analysis.grid}). Move it.")
    ground = archive.optional("orog", date)
    height = ground.at(np.array([[lat]]), np.array([[lon]])).reshape(1, 1) if ground else np.zeros((1, 1))
    names = "ps", "ta", "ua", "va", *["hus"] * analysis.has_humidity
    sampled = analysis.sample(lat, lon, height, SIGMA, names, relative=True)
    air = {name: values.ravel().astype(float) for name, values in sampled.items()}
    name = f"{archive.origin} at {lat:g},{lon:g} on {show_stamp(to_stamp(date))}"
    message = f"The sounding is that of {name}, from ground at {height.item():z.0f} m."
    if len(levels := archive.field("ta", date, model_levels=True).layers) < 20:
        message += f" It rests on only {len(levels)} levels; a forecast with --model-levels gives more."
    warnings.warn(message, Notice, stacklevel=3)
    columns = {"pressure": SIGMA * air["ps"], "temperature": air["ta"], "u": air["ua"], "v": air["va"]}
    if "hus" in air:
        columns["mixing ratio"] = np.maximum(air["hus"] / (1 - air["hus"]), 0)
    return _from_columns(columns, name)


def _date(times: Sequence[Any], time: Any, origin: str) -> Any:
    """Return the one of the times that a date or a lead stands for."""
    try:
        lead = 0 if str(time) in ("0", "0h", "0d") else options.duration(time)
        wanted = to_stamp(times[0] + timedelta(seconds=lead))
    except (ValueError, TypeError, OverflowError):
        try:
            wanted = to_stamp(times[-1] if time is None else time)
        except ValueError:
            raise InputError(f"The time cannot be {time!r}. Give a lead such as 18h, or a date.") from None
    if found := [each for each in times if to_stamp(each) == wanted]:
        return found[0]
    first, last = (show_stamp(to_stamp(times[n])) for n in (0, -1))
    raise InputError(
        f"There is no state for {show_stamp(wanted)} in {origin}. Choose one of its {len(times)} times, from "
        f"{first} to {last}."
    )
