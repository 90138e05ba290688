"""The public functions that add depth, height, pressure or gravity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import xarray as xr  # noqa: F401 - the examples use it

from xgravdepth.datasets.functions.registry import public_operation
from xgravdepth.datasets.groups import Data
from xgravdepth.datasets.running import add_variable
from xgravdepth.kernel.columns.dynamic import MAX_START_PRESSURE
from xgravdepth.options import File, Grid, InputSpec, Model, Names


@public_operation
def add_depth(
    data: Data,
    /,
    *,
    pressure: InputSpec | None = None,
    latitude: InputSpec | None = None,
    method: str = "teos10",
    units: str | None = None,
    atmospheric_pressure: InputSpec | None = None,
    pressure_offset: float = 0,
    missing_values: Sequence[float] = (),
    fill_latitude: bool = False,
    name: str | None = None,
    replace: bool = False,
    as_coordinate: bool = True,
    depth: InputSpec | None = None,
    positive: str | None = None,
    group: str | None = None,
    conventions: File | Sequence[File] | None = None,
    grid: Grid | Sequence[Grid] | None = None,
    terms: Mapping[str, InputSpec] | None = None,
    thickness: InputSpec | None = None,
    surface_height: InputSpec | None = None,
    dynamic_height: InputSpec = 0,
    surface_geopotential: InputSpec = 0,
    gravity_model: Model | None = None,
    gravity_gradient: float | None = None,
    density: float | None = None,
    dim: str | None = None,
    casts: Names | None = None,
    direction: str | None = None,
    temperature: InputSpec | None = None,
    salinity: InputSpec | None = None,
    temperature_kind: str | None = None,
    temperature_units: str | None = None,
    salinity_kind: str | None = None,
    longitude: InputSpec | None = None,
    keep_flagged: bool = False,
    mask: InputSpec | None = None,
    max_start_pressure: float = MAX_START_PRESSURE,
    distance: InputSpec | None = None,
    looking: str | None = None,
) -> Data:
    """Add depth in metres, positive down, from pressure, a parametric coordinate or layers.

    The inputs are found by their CF attributes or their producer's names; `inspect` shows which would be used.

    Parameters
    ----------
    data : Dataset, DataArray or DataTree
        The data, which are not changed. A DataArray is read through its coordinates.
    {options}

    Returns
    -------
    Dataset, DataArray or DataTree
        A new object like the input, with `depth`, or `depth_from_pressure` if that name is taken, or `bin_depth`
        for a profiler's bins. The new variable has CF attributes and its provenance, and is lazy if the data are.

    Raises
    ------
    GravDepthError
        If an input is missing or ambiguous, its units are unknown, the values are impossible, or a result made with
        other options has the name. The message names the option that settles it.

    Examples
    --------
    >>> cast = xr.Dataset({"pressure": ("level", [10.0, 1000.0], {"units": "dbar", "long_name": "sea pressure"})})
    >>> cast.gravdepth.add_depth(latitude="4 N").depth.values.round(4)
    array([  9.9446, 992.0919])
    """
    return add_variable("add_depth", **locals())


@public_operation
def add_height(
    data: Data,
    /,
    *,
    pressure: InputSpec | None = None,
    latitude: InputSpec | None = None,
    method: str = "teos10",
    units: str | None = None,
    atmospheric_pressure: InputSpec | None = None,
    pressure_offset: float = 0,
    missing_values: Sequence[float] = (),
    fill_latitude: bool = False,
    name: str | None = None,
    replace: bool = False,
    as_coordinate: bool = True,
    depth: InputSpec | None = None,
    positive: str | None = None,
    group: str | None = None,
    conventions: File | Sequence[File] | None = None,
    grid: Grid | Sequence[Grid] | None = None,
    terms: Mapping[str, InputSpec] | None = None,
    thickness: InputSpec | None = None,
    surface_height: InputSpec | None = None,
    dynamic_height: InputSpec = 0,
    surface_geopotential: InputSpec = 0,
    gravity_model: Model | None = None,
    gravity_gradient: float | None = None,
    density: float | None = None,
    dim: str | None = None,
    casts: Names | None = None,
    direction: str | None = None,
    temperature: InputSpec | None = None,
    salinity: InputSpec | None = None,
    temperature_kind: str | None = None,
    temperature_units: str | None = None,
    salinity_kind: str | None = None,
    longitude: InputSpec | None = None,
    keep_flagged: bool = False,
    mask: InputSpec | None = None,
    max_start_pressure: float = MAX_START_PRESSURE,
    distance: InputSpec | None = None,
    looking: str | None = None,
) -> Data:
    """Add height in metres, positive up, from pressure or from a parametric coordinate.

    It is `add_depth` with the other sign.

    Parameters
    ----------
    data : Dataset, DataArray or DataTree
        The data, which are not changed. A DataArray is read through its coordinates.
    {options}

    Returns
    -------
    Dataset, DataArray or DataTree
        A new object like the input, with `height`, which is negative in the ocean. The new variable has CF
        attributes and its provenance, and is lazy if the data are.

    Raises
    ------
    GravDepthError
        If an input is missing or ambiguous, its units are unknown, the values are impossible, or a result made with
        other options has the name. The message names the option that settles it.

    Examples
    --------
    >>> cast = xr.Dataset({"pressure": ("level", [10.0, 1000.0], {"units": "dbar", "long_name": "sea pressure"})})
    >>> cast.gravdepth.add_height(latitude=4).height.values.round(4)
    array([  -9.9446, -992.0919])
    """
    return add_variable("add_height", **locals())


@public_operation
def add_pressure(
    data: Data,
    /,
    *,
    depth: InputSpec | None = None,
    latitude: InputSpec | None = None,
    positive: str | None = None,
    method: str = "teos10",
    units: str | None = None,
    missing_values: Sequence[float] = (),
    fill_latitude: bool = False,
    name: str | None = None,
    replace: bool = False,
    as_coordinate: bool = True,
    group: str | None = None,
    conventions: File | Sequence[File] | None = None,
    grid: Grid | Sequence[Grid] | None = None,
    terms: Mapping[str, InputSpec] | None = None,
    thickness: InputSpec | None = None,
    surface_height: InputSpec | None = None,
    dynamic_height: InputSpec = 0,
    surface_geopotential: InputSpec = 0,
    gravity_model: Model | None = None,
    gravity_gradient: float | None = None,
    density: float | None = None,
    dim: str | None = None,
    casts: Names | None = None,
    direction: str | None = None,
    temperature: InputSpec | None = None,
    salinity: InputSpec | None = None,
    temperature_kind: str | None = None,
    temperature_units: str | None = None,
    salinity_kind: str | None = None,
    longitude: InputSpec | None = None,
    keep_flagged: bool = False,
    mask: InputSpec | None = None,
    max_start_pressure: float = MAX_START_PRESSURE,
) -> Data:
    """Add sea pressure in dbar, from depth or from a parametric coordinate.

    The inputs are found by their CF attributes or their producer's names; `inspect` shows which would be used.

    Parameters
    ----------
    data : Dataset, DataArray or DataTree
        The data, which are not changed. A DataArray is read through its coordinates.
    {options}

    Returns
    -------
    Dataset, DataArray or DataTree
        A new object like the input, with `pressure`, or `pressure_from_depth` if that name is taken. The new
        variable has CF attributes and its provenance, and is lazy if the data are.

    Raises
    ------
    GravDepthError
        If an input is missing or ambiguous, its units are unknown, the values are impossible, or a result made with
        other options has the name. The message names the option that settles it.

    Examples
    --------
    >>> cast = xr.Dataset({"depth": ("level", [9.9446, 992.0919], {"units": "m"})})
    >>> cast.gravdepth.add_pressure(latitude=4).pressure.values.round(3)
    array([  10., 1000.])
    """
    return add_variable("add_pressure", **locals())


@public_operation
def add_gravity(
    data: Data,
    /,
    *,
    pressure: InputSpec | None = None,
    depth: InputSpec | None = None,
    height: InputSpec | None = None,
    latitude: InputSpec | None = None,
    gravity_model: Model | None = None,
    law: str = "linear",
    height_law: str | None = None,
    units: str | None = None,
    positive: str | None = None,
    atmospheric_pressure: InputSpec | None = None,
    pressure_offset: float = 0,
    missing_values: Sequence[float] = (),
    fill_latitude: bool = False,
    name: str | None = None,
    replace: bool = False,
    as_coordinate: bool = True,
    group: str | None = None,
    conventions: File | Sequence[File] | None = None,
    grid: Grid | Sequence[Grid] | None = None,
    terms: Mapping[str, InputSpec] | None = None,
    thickness: InputSpec | None = None,
    surface_height: InputSpec | None = None,
    dim: str | None = None,
) -> Data:
    """Add gravity in m s-2 at each sample, in the ocean or above it.

    Parameters
    ----------
    data : Dataset, DataArray or DataTree
        The data, which are not changed. A DataArray is read through its coordinates.
    {options}

    Returns
    -------
    Dataset, DataArray or DataTree
        A new object like the input, with `gravity`. The new variable has CF attributes and its provenance, and is
        lazy if the data are.

    Raises
    ------
    GravDepthError
        If an input is missing or ambiguous, its units are unknown, the values are impossible, or a result made with
        other options has the name. The message names the option that settles it.

    Examples
    --------
    >>> cast = xr.Dataset({"depth": ("level", [0.0, 5000.0], {"units": "m"})})
    >>> cast.gravdepth.add_gravity(latitude=45).gravity.values.round(4)
    array([9.8062, 9.8173])
    """
    return add_variable("add_gravity", **locals())
