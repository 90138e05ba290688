"""The public functions that report on a dataset.

The overloads tell a type checker that a DataTree gives one report for each group. That one is written with
``**options`` to spare a third copy of the keywords, which mypy has to be told to accept.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, overload

import xarray as xr

from xgravdepth.datasets.functions.registry import public_operation
from xgravdepth.datasets.reports.comparison import Comparison, compare_groups
from xgravdepth.datasets.reports.inspection import Inspection, inspect_groups
from xgravdepth.datasets.reports.showing import GroupReports
from xgravdepth.datasets.running import make_report
from xgravdepth.kernel.columns.dynamic import MAX_START_PRESSURE
from xgravdepth.options import File, Grid, InputSpec, Model, Names


@overload
def inspect(
    data: xr.Dataset | xr.DataArray,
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
) -> Inspection: ...
@overload
def inspect(data: xr.DataTree, /, **options: Any) -> GroupReports[Inspection]: ...
@public_operation  # type: ignore[misc]
def inspect(
    data: xr.Dataset | xr.DataArray | xr.DataTree,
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
) -> Inspection | GroupReports[Inspection]:
    """Say which variables a conversion would use, and why.

    It takes the options of `add_depth`, and does not compute Dask arrays.

    Parameters
    ----------
    data : Dataset, DataArray or DataTree
        The data, which are not changed. A DataArray is read through its coordinates.
    {options}

    Returns
    -------
    Inspection or dict of str to Inspection
        The report, or for a DataTree one for each group, by path. It prints well in a terminal and a notebook.

    Raises
    ------
    GravDepthError
        If the data are not an xarray object, or a grid cannot be opened. A dataset that cannot be converted is no
        error here: the report says what stands in the way.

    Examples
    --------
    >>> cast = xr.Dataset({"pressure": ("level", [10.0, 1000.0], {"units": "dbar"})})
    >>> cast.gravdepth.inspect(latitude=4).problem is None
    True
    >>> "latitude" in cast.gravdepth.inspect().problem
    True
    """
    return make_report(inspect_groups, **locals())


@overload
def check(
    data: xr.Dataset | xr.DataArray,
    /,
    *,
    pressure: InputSpec | None = None,
    depth: InputSpec | None = None,
    latitude: InputSpec | None = None,
    tolerance: float | None = None,
    method: str = "teos10",
    units: str | None = None,
    positive: str | None = None,
    atmospheric_pressure: InputSpec | None = None,
    pressure_offset: float = 0,
    missing_values: Sequence[float] = (),
    fill_latitude: bool = False,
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
) -> Comparison: ...
@overload
def check(data: xr.DataTree, /, **options: Any) -> GroupReports[Comparison]: ...
@public_operation  # type: ignore[misc]
def check(
    data: xr.Dataset | xr.DataArray | xr.DataTree,
    /,
    *,
    pressure: InputSpec | None = None,
    depth: InputSpec | None = None,
    latitude: InputSpec | None = None,
    tolerance: float | None = None,
    method: str = "teos10",
    units: str | None = None,
    positive: str | None = None,
    atmospheric_pressure: InputSpec | None = None,
    pressure_offset: float = 0,
    missing_values: Sequence[float] = (),
    fill_latitude: bool = False,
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
) -> Comparison | GroupReports[Comparison]:
    """Compare the depth in a dataset with its pressure, and name the likely cause of a difference.

    It loads up to 500,000 evenly spaced samples, also of Dask data. Here `units` applies to the pressure, and
    `positive` to the depth.

    Parameters
    ----------
    data : Dataset, DataArray or DataTree
        The data, which are not changed. A DataArray is read through its coordinates.
    {options}

    Returns
    -------
    Comparison or dict of str to Comparison
        The report, or for a DataTree one for each group, by path. It is true if depth and pressure agree.

    Raises
    ------
    GravDepthError
        If the depth, the pressure or the latitude is missing or ambiguous. A disagreement is no error.

    Examples
    --------
    >>> cast = xr.Dataset({"pressure": ("level", [10.0, 1000.0], {"units": "dbar"})})
    >>> cast["depth"] = "level", [9.94, 992.09], {"units": "m"}
    >>> bool(cast.gravdepth.check(latitude=4))
    True
    """
    return make_report(compare_groups, **locals())
