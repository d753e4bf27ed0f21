import numpy as np

from slsi._twin.layout import Constants, Mesh

def evaluate(
    carried: np.ndarray | None,
    nonlinear: np.ndarray,
    wind: np.ndarray,
    state: np.ndarray,
    surface: np.ndarray,
    mesh: Mesh,
    layers: np.ndarray,
    metrics: np.ndarray,
    constants: Constants,
    weight: float,
    threads: int,
) -> None: ...
