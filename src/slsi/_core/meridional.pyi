import numpy as np

def sweep(spectrum: np.ndarray, factors: np.ndarray, threads: int) -> None: ...
def solve_blocks(
    bands: list[np.ndarray],
    factors: np.ndarray,
    metrics: np.ndarray,
    angles: np.ndarray,
    stiffness: np.ndarray,
    tau: float,
    dy: float,
    threads: int,
) -> None: ...
