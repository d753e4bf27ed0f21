from collections.abc import Sequence

from numpy import ndarray

def interpolate(
    fields: ndarray,
    axes: Sequence[tuple[ndarray, float, float, float, bool]],
    points: ndarray,
    out: ndarray,
    width: int,
    modified: bool,
    limited: bool,
    threads: int,
) -> None: ...
def interpolate_rings(
    fields: ndarray,
    latitudes: ndarray,
    starts: ndarray,
    counts: ndarray,
    origins: ndarray,
    points: ndarray,
    out: ndarray,
    width: int,
    modified: bool,
    limited: bool,
    threads: int,
) -> None: ...
