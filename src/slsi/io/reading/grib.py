"""Records from GRIB 1 and 2, decoded by ecCodes."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from slsi.errors import InputError, require
from slsi.io.reading import layouts
from slsi.io.reading.dates import Stamp, to_stamp
from slsi.io.reading.files import AGAIN, File
from slsi.io.reading.layouts import Layout, UnusableError
from slsi.io.reading.messages import Message, messages
from slsi.io.reading.records import Catalogue, Level, Record, Slot

# Types of level, by their numbers in each edition.
_SURFACES = {
    1: {1: "ground", 100: "pressure", 102: "sea", 109: "hybrid"},
    2: {1: "ground", 100: "pressure", 101: "sea", 105: "hybrid"},
}
_PARAMETER_KEYS = {
    1: ("centre", "table2Version", "indicatorOfParameter"),
    2: ("centre", "discipline", "parameterCategory", "parameterNumber", "productDefinitionTemplateNumber"),
}
_LATITUDE_LONGITUDE = ("regular_ll", "regular_gg", "reduced_gg", "reduced_ll")
_MAPS = {
    "lambert": "Lambert conformal",
    "polar_stereographic": "polar stereographic",
    "mercator": "Mercator",
    "rotated_ll": "rotated latitude-longitude",
}


class _Field:
    """The keys of one decoded message."""

    def __init__(self, codes: Any, handle: int) -> None:
        self.codes, self.handle = codes, handle

    def integer(self, key: str, default: Any = None) -> int:
        try:
            return self.codes.codes_get_long(self.handle, key)
        except self.codes.KeyValueNotFoundError:
            return default

    def text(self, key: str) -> str:
        return self.codes.codes_get_string(self.handle, key)

    def array(self, key: str) -> np.ndarray:
        return self.codes.codes_get_double_array(self.handle, key)

    def stamp(self, date: str, time: str) -> Stamp:
        return to_stamp(f"{self.integer(date):08d}T{self.integer(time):04d}")


@contextlib.contextmanager
def _decode(data: bytes, file: File, message: Message) -> Iterator[_Field]:
    try:
        codes = require("eccodes", "grib", f"Reading the GRIB file {file.label}")
    except RuntimeError as error:  # the bindings are there without their library
        raise InputError(f"Cannot read {file.label}: {error}. Reinstall the eccodes package.") from None
    handle = None
    try:
        handle = codes.codes_new_from_message(data)
        yield _Field(codes, handle)
    except (codes.CodesInternalError, ValueError, TypeError, MemoryError) as error:
        raise InputError(
            f"{file.label} is corrupt: the GRIB message at byte {message.sections[0][0]} cannot be decoded "
            f"({error}). {AGAIN}"
        ) from None
    finally:
        if handle is not None:
            codes.codes_release(handle)


class GribScanner:
    """Adds the fields of GRIB files to a catalogue. What is slow to look up is looked up once."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self._parameters: dict[tuple[Any, ...], tuple[str, str, str]] = {}
        self._layouts: dict[str, Layout] = {}

    def scan(self, file: File) -> None:
        unwanted = set()
        with file.path.open("rb") as stream:
            for message in messages(stream, file):
                kind = None
                if message.edition == 2:  # discipline, template, parameter and type of level
                    product = message.section(stream, 4)
                    kind = message.section(stream, 0)[6], product[7:11], product[22:23]
                if kind not in unwanted:
                    with _decode(message.read(stream), file, message) as field:
                        if not self._add(field, file, message) and kind:
                            unwanted.add(kind)

    def _add(self, field: _Field, file: File, message: Message) -> bool:
        """Returns whether fields of this kind are of interest."""
        edition = message.edition
        code = field.integer("indicatorOfTypeOfLevel" if edition == 1 else "typeOfFirstFixedSurface")
        if (surface := _SURFACES[edition].get(code)) is None:
            return False
        key = (edition, surface, *(field.integer(key) for key in _PARAMETER_KEYS[edition]))
        if key not in self._parameters:
            self._parameters[key] = field.text("shortName"), field.text("name"), field.text("units")
        name, description, units = self._parameters[key]
        self.catalogue.seen.add(name)
        layered = surface in ("pressure", "hybrid")
        if surface == "hybrid" and name in ("lnsp", "z"):
            # ECMWF files its surface fields under model level 1.
            if field.integer("level") != 1 or (name == "z" and field.array("values").min() > 1e5):
                return True
            layered = False
        found = self.catalogue.identify(name, "", description, layered)
        if found is None:
            return False
        quantity, rank = found
        if surface == "sea" and quantity in ("ps", "orog"):
            if quantity == "orog":
                return False
            quantity = "psl"
        if surface == "pressure" and field.integer("typeOfSecondFixedSurface", 255) == 100:
            return True  # a layer between two pressures
        try:
            levels = (_level(field, edition, surface),) if layered else None
            layout = self._layout(field)
        except UnusableError as reason:
            self.catalogue.passed_over[quantity, file.label] = f"'{name}' in {file.label} {reason}."
            return True
        slot = Slot(field.stamp("dataDate", "dataTime"), _member(field))
        record = Record(
            quantity=quantity,
            rank=rank + 200 * (field.text("stepType") != "instant"),
            name=name,
            origin=file.label,
            units=self.catalogue.units_for(name, quantity, units),
            layout=layout,
            levels=levels,
            slots={field.stamp("validityDate", "validityTime"): [slot]},
            load=functools.partial(_load, file, message),
            hybrid=layered and surface == "hybrid",
            along_grid=bool(field.integer("uvRelativeToGrid", 0)),
        )
        self.catalogue.records.append(record)
        return True

    def _layout(self, field: _Field) -> Layout:
        key = field.text("md5GridSection")
        if key not in self._layouts:
            self._layouts[key] = _layout(field)
        return self._layouts[key]


