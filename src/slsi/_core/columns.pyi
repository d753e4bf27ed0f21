import numpy as np

from slsi._twin.layout import Constants, Mesh

def prepare(
    state: np.ndarray,
    surface: np.ndarray,
    departed: np.ndarray,
    nonlinear: np.ndarray,
    mesh: Mesh,
    layers: np.ndarray,
    constants: Constants,
    tau: float,
    threads: int,
) -> None: ...
def complete(
    state: np.ndarray,
    surface: np.ndarray,
    extremes: np.ndarray,
    mesh: Mesh,
    layers: np.ndarray,
    constants: Constants,
    tau: float,
    threads: int,
) -> None: ...
