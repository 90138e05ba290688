"""The public functions on arrays.

They take DataArrays, whose units they read, and plain numbers or arrays in dbar, metres, degrees and °C.
They return described DataArrays, and compute nothing on Dask arrays.
"""

from __future__ import annotations

from collections.abc import Sequence

import xarray as xr

from xgravdepth.datasets.arguments import Quantity
from xgravdepth.datasets.array_calculations import (
    convert,
    gravity_above_surface,
    gravity_in_ocean,
    integrate_dynamic_height,
    seawater_property,
)
from xgravdepth.kernel.columns.dynamic import MAX_START_PRESSURE
from xgravdepth.options import Model
from xgravdepth.signatures import with_option_help
from xgravdepth.wrappers.seawater import density_property, potential_temperature_property, sigma_property


@with_option_help
def depth_from_pressure(
    pressure: Quantity,
    latitude: Quantity,
    *,
    method: str = "teos10",
    units: str | None = None,
    atmospheric_pressure: Quantity = None,
    pressure_offset: float = 0,
    missing_values: Sequence[float] = (),
    dynamic_height: Quantity = 0,
    surface_geopotential: Quantity = 0,
    surface_height: Quantity = None,
    gravity_model: Model | None = None,
    gravity_gradient: float | None = None,
    density: float | None = None,
) -> xr.DataArray:
    """Compute depth in metres, positive down, from sea pressure.

    Parameters
    ----------
    pressure : DataArray or array_like
        Sea pressure, in dbar unless it has units of its own.
    latitude : DataArray or array_like
        Degrees north. None only with a constant gravity.
    {options}
    atmospheric_pressure : DataArray or array_like or str, optional
        The air pressure that `pressure` includes: dbar, text such as '1013 hPa', 'standard', or 0 for none.
    dynamic_height : DataArray or array_like, default: 0
        The dynamic height anomaly from zero pressure, in m² s⁻².
    surface_geopotential : DataArray or array_like, default: 0
        The geopotential of the sea surface in m² s⁻², to measure depth from the geoid.
    surface_height : DataArray or array_like, optional
        The height of the sea surface in metres above the geoid, in place of its geopotential.

    Returns
    -------
    DataArray
        Depth, with CF attributes and provenance. It is NaN for pressures outside −20 to 12000 dbar.

    Raises
    ------
    GravDepthError
        If units are unknown, the arrays do not broadcast, or the options do not fit together.

    Examples
    --------
    >>> round(float(depth_from_pressure(10000, 30, method="unesco1983")), 3)
    9712.653
    """
    return convert("depth", **locals())


@with_option_help
def height_from_pressure(
    pressure: Quantity,
    latitude: Quantity,
    *,
    method: str = "teos10",
    units: str | None = None,
    atmospheric_pressure: Quantity = None,
    pressure_offset: float = 0,
    missing_values: Sequence[float] = (),
    dynamic_height: Quantity = 0,
    surface_geopotential: Quantity = 0,
    surface_height: Quantity = None,
    gravity_model: Model | None = None,
    gravity_gradient: float | None = None,
    density: float | None = None,
) -> xr.DataArray:
    """Compute height in metres, negative in the ocean, from sea pressure.

    Parameters
    ----------
    pressure : DataArray or array_like
        Sea pressure, in dbar unless it has units of its own.
    latitude : DataArray or array_like
        Degrees north. None only with a constant gravity.
    {options}
    atmospheric_pressure : DataArray or array_like or str, optional
        The air pressure that `pressure` includes: dbar, text such as '1013 hPa', 'standard', or 0 for none.
    dynamic_height : DataArray or array_like, default: 0
        The dynamic height anomaly from zero pressure, in m² s⁻².
    surface_geopotential : DataArray or array_like, default: 0
        The geopotential of the sea surface in m² s⁻², to measure depth from the geoid.
    surface_height : DataArray or array_like, optional
        The height of the sea surface in metres above the geoid, in place of its geopotential.

    Returns
    -------
    DataArray
        Height, with CF attributes and provenance. It is NaN for pressures outside −20 to 12000 dbar.

    Raises
    ------
    GravDepthError
        If units are unknown, the arrays do not broadcast, or the options do not fit together.

    Examples
    --------
    >>> height_from_pressure(xr.DataArray([100.0], attrs={"units": "bar"}), 4).values.round(4)
    array([-992.0919])
    """
    return convert("height", **locals())


