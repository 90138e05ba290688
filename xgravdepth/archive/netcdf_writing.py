"""Writes NetCDF: new variables appended to a staged copy, or a new file."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xgravdepth.archive.blocks import attributes_of, store, stored_like
from xgravdepth.archive.netcdf_reading import cache_one_chunk, connect
from xgravdepth.cf.attributes import extended, history_line, history_with
from xgravdepth.cf.scope import BLOCK, Scope
from xgravdepth.datasets.plan import Plan
from xgravdepth.errors import GravDepthError

_STORAGE = ("compression", "complevel", "shuffle", "fletcher32")


def append(path: Path, plans: Sequence[Plan], also: Any) -> Any:
    """Add the plans' results to a staged file, and compute `also` in the same pass."""
    with _writing(path, "a") as file:
        pairs = []
        for plan in plans:
            group = file if plan.scope.path == "/" else file[plan.scope.path]
            for name, coordinates in plan.links().items():
                _set_or_delete(group.variables[name], "coordinates", coordinates)
            like = stored_like(plan)
            for name, variable in plan.variables.items():
                if name in group.variables:
                    target = _emptied(group.variables[name], variable)
                else:
                    target = _define(group, name, variable, like)
                target.setncatts(attributes_of(variable))
                pairs.append((variable, target))
            _add_history(file, plan.action)
        return store(pairs, also)


def create(
    source: Path, path: Path, groups: Mapping[Scope, Mapping[Any, xr.Variable]], actions: list[str], also: Any
) -> Any:
    """Write a new file in the format of `source`."""
    # Closed again before any value is read: HDF5 does not resize the caches of a file that is open twice.
    with connect(source) as old:
        data_model = old.data_model
    with _writing(path, "w", format=data_model) as file:
        pairs = []
        for scope, variables in groups.items():
            group = file if scope.parent is None else file.createGroup(scope.path)
            group.setncatts(scope.attrs)
            for dim in sorted(scope.unlimited):
                if any(variable.sizes.get(dim, -1) == scope.sizes.get(dim) for variable in variables.values()):
                    group.createDimension(dim, None)
            for name, variable in variables.items():
                if variable.encoding.get("user_defined"):
                    raise GravDepthError(f"`{name}` has a user-defined type. Drop it, and regrid in Python.")
                variable = _records_first(group, scope.stored(variable))
                target = _define(group, name, variable, variable)
                target.setncatts({key: value for key, value in variable.attrs.items() if key != "_FillValue"})
                pairs.append((variable, target))
        for action in actions:
            _add_history(file, action)
        return store(pairs, also)


@contextlib.contextmanager
def _writing(path: Path, mode: str, **settings: Any) -> Iterator[Any]:
    try:
        file = connect(path, mode, **settings)
    except OSError as error:
        if mode == "w" or (error.errno or 0) > 0:  # The library's own numbers are negative.
            raise
        raise GravDepthError(
            f"The NetCDF library reads this file but cannot add to it ({error.strerror}), as happens with plain "
            "HDF5. Convert it with nccopy first."
        ) from None
    try:
        if file.data_model.startswith("NETCDF3"):
            file.set_fill_off()  # Every value is written anyway.
        yield file
    finally:
        try:
            file.close()
        except (RuntimeError, OSError):
            # netCDF4 would close it again when it is collected, and the library can crash on that.
            type(file).__dict__["_isopen"].__set__(file, 0)
            raise


def _dimension(group: Any, name: str) -> Any:
    while group is not None and name not in group.dimensions:
        group = group.parent
    return None if group is None else group.dimensions[name]


def _is_unlimited(group: Any, name: Any) -> bool:
    return (dimension := _dimension(group, name)) is not None and dimension.isunlimited()


def _records_first(group: Any, variable: xr.Variable) -> xr.Variable:
    """The classic formats allow the unlimited dimension in no other place."""
    if group.data_model == "NETCDF4":
        return variable
    return variable.transpose(*sorted(variable.dims, key=lambda dim: not _is_unlimited(group, dim)))


def _define(group: Any, name: str, variable: xr.Variable, like: xr.Variable) -> Any:
    for dim, size in variable.sizes.items():
        dimension = _dimension(group, str(dim))
        if dimension is None or not (dimension.isunlimited() or len(dimension) == size):
            group.createDimension(dim, size)
    storage = {}
    if variable.ndim and variable.dtype != object:
        storage = {key: like.encoding[key] for key in _STORAGE if key in like.encoding}
        chunks = dict(zip(like.dims, like.encoding.get("chunksizes") or (), strict=False))
        if chunks or storage.get("compression"):
            # A chunk that reached across blocks would be compressed again for each of them.
            blocks = {dim: max(sizes) for dim, sizes in variable.chunksizes.items()}
            shape = {dim: chunks.get(dim, size) for dim, size in variable.sizes.items()}
            limits = {
                dim: blocks.get(dim, shape[dim] if _is_unlimited(group, dim) else n)
                for dim, n in variable.sizes.items()
            }
            storage["chunksizes"] = [max(1, min(shape[dim], limits[dim])) for dim in variable.dims]
    dtype = str if variable.dtype == object else variable.dtype
    if enum := getattr(variable.encoding.get("dtype"), "metadata", None):
        dtype = group.enumtypes.get(enum["enum_name"]) or group.createEnumType(dtype, enum["enum_name"], enum["enum"])
    target = group.createVariable(name, dtype, variable.dims, fill_value=_fill_value(variable), **storage)
    if variable.size > BLOCK:
        cache_one_chunk(target)
    target.set_auto_maskandscale(False)
    target.set_auto_chartostring(False)
    return target


def _fill_value(variable: xr.Variable) -> Any:
    fill = variable.attrs.get("_FillValue", variable.encoding.get("_FillValue"))
    if fill is not None and variable.dtype.kind in "iu":
        limits = np.iinfo(variable.dtype)
        return fill if not isinstance(fill, str) and limits.min <= fill <= limits.max else None
    return fill


def _emptied(target: Any, variable: xr.Variable) -> Any:
    """An earlier result, ready to be written again."""
    if (target.dimensions, target.dtype) != (variable.dims, variable.dtype):
        raise GravDepthError(
            f"The new `{target.name}` has other dimensions or another type than the old one, and NetCDF cannot "
            "remove a variable. Give it another `name=`, or start from the original file."
        )
    for key in set(target.ncattrs()) - {"_FillValue"}:
        target.delncattr(key)
    return target


def _set_or_delete(holder: Any, key: str, value: Any) -> None:
    if value:
        holder.setncattr(key, value)
    else:
        holder.delncattr(key)


def _add_history(file: Any, action: str) -> None:
    # Read as Latin-1, text in any encoding keeps its bytes.
    old = file.getncattr("history", encoding="latin-1") if "history" in file.ncattrs() else None
    if isinstance(old, list):
        file.setncattr_string("history", history_with(file.getncattr("history"), action))
    else:
        file.setncattr(
            "history", extended(old, history_line(action).encode().decode("latin-1"), "\n").encode("latin-1")
        )
