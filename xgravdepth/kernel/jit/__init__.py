"""Runs formulas under NumPy or in loops that numba compiles."""
