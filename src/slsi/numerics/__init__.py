"""Grids, levels, transport and solvers that the models share."""
