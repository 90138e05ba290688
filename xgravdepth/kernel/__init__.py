"""The numerical core: NumPy arrays in and out, in dbar, metres and degrees."""

from xgravdepth.kernel.conversion import p_from_z, z_from_p

__all__ = ["p_from_z", "z_from_p"]
