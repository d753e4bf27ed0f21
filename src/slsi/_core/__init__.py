"""Compiled kernels. `slsi.numerics.backend` picks the build that suits the processor."""
