"""Collision kernels, ensemble error and the paper's bounds."""
