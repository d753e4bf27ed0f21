import numpy as np

from slsi._twin.layout import Mesh

def fold(fields: np.ndarray, parities: bytes, mesh: Mesh, threads: int) -> None: ...
