"""Kernels compiled in processes of their own, since numba compiles on one thread at a time."""
