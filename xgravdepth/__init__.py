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
from xgravdepth.datasets.operations import (
    add_density,
    add_depth,
    add_gravity,
    add_height,
    add_pressure,
    check,
    inspect,
    to_density_levels,
    to_depth_levels,
    to_pressure_levels,
)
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
    "add_density",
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
    "to_pressure_levels",
]

if TYPE_CHECKING:
    from xgravdepth import archive as archive
else:

    def __getattr__(name: str) -> object:
        """`archive` loads the NetCDF library, so it is imported when it is first asked for."""
        if name == "archive":
            return importlib.import_module("xgravdepth.archive")
        raise AttributeError(f"module 'xgravdepth' has no attribute {name!r}")
