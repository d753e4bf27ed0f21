"""A classic NetCDF file is known to be truncated from its header, to the byte."""

import netCDF4
import numpy as np
import pytest

from slsi import InputError
from slsi.io.reading.files import find_files


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize(
    ("records", "types"),
    [(None, ["i1", "f8"]), (1, ["f4"]), (4, ["i1"]), (4, ["i1", "i2", "f4"])],
    ids=["fixed", "one record", "unpadded records", "padded records"],
)
def test_the_loss_of_the_last_value_is_noticed(tmp_path, form, records, types):
    with netCDF4.Dataset(path := tmp_path / "file.nc", "w", format=form) as file:
        file.setncatts({"title": "x", "sizes": np.int16([1, 2, 3]), "scale": 2.0})
        file.createDimension("t", None if records else 2)
        file.createDimension("three", 3)
        for kind in types:
            file.createVariable(kind, kind, ("t", "three"))[:] = np.full((records or 2, 3), 7)
    # The library may pad the end of the file.
    end = path.read_bytes().rindex(np.array(7, f">{types[-1]}").tobytes()) + np.dtype(types[-1]).itemsize
    path.write_bytes(path.read_bytes()[:end])
    assert [each.kind for each in find_files(path)] == ["netcdf"]
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(InputError, match=f"truncated: it has {end - 1} bytes of {end}"):
        list(find_files(path))
