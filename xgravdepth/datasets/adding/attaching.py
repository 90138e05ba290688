"""Puts a result into a dataset in memory."""

import xarray as xr

from xgravdepth.cf.attributes import has_provenance, is_from_another_release, provenance_differences
from xgravdepth.cf.pint_arrays import quantified_like
from xgravdepth.datasets.adding.earlier_releases import is_close, values_differ_message, verified
from xgravdepth.datasets.adding.new_variable import COMPANIONS, REFERENCE_SUFFIX, NewVariable
from xgravdepth.detect.detected import Trait
from xgravdepth.errors import GravDepthError, warn


def attach(result: NewVariable, dataset: xr.Dataset) -> xr.Dataset:
    """Return a copy of a group's dataset with the result, which the variables that it describes list as a coordinate.

    A repeated run renews the values, which are the same unless the inputs have been edited since.
    """
    variables, earlier = dict(result.variables), result.earlier
    if result.is_repeat and earlier is not None:
        if not result.options.replace and _keeps_earlier(result, earlier):
            return dataset.copy()
        if not is_from_another_release(earlier.attrs):
            for name in variables.keys() & dataset.variables.keys():
                variables[name] = _with_description_of(dataset.variables[name], variables[name])
        elif not result.options.replace:
            return _with_earlier_verified(result, earlier, dataset)

    coords = (variables.keys() & {*dataset.coords, result.name + REFERENCE_SUFFIX}) - {result.name}
    if result.options.as_coordinate:
        coords.add(result.name)
    changed = _assigned(_without_earlier(dataset, result.name), variables, coords)
    for key, coordinates in result.links().items():
        _update_coordinates(changed.variables[key], coordinates)
    return quantified_like(changed, dataset) if result.reader.chunking.has_chunked_data else changed


def _assigned(dataset: xr.Dataset, variables: dict[str, xr.Variable], coords: set[str]) -> xr.Dataset:
    """Return a shallow copy of the dataset with new variables, of which those named in `coords` are coordinates.

    Each of xarray's methods copies every variable, which on a small file costs more than the conversion.
    """
    if coords == variables.keys():
        return dataset.assign_coords(variables)
    changed = dataset.assign(variables)
    return changed.set_coords(list(coords)) if coords else changed


def _with_earlier_verified(result: NewVariable, earlier: xr.Variable, dataset: xr.Dataset) -> xr.Dataset:
    """Return a copy of the dataset that keeps another release's result, provided that a fresh one agrees with it."""
    message = values_differ_message(result.name, earlier.attrs, result.calculation.attrs)
    stored = result.group.own
    compared = {name: verified(stored[name], new, message) for name, new in result.variables.items() if name in stored}
    lazy = {name: variable for name, variable in compared.items() if variable.chunks is not None}
    return quantified_like(dataset.assign(lazy), dataset) if lazy else dataset.copy()


def _without_earlier(dataset: xr.Dataset, result_name: str) -> xr.Dataset:
    """Return the dataset without an earlier result of this name, and the variables that went with it."""
    names = [result_name + suffix for suffix in ("", *COMPANIONS)]
    earlier = [name for name in names if name in dataset.variables and has_provenance(dataset.variables[name])]
    return dataset.drop_vars(earlier) if earlier else dataset


def _update_coordinates(variable: xr.Variable, coordinates: object) -> None:
    """Update a list of coordinates that is there. Where there is none, xarray lists them all when it writes."""
    for mapping in (variable.attrs, variable.encoding):
        if mapping.get("coordinates") is not None:
            mapping["coordinates"] = coordinates


def _with_description_of(old: xr.Variable, new: xr.Variable) -> xr.Variable:
    """Return the new values under the old attributes, which the user may have added to."""
    encoding = old.encoding if old.dims == new.dims else new.encoding
    attrs = {key: value for key, value in old.attrs.items() if key != "_FillValue" or key not in encoding}
    return xr.Variable(new.dims, new.data, attrs, encoding)


def _keeps_earlier(result: NewVariable, earlier: xr.Variable) -> bool:
    """Return whether an earlier result stays as it is, because equal provenance does not prove equal inputs.

    It does not for an array among the options, nor for a latitude from the global attributes.

    Raises
    ------
    GravDepthError
        If the values differ, unless the latitude from the global attributes explains that.
    """
    arrays = [key for key, value in vars(result.options).items() if isinstance(value, xr.DataArray)]
    latitude = result.plan.latitude
    is_from_attribute = latitude is not None and Trait.FROM_GLOBAL_ATTRIBUTE in latitude.traits
    if not arrays:
        # Another release may have read the latitude elsewhere, and then joined files explain no difference.
        has_same_inputs = not provenance_differences(earlier.attrs, result.calculation.attrs)
        if not (is_from_attribute and has_same_inputs):
            return False
    if _has_same_values(earlier, result.variables[result.name], compare_graphs=bool(arrays)):
        return True
    if not arrays:
        warn(
            f"`{result.name}` is kept, though the latitude in the global attributes now gives other values. Files that "
            "were joined keep only the first one's attributes. To renew it anyway, pass `replace=True`."
        )
        return True
    raise GravDepthError(
        f"`{result.name}` is already there, and may come from another array as `{arrays[0]}=`. "
        "Keep both with `name=`, or replace it with `replace=True`."
    )


def _has_same_values(old: xr.Variable, new: xr.Variable, compare_graphs: bool) -> bool:
    """Compare two results. Lazy ones are not computed: they count as equal, or with `compare_graphs`, by name."""
    if old.chunks is not None or new.chunks is not None:
        return not compare_graphs or getattr(old.data, "name", None) == getattr(new.data, "name", "")
    if set(old.dims) == set(new.dims):
        old = old.transpose(*new.dims)
    return old.shape == new.shape and bool(is_close(old.values, new.values).all())
