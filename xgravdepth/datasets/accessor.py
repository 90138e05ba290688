"""The `.gravdepth` accessor, which has the public function of each operation as a method."""

import re
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any

import xarray as xr

from xgravdepth.datasets.functions import FUNCTIONS

_DATA_ENTRY = re.compile(r"^data : .*\n(    .*\n)+", re.MULTILINE)
"""The part of a docstring that describes the parameter `data`, which a method does not have."""


class GravDepthAccessor:
    """The functions of xgravdepth as methods: ``ds.gravdepth.add_depth()`` is ``xgravdepth.add_depth(ds)``.

    Type checkers cannot see any xarray accessor, so use the functions in code that is checked.
    """

    def __init__(self, data: xr.Dataset | xr.DataArray | xr.DataTree) -> None:
        self._data = data

    if TYPE_CHECKING:
        # Jedi, which completes code in Jupyter, shows a method's real signature only if the source declares something
        # of that name. This declares all the methods that are added below.
        def __getattr__(self, name: str) -> Callable[..., Any]:
            return _as_method(FUNCTIONS[name])


def _as_method(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return a method that calls `function` on the accessor's data, and has its signature and help."""

    @wraps(function)
    def method(self: GravDepthAccessor, /, *args: Any, **kwargs: Any) -> Any:
        return function(self._data, *args, **kwargs)

    method.__doc__ = _DATA_ENTRY.sub("", function.__doc__ or "")
    return method


for _name, _function in FUNCTIONS.items():
    setattr(GravDepthAccessor, _name, _as_method(_function))

xr.register_dataset_accessor("gravdepth")(GravDepthAccessor)
xr.register_dataarray_accessor("gravdepth")(GravDepthAccessor)
xr.register_datatree_accessor("gravdepth")(GravDepthAccessor)
