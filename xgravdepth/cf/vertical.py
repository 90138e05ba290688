"""Reads a pressure as sea pressure in dbar, and a depth as metres below the surface."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xgravdepth.cf import sign, units
from xgravdepth.cf.atmosphere import find_atmosphere
from xgravdepth.cf.decoding import attribute, is_numeric, units_of
from xgravdepth.cf.inputs import Input, number, read, resolve, scale_for
from xgravdepth.cf.parametric import is_parametric, read_parametric
from xgravdepth.cf.scope import Scope
from xgravdepth.errors import GravDepthError
from xgravdepth.options import DepthReading, PressureReading, Reading


def read_pressure(scope: Scope, given: Any, options: PressureReading) -> Input:
    name, variable = resolve(scope, given, "pressure", "dbar")
    if attribute(variable, "standard_name").startswith("air_pressure") and options.atmospheric_pressure is None:
        raise GravDepthError(
            f"`{name}` is air pressure, by its standard name. Name a pressure of the sea with `pressure=`, "
            "or, if the label is wrong, say how much air it includes with `atmospheric_pressure=`."
        )
    source = _read(scope, "pressure", name, variable, units.PRESSURE, options)
    offset = number(options.pressure_offset, "pressure_offset", unit="in dbar")
    air, label, assumption = find_atmosphere(scope, source, variable, options.atmospheric_pressure)
    settings = {"atmospheric_pressure": label} | ({"pressure_offset": f"{offset} dbar"} if offset else {})
    source = source.assuming(assumption, settings={**source.settings, **settings})
    if not (offset or isinstance(air, xr.Variable) or air):
        return source
    shift = offset - (air.astype(float) if isinstance(air, xr.Variable) else xr.Variable((), float(air)))

    def shifted(values: xr.Variable) -> xr.Variable:
        return scope.apply(np.add, values, shift, dtype=float)

    bounds = None if source.bounds is None else shifted(source.bounds).transpose(..., source.bounds.dims[-1])
    return replace(source, values=shifted(source.values), bounds=bounds)


def read_depth(scope: Scope, given: Any, options: DepthReading, check_sign: bool = True) -> Input:
    name, variable = resolve(scope, given, "depth", "m")
    if is_parametric(variable):
        if options.units or options.positive or _marks(options):
            raise GravDepthError(f"`{name}` is parametric: `units=`, `positive=` and `missing_values=` do not apply.")
        return read_parametric(scope, name, variable)
    positive, assumption = sign.direction(name, variable, options.positive)
    source = _read(scope, "depth", name, variable, units.LENGTH, options, -1 if positive == "up" else 1)
    values = sign.checked(source.values, name, positive, options.positive is not None) if check_sign else source.values
    return source.assuming(assumption, values=values, settings={**source.settings, "positive": positive})


def _read(
    scope: Scope, role: str, name: str, variable: xr.Variable, measure: units.Measure, options: Reading, way: int = 1
) -> Input:
    stated = units_of(variable) if options.units is None else str(options.units)
    remedy = f'Say what they are with `units=`, as in `units="{measure.unit}"`, or choose another with `{role}=`.'
    scale = scale_for(measure, name, stated, remedy)
    scale = units.Scale(way * scale.factor, way * scale.offset)
    missing = [number(mark, "missing_values") for mark in _marks(options) if mark == mark]
    source = read(scope, role, name, variable, scale, stated, missing)
    if (edges := _bounds(scope, variable)) is not None:
        # CF wants bounds in the units of their coordinate, but CESM gives centimetres and metres.
        own = measure.scale(units_of(edges)) if options.units is None else None
        edge_scale = scale if own is None else units.Scale(way * own.factor)
        source = replace(source, bounds=read(scope, role, name, edges, edge_scale, stated, missing).values)
    overruled = units_of(variable) not in ("", stated)
    assumptions = [f"`{name}` is in {stated}, as given, and not in {units_of(variable)}"] * overruled
    return source.assuming(*assumptions, settings={"missing_values": " ".join(map(str, missing))} if missing else {})


def _marks(options: Reading) -> list[Any]:
    marks: Any = options.missing_values
    return [] if marks is None else np.ravel(sorted(marks) if isinstance(marks, set | frozenset) else marks).tolist()


def _bounds(scope: Scope, variable: xr.Variable) -> xr.Variable | None:
    """CF's cell bounds, or the same from the `edges` that MOM writes."""
    bounds = scope.variables.get(attribute(variable, "bounds"))
    if bounds is not None and is_numeric(bounds) and set(variable.dims) < set(bounds.dims):
        pairs = [dim for dim in bounds.dims if dim not in variable.dims and bounds.sizes[dim] == 2]
        return bounds.transpose(..., pairs[-1]) if pairs else None
    edges = scope.variables.get(attribute(variable, "edges"))
    if edges is not None and variable.ndim == 1 and edges.shape == (variable.size + 1,):
        values = scope.read(edges).data
        pair = next(dim for dim in ("nv", "bnds", "cell_edge") if scope.sizes.get(dim, 2) == 2)
        return xr.Variable(
            (*variable.dims, pair), np.stack([values[:-1], values[1:]], axis=-1), {"units": units_of(edges)}
        )
    return None
