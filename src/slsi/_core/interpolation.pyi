import numpy as np

from slsi._twin.layout import Mesh

def carry_scalars(
    out: np.ndarray,
    source: np.ndarray,
    displacement: np.ndarray,
    mesh: Mesh,
    level_members: int,
    limited: bool,
    threads: int,
) -> None: ...
def carry_wind(
    out: np.ndarray,
    source: np.ndarray,
    displacement: np.ndarray,
    mesh: Mesh,
    point: int,
    own_points: bool,
    dt: float,
    threads: int,
) -> None: ...
