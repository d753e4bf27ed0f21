"""Pictures of a run's output. Matplotlib is imported only when one is drawn."""

from slsi.plots.plotting import plot

__all__ = ["plot"]
