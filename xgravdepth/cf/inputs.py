"""An input of a calculation: its values in the kernel's units, and how they came about."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xgravdepth.cf.decoding import is_numeric, result_type, units_of
from xgravdepth.cf.scope import Scope, joint_sizes
from xgravdepth.cf.units import Measure, Scale, measure_of
from xgravdepth.errors import GravDepthError, NotFoundError, listed


@dataclass(frozen=True, eq=False)
class Input:
    role: str
    name: str
    values: xr.Variable
    units: str = ""
    """As the variable or the user gave them."""
    reason: str = "it was given"
    assumptions: tuple[str, ...] = ()
    rejected: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    """What else it takes to read it the same way again."""
    variables: tuple[str, ...] = ()
    """The dataset's variables behind it."""
    dtype: np.dtype[Any] = field(default_factory=partial(np.dtype, float))
    raw: xr.Variable | None = None
    """Its numbers before the change of units."""
    bounds: xr.Variable | None = None
    """The two edges of each cell, along the last dimension."""

    @classmethod
    def nowhere(cls) -> "Input":
        """Stands for the source where there is none."""
        return cls("height", "the surface", xr.Variable((), 0.0))

    def assuming(self, *assumptions: str, **changes: Any) -> "Input":
        return replace(self, assumptions=(*self.assumptions, *assumptions), **changes)


def assumptions_of(inputs: Sequence[Input]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(assumption for given in inputs for assumption in given.assumptions))


def resolve(scope: Scope, given: Any, option: str, units: str = "") -> tuple[str, xr.Variable]:
    """The name and variable that an option stands for. A plain number is in `units`."""
    if isinstance(given, str):
        if given not in scope.variables:
            alike = [name for name in scope.variables if given.lower()[:4] in str(name).lower()]
            offer = f"Did you mean {listed(alike[:5])}?" if alike else f"It has {listed(list(scope.variables)[:12])}."
            error = NotFoundError if option in ("pressure", "depth") else GravDepthError
            raise error(f"`{option}=` names `{given}`, which is not in the dataset. {offer}")
        name, variable = given, scope.variables[given]
    elif isinstance(given, xr.DataArray):
        name, variable = str(given.name or option), given.variable
        _require_same_labels(scope, given, option)
    elif np.ndim(given) == 0:
        plain = not hasattr(given, "magnitude")
        variable = xr.Variable((), np.asarray(given) if plain else given, {"units": units})
        name = str(float(given) if isinstance(given, Real) else given)
    else:
        raise GravDepthError(f"`{option}=` got an array without dimension names. Wrap it in a DataArray.")
    if not is_numeric(variable):
        raise GravDepthError(f"`{name}` holds {variable.dtype}, not numbers. Choose another with `{option}=`.")
    return name, variable


def _require_same_labels(scope: Scope, given: xr.DataArray, option: str) -> None:
    joint_sizes([*scope.own.values(), given.variable])
    for dim in given.dims:
        if dim in given.indexes and dim in scope.variables and not given[dim].variable.equals(scope.variables[dim]):
            raise GravDepthError(
                f"The array given as `{option}=` has other `{dim}` labels than the dataset. "
                "Line it up first, with reindex_like or interp_like."
            )


def number(value: Any, option: str, low: float = -math.inf, high: float = math.inf, unit: str = "") -> float:
    """A numeric option, checked."""
    if not (isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high):
        limits = f" from {low:g} to {high:g}" if math.isfinite(high) else f" of at least {low:g}" * (low == 0)
        raise GravDepthError(f"`{option}=` takes a number{limits}{' ' * bool(unit)}{unit}, and got {value!r}.")
    return float(value)


def scale_for(measure: Measure, name: str, units: str, remedy: str) -> Scale:
    if scale := measure.scale(units):
        return scale
    if not units:
        problem = "has no units, and they are never assumed"
    elif other := measure_of(units):
        problem = f"has the units {units!r}, which are a {other.name} and not a {measure.name}"
    else:
        problem = f"has the units {units!r}, which are not known units of {measure.name}"
    raise GravDepthError(f"`{name}` {problem}. {remedy}")


def read(
    scope: Scope,
    role: str,
    name: str,
    variable: xr.Variable,
    scale: Scale,
    units: str | None = None,
    missing: Sequence[float] = (),
) -> Input:
    raw = scope.read(variable)
    if missing:
        raw = xr.apply_ufunc(partial(_without, missing), raw, dask="parallelized", output_dtypes=[raw.dtype])
    values = raw if scale == Scale() else raw.astype(float) * scale.factor + scale.offset
    behind = (name,) if name in scope.variables else ()
    return Input(
        role, name, values, units or units_of(variable), variables=behind, dtype=result_type(variable), raw=raw
    )


def read_given(scope: Scope, given: Any, option: str, measure: Measure) -> Input:
    """An input that has no rules but its units."""
    name, variable = resolve(scope, given, option, measure.unit)
    remedy = f"Give `{option}=` a variable with units such as {measure.unit!r}."
    return read(scope, option, name, variable, scale_for(measure, name, units_of(variable), remedy))


def is_exactly(values: Any, mark: float) -> Any:
    """Equal but for the rounding to float32 that a stored 999.9 has been through."""
    return abs(values - mark) <= 2e-7 * abs(mark)


def _without(missing: Sequence[float], values: NDArray[Any]) -> NDArray[Any]:
    for mark in missing:
        values = np.where(is_exactly(values, mark), np.nan, values)
    return values
