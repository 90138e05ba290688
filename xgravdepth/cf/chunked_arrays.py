"""Tells which variables hold chunked arrays, such as Dask's or Cubed's, without loading any."""

import sys
from functools import cache
from importlib.metadata import entry_points

import xarray as xr


def is_chunked_variable(variable: xr.Variable) -> bool:
    """Return whether a variable holds a chunked array, also inside a pint Quantity.

    `Variable.chunks` says the same, but takes ten times as long as asking for a Dask graph. On a small file, doing
    so for every variable would cost more than the conversion.
    """
    if variable.__dask_graph__() is not None:
        return True
    return any(name in sys.modules for name in _other_chunk_managers()) and variable.chunks is not None


@cache
def _other_chunk_managers() -> list[str]:
    """Return the modules that teach xarray other chunked arrays than Dask's."""
    return [entry.module for entry in entry_points(group="xarray.chunkmanagers") if entry.name != "dask"]