@with_option_help
def pressure_from_depth(
    depth: Quantity,
    latitude: Quantity,
    *,
    method: str = "teos10",
    units: str | None = None,
    positive: str | None = None,
    missing_values: Sequence[float] = (),
    dynamic_height: Quantity = 0,
    surface_geopotential: Quantity = 0,
    surface_height: Quantity = None,
    gravity_model: Model | None = None,
    gravity_gradient: float | None = None,
    density: float | None = None,
) -> xr.DataArray:
    """Compute sea pressure in dbar from depth: the inverse of `depth_from_pressure`.

    Parameters
    ----------
    depth : DataArray or array_like
        Depth, in metres unless it has units of its own. It is a height if it says that it is positive up.
    latitude : DataArray or array_like
        Degrees north. None only with a constant gravity.
    {options}
    dynamic_height : DataArray or array_like, default: 0
        The dynamic height anomaly from zero pressure, in m² s⁻².
    surface_geopotential : DataArray or array_like, default: 0
        The geopotential of the sea surface in m² s⁻², to measure depth from the geoid.
    surface_height : DataArray or array_like, optional
        The height of the sea surface in metres above the geoid, in place of its geopotential.

    Returns
    -------
    DataArray
        Sea pressure, with CF attributes and provenance.

    Raises
    ------
    GravDepthError
        If units are unknown, the arrays do not broadcast, or the options do not fit together.

    Examples
    --------
    >>> round(float(pressure_from_depth(7321.45, 30, method="saunders1981")), 4)
    7500.0065
    """
    return convert("pressure", **locals())


@with_option_help
def normal_gravity(
    latitude: Quantity, height: Quantity = 0, *, model: Model = "wgs84", height_law: str | None = None
) -> xr.DataArray:
    """Compute gravity in m s⁻² on or above the reference surface.

    Parameters
    ----------
    latitude : DataArray or array_like
        Degrees north.
    height : DataArray or array_like, default: 0
        Height above the surface, in metres unless it has units of its own.
    model : str, float or Ellipsoid, default: 'wgs84'
        Gravity at the surface: a model's name, a constant in m s⁻², or an ellipsoid.
    {options}

    Returns
    -------
    DataArray
        Gravity, with its attributes and provenance.

    Raises
    ------
    GravDepthError
        If the model, the law or the units are unknown, or the arrays do not broadcast.

    Examples
    --------
    >>> round(float(normal_gravity(48.1, 520)), 6)
    9.807395
    """
    return gravity_above_surface(latitude, height, model, height_law)


@with_option_help
def ocean_gravity(
    latitude: Quantity,
    *,
    depth: Quantity = None,
    pressure: Quantity = None,
    model: Model = "teos10",
    law: str = "linear",
) -> xr.DataArray:
    """Compute gravity in m s⁻² at a depth or at a sea pressure, or at the surface if neither is given.

    Parameters
    ----------
    latitude : DataArray or array_like
        Degrees north.
    depth : DataArray or array_like, optional
        Depth, in metres unless it has units of its own.
    pressure : DataArray or array_like, optional
        Sea pressure, in dbar unless it has units of its own.
    model : str, float or Ellipsoid, default: 'teos10'
        Gravity at the surface: a model's name, a constant in m s⁻², or an ellipsoid.
    {options}

    Returns
    -------
    DataArray
        Gravity, with its attributes and provenance.

    Raises
    ------
    GravDepthError
        If both depth and pressure are given, or the model, the law or the units are unknown.

    Examples
    --------
    >>> ocean_gravity(45, depth=[0, 5000]).values.round(4)
    array([9.8062, 9.8173])
    """
    return gravity_in_ocean(latitude, depth, pressure, model, law)


def dynamic_height(
    absolute_salinity: Quantity,
    conservative_temperature: Quantity,
    pressure: Quantity,
    *,
    dim: str | int,
    reference_pressure: float = 0,
    max_start_pressure: float = MAX_START_PRESSURE,
    bounds: xr.DataArray | None = None,
) -> xr.DataArray:
    """Compute the dynamic height anomaly in m² s⁻², down each cast.

    Samples may come in any order, with gaps. The water above the first is taken as mixed.

    Parameters
    ----------
    absolute_salinity : DataArray or array_like
        Absolute Salinity in g kg⁻¹, unless its standard name says that it is of another kind.
    conservative_temperature : DataArray or array_like
        Conservative Temperature in °C, unless its standard name or units say otherwise.
    pressure : DataArray or array_like
        Sea pressure, in dbar unless it has units of its own.
    dim : str or int
        The vertical dimension, as a name or an axis number.
    reference_pressure : float, default: 0
        The sea pressure in dbar at which the anomaly is zero.
    max_start_pressure : float, default: 100.0
        A cast that starts below this pressure, in dbar, is not extended to the surface. `reference_pressure` must
        then lie within it.
    bounds : DataArray, optional
        The pressures at both edges of each layer. With them, the water is uniform in each layer.

    Returns
    -------
    DataArray
        The anomaly at each sample, with its provenance. It is NaN for a cast that does not reach the reference.

    Raises
    ------
    GravDepthError
        If `dim` is not a dimension of the arrays, units are unknown, or `bounds` has the wrong shape.

    Examples
    --------
    >>> standard = dynamic_height(35.16504, 0, [0, 1000], dim=0)
    >>> bool(abs(standard).max() < 1e-9)
    True
    """
    return integrate_dynamic_height(
        absolute_salinity, conservative_temperature, pressure, dim, reference_pressure, max_start_pressure, bounds
    )


