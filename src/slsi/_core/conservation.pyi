import numpy as np

from slsi._twin.layout import Mesh

def measure(
    sums: np.ndarray,
    tracers: np.ndarray,
    pressure: np.ndarray,
    thickness: np.ndarray,
    corrections: np.ndarray,
    mesh: Mesh,
    threads: int,
) -> None: ...
def correct(tracers: np.ndarray, corrections: np.ndarray, mesh: Mesh, threads: int) -> None: ...
