"""The public functions that regrid onto new vertical levels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import xarray as xr  # noqa: F401 - the examples use it
from numpy.typing import ArrayLike

from xgravdepth.datasets.functions.registry import public_operation
from xgravdepth.datasets.groups import Data
from xgravdepth.datasets.running import regrid
from xgravdepth.options import File, Grid, InputSpec, Names


@public_operation
def to_depth_levels(
    data: Data,
    /,
    levels: ArrayLike,
    dim: str | None = None,
    *,
    method: str = "linear",
    variables: Names | None = None,
    edges: bool = False,
    max_gap: float | None = None,
    extend: float = 0,
    casts: Names | None = None,
    direction: str | None = None,
    pressure: InputSpec | None = None,
    depth: InputSpec | None = None,
    latitude: InputSpec | None = None,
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
    temperature: InputSpec | None = None,
    salinity: InputSpec | None = None,
    temperature_kind: str | None = None,
    temperature_units: str | None = None,
    salinity_kind: str | None = None,
    longitude: InputSpec | None = None,
    keep_flagged: bool = False,
    mask: InputSpec | None = None,
    distance: InputSpec | None = None,
    looking: str | None = None,
) -> Data:
    """Interpolate every numeric variable onto depth levels, cast by cast, without extrapolating.

    Parameters
    ----------
    data : Dataset, DataArray or DataTree
        The data, which are not changed. A DataArray is read through its coordinates.
    {options}

    Returns
    -------
    Dataset, DataArray or DataTree
        A new object like the input, with the dimension `depth` in place of the old vertical one. A level that a
        cast does not reach is missing. It is lazy if the data are.

    Raises
    ------
    GravDepthError
        If an input is missing or ambiguous, the levels are not valid, or the samples may be of several casts that
        nothing tells apart. The message names the option that settles it.

    Examples
    --------
    >>> cast = xr.Dataset({"temp": ("depth", [20.0, 10.0])}, {"depth": ("depth", [0, 100], {"units": "m"})})
    >>> cast.gravdepth.to_depth_levels([25, 200]).temp.values
    array([17.5,  nan])
    """
    return regrid("to_depth_levels", **locals())


@public_operation
def to_pressure_levels(
    data: Data,
    /,
    levels: ArrayLike,
    dim: str | None = None,
    *,
    method: str = "linear",
    variables: Names | None = None,
    edges: bool = False,
    max_gap: float | None = None,
    extend: float = 0,
    casts: Names | None = None,
    direction: str | None = None,
    pressure: InputSpec | None = None,
    depth: InputSpec | None = None,
    latitude: InputSpec | None = None,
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
    temperature: InputSpec | None = None,
    salinity: InputSpec | None = None,
    temperature_kind: str | None = None,
    temperature_units: str | None = None,
    salinity_kind: str | None = None,
    longitude: InputSpec | None = None,
    keep_flagged: bool = False,
    mask: InputSpec | None = None,
    distance: InputSpec | None = None,
    looking: str | None = None,
) -> Data:
    """Interpolate every numeric variable onto pressure levels, cast by cast, without extrapolating.

    Parameters
    ----------
    data : Dataset, DataArray or DataTree
        The data, which are not changed. A DataArray is read through its coordinates.
    {options}

    Returns
    -------
    Dataset, DataArray or DataTree
        A new object like the input, with the dimension `pressure` in place of the old vertical one. A level that a
        cast does not reach is missing. It is lazy if the data are.

    Raises
    ------
    GravDepthError
        If an input is missing or ambiguous, the levels are not valid, or the samples may be of several casts that
        nothing tells apart. The message names the option that settles it.

    Examples
    --------
    >>> cast = xr.Dataset({"temp": ("level", [20.0, 10.0]), "pressure": ("level", [0, 100], {"units": "dbar"})})
    >>> cast.gravdepth.to_pressure_levels([25, 50]).temp.values
    array([17.5, 15. ])
    """
    return regrid("to_pressure_levels", **locals())


@public_operation
def to_density_levels(
    data: Data,
    /,
    levels: ArrayLike,
    dim: str | None = None,
    reference_pressure: float = 0,
    *,
    method: str = "linear",
    variables: Names | None = None,
    edges: bool = False,
    max_gap: float | None = None,
    extend: float = 0,
    casts: Names | None = None,
    direction: str | None = None,
    pressure: InputSpec | None = None,
    depth: InputSpec | None = None,
    latitude: InputSpec | None = None,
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
    temperature: InputSpec | None = None,
    salinity: InputSpec | None = None,
    temperature_kind: str | None = None,
    temperature_units: str | None = None,
    salinity_kind: str | None = None,
    longitude: InputSpec | None = None,
    keep_flagged: bool = False,
    mask: InputSpec | None = None,
    distance: InputSpec | None = None,
    looking: str | None = None,
) -> Data:
    """Interpolate every numeric variable onto levels of σ in kg m-3, and give the `depth` of each surface.

    Where a column crosses a level more than once, the shallowest crossing counts.

    Parameters
    ----------
    data : Dataset, DataArray or DataTree
        The data, which are not changed. A DataArray is read through its coordinates.
    {options}

    Returns
    -------
    Dataset, DataArray or DataTree
        A new object like the input, with a dimension of σ in place of the old vertical one, and the
        `depth` of each surface. A level that a cast does not reach is missing. It is lazy if the data are.

    Raises
    ------
    GravDepthError
        If an input is missing or ambiguous, the levels are not valid, or the samples may be of several casts that
        nothing tells apart. The message names the option that settles it.

    Examples
    --------
    >>> cast = xr.Dataset(
    ...     {
    ...         "temperature": ("level", [20.0, 4.0], {"standard_name": "sea_water_temperature", "units": "degC"}),
    ...         "salinity": ("level", [35.0, 35.0], {"standard_name": "sea_water_practical_salinity"}),
    ...         "pressure": ("level", [0.0, 1000.0], {"units": "dbar"}),
    ...     }
    ... )
    >>> surfaces = cast.gravdepth.to_density_levels([26, 27], latitude=30)
    >>> bool(0 < surfaces.depth[0] < surfaces.depth[1] < 1000)
    True
    """
    return regrid("to_density_levels", **locals())


@public_operation
def to_levels(
    data: Data,
    /,
    variable: str,
    levels: ArrayLike,
    dim: str | None = None,
    *,
    method: str = "linear",
    variables: Names | None = None,
    edges: bool = False,
    max_gap: float | None = None,
    extend: float = 0,
    casts: Names | None = None,
    direction: str | None = None,
    pressure: InputSpec | None = None,
    depth: InputSpec | None = None,
    latitude: InputSpec | None = None,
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
    temperature: InputSpec | None = None,
    salinity: InputSpec | None = None,
    temperature_kind: str | None = None,
    temperature_units: str | None = None,
    salinity_kind: str | None = None,
    longitude: InputSpec | None = None,
    keep_flagged: bool = False,
    mask: InputSpec | None = None,
    distance: InputSpec | None = None,
    looking: str | None = None,
) -> Data:
    """Interpolate every numeric variable onto levels of any variable, and give the `depth` of each surface.

    Where a column crosses a level more than once, the shallowest crossing counts.

    Parameters
    ----------
    data : Dataset, DataArray or DataTree
        The data, which are not changed. A DataArray is read through its coordinates.
    {options}

    Returns
    -------
    Dataset, DataArray or DataTree
        A new object like the input, with a dimension named after the variable in place of the old vertical one. With
        levels for each column, it has their further dimension instead, or none. A level that is missing, or that a
        column never reaches, gives missing values. It is lazy if the data or the levels are.

    Raises
    ------
    GravDepthError
        If the variable is absent, is not numeric or has no vertical dimension, or the levels are in other units or
        do not line up with the data. The message names the remedy.

    Examples
    --------
    The depth of the 15 °C isotherm:

    >>> cast = xr.Dataset({"temp": ("z", [20.0, 10.0])}, {"z": ("z", [0, 100], {"units": "m", "positive": "down"})})
    >>> cast.gravdepth.to_levels("temp", [15]).depth.values
    array([50.])
    """
    return regrid("to_levels", **locals())
