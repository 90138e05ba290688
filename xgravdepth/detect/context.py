"""Gathers all that detection may consult for one group: its variables, the options, grids and conventions."""

import copy
import math
import posixpath
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xgravdepth.cf import ragged
from xgravdepth.cf.decoding import rename_dims
from xgravdepth.cf.groups import Group, joint_sizes
from xgravdepth.cf.metadata import Name, VariableMetadata, as_numbers
from xgravdepth.conventions.vocabulary import ActiveConventions
from xgravdepth.detect.custom_matches import assign_standard_names, find_custom_matches
from xgravdepth.detect.grids import with_grids
from xgravdepth.detect.roles import Role
from xgravdepth.errors import GravDepthError, NotFoundError, format_names
from xgravdepth.options import SOURCE_OPTIONS, Options, as_list, is_nonzero

PLAIN_UNITS = {
    **dict.fromkeys(("pressure", "atmospheric_pressure"), "dbar"),
    **dict.fromkeys(("depth", "height", "surface_height", "thickness", "distance"), "m"),
    **dict.fromkeys(("dynamic_height", "surface_geopotential"), "m2 s-2"),
    **dict.fromkeys(("salinity", "mask"), "1"),
    "latitude": "degrees_north",
    "longitude": "degrees_east",
    "temperature": "degC",
}
"""The options that name an input, and the units of a plain number given for each."""
BAROMETER_TIME = "the barometer's time"
"""The name given to the time dimension of an `atmospheric_pressure` array whose times are not the dataset's."""

_REFERRING_ATTRIBUTES = ("coordinates", "ancillary_variables", "bounds", "formula_terms")


