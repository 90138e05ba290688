"""The numerical core: NumPy arrays in and out, in dbar, metres and degrees. It knows nothing of xarray or files.

- `conversion`, `methods`: sea pressure to height and back.
- `gravity`: gravity models, and how gravity changes with height and depth.
- `teos10`: specific volume, Absolute Salinity, Conservative Temperature and density.
- `parametric`: the depths of CF's parametric vertical coordinates.
- `columns`: operations that need a whole cast, such as dynamic height and regridding.
- `jit`: how all of these are run, under NumPy or compiled by numba.

The formulas use the symbols of the TEOS-10 manual: p is sea pressure, z is height (negative in the ocean), φ is
latitude, S_A is Absolute Salinity and Θ is Conservative Temperature.
"""

from xgravdepth.kernel.conversion import p_from_z, z_from_p

__all__ = ["p_from_z", "z_from_p"]
