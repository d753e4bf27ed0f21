import numpy as np

from slsi._twin.layout import Mesh

def extrapolate(
    out: np.ndarray,
    base: np.ndarray,
    now: np.ndarray,
    before: np.ndarray,
    mesh: Mesh,
    weight: float,
    passes: np.ndarray,
    threads: int,
) -> None: ...
