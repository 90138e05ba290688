"""Decides whether a result that another release stored answers the present request.

Detection improves between releases, so the same request may record other inputs than it once did. Such a result
counts as done if it was made with the same options, its values agree, and a fresh run would raise no error.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import xarray as xr

from xgravdepth.cf.attributes import PREFIX, VERSION, is_from_another_release, provenance_differences
from xgravdepth.cf.metadata import Name
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arrays import Array
from xgravdepth.options import Options, changed_options

_ROUNDING_TOLERANCE = 1e-6
# Provenance that the options and their defaults settle, and detection does not.
_FORMULA_SETTINGS = (
    *("method", "gravity_model", "gravity_gradient", "density", "law", "height_law"),
    *("reference_pressure", "max_start_pressure", "interpolation"),
)
# The methods of a depth that needs no pressure. Detection chooses among them, by what the dataset has.
_DETECTED_METHODS = ("depth", "formula_terms", "thickness")
# Options that every release records whenever they are given, so that a result without them was made without them.
_ALWAYS_RECORDED = ("pressure_offset", "missing_values", "fill_latitude", "grid", "max_gap", "extend", "direction")
# The key under which an option is recorded, where that is not the option's own name.
_KEY_OF_OPTION = {
    "pressure": "source",
    "depth": "source",
    "height": "source",
    "units": "source_units",
    "terms": "formula_terms",
    "dim": "vertical_dimension",
    "keep_flagged": "flags",
}


def conflicting_settings(old: Mapping[Name, object], new: Mapping[str, str], options: Options) -> list[str]:
    """List the settings that show a stored result to be that of another request.

    For a result of this release, that is every difference in the provenance. For one of another release, it is only
    those that come from options. So a latitude that 0.1.0 took from a global attribute may be found in a variable.

    Parameters
    ----------
    old, new
        The attributes of the stored result, and of the one that `options` ask for.
    options
        The options of the present request.

    Returns
    -------
    list of str
        Keys of the provenance, without their prefix.
    """
    differences = provenance_differences(old, new)
    if not is_from_another_release(old):
        return differences
    given = {_KEY_OF_OPTION.get(spec.name, spec.name) for spec in changed_options(options)}
    conflicts = []
    for key in differences:
        if key in _FORMULA_SETTINGS:
            recorded = old.get(PREFIX + key), new.get(PREFIX + key)
            is_conflict = all(value is not None and value not in _DETECTED_METHODS for value in recorded)
        else:
            is_conflict = key in given and (PREFIX + key in old or key in _ALWAYS_RECORDED)
        if is_conflict:
            conflicts.append(key)
    return conflicts


def values_differ_message(name: str, old: Mapping[Name, object], new: Mapping[str, str]) -> str:
    """Word the error for a result of another release whose values are not those of a fresh run."""
    if differences := provenance_differences(old, new):
        cause = f"it was made with another {differences[0]}"
    else:
        cause = "its inputs have changed since, or this release reads them better"
    return (
        f"`{name}` is already there from xgravdepth {old.get(VERSION)}, and this release gives other values: {cause}. "
        "Keep both with `name=`, or renew it with `replace=True`."
    )


@contextmanager
def explaining_refusal(stored: str, remedy: str) -> Iterator[None]:
    """Add to an error of the checks that it puts a stored result in doubt.

    Parameters
    ----------
    stored
        What messages call the result of the other release: a variable's name in backticks, or a path.
    remedy
        The option that renews it, such as "replace".
    """
    try:
        yield
    except GravDepthError as error:
        raise GravDepthError(
            f"{stored} is from another release and may be wrong, as this one refuses to make it. {error} "
            f"To renew it then, also pass `{remedy}=True`."
        ) from None


def on_same_dims(first: xr.Variable, second: xr.Variable) -> tuple[xr.Variable, xr.Variable] | None:
    """Lay two results out alike for a comparison, or return None if they cannot be.

    One may lack dimensions of the other, as when its latitude was a number and the other's is a variable.
    """
    if first.dims == second.dims:
        return (first, second) if first.shape == second.shape else None
    sizes = dict(max(first, second, key=lambda variable: variable.ndim).sizes)
    if not all(variable.sizes.items() <= sizes.items() for variable in (first, second)):
        return None

    def laid_out(variable: xr.Variable) -> xr.Variable:
        return variable.transpose(*sizes) if variable.ndim == len(sizes) else variable.set_dims(sizes)

    return laid_out(first), laid_out(second)


def is_close(first: Array, second: Array) -> Array:
    """Tell where two results differ no more than those of two machines or two releases might. NaN equals NaN."""
    return np.isclose(first, second, rtol=_ROUNDING_TOLERANCE, atol=_ROUNDING_TOLERANCE, equal_nan=True)


def verified(old: xr.Variable, new: xr.Variable, message: str) -> xr.Variable:
    """Return a stored result, once it is compared with a fresh one. Lazy ones are compared as they are computed.

    Raises
    ------
    GravDepthError
        With `message`, if the values differ.
    """
    pair = on_same_dims(old, new)
    if pair is None:
        raise GravDepthError(message)
    if old.chunks is None and new.chunks is None:
        _require_close(pair[0].values, pair[1].values, message)
        return old
    stored, fresh = pair
    if stored.chunks is not None and fresh.chunks is not None:
        fresh = fresh.chunk(stored.chunksizes)
    compared = xr.apply_ufunc(
        _require_close, stored, fresh, kwargs={"message": message}, dask="parallelized", output_dtypes=[old.dtype]
    )
    # Unlike an index, a reduction reads every block, so none escapes the comparison.
    if added := [dim for dim in compared.dims if dim not in old.dims]:
        compared = compared.max(added, skipna=False)
    return old.copy(data=compared.transpose(*old.dims).data)


def _require_close(old: Array, new: Array, message: str) -> Array:
    if not is_close(old, new).all():
        raise GravDepthError(message)
    return old
