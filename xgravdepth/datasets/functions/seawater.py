"""The public functions that add a property of seawater, computed from salinity, temperature and pressure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import xarray as xr  # noqa: F401 - the examples use it

from xgravdepth.datasets.functions.registry import public_operation
from xgravdepth.datasets.groups import Data
from xgravdepth.datasets.running import add_variable
from xgravdepth.options import File, Grid, InputSpec

# The package exports the names in this list.
__all__ = ["add_absolute_salinity", "add_conservative_temperature", "add_density", "add_potential_temperature"]


@public_operation
def add_density(
    data: Data,
    /,
    *,
    temperature: InputSpec | None = None,
    salinity: InputSpec | None = None,
    pressure: InputSpec | None = None,
    reference_pressure: float | None = None,
    eos: str = "teos10",
    latitude: InputSpec | None = None,
    longitude: InputSpec | None = None,
    temperature_kind: str | None = None,
    temperature_units: str | None = None,
    salinity_kind: str | None = None,
    keep_flagged: bool = False,
    mask: InputSpec | None = None,
    name: str | None = None,
    replace: bool = False,
    as_coordinate: bool = False,
    depth: InputSpec | None = None,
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
    dim: str | None = None,
) -> Data:
    """Add the density of the seawater in kg m-3, from temperature and salinity.

    Without a position, Reference Salinity stands in for Absolute Salinity, and the provenance says so.

    Parameters
    ----------
    data : Dataset, DataArray or DataTree
        The data, which are not changed. A DataArray is read through its coordinates.
    {options}

    Returns
    -------
    Dataset, DataArray or DataTree
        A new object like the input, with `density`, which is missing on land and where a sample is flagged as bad.
        The new variable has CF attributes and its provenance, and is lazy if the data are.
        Where the other kind of density has that name, it is `potential_density` or `in_situ_density`.

    Raises
    ------
    GravDepthError
        If an input is missing or ambiguous, its units are unknown, the values are impossible, or a result made with
        other options has the name. The message names the option that settles it.

    Examples
    --------
    >>> cast = xr.Dataset(
    ...     {
    ...         "temperature": ("level", [0.0, 0.0], {"standard_name": "sea_water_temperature", "units": "degC"}),
    ...         "salinity": ("level", [35.0, 35.0], {"standard_name": "sea_water_practical_salinity"}),
    ...         "pressure": ("level", [0.0, 1000.0], {"units": "dbar"}),
    ...     }
    ... )
    >>> cast.gravdepth.add_density().density.values.round(1)
    array([1028.1, 1032.8])
    """
    return add_variable("add_density", **locals())


@public_operation
def add_absolute_salinity(
    data: Data,
    /,
    *,
    salinity: InputSpec | None = None,
    pressure: InputSpec | None = None,
    latitude: InputSpec | None = None,
    longitude: InputSpec | None = None,
    salinity_kind: str | None = None,
    keep_flagged: bool = False,
    mask: InputSpec | None = None,
    name: str | None = None,
    replace: bool = False,
    as_coordinate: bool = False,
    depth: InputSpec | None = None,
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
    dim: str | None = None,
) -> Data:
    """Add Absolute Salinity in g/kg, from salinity, pressure and position. It needs no temperature.

    Without a position, Reference Salinity stands in for Absolute Salinity, and `comment` and the provenance say so.

    Parameters
    ----------
    data : Dataset, DataArray or DataTree
        The data, which are not changed. A DataArray is read through its coordinates.
    {options}

    Returns
    -------
    Dataset, DataArray or DataTree
        A new object like the input, with `absolute_salinity`, which is missing on land and where a sample is
        flagged as bad. It has CF attributes and its provenance, and is lazy if the data are.

    Raises
    ------
    GravDepthError
        If an input is missing or ambiguous, its units are unknown, the values are impossible, or a result made with
        other options has the name. The message names the option that settles it.

    Examples
    --------
    >>> cast = xr.Dataset(
    ...     {
    ...         "salinity": ("level", [35.0, 35.0], {"standard_name": "sea_water_practical_salinity"}),
    ...         "pressure": ("level", [0.0, 1000.0], {"units": "dbar"}),
    ...     }
    ... )
    >>> cast.gravdepth.add_absolute_salinity().absolute_salinity.values.round(3)
    array([35.165, 35.165])
    """
    return add_variable("add_absolute_salinity", **locals())


@public_operation
def add_conservative_temperature(
    data: Data,
    /,
    *,
    temperature: InputSpec | None = None,
    salinity: InputSpec | None = None,
    pressure: InputSpec | None = None,
    latitude: InputSpec | None = None,
    longitude: InputSpec | None = None,
    temperature_kind: str | None = None,
    temperature_units: str | None = None,
    salinity_kind: str | None = None,
    keep_flagged: bool = False,
    mask: InputSpec | None = None,
    name: str | None = None,
    replace: bool = False,
    as_coordinate: bool = False,
    depth: InputSpec | None = None,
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
    dim: str | None = None,
) -> Data:
    """Add Conservative Temperature in degC, from temperature and salinity.

    Without a position, Reference Salinity stands in for Absolute Salinity, and the provenance says so.

    Parameters
    ----------
    data : Dataset, DataArray or DataTree
        The data, which are not changed. A DataArray is read through its coordinates.
    {options}

    Returns
    -------
    Dataset, DataArray or DataTree
        A new object like the input, with `conservative_temperature`, which is missing on land and where a sample is
        flagged as bad. It has CF attributes and its provenance, and is lazy if the data are.

    Raises
    ------
    GravDepthError
        If an input is missing or ambiguous, its units are unknown, the values are impossible, or a result made with
        other options has the name. The message names the option that settles it.

    Examples
    --------
    >>> cast = xr.Dataset(
    ...     {
    ...         "temperature": ("level", [10.0, 10.0], {"standard_name": "sea_water_temperature", "units": "degC"}),
    ...         "salinity": ("level", [35.0, 35.0], {"standard_name": "sea_water_practical_salinity"}),
    ...         "pressure": ("level", [0.0, 1000.0], {"units": "dbar"}),
    ...     }
    ... )
    >>> cast.gravdepth.add_conservative_temperature().conservative_temperature.values.round(3)
    array([9.99 , 9.869])
    """
    return add_variable("add_conservative_temperature", **locals())


@public_operation
def add_potential_temperature(
    data: Data,
    /,
    *,
    temperature: InputSpec | None = None,
    salinity: InputSpec | None = None,
    pressure: InputSpec | None = None,
    reference_pressure: float = 0,
    eos: str = "teos10",
    latitude: InputSpec | None = None,
    longitude: InputSpec | None = None,
    temperature_kind: str | None = None,
    temperature_units: str | None = None,
    salinity_kind: str | None = None,
    keep_flagged: bool = False,
    mask: InputSpec | None = None,
    name: str | None = None,
    replace: bool = False,
    as_coordinate: bool = False,
    depth: InputSpec | None = None,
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
    dim: str | None = None,
) -> Data:
    """Add potential temperature in degC, from temperature and salinity.

    CF's standard name is for the surface, so with another `reference_pressure` the result has none.

    Without a position, Reference Salinity stands in for Absolute Salinity, and the provenance says so.

    Parameters
    ----------
    data : Dataset, DataArray or DataTree
        The data, which are not changed. A DataArray is read through its coordinates.
    {options}

    Returns
    -------
    Dataset, DataArray or DataTree
        A new object like the input, with `potential_temperature`, which is missing on land and where a sample is
        flagged as bad. It has CF attributes and its provenance, and is lazy if the data are.

    Raises
    ------
    GravDepthError
        If an input is missing or ambiguous, its units are unknown, the values are impossible, or a result made with
        other options has the name. The message names the option that settles it.

    Examples
    --------
    >>> cast = xr.Dataset(
    ...     {
    ...         "temperature": ("level", [10.0, 10.0], {"standard_name": "sea_water_temperature", "units": "degC"}),
    ...         "salinity": ("level", [35.0, 35.0], {"standard_name": "sea_water_practical_salinity"}),
    ...         "pressure": ("level", [0.0, 1000.0], {"units": "dbar"}),
    ...     }
    ... )
    >>> cast.gravdepth.add_potential_temperature().potential_temperature.values.round(3)
    array([10.   ,  9.879])
    """
    return add_variable("add_potential_temperature", **locals())
