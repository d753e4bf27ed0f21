"""Weights for digital-filter initialisation (Lynch and Huang 1992)."""

import numpy as np


def low_pass_weights(span: float, dt: float) -> np.ndarray:
    """Weights of the states 0, 1, 2, ... steps to each side, out to `span`.

    A Lanczos-windowed filter that removes periods shorter than twice the span. Over both sides they sum
    to one.
    """
    steps = np.arange(max(1, round(span / dt)) + 1)
    weights = np.sinc(steps / steps[-1]) * np.sinc(steps / (steps[-1] + 1))
    return weights / (2 * weights.sum() - weights[0])
