"""Finding files, telling their format by their contents, and unpacking compressed ones."""

import bz2
import glob
import gzip
import math
import os
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from slsi.errors import InputError

AGAIN = "Download or copy it again."
_SIGNATURES = {
    b"CDF\x01": "classic",
    b"CDF\x02": "classic",
    b"CDF\x05": "classic",
    b"\x89HDF": "hdf",
    b"PK\x03\x04": "zip",
    b"\x1f\x8b": "gzip",
    b"BZh": "bzip2",
}


class Scratch:
    """A temporary folder that lasts as long as anything refers to it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="slsi-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


@dataclass(frozen=True)
class File:
    path: Path
    label: str
    """The name to use in messages."""
    is_grib: bool
    scratch: Scratch | None = None


def find_files(source: str | os.PathLike[str]) -> Iterator[File]:
    """The GRIB and NetCDF files that a path, folder, pattern or compressed file stands for."""
    label = os.fspath(source)
    try:
        path = Path(label).expanduser()
        if path.is_dir():
            found = [item for item in sorted(path.iterdir()) if item.is_file() and _format(item)]
            if not found or not label:
                raise InputError(
                    f"The folder '{label}' holds no GRIB or NetCDF file. Name the files themselves; "
                    "for a Zarr store, open it with xarray and pass the Dataset."
                )
        elif path.exists():
            yield from _open(path.absolute(), label, None)
            return
        elif not (found := [Path(name) for name in sorted(glob.glob(label))]):  # noqa: PTH207
            cure = "Download it first." if "://" in label else "Check the name and the folder."
            raise InputError(f"There is no file {label}. {cure}")
        for item in found:
            yield from _open(item.absolute(), str(item), None)
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {label}: {reason}. Check the file and its permissions.") from None


def _format(path: Path) -> str | None:
    with path.open("rb") as stream:
        head = stream.read(4096)
    for signature, name in _SIGNATURES.items():
        if head.startswith(signature):
            return name
    # Bulletin headers may come before the first message.
    return "grib" if any(rest[3:4] in (b"\x01", b"\x02") for rest in head.split(b"GRIB")[1:]) else None


def _open(path: Path, label: str, scratch: Scratch | None) -> Iterator[File]:
    if not path.is_file():
        raise InputError(f"{label} is not an ordinary file. Save the data to a file and name that.")
    kind = _format(path)
    if kind is None and path.suffix == ".idx":  # an index that a wildcard picked up beside its GRIB file
        return
    if kind is None:
        raise InputError(f"{label} is neither GRIB nor NetCDF: {_what_else(path)}")
    if kind in ("zip", "gzip", "bzip2"):
        if scratch is not None:
            raise InputError(f"{label} is compressed twice over. Unpack it first.")
        yield from _unpack(path, label, kind)
        return
    if kind == "classic":
        _check_length(path, label)
    yield File(path, label, kind == "grib", scratch)


def _what_else(path: Path) -> str:
    with path.open("rb") as stream:
        head = stream.read(200).lstrip().lower()
    if not head:
        return f"it is empty. {AGAIN}"
    if head.startswith((b"<", b"{")):
        return "it looks like a server's error page. Read it, then download the data again."
    if head.startswith(b"version https://git-lfs"):
        return "it is a Git LFS pointer. Run git lfs pull."
    return "check that it is the right file, and that it was downloaded whole."


def _unpack(path: Path, label: str, kind: str) -> Iterator[File]:
    scratch = Scratch()
    copies: dict[Path, str] = {}

    def copy(stream: Any, name: str) -> None:
        target = scratch.path / str(len(copies))  # never a name from the archive
        with stream, target.open("wb") as out:
            shutil.copyfileobj(stream, out)
        copies[target] = name

    try:
        if kind == "zip":
            with zipfile.ZipFile(path) as bundle:
                for member in bundle.infolist():
                    copy(bundle.open(member), f"{label} ({member.filename})")
        else:
            copy(gzip.open(path) if kind == "gzip" else bz2.open(path), label)  # noqa: SIM115
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"{label} is a {kind} file that cannot be unpacked ({error}). If there is room in the temporary "
            f"folder, it is truncated or corrupt. {AGAIN}"
        ) from None
    usable = {target: name for target, name in copies.items() if _format(target)}
    if not usable:
        raise InputError(f"{label} is a {kind} file with no GRIB or NetCDF file in it. Unpack it and look.")
    for target, name in usable.items():
        yield from _open(target, name, scratch)


def _check_length(path: Path, label: str) -> None:
    """The NetCDF library reads the lost end of a classic file as zeros, so compare with the header."""
    size = path.stat().st_size
    try:
        with path.open("rb") as stream:
            expected = _classic_length(stream, size)
    except (EOFError, LookupError):
        raise InputError(f"{label} is truncated or corrupt: its header cannot be read. {AGAIN}") from None
    if size < expected:
        raise InputError(f"{label} is truncated: it has {size} bytes of {expected}. {AGAIN}")


def _classic_length(stream: IO[bytes], size: int) -> int:
    version = stream.read(4)[3]
    word = 8 if version == 5 else 4
    widths = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}

    def number(length: int = word) -> int:
        if len(data := stream.read(length)) < length:
            raise EOFError
        return int.from_bytes(data, "big")

    def skip(width: int = 1) -> None:
        if (length := number() * width) > size:
            raise EOFError
        stream.seek(length + -length % 4, os.SEEK_CUR)

    def named_items() -> Iterator[None]:
        number(4)
        for _ in range(number()):
            skip()
            yield

    def skip_attributes() -> None:
        for _ in named_items():
            skip(widths[number(4)])

    records = number()
    dimensions = [number() for _ in named_items()]
    skip_attributes()
    ends, record_ends, record_sizes = [0], [], []
    for _ in named_items():
        shape = [dimensions[number()] for _ in range(number())]
        skip_attributes()
        length = widths[number(4)] * math.prod(extent or 1 for extent in shape)
        number()
        end = number(4 if version == 1 else 8) + length
        if shape and shape[0] == 0:
            record_ends.append(end)
            record_sizes.append(length)
        else:
            ends.append(end)
    if record_ends and 0 < records < 256**word - 1:
        padding = sum(-length % 4 for length in record_sizes) if len(record_sizes) > 1 else 0
        ends.append(max(record_ends) + (records - 1) * (sum(record_sizes) + padding))
    return max(ends)