@with_option_help
def density(
    salinity: Quantity,
    temperature: Quantity,
    pressure: Quantity,
    *,
    eos: str = "teos10",
    longitude: Quantity = None,
    latitude: Quantity = None,
) -> xr.DataArray:
    """Compute in-situ density in kg m⁻³, from practical salinity and in-situ temperature.

    Parameters
    ----------
    salinity : DataArray or array_like
        Practical salinity, unless its standard name says that it is of another kind.
    temperature : DataArray or array_like
        In-situ temperature in °C, unless its standard name or units say otherwise.
    pressure : DataArray or array_like
        Sea pressure, in dbar unless it has units of its own.
    {options}
    longitude : DataArray or array_like, optional
        Degrees east. Without a position, Reference Salinity stands in for Absolute Salinity.
    latitude : DataArray or array_like, optional
        Degrees north.

    Returns
    -------
    DataArray
        Density, with CF attributes and provenance.

    Raises
    ------
    GravDepthError
        If units or the equation of state are unknown, or the arrays do not broadcast.

    Examples
    --------
    >>> density(35, 0, [0, 1000, 4000], eos="approximate").values.round(1)
    array([1028.1, 1032.8, 1046.4])
    """
    wanted = density_property(eos, None)
    return seawater_property(wanted, "density", salinity, temperature, pressure, longitude, latitude)


@with_option_help
def potential_temperature(
    salinity: Quantity,
    temperature: Quantity,
    pressure: Quantity,
    *,
    reference_pressure: float = 0,
    eos: str = "teos10",
    longitude: Quantity = None,
    latitude: Quantity = None,
) -> xr.DataArray:
    """Compute the temperature in °C that the water has after an adiabatic move to a reference pressure.

    Parameters
    ----------
    salinity : DataArray or array_like
        Practical salinity, unless its standard name says that it is of another kind.
    temperature : DataArray or array_like
        In-situ temperature in °C, unless its standard name or units say otherwise.
    pressure : DataArray or array_like
        Sea pressure, in dbar unless it has units of its own.
    reference_pressure : float, default: 0
        The sea pressure in dbar to which the water is moved adiabatically.
    {options}
    longitude : DataArray or array_like, optional
        Degrees east. Without a position, Reference Salinity stands in for Absolute Salinity.
    latitude : DataArray or array_like, optional
        Degrees north.

    Returns
    -------
    DataArray
        Potential temperature, with CF attributes and provenance.

    Raises
    ------
    GravDepthError
        If units or the equation of state are unknown, or the arrays do not broadcast.

    Examples
    --------
    >>> round(float(potential_temperature(35, 2, 4000)), 1)
    1.7
    """
    wanted = potential_temperature_property(eos, reference_pressure)
    return seawater_property(wanted, "potential_temperature", salinity, temperature, pressure, longitude, latitude)


@with_option_help
def sigma(
    salinity: Quantity,
    temperature: Quantity,
    pressure: Quantity,
    *,
    reference_pressure: float = 0,
    eos: str = "teos10",
    longitude: Quantity = None,
    latitude: Quantity = None,
) -> xr.DataArray:
    """Compute density less 1000 kg m⁻³, after an adiabatic move to a reference pressure.

    The default is σ_θ, `reference_pressure=1000` gives σ₁, and a `pressure` of 0 gives σ_t.

    Parameters
    ----------
    salinity : DataArray or array_like
        Practical salinity, unless its standard name says that it is of another kind.
    temperature : DataArray or array_like
        In-situ temperature in °C, unless its standard name or units say otherwise.
    pressure : DataArray or array_like
        Sea pressure, in dbar unless it has units of its own.
    reference_pressure : float, default: 0
        The sea pressure in dbar to which the water is moved adiabatically.
    {options}
    longitude : DataArray or array_like, optional
        Degrees east. Without a position, Reference Salinity stands in for Absolute Salinity.
    latitude : DataArray or array_like, optional
        Degrees north.

    Returns
    -------
    DataArray
        σ in kg m⁻³, with CF attributes and provenance.

    Raises
    ------
    GravDepthError
        If units or the equation of state are unknown, or the arrays do not broadcast.

    Examples
    --------
    >>> round(float(sigma(35, 0, 0)), 1)
    28.1
    """
    is_sigma_t = isinstance(pressure, int | float) and pressure == reference_pressure == 0
    wanted = sigma_property(eos, reference_pressure, "sigma_t" if is_sigma_t else "sigma_theta")
    return seawater_property(wanted, "sigma", salinity, temperature, pressure, longitude, latitude)