def _member(field: _Field) -> int | None:
    if field.integer("edition") == 1 and not field.integer("numberOfForecastsInEnsemble"):
        return field.integer("number") or None
    return field.integer("perturbationNumber", field.integer("number"))


def _level(field: _Field, edition: int, surface: str) -> Level:
    if surface == "pressure" and edition == 1:
        return Level(100.0 * field.integer("level"))
    if surface == "pressure":
        scale = field.integer("scaleFactorOfFirstFixedSurface")
        return Level(field.integer("scaledValueOfFirstFixedSurface") / 10.0 ** (scale if scale < 99 else 0))
    number, count = field.integer("level"), field.integer("NV", 0) // 2
    if not 1 <= number < count:
        raise UnusableError("is on model levels without their coefficients (pv): use pressure levels")
    a, b = field.array("pv")[: 2 * count].reshape(2, count)[:, number - 1 : number + 1].mean(axis=1)
    return Level(float(a), float(b))


def _layout(field: _Field) -> Layout:
    kind = field.text("gridType")
    if kind == "sh":
        raise UnusableError(
            "holds spherical harmonics: ask for a grid when you download it, or convert it with cdo sp2gp"
        )
    if (kind not in _LATITUDE_LONGITUDE and kind not in _MAPS) or field.integer("alternativeRowScanning"):
        raise UnusableError(f"is on a grid ({kind}) that slsi cannot read: regrid it, as with cdo remapbil")
    count = _count(field)
    lat, lon = field.array("latitudes"), field.array("longitudes")
    if lat.size != count:
        raise ValueError("the grid and the values differ in size")
    if kind in _LATITUDE_LONGITUDE:
        return layouts.from_points(lat, lon)
    if field.integer("jPointsAreConsecutive") or field.integer("iScansNegatively"):
        raise UnusableError("is stored in an unusual order of points: regrid it, as with cdo remapbil")
    shape = field.integer("Nj"), field.integer("Ni")
    mesh = layouts.from_mesh(lat.reshape(shape), lon.reshape(shape), _MAPS[kind])
    return Layout(mesh.grid, lambda layer: mesh.arrange(layer.reshape(shape)))


def _count(field: _Field) -> int:
    count = field.integer("numberOfDataPoints")
    if not 0 < count < 3e8 or field.integer("numberOfValues") > count:
        raise ValueError("the number of points is impossible")
    return count


def _load(file: File, message: Message, _: Any) -> np.ndarray:
    with file.path.open("rb") as stream, _decode(message.read(stream), file, message) as field:
        missing = 1e30  # the default, 9999, is a possible height
        field.codes.codes_set_double(field.handle, "missingValue", missing)
        count = _count(field)
        values = field.array("values")
        if values.size != count:
            raise ValueError("the grid and the values differ in size")
    return np.where(values == missing, np.nan, np.clip(values, -missing, missing)).astype(np.float32)[None]
