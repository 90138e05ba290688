"""Puts one variable on new levels."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xgravdepth.cf import units
from xgravdepth.cf.casts import Casts
from xgravdepth.cf.decoding import bare, units_of
from xgravdepth.cf.inputs import number, scale_for
from xgravdepth.cf.scope import Scope
from xgravdepth.errors import GravDepthError, look_up
from xgravdepth.kernel.interpolation import INTERPOLATIONS, to_levels
from xgravdepth.kernel.pointwise import as_numbers
from xgravdepth.options import Regrid

# The new dimension's name while the old one, which may have the same, is still there.
_NEW = "\0level"


@dataclass(frozen=True, eq=False)
class Levels:
    dim: str
    values: NDArray[np.float64]
    method: str
    max_gap: float

    @classmethod
    def of(cls, dim: str, options: Regrid) -> "Levels":
        look_up(INTERPOLATIONS, options.method, "method")
        method, values = options.method.lower(), _in_kernel_units(options.levels, dim)
        if values.dtype.kind not in "fiu" or values.ndim != 1 or not values.size or not np.isfinite(values).all():
            raise GravDepthError("`levels=` takes a list of finite numbers, such as 0, 10, 20.")
        if np.unique(values).size < max(values.size, 1 + (method == "bin")):
            raise GravDepthError("`levels=` must not repeat a level, and bins need two or more.")
        if np.median(values) < 0:
            raise GravDepthError("`levels=` count downward from the surface. Give them without the minus sign.")
        if method == "bin" and options.max_gap is not None:
            raise GravDepthError("Bins bridge no gaps. Leave out `max_gap=`.")
        gap = np.inf if options.max_gap is None else number(options.max_gap, "max_gap", 0)
        return cls(dim, values.astype(float), method, gap)

    def interpolate(
        self, scope: Scope, x: xr.Variable, y: xr.Variable, casts: Casts, rows: Mapping[Any, int]
    ) -> xr.Variable:
        """`y` from the levels `x`. The old dimension gives way to `rows`, if it holds many casts, and the new one."""
        onto, owners = {**rows, _NEW: self.values.size}, [] if casts.owners is None else [casts.owners]
        settings: dict[str, Any] = {"levels": self.values, "loop": INTERPOLATIONS[self.method], "max_gap": self.max_gap}
        count = next(iter(onto.values()))
        result = scope.apply(
            to_levels, x, y, *owners, along=casts.dim, onto=onto, result=y.dtype, count=count, **settings
        )
        old = scope.in_order(dict.fromkeys((*y.dims, *x.dims)))
        result = result.transpose(*(new for dim in old for new in (onto if dim == casts.dim else [dim])))
        return xr.Variable([self.dim if dim == _NEW else dim for dim in result.dims], result.data)


def _in_kernel_units(levels: Any, dim: str) -> NDArray[Any]:
    """Another dataset's axis may serve as the levels, and may be in centimetres."""
    if isinstance(levels, xr.DataArray) or hasattr(levels, "magnitude"):
        variable = xr.DataArray(levels).variable
        levels = bare(variable).values
        if stated := units_of(variable):
            measure = units.LENGTH if dim == "depth" else units.PRESSURE
            levels = levels * scale_for(measure, "levels=", stated, f"Give them in {measure.unit}.").factor
    return np.atleast_1d(as_numbers(levels) if np.ma.isMaskedArray(levels) else levels)
