"""Plain NumPy twins of the kernels in `slsi._core`: same modules, names and arguments."""
