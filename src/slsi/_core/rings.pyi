from numpy import ndarray

def midpoints(
    latitudes: ndarray,
    counts: ndarray,
    frames: ndarray,
    wind: ndarray,
    out: ndarray,
    reach: float,
    iterations: int,
    threads: int,
) -> None: ...
def carry(
    latitudes: ndarray,
    counts: ndarray,
    frames: ndarray,
    fields: ndarray,
    points: ndarray,
    out: ndarray,
    threads: int,
) -> None: ...
def nearest(latitudes: ndarray, counts: ndarray, points: ndarray, out: ndarray, threads: int) -> None: ...
