import numpy as np

from slsi._twin.layout import Mesh

def analyse(
    spectrum: np.ndarray, fields: np.ndarray, matrix: np.ndarray, roots: np.ndarray, mesh: Mesh, threads: int
) -> None: ...
def synthesise(
    fields: np.ndarray, spectrum: np.ndarray, matrix: np.ndarray, roots: np.ndarray, mesh: Mesh, threads: int
) -> None: ...
