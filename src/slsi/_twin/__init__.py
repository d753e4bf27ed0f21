"""NumPy references for the kernels in `slsi._core`: same modules, names and arguments."""
