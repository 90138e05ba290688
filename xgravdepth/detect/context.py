"""One group with all that a request adds to it: arrays from the options, grids, and the conventions that match."""

import copy
import math
import posixpath
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import cached_property
from numbers import Real

import numpy as np
import xarray as xr

from xgravdepth.cf import ragged
from xgravdepth.cf.decoding import rename_dims
from xgravdepth.cf.groups import Group, joint_sizes
from xgravdepth.cf.metadata import Name, VariableMetadata, as_numbers
from xgravdepth.conventions.vocabulary import Vocabulary
from xgravdepth.detect.grids import with_grids
from xgravdepth.errors import GravDepthError, NotFoundError, listed
from xgravdepth.options import SOURCE_OPTIONS, Options, as_list, part_of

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
OWN_CLOCK = "the barometer's time"


class DetectionContext:
    def __init__(
        self, group: Group, options: object, tree: Sequence[Group] = (), grids: Mapping[str, Group] | None = None
    ) -> None:
        """`tree` holds the groups that a path may lead to, and `grids` the opened `grid` option, by name."""
        self.options = part_of(options, Options)
        self.grids, files = tuple(grids or ()), as_list(self.options.conventions)
        given = dict(_given(group, self.options))
        self.group = replace(group, external_variables=dict(_by_path(group, tree)), given=given)
        self.twins: dict[Name, Name] = {}
        if grids:
            self.group, self.twins = with_grids(self.group, grids, files)
        self.vocabulary = Vocabulary(self.group, files)
        if axes := dict(_implied_axes(self.group, self.vocabulary)):
            self.group = replace(self.group, external_variables={**axes, **self.group.external_variables})

    def with_options(self, **options: object) -> "DetectionContext":
        """The same group, with some options changed."""
        other = copy.copy(self)
        other.options = replace(self.options, **options)  # type: ignore[arg-type]
        return other

    def without_source_options(self) -> "DetectionContext":
        """Without the options that speak of the source, to read another variable as the file describes it."""
        of_the_source = {field.name: field.default for field in fields(Options) if field.name in SOURCE_OPTIONS}
        return self.with_options(**of_the_source)

    def resolve(self, option: str, term: str = "") -> VariableMetadata:
        """The variable that an option, or one of its terms, stands for."""
        given = (self.options.terms or {})[term] if term else getattr(self.options, option)
        header = self.named(given, option) if isinstance(given, str) else self.group.metadata_of((option, term))
        if not header.is_numeric and not (option == "mask" and header.dtype == bool):
            raise GravDepthError(f"`{header.name}` holds {header.dtype}, not numbers. Choose another with `{option}=`.")
        return header

    def named(self, name: Name, option: str) -> VariableMetadata:
        if name in self.group.metadata:
            return self.group.metadata[name]
        names = list(self.group.variables)
        alike = [other for other in names if str(name).lower()[:4] in str(other).lower()]
        offer = f"Did you mean {listed(alike[:5])}?" if alike else f"It has {listed(names[:12])}."
        error = NotFoundError if option in ("pressure", "depth") else GravDepthError
        raise error(f"`{option}=` names `{name}`, which is not in the dataset. {offer}")

    @cached_property
    def links(self) -> list[ragged.Link]:
        return ragged.links(self.group)

    @cached_property
    def auxiliary(self) -> set[Name]:
        """The variables that only place or describe others."""
        group = self.group
        return {*group.sizes, *group.coordinates, *group.referenced_by("bounds"), *group.referenced_by("coordinates")}

    def data_on(self, dims: Sequence[Name]) -> list[VariableMetadata]:
        return [header for key, header in self.group.variables_on(dims).items() if key not in self.auxiliary]

    def is_time(self, header: VariableMetadata) -> bool:
        is_named = self.vocabulary.is_dimension("time", header.name) and (len(header.name) > 1 or header.is_axis)
        return header.is_time or is_named

    def is_time_axis(self, dim: Name) -> bool:
        header = self.group.metadata.get(dim)
        return self.is_time(header) if header else self.vocabulary.is_dimension("time", dim)

    def is_vertical(self, dim: Name) -> bool:
        header = self.group.metadata.get(dim)
        return (header is not None and header.is_vertical) or self.vocabulary.is_dimension("vertical", dim)

    def is_horizontal(self, dim: Name) -> bool:
        return self.vocabulary.is_dimension("horizontal", dim) or self.vocabulary.is_dimension("mesh", dim)

    def time_variable_on(self, dims: Sequence[Name]) -> VariableMetadata | None:
        """The time of the samples on these dimensions."""
        clocks = [h for h in self.group.metadata.values() if h.ndim and set(h.dims) <= set(dims) and self.is_time(h)]
        clocks = [header for header in clocks if header.dtype.kind not in "SUT"]
        return max(clocks, key=lambda header: (header.ndim, header.lower_name in ("time", "juld")), default=None)


