"""Analyses and forecasts in GRIB, NetCDF or xarray form: indexed at once, read when asked for."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import cftime
import numpy as np

from slsi.errors import InputError
from slsi.io.analysis import Analysis
from slsi.io.reading import dates, variables
from slsi.io.reading.dates import Stamp, show_stamp, show_stamps
from slsi.io.reading.fields import Field, assemble
from slsi.io.reading.files import find_files
from slsi.io.reading.grib import GribScanner
from slsi.io.reading.grids import MapGrid
from slsi.io.reading.netcdf import NetcdfScanner
from slsi.io.reading.quantities import QUANTITIES
from slsi.io.reading.records import Catalogue, InputOptions, Record, Slot, warn
from slsi.options import suggest

__all__ = ["Analysis", "Archive", "Field", "InputOptions", "open_archive", "read_analysis"]

STANDARD_LEVELS = tuple(
    100.0 * hpa for hpa in (1000, 925, 850, 700, 600, 500, 400, 300, 250, 200, 150, 100, 50)
)
_STATE = ("ta", "ua", "va")


def read_analysis(sources: Any, **options: Any) -> Analysis:
    """Read one state of the atmosphere from GRIB or NetCDF files, or from xarray Datasets.

    `sources` is a path, a Dataset, or a list of them. The options are `start`, `member`, `run`,
    `names`, `units` and `winds`, as in `read_analysis("era5.nc", start="2022-01-02", units={"T": "K"})`.
    """
    return open_archive(sources, InputOptions.parse(options)).analysis()


def open_archive(sources: Any, options: InputOptions | None = None) -> "Archive":
    """Index a path, an xarray Dataset, or a list of them. No field is read yet."""
    catalogue = Catalogue(options or InputOptions())
    grib = GribScanner(catalogue)
    single = isinstance(sources, str | bytes) or hasattr(sources, "dims") or not isinstance(sources, Iterable)
    origins: list[str] = []
    for source in [sources] if single else sources:
        if hasattr(source, "to_dataset"):
            source = source.to_dataset() if source.name else source.to_dataset(name="unnamed")
        if hasattr(source, "data_vars"):
            origins.append("the Dataset" if single else f"Dataset {len(origins) + 1}")
            NetcdfScanner(catalogue, variables.from_dataset(source), origins[-1]).scan()
            continue
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"Cannot read a {type(source).__name__}. Give paths or xarray Datasets.")
        for file in find_files(source):
            origins.append(file.label)
            if file.is_grib:
                grib.scan(file)
            else:
                NetcdfScanner(catalogue, variables.from_file(file), file.label).scan()
    if not origins:
        raise InputError("No input file was given. Name at least one GRIB or NetCDF file.")
    return Archive(catalogue, origins)


class Archive:
    """The states in a set of files.

    `times` are the sorted valid times, as `cftime.datetime` in the files' `calendar`; both Gregorian
    calendars are given as "proleptic_gregorian". Wherever a time is asked for, a `datetime`, a NumPy
    `datetime64` or text will do too: it is matched by its year, month, day and time of day.
    `members` and `names` are the ensemble members and the CMIP names that are there.
    """

    def __init__(self, catalogue: Catalogue, origins: list[str]) -> None:
        self.catalogue, self.options = catalogue, catalogue.options
        self.origin = (
            ", ".join(origins) if len(origins) <= 3 else f"{origins[0]} and {len(origins) - 1} more files"
        )
        catalogue.check_corrections(self.origin)
        self._records: dict[str, list[Record]] = {name: [] for name in QUANTITIES}
        for record in catalogue.records:
            self._records[record.quantity].append(record)
        self.names = tuple(
            dict.fromkeys(name.replace("lnsp", "ps") for name in QUANTITIES if self._records[name])
        )
        moving = [record for record in catalogue.records if record.quantity != "orog"]
        tables = {id(record.slots): record.slots for record in moving}.values()
        slots = [(stamp, slot) for table in tables for stamp, some in table.items() for slot in some]
        self.members = tuple(sorted({slot.member for _, slot in slots if slot.member is not None}))
        self.runs = sorted({slot.run for _, slot in slots if slot.run})
        self._run = dates.to_stamp(self.options.run) if self.options.run else None
        if self._run and self._run not in self.runs:
            raise InputError(
                f"There is no run from {self.options.run} in {self.origin}. "
                + (f"Choose from {show_stamps(self.runs)}." if self.runs else "Leave out --run.")
            )
        self._check_member(self.options.member)
        self._stamps = sorted({stamp for stamp, slot in slots if stamp and self._in_run(slot)})
        self._dated = bool(self._stamps)
        if moving and not self._dated:
            self._stamps = [dates.to_stamp(self.options.start or dates.NOMINAL)]
        calendars = {record.calendar: record for record in moving if None not in record.slots}
        if len(calendars) > 1:
            both = " and ".join(f"{record} uses {name}" for name, record in calendars.items())
            raise InputError(f"The calendars differ: {both}. Give files from one source.")
        self.calendar = next(iter(calendars), dates.GREGORIAN)
        self.times = tuple(self._date(stamp) for stamp in self._stamps)

    def analysis(self, time: Any = None, *, member: int | None = None) -> Analysis:
        """The complete, checked state at `time`: by default the `start` option, or else the first time."""
        stamp = self._start() if time is None else self._stamp(time)
        if self._stamps and stamp not in self._stamps:
            raise self._no_such_time(stamp, self._stamps, "state")
        if not self._dated and self._stamps and not self.options.start:
            warn(
                f"There is no date in {self.origin}, so {show_stamp(stamp)} stands in. Set one with --start."
            )
        hybrid = self._prefers_hybrid(stamp)
        fields = {}

        def take(name: str) -> bool:
            if field := self._read(name, stamp, member, hybrid):
                fields[name] = field
            return field is not None

        absent = [name for name in _STATE if not take(name)]
        heights, pressure = not hybrid and take("zg"), take("ps")
        ground = pressure and take("orog")
        if not (heights or ground or (not hybrid and take("psl"))):
            absent += (
                [name for name in ("ps", "orog") if not self._parts(name, stamp, member)]
                if hybrid
                else ["zg"]
            )
        if absent:
            raise self._lacking(list(dict.fromkeys(absent)), stamp)
        if not take("hus"):
            take("hur")
        for (name, _), reason in self.catalogue.passed_over.items():
            if name in ("zg", "hus") and name not in fields and not hybrid and "hur" not in fields:
                warn(f"{reason} It is left out.")
        fields["ua"], fields["va"] = self._turn(fields["ua"], fields["va"])
        return Analysis(self._date(stamp), self.origin, fields)

    def field(self, name: str, time: Any = None, *, member: int | None = None) -> Field:
        """One of zg, ta, ua, va and hus on pressure levels, or ps, psl or orog. The rest may be absent.

        A climatology gives its nearest day of the year, whatever the year.
        """
        if name not in QUANTITIES:
            raise InputError(f"There is no field called '{name}'. {suggest(name, QUANTITIES)}")
        stamp = self._start() if time is None else self._stamp(time)
        field = self._read(name, stamp, member, False)
        if field is None and QUANTITIES[name].layered and self._prefers_hybrid(stamp):
            return self.analysis(stamp, member=member).on_pressure_levels(name, STANDARD_LEVELS)
        if field is None:
            raise self._lacking([name], stamp, to_start=False)
        if name in ("ua", "va") and isinstance(field.grid, MapGrid):
            other = "va" if name == "ua" else "ua"
            if (partner := self._read(other, stamp, member, False)) is None:
                raise self._lacking([other], stamp, to_start=False)
            return self._turn(field, partner)[0] if name == "ua" else self._turn(partner, field)[1]
        return field

    def has(self, name: str, time: Any) -> bool:
        """Whether the index lists what `field` needs."""
        stamp = self._stamp(time)
        if self._parts(name, stamp, None) or (name == "ps" and self._parts("lnsp", stamp, None)):
            return True
        return name == "zg" and self._prefers_hybrid(stamp)

    def require_period(self, start: Any, seconds: float) -> None:
        """Refuse a run of this length from `start` that the times do not span."""
        if not self.times:
            raise self._lacking(list(_STATE), dates.NOMINAL)
        first = self._date(self._stamp(start))
        early = (self.times[0] - first).total_seconds()
        late = seconds - (self.times[-1] - first).total_seconds()
        misses = [f"starts {early / 3600:g} h before"] * (early > 0.5)
        misses += [f"ends {late / 3600:g} h after"] * (late > 0.5)
        if misses:
            raise InputError(
                f"The times in {self.origin} ({show_stamps(self._stamps)}) do not cover the run, which "
                f"{' and '.join(misses)} them. Shorten or move the run, or add files."
            )

    def _stamp(self, time: Any) -> Stamp:
        try:
            return dates.to_stamp(time)
        except ValueError as error:
            raise InputError(f"The time cannot be {time!r}: {error}.") from None

    def _date(self, stamp: Stamp) -> cftime.datetime:
        try:
            return cftime.datetime(*stamp, calendar=self.calendar)
        except ValueError:
            raise InputError(f"{show_stamp(stamp)} is not a date in the calendar of {self.origin}.") from None

    def _start(self) -> Stamp:
        return dates.to_stamp(self.options.start or next(iter(self._stamps), dates.NOMINAL))

    def _in_run(self, slot: Slot) -> bool:
        return self._run is None or slot.run in (None, self._run)

    def _check_member(self, member: int | None) -> None:
        if member is not None and member not in (self.members or (0,)):
            raise InputError(
                f"There is no ensemble member {member} in {self.origin}. "
                + (
                    f"Choose from {', '.join(map(str, self.members))}."
                    if self.members
                    else "Leave out --member."
                )
            )

    def _prefers_hybrid(self, stamp: Stamp) -> bool:
        """Whether model levels hold more of the state than pressure levels do."""

        def depth(hybrid: bool) -> list[int]:
            found = [
                [r for r in self._records[name] if r.hybrid == hybrid and _slots(r, stamp)] for name in _STATE
            ]
            return sorted(len({level for r in records for level in r.levels or ()}) for records in found)

        return depth(True) > depth(False)

    def _parts(self, name: str, stamp: Stamp, member: int | None) -> list[tuple[Record, Slot]]:
        """The places where a quantity is stored for this time and member."""
        self._check_member(member)
        records = self._records[name]
        parts = [(record, slot) for record in records for slot in _slots(record, stamp) if self._in_run(slot)]
        if name == "orog" and records and not parts:  # the ground stays where it is
            return [(records[0], next(iter(records[0].slots.values()))[0])]
        wanted = next(
            (number for number in (member, self.options.member, *self.members) if number is not None), None
        )
        chosen = [(record, slot) for record, slot in parts if slot.member == wanted]
        return (
            chosen
            or [part for part in parts if part[1].member is None]
            or (parts[:1] if name == "orog" else [])
        )

    def _read(self, name: str, stamp: Stamp, member: int | None, hybrid: bool) -> Field | None:
        parts = self._parts(name, stamp, member)
        parts = [(record, slot) for record, slot in parts if not record.levels or record.hybrid == hybrid]
        if parts and len(self.members) > 1 and member is None and self.options.member is None:
            warn(
                f"There are {len(self.members)} ensemble members in {self.origin}; member {self.members[0]} "
                "is used. Choose with --member."
            )
        runs = sorted({slot.run for _, slot in parts if slot.run}, reverse=True)
        for run in runs or [dates.NOMINAL] * bool(parts):
            if field := assemble([(record, slot) for record, slot in parts if slot.run in (None, run)]):
                if len(runs) > 1 and name != "orog":
                    warn(
                        f"Several runs in {self.origin} reach the same time; the latest is used. Choose with --run."
                    )
                if self._dated and name != "orog" and None in parts[0][0].slots:
                    warn(
                        f"{field.label} has no date, and is taken to hold at every time. Check that it does."
                    )
                return field
        if name == "ps" and (field := self._read("lnsp", stamp, member, hybrid)):
            return replace(field, name="ps", layers=np.exp(field.layers))
        return None

    def _turn(self, eastward: Field, northward: Field) -> tuple[Field, Field]:
        """On a map projection, make the winds eastward and northward and let each know the other."""
        grid = eastward.grid
        if not isinstance(grid, MapGrid):
            return eastward, northward
        if not grid.matches(northward.grid) or eastward.levels != northward.levels:
            raise InputError(
                f"The winds {eastward.label} and {northward.label} are on a map projection but not at the "
                "same points and levels. Interpolate them to the points of the temperature first."
            )
        if eastward.along_grid is None and not self.options.winds:
            warn(
                f"{eastward.label} does not say whether it is eastward or along the grid; it is taken as "
                "eastward. Say which with --winds earth or --winds grid."
            )
        u, v = eastward.layers, northward.layers
        if self.options.winds == "grid" or (eastward.along_grid and not self.options.winds):
            u, v = grid.turn_winds(u, v)
        return replace(eastward, layers=u, partner=v), replace(northward, layers=v, partner=u)

    def _no_such_time(self, stamp: Stamp, stamps: list[Stamp], what: str) -> InputError:
        return InputError(
            f"There is no {what} for {show_stamp(stamp)} in {self.origin}, only for {show_stamps(stamps)}. "
            "Choose one of those with --start, or add the file for that time."
        )

    def _lacking(self, names: list[str], stamp: Stamp, *, to_start: bool = True) -> InputError:
        """Say what is absent, and the most likely reason."""
        listed = ", ".join(f"{QUANTITIES[name].description} ({name})" for name in names)
        lead = f"Cannot start from {self.origin}: there is no {listed}."
        if not to_start:
            lead = f"There is no {listed} in {self.origin}."
        elif "zg" in names:
            lead += " Surface pressure (ps) with its orography (orog) would do in place of heights."
        for (name, _), reason in self.catalogue.passed_over.items():
            if name in names:
                return InputError(f"{lead} {reason}")
        for name in names:
            if self._parts(name, stamp, None):
                return InputError(
                    f"{lead} At {show_stamp(stamp)}, {self._records[name][0]} holds only missing values, or is "
                    "on another kind of level than the rest. Choose another time with --start, or fetch it again."
                )
            stamps = sorted({time for record in self._records[name] for time in record.slots if time})
            if stamps and stamp not in stamps:
                return self._no_such_time(stamp, stamps, f"{QUANTITIES[name].description} ({name})")
        return InputError(
            f"{lead} Add the files that hold what is missing, or name a variable that was not recognised, as "
            f"in --names {names[0]}=NAME; slsi inspect lists what is there."
        )


def _slots(record: Record, stamp: Stamp) -> Iterable[Slot]:
    if found := record.slots.get(stamp) or record.slots.get(None):
        return found
    if not record.climatology:
        return ()
    days = {time: dates.day_of_year(time) for time in record.slots if time}
    apart = {time: abs((day - dates.day_of_year(stamp) + 183) % 366 - 183) for time, day in days.items()}
    nearest = min(apart, key=lambda time: apart[time])
    monthly = len({time[1] for time in days}) == len(days)
    return (
        record.slots[nearest]
        if apart[nearest] <= (16 if monthly else 1) - 1e-6 or stamp[1:3] == (2, 29)
        else ()
    )
