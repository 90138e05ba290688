"""Chooses between raw and adjusted values, profile by profile, as Argo and its relatives ask."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xgravdepth.cf import conventions, ragged
from xgravdepth.cf.casts import divided
from xgravdepth.cf.decoding import is_numeric, joined, strings
from xgravdepth.cf.inputs import Input
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.traits import is_named


def adjusted_twin(scope: Scope, name: str) -> str | None:
    for suffix in conventions.ADJUSTED_SUFFIXES:
        twin = scope.variables.get(f"{name}{suffix}")
        if twin is not None and is_numeric(twin) and twin.dims == scope.variables[name].dims:
            return f"{name}{suffix}"
    return None


def merge(scope: Scope, raw: Input, adjusted: Input) -> Input:
    """One input from the two. The choice is part of the graph, so it computes nothing."""
    has_values = _has_values(scope, scope.read(scope.variables[adjusted.name]))
    if found := _mode(scope, raw.name, adjusted.name):
        variable, mode = found
        wanted = (mode == 1) | (mode.isnull() & has_values)
        rule = f"`{variable}` says A or D"
    else:
        wanted, rule = has_values, "it has values"

    def pick(first: Any, second: Any) -> xr.Variable:
        dtype = np.result_type(first.dtype, second.dtype)
        return scope.apply(np.where, wanted, second, first, result=dtype).transpose(*first.dims)

    stored = pick(raw.raw, adjusted.raw)
    return replace(
        raw,
        name=f"{adjusted.name} or {raw.name}",
        values=stored
        if raw.values is raw.raw and adjusted.values is adjusted.raw
        else pick(raw.values, adjusted.values),
        raw=stored,
        assumptions=(f"a profile uses `{adjusted.name}` if {rule}, and `{raw.name}` if not", *raw.assumptions),
        variables=(raw.name, adjusted.name),
    )


def _has_values(scope: Scope, values: xr.Variable) -> xr.Variable:
    present = abs(values) < 99999  # Argo's fill value, also where it is not declared.
    if values.ndim > 1:
        levels = [dim for dim in values.dims if is_named(conventions.VERTICAL_DIMENSIONS, dim)]
        return present.any([(levels or values.dims)[-1]])
    if values.ndim and (casts := divided(scope, values.dims[0], 1)) and casts.owners is not None:
        return scope.apply(_any_in_profile, present, casts.owners, along=casts.dim, result=bool)
    return present.any()


def _any_in_profile(present: NDArray[Any], owner: NDArray[Any]) -> NDArray[Any]:
    return np.isin(owner, owner[present])


def _mode(scope: Scope, raw: str, adjusted: str) -> tuple[str, xr.Variable] | None:
    """The data mode's variable, and from it 1 for adjusted, 0 for raw and NaN where it does not say."""
    variables = {str(name).upper(): variable for name, variable in scope.variables.items()}
    samples = set(scope.variables[raw].dims)
    for name, labels in conventions.PARAMETER_MODES:
        modes, parameters = variables.get(name), variables.get(labels)
        if modes is not None and parameters is not None and modes.ndim and set(modes.dims[:-1]) <= samples:
            if parameters.dims[-1] != modes.dims[-1]:
                parameters = scope.apply(joined, parameters, along=parameters.dims[-1], onto={}, result=object)
            return name, scope.apply(_of_parameter, modes, parameters, along=modes.dims[-1], onto={}, parameter=raw)
    for name in (pattern.format(raw=raw, adjusted=adjusted).upper() for pattern in conventions.MODE_VARIABLES):
        if name not in variables:
            continue
        mode = scope.apply(_says_adjusted, variables[name])
        mode = mode.squeeze([dim for dim, size in mode.sizes.items() if size == 1 and dim not in samples])
        if set(mode.dims) <= samples:
            return name, mode
        link = next((link for link in ragged.links(scope) if {link.samples} == samples), None)
        if link and mode.dims == (link.instances,):
            return name, ragged.take(scope, mode, ragged.owners(scope, link), link.instances)
        cycle, cycles = (variables.get(key) for key in conventions.CYCLES)
        if cycle is not None and cycles is not None and cycles.dims == mode.dims and set(cycle.dims) <= samples:
            return name, scope.apply(
                _of_cycle, scope.read(cycle), scope.read(cycles), mode, along=mode.dims[0], onto={}
            )
    return None


def _says_adjusted(modes: NDArray[Any]) -> NDArray[Any]:
    if modes.dtype.kind in "fiu":  # The characters' codes.
        modes = np.nan_to_num(modes).astype("u1").view("S1")
    letters = np.char.upper(strings(modes))
    return np.select([np.isin(letters, ["A", "D"]), letters == "R"], [1.0, 0.0], np.nan)


def _of_parameter(modes: NDArray[Any], parameters: NDArray[Any], parameter: str) -> NDArray[Any]:
    return np.fmax.reduce(np.where(strings(parameters) == parameter, _says_adjusted(modes), np.nan), axis=-1)


def _of_cycle(cycle: NDArray[Any], cycles: NDArray[Any], mode: NDArray[Any]) -> NDArray[Any]:
    return np.select([np.isin(cycle, cycles[mode == value]) for value in (1, 0)], [1.0, 0.0], np.nan)
