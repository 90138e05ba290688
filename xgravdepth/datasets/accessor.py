"""The `.gravdepth` accessor: the public functions as methods."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec

import xarray as xr

from xgravdepth.datasets import operations

Options = ParamSpec("Options")


def _method(function: Callable[Concatenate[Any, Options], Any]) -> Callable[Concatenate[Any, Options], Any]:
    @wraps(function)
    def method(self: "GravDepthAccessor", /, *args: Options.args, **kwargs: Options.kwargs) -> Any:
        return function(self._data, *args, **kwargs)

    return method


@xr.register_dataset_accessor("gravdepth")
@xr.register_dataarray_accessor("gravdepth")
@xr.register_datatree_accessor("gravdepth")
class GravDepthAccessor:
    def __init__(self, data: xr.Dataset | xr.DataArray | xr.DataTree) -> None:
        self._data = data

    add_depth = _method(operations.add_depth)
    add_height = _method(operations.add_height)
    add_pressure = _method(operations.add_pressure)
    add_gravity = _method(operations.add_gravity)
    add_density = _method(operations.add_density)
    to_depth_levels = _method(operations.to_depth_levels)
    to_pressure_levels = _method(operations.to_pressure_levels)
    inspect = _method(operations.inspect)
    check = _method(operations.check)
