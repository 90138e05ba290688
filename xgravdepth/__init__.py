"""Sea pressure to depth and back, by TEOS-10, on CF ocean datasets. Importing it adds `.gravdepth` to xarray."""

import importlib
from typing import TYPE_CHECKING

from xgravdepth import kernel
from xgravdepth.datasets import accessor as _accessor  # noqa: F401
from xgravdepth.datasets.arrays import (
    density,
    depth_from_pressure,
    dynamic_height,
    height_from_pressure,
    normal_gravity,
    ocean_gravity,
    potential_temperature,
    pressure_from_depth,
    sigma,
)
from xgravdepth.datasets.functions import seawater as _seawater
from xgravdepth.datasets.functions.levels import to_density_levels, to_depth_levels, to_levels, to_pressure_levels
from xgravdepth.datasets.functions.reports import check, inspect
from xgravdepth.datasets.functions.seawater import *  # noqa: F403 - add_density and the other properties of seawater
from xgravdepth.datasets.functions.vertical import add_depth, add_gravity, add_height, add_pressure
from xgravdepth.datasets.reports.comparison import Comparison
from xgravdepth.datasets.reports.inspection import Inspection
from xgravdepth.errors import GravDepthError, GravDepthWarning
from xgravdepth.kernel.gravity.ellipsoid import Ellipsoid
from xgravdepth.version import __version__

__all__ = [
    "Comparison",
    "Ellipsoid",
    "GravDepthError",
    "GravDepthWarning",
    "Inspection",
    "__version__",
    "add_depth",
    "add_gravity",
    "add_height",
    "add_pressure",
    "check",
    "density",
    "depth_from_pressure",
    "dynamic_height",
    "height_from_pressure",
    "inspect",
    "kernel",
    "normal_gravity",
    "ocean_gravity",
    "potential_temperature",
    "pressure_from_depth",
    "sigma",
    "to_density_levels",
    "to_depth_levels",
    "to_levels",
    "to_pressure_levels",
]
__all__ += _seawater.__all__

if TYPE_CHECKING:
    from xgravdepth import archive as archive
else:

    def __getattr__(name: str) -> object:
        """Import `xgravdepth.archive` on first use, because it loads the NetCDF library."""
        if name == "archive":
            return importlib.import_module("xgravdepth.archive")
        raise AttributeError(f"module 'xgravdepth' has no attribute {name!r}")
