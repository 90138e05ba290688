"""Turns detected inputs into one NumPy function, and applies it with `xarray.apply_ufunc`.

`reader` composes the element-wise steps that read each input, `conversion`, `gravity`, `seawater` and `levels` add
the formula, and `apply` makes the call. This is the only package that chooses chunks.
"""
