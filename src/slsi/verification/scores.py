"""The scores of one map, with every point weighted by its area."""

from typing import NamedTuple

import numpy as np


class Maps(NamedTuple):
    """One variable at one level and time, at the same points. NaN marks what is missing."""

    members: np.ndarray
    """The forecasts, along a first axis."""
    analysis: np.ndarray
    initial: np.ndarray | None
    """The state at the start, which is the persistence forecast."""
    climate: np.ndarray | None


def score(maps: Maps, weights: np.ndarray) -> dict[str, float | None] | None:
    """Every score is taken over the same points: those with weight, where no map is missing."""
    used = (weights > 0) & np.isfinite(maps.members).all(axis=0)
    for values in maps[1:]:
        used &= values is None or np.isfinite(values)
    if not used.any():
        return None
    weights = weights[used] / weights[used].sum()
    members, analysis = maps.members[:, used].astype(float), maps.analysis[used].astype(float)
    forecast = members.mean(axis=0)
    initial, climate = (None if values is None else values[used].astype(float) for values in maps[2:])

    def rms(values: np.ndarray) -> float:
        return float(np.sqrt(np.mean(values**2 @ weights)))

    def correlation(predicted: np.ndarray | None, origin: np.ndarray | None) -> float | None:
        """Of the predicted and the analysed departures from `origin`, each less its mean."""
        if predicted is None or origin is None:
            return None
        first, second = (change - change @ weights for change in (predicted - origin, analysis - origin))
        size = rms(first) * rms(second)
        return float(np.clip((first * second) @ weights / size, -1, 1)) if size else None

    scores = {
        "points": int(used.sum()),
        "rmse": rms(forecast - analysis),
        "bias": float((forecast - analysis) @ weights),
        "persistence_rmse": None if initial is None else rms(initial - analysis),
        "persistence_bias": None if initial is None else float((initial - analysis) @ weights),
        "tendency_correlation": correlation(forecast, initial),
        "anomaly_correlation": correlation(forecast, climate),
        "persistence_anomaly_correlation": correlation(initial, climate),
    }
    if (count := len(members)) > 1:
        scores["members"] = count
        scores["spread"] = rms(members - forecast) * (count / (count - 1)) ** 0.5
        scores["member_rmse"] = rms(members - analysis)
    return scores