class DetectionContext:
    """One group of a dataset together with a request's options, as every detection function takes them.

    Parameters
    ----------
    group : Group
        The group whose inputs are to be detected.
    options : object
        The options of the operation.
    tree : sequence of Group, optional
        All groups of the file, which an attribute may refer to by a path.
    grids : mapping, optional
        The opened `grid` option, by the label that messages use.

    Attributes
    ----------
    group : Group
        With the variables of grids and other groups as `external_variables`, and arrays from the options as `given`.
    options : Options
    grids : tuple of str
        The labels of the grids.
    shared_grid_variables : dict
        For each variable that both the data and a grid have, the key in `group.given` of the grid's copy.
    vocabulary : Vocabulary
        The conventions that apply to the group.
    custom_matches : mapping
        For each variable that meets the user's cf-xarray criteria, the key that it meets, by the name of the role.
    suggested_roles : dict
        For each variable that has been considered so far, the roles that its name and attributes suggest.
    """

    def __init__(
        self, group: Group, options: Options, tree: Sequence[Group] = (), grids: Mapping[str, Group] | None = None
    ) -> None:
        self.options = options
        self.grids, files = tuple(grids or ()), as_list(self.options.conventions)
        given = dict(_variables_from_options(group, self.options))
        external = dict(_variables_named_by_path(group, tree))
        self.group = group  # It keeps what it has found out, so it is copied only if need be.
        if given or external or group.given or group.external_variables:
            self.group = replace(group, external_variables=external, given=given)
        self.shared_grid_variables: dict[Name, Name] = {}
        if grids:
            self.group, self.shared_grid_variables = with_grids(self.group, grids, files)
        self.vocabulary = ActiveConventions(self.group, files)
        if axes := dict(_implied_axes(self.group, self.vocabulary)):
            self.group = replace(self.group, external_variables={**axes, **self.group.external_variables})
        self.custom_matches = find_custom_matches(self.group)
        assign_standard_names(self.group, self.custom_matches)
        self.suggested_roles: dict[Name, frozenset[Role]] = {}

    def with_options(self, **options: object) -> "DetectionContext":
        """Return a context for the same group, with some options changed."""
        other = copy.copy(self)
        other.options = replace(self.options, **options)  # type: ignore[arg-type]
        return other

    def without_source_options(self) -> "DetectionContext":
        """Reset the options that describe the source, such as `units`, to read another variable as the file has it."""
        of_the_source = {field.name: field.default for field in fields(Options) if field.name in SOURCE_OPTIONS}
        return self.with_options(**of_the_source)

    def resolve(self, option: str, term: str = "") -> VariableMetadata:
        """Return the variable that an option stands for, whether the user gave a name, an array or a number.

        With `term`, the option is `terms`, and the result is that entry of it.

        Raises
        ------
        GravDepthError
            If there is no such variable, or it does not hold numbers.
        """
        given = (self.options.terms or {})[term] if term else getattr(self.options, option)
        variable = self.named(given, option) if isinstance(given, str) else self.group.metadata_of((option, term))
        if not variable.is_numeric and not (option == "mask" and variable.dtype == bool):
            raise GravDepthError(
                f"`{variable.name}` holds {variable.dtype}, not numbers. Choose another with `{option}=`."
            )
        return variable

    def named(self, name: Name, option: str) -> VariableMetadata:
        """Return the variable that the user named in an option, or raise an error that suggests similar names."""
        if name in self.group.metadata:
            return self.group.metadata[name]
        names = list(self.group.variables)
        alike = [other for other in names if str(name).lower()[:4] in str(other).lower()]
        alike.sort(key=lambda other: len(str(other)))  # Argo's `TEMP` before its `PROFILE_TEMP_QC`.
        offer = f"Did you mean {format_names(alike[:5])}?" if alike else f"It has {format_names(names[:12])}."
        # NotFoundError lets the search for a source go on to the other groups of a tree.
        error = NotFoundError if option in ("pressure", "depth") else GravDepthError
        raise error(f"`{option}=` names `{name}`, which is not in the dataset. {offer}")

    @cached_property
    def links(self) -> list[ragged.RaggedLink]:
        """The count and index variables of the group's ragged arrays."""
        return ragged.links(self.group)

    @cached_property
    def auxiliary(self) -> set[Name]:
        """The names of all that is not a data variable: dimensions, coordinates and cell bounds."""
        group = self.group
        return {*group.sizes, *group.coordinates, *group.referenced_by("bounds"), *group.referenced_by("coordinates")}

    def data_on(self, dims: Sequence[Name]) -> list[VariableMetadata]:
        """Return the group's own data variables that have all these dimensions."""
        return [variable for key, variable in self.group.variables_on(dims).items() if key not in self.auxiliary]

    def is_time(self, variable: VariableMetadata) -> bool:
        """Whether a variable holds times, by its type, its attributes or its name."""
        # `T` is time if it is a dimension coordinate, as in the IRI Data Library, and else likely a temperature.
        name_counts = len(variable.name) > 1 or variable.is_axis
        return variable.is_time or (name_counts and self.vocabulary.is_dimension("time", variable.name))

    def is_time_axis(self, dim: Name) -> bool:
        """Whether a dimension is time, by its coordinate or, without one, by its name."""
        coordinate = self.group.metadata.get(dim)
        return self.is_time(coordinate) if coordinate else self.vocabulary.is_dimension("time", dim)

    def is_vertical(self, dim: Name) -> bool:
        """Whether a dimension is vertical, by its coordinate or its name."""
        coordinate = self.group.metadata.get(dim)
        return (coordinate is not None and coordinate.is_vertical) or self.vocabulary.is_dimension("vertical", dim)

    def is_horizontal(self, dim: Name) -> bool:
        """Whether a dimension has the name of a horizontal dimension of a grid or of an unstructured mesh."""
        return self.vocabulary.is_dimension("horizontal", dim) or self.vocabulary.is_dimension("mesh", dim)

    def time_variable_on(self, dims: Sequence[Name]) -> VariableMetadata | None:
        """Return the variable that best gives the time of the samples on these dimensions. Text does not count."""
        times = [
            variable
            for variable in self.group.metadata.values()
            if variable.ndim
            and set(variable.dims) <= set(dims)
            and self.is_time(variable)
            and variable.dtype.kind not in "SUT"
        ]
        return max(times, key=lambda time: (time.ndim, time.lower_name in ("time", "juld")), default=None)


def _variables_from_options(group: Group, options: Options) -> Iterator[tuple[Name, tuple[str, xr.Variable]]]:
    """Yield the entries of `Group.given`: each array or number in the options as a variable, with a name to show.

    The key of an entry is `(option, term)`, where `term` is empty except for the option `terms`.
    """
    values = {(option, ""): getattr(options, option) for option in PLAIN_UNITS}
    for option in ("dynamic_height", "surface_geopotential"):
        if not is_nonzero(values[option, ""]):
            del values[option, ""]
    values |= {("terms", term): value for term, value in _validated_terms(options.terms).items()}
    for (option, term), value in values.items():
        if isinstance(value, xr.DataArray):
            yield from _variables_from_array(group, value, option, term)
        elif value is not None and not isinstance(value, str):
            yield (option, term), _variable_from_number(value, option)


def _validated_terms(terms: object) -> Mapping[str, object]:
    if terms is None:
        return {}
    if not isinstance(terms, Mapping):
        raise GravDepthError(f'`terms=` takes names with values, as in `terms={{"eta": 0}}`, and got {terms!r}.')
    for term, value in terms.items():
        if term and value is None:
            raise GravDepthError(f"`terms=` gives `{term}` no value. Give a variable or a number, or leave it out.")
    return terms


