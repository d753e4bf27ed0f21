import numpy as np

from slsi._twin.layout import Mesh

def accumulate(
    target: np.ndarray,
    tendency: np.ndarray,
    south: np.ndarray,
    scales: np.ndarray,
    mesh: Mesh,
    first_level: int,
    point: int,
    threads: int,
) -> None: ...
def adjust(
    out: np.ndarray,
    temperature: np.ndarray,
    thickness: np.ndarray,
    exner: np.ndarray,
    rate: float,
    threads: int,
) -> None: ...