def _given(group: Group, options: Options) -> Iterator[tuple[Name, tuple[str, xr.Variable]]]:
    if options.terms is not None and not isinstance(options.terms, Mapping):
        raise GravDepthError(
            f'`terms=` takes names with values, as in `terms={{"eta": 0}}`, and got {options.terms!r}.'
        )
    values = {(option, ""): getattr(options, option) for option in PLAIN_UNITS}
    values |= {("terms", term): value for term, value in (options.terms or {}).items()}
    for (option, term), value in values.items():
        if term and value is None:
            raise GravDepthError(f"`terms=` gives `{term}` no value. Give a variable or a number, or leave it out.")
        if isinstance(value, xr.DataArray):
            variable = value.variable
            if option == "atmospheric_pressure" and (dim := _own_clock(group, value)):
                yield OWN_CLOCK, (str(dim), rename_dims(value[dim].variable, [OWN_CLOCK]))
                variable = rename_dims(variable, (OWN_CLOCK if d == dim else d for d in variable.dims))
            _require_same_labels(group, value, variable, option)
            yield (option, term), (str(value.name or term or option), variable)
        elif value is not None and not isinstance(value, str):
            if np.ndim(value):
                raise GravDepthError(f"`{option}=` got an array without dimension names. Wrap it in a DataArray.")
            data = value if hasattr(value, "magnitude") else np.asarray(value)
            name = str(float(value) if isinstance(value, Real) else value)
            yield (option, term), (name, xr.Variable((), data, {"units": PLAIN_UNITS.get(option, "")}))


def _implied_axes(group: Group, vocabulary: Vocabulary) -> Iterator[tuple[Name, xr.Variable]]:
    """Some ROMS write no coordinate, as it is evenly spaced. A curve in the global attributes shows it to be whole."""
    for habit in (habit for convention in vocabulary.matched for habit in convention.formula if habit.interfaces):
        curves = [as_numbers(group.global_attrs.get(str(name).lower(), ())) for name in habit.terms.get("C", ())]
        for dim, size in group.sizes.items():
            if dim in habit.names and dim not in group.variables and size in map(len, curves):
                yield dim, xr.Variable(dim, (np.arange(size) + 0.5) / size - 1)


def _differ(group: Group, array: xr.DataArray, dim: Name) -> bool:
    return dim in array.indexes and dim in group.variables and not array[dim].variable.equals(group.variables[dim])


def _own_clock(group: Group, array: xr.DataArray) -> Name | None:
    times = (dim for dim in array.indexes if dim in array.dims and VariableMetadata(dim, array[dim].variable).is_time)
    is_foreign = (dim for dim in times if _differ(group, array, dim) or group.sizes.get(dim) != array.sizes[dim])
    return next(is_foreign, None) if math.prod(array.shape) > 1 and group.own else None


def _require_same_labels(group: Group, array: xr.DataArray, variable: xr.Variable, option: str) -> None:
    joint_sizes([*group.own.values(), variable])
    if dim := next((dim for dim in variable.dims if _differ(group, array, dim)), None):
        raise GravDepthError(
            f"The array given as `{option}=` has other `{dim}` labels than the dataset. "
            "Line it up first, with reindex_like or interp_like."
        )


def _by_path(group: Group, tree: Sequence[Group]) -> Iterator[tuple[Name, xr.Variable]]:
    """The variables of other groups that attributes name by their paths."""
    groups = {other.path: other for other in tree}
    for key in ("coordinates", "ancillary_variables", "bounds", "formula_terms") if len(groups) > 1 else ():
        for path in (word for name in group.own for word in group.metadata[name].names_in(key) if "/" in word):
            folder, name = posixpath.split(posixpath.normpath(posixpath.join(group.path, path)))
            variable = groups[folder].own.get(name) if folder in groups else None
            is_hidden = variable is not None and variable is not group.variables.get(name)
            if (
                variable is not None
                and is_hidden
                and all(group.sizes.get(d, n) == n for d, n in variable.sizes.items())
            ):
                yield path, variable