def _variables_from_array(
    group: Group, array: xr.DataArray, option: str, term: str
) -> Iterator[tuple[Name, tuple[str, xr.Variable]]]:
    """Yield the entry for a DataArray, and before it one for its times if it is a barometer with times of its own."""
    variable = array.variable
    time_dim = _separate_time_dim(group, array) if option == "atmospheric_pressure" else None
    if time_dim:
        # Renamed, so that it is not broadcast against the dataset's time. It is interpolated to that later.
        yield BAROMETER_TIME, (str(time_dim), rename_dims(array[time_dim].variable, [BAROMETER_TIME]))
        variable = rename_dims(variable, (BAROMETER_TIME if dim == time_dim else dim for dim in variable.dims))
    _require_same_labels(group, array, variable, option)
    yield (option, term), (str(array.name or term or option), variable)


def _variable_from_number(value: Any, option: str) -> tuple[str, xr.Variable]:
    """Return a name to show and a scalar variable for a plain number or a pint quantity."""
    if np.ndim(value):
        raise GravDepthError(f"`{option}=` got an array without dimension names. Wrap it in a DataArray.")
    is_quantity = hasattr(value, "magnitude")
    data = value if is_quantity else np.asarray(value)
    name = str(float(value) if isinstance(value, Real) else value)
    return name, xr.Variable((), data, {"units": PLAIN_UNITS.get(option, "")})


def _labels_differ(group: Group, array: xr.DataArray, dim: Name) -> bool:
    """Whether the array and the group both have a coordinate for the dimension, with different values."""
    return dim in group.variables and dim in array.indexes and not array[dim].variable.equals(group.variables[dim])


def _separate_time_dim(group: Group, array: xr.DataArray) -> Name | None:
    """Return the array's time dimension if its times are not the group's."""
    if math.prod(array.shape) <= 1 or not group.own:
        return None
    for dim in array.indexes:
        is_time = dim in array.dims and VariableMetadata(dim, array[dim].variable).is_time
        if is_time and (_labels_differ(group, array, dim) or group.sizes.get(dim) != array.sizes[dim]):
            return dim
    return None


def _require_same_labels(group: Group, array: xr.DataArray, variable: xr.Variable, option: str) -> None:
    """Raise unless an array has the group's sizes and labels along the dimensions that `variable` keeps of it."""
    joint_sizes([*group.own.values(), variable])  # Raises if the sizes differ.
    for dim in variable.dims:
        if _labels_differ(group, array, dim):
            raise GravDepthError(
                f"The array given as `{option}=` has other `{dim}` labels than the dataset. "
                "Line it up first, with reindex_like or interp_like."
            )


def _implied_axes(group: Group, vocabulary: ActiveConventions) -> Iterator[tuple[Name, xr.Variable]]:
    """Yield evenly spaced s-coordinates for the dimensions that lack theirs.

    Some ROMS write no `s_rho`, and keep the stretching curve `Cs_r` in the global attributes. A curve as long as the
    dimension shows that no levels have been cut off.
    """
    formulas = [formula for convention in vocabulary.matched for formula in convention.formula if formula.interfaces]
    for formula in formulas:
        curves = [as_numbers(group.global_attrs.get(str(name).lower(), ())) for name in formula.terms.get("C", ())]
        for dim, size in group.sizes.items():
            if dim in formula.names and dim not in group.variables and size in map(len, curves):
                yield dim, xr.Variable(dim, (np.arange(size) + 0.5) / size - 1)


def _variables_named_by_path(group: Group, tree: Sequence[Group]) -> Iterator[tuple[Name, xr.Variable]]:
    """Yield the variables of other groups that attributes name by a path (CF section 2.7), each under that path."""
    groups = {other.path: other for other in tree}
    if len(groups) <= 1:
        return
    for path in _paths_in_attributes(group):
        group_path, name = posixpath.split(posixpath.normpath(posixpath.join(group.path, path)))
        variable = groups[group_path].own.get(name) if group_path in groups else None
        if variable is None or variable is group.variables.get(name):
            continue  # It does not exist, or the group sees it already under its plain name.
        if all(group.sizes.get(dim, size) == size for dim, size in variable.sizes.items()):
            yield path, variable


def _paths_in_attributes(group: Group) -> list[str]:
    return [
        reference
        for attribute in _REFERRING_ATTRIBUTES
        for name in group.own
        for reference in group.metadata[name].names_in(attribute)
        if "/" in reference
    ]
