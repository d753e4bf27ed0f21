import numpy as np

from slsi._twin.layout import Mesh

def iterate(
    displacement: np.ndarray,
    upstream: np.ndarray,
    arrival: np.ndarray | None,
    mesh: Mesh,
    point: int,
    dt: float,
    iterations: int,
    threads: int,
) -> None: ...
