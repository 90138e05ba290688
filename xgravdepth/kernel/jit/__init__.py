"""Runs formulas under NumPy, or in loops that numba compiles.

A formula is written once, as plain arithmetic, and gives the same bits either way. Small inputs use NumPy, because
importing numba takes longer than converting a whole Argo file.

- `compiler` marks functions as formulas, and compiles the loops that call them.
- `pointwise` applies an element-wise formula, and decides when compiling pays.
- `tiles` cuts arrays of any dtype and layout into flat float64 pieces for the loops.
- `threads` shares a large array among a few threads.

An argument named `cost` is the work for one item, in units of one conversion from pressure to depth.
"""
