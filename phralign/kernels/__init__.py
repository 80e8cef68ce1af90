"""Compiling and caching kernels, vector lanes, and runs of items in flat arrays."""
