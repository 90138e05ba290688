"""A result that is to be added to a group. The library, `inspect` and the command all start from this."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from xgravdepth.cf.attributes import (
    QUANTITIES,
    VERSION,
    append_to_attribute,
    has_provenance,
    is_from_another_release,
    provenance_differences,
    remove_from_attribute,
)
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name
from xgravdepth.checks.validator import Validator
from xgravdepth.datasets.adding.earlier_releases import conflicting_settings, explaining_refusal
from xgravdepth.datasets.adding.naming import checked_name, free_name, name_beside_other_kind
from xgravdepth.datasets.operations import ADD_OPERATIONS
from xgravdepth.datasets.tree import Tree
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.plans.base import Plan
from xgravdepth.detect.plans.conversion import ConversionPlan
from xgravdepth.errors import GravDepthError
from xgravdepth.options import Options
from xgravdepth.wrappers.calculation import Calculation
from xgravdepth.wrappers.reader import InputReader

BOUNDS_SUFFIX, REFERENCE_SUFFIX = "_bounds", "_reference_pressure"
COMPANIONS = (BOUNDS_SUFFIX, REFERENCE_SUFFIX)
"""What follows a result's name in the names of the variables that go with it."""


@dataclass(frozen=True, eq=False)
class NewVariable:
    """A result with its name, its attributes and its place in a group. Nothing is computed until it is asked for.

    Attributes
    ----------
    operation
        The name of the public function, for `history`.
    group
        The group that gets the result.
    calculation, reader
        How the result is computed, and what reads its inputs.
    name
        The name of the result.
    options
        The options of the request.
    notices
        The warnings that the metadata call for.
    """

    operation: str
    group: Group
    calculation: Calculation
    reader: InputReader
    name: str
    options: Options
    notices: tuple[str, ...]

    @property
    def plan(self) -> Plan:
        return self.calculation.plan

    @cached_property
    def validator(self) -> Validator:
        return Validator(self.plan, self.reader)

    @property
    def earlier(self) -> xr.Variable | None:
        """The result of an earlier run that has this name."""
        return self.group.own.get(self.name)

    @property
    def conflicts(self) -> list[str]:
        """The settings by which the earlier result is not the one that is asked for. With `replace`, all count."""
        if self.earlier is None:
            return []
        if self.options.replace:
            return provenance_differences(self.earlier.attrs, self.calculation.attrs)
        return conflicting_settings(self.earlier.attrs, self.calculation.attrs, self.options)

    @property
    def is_repeat(self) -> bool:
        """Whether the earlier result is the one that is asked for, as far as its provenance tells."""
        return self.earlier is not None and not self.conflicts

    @property
    def repeats_another_release(self) -> bool:
        """Whether the earlier result is the one that is asked for, but another release made it."""
        return self.earlier is not None and self.is_repeat and is_from_another_release(self.earlier.attrs)

    def explaining_refusal(self) -> AbstractContextManager[None]:
        """Return a context in which an error of the checks says that it contradicts another release's result."""
        if self.repeats_another_release and not self.options.replace:
            return explaining_refusal(f"`{self.name}`", "replace")
        return nullcontext()

    @property
    def action(self) -> str:
        """What `history` says."""
        where = "" if self.group.path == "/" else f" in {self.group.path}"
        method = self.calculation.settings.get("method") or self.calculation.settings["gravity_model"]
        return f"{self.operation} made {self.name} from {self.plan.inputs[0].name}{where} ({method})"

    def check_values(self) -> list[str]:
        """Check the inputs, and count the result unless it is lazy. Return all the warnings."""
        with self.explaining_refusal():
            of_inputs, result = self.validator.check_inputs(), self.variables[self.name]
            if result.chunks is not None or not result.size:
                return [*self.notices, *of_inputs]
            tally = self.validator.tally(self.validator.count_result(result), may_be_empty=True)
        return [*self.notices, *tally.warnings, *of_inputs]

    @cached_property
    def variables(self) -> dict[str, xr.Variable]:
        """The described result, with its bounds and reference pressure if it has any. They are lazy if the group is."""
        self.validator.add_checks_to_graph()
        centres, edges = self.calculation.compute(self.reader)
        result = self._laid_out(centres, self.group.ordered_dims(centres.dims))
        result.attrs = self.calculation.attrs
        if not self.options.as_coordinate:
            self._list_coordinates(result, result.dims)
        elif "positive" in result.attrs and not self._has_vertical_axis(result):
            result.attrs["axis"] = "Z"

        variables = {self.name: result}
        bounds, reference = self.name + BOUNDS_SUFFIX, self.name + REFERENCE_SUFFIX
        if edges and self._is_free(bounds):
            variables[bounds] = self._bounds(result, edges, bounds)
        # Without such a coordinate, CF's potential density refers to the surface.
        pressure = getattr(self.options, "reference_pressure", None)
        if pressure and self._is_free(reference):
            attrs = QUANTITIES["reference_pressure"] | {VERSION: result.attrs[VERSION]}
            if self.calculation.quantity != "potential_density":
                attrs["long_name"] = f"reference pressure of {self.name}"
            variables[reference] = xr.Variable((), float(pressure), attrs, {"_FillValue": None})
            self._list_coordinates(result, result.dims, extra=reference)
        return variables

    def _is_free(self, name: str) -> bool:
        return name not in self.group.variables or has_provenance(self.group.variables[name])

    def _bounds(self, result: xr.Variable, edges: tuple[xr.Variable, ...], name: str) -> xr.Variable:
        """Return the bounds of the result's cells, and link them to it where CF allows."""
        edge_dim, cell_dims = self.plan.source.edge_dim, self.group.ordered_dims(edges[0].dims)
        bounds = xr.Variable.concat([edge.transpose(*cell_dims) for edge in edges], edge_dim)
        if result.ndim == len(cell_dims) == 1:
            result.attrs["bounds"] = name
            bounds = self._laid_out(bounds, (*cell_dims, edge_dim))
            bounds.encoding["_FillValue"] = None
        else:
            # On more dimensions, CF's `bounds` are the corners of a cell and not its top and bottom. So this is
            # an ordinary variable, whose extra dimension CF wants before those of space and time.
            bounds = self._laid_out(bounds, (edge_dim, *cell_dims))
            bounds.attrs = {"long_name": f"{self.name} at the two edges of each cell", "units": result.attrs["units"]}
            self._list_coordinates(bounds, result.dims)
        bounds.attrs[VERSION] = result.attrs[VERSION]
        return bounds

    def _laid_out(self, values: xr.Variable, dims: tuple[Name, ...]) -> xr.Variable:
        """Return the values with their dimensions in this order, chunked like the data, with a fresh encoding."""
        # The classic formats allow the unlimited dimension in the first place only.
        unlimited = next((dim for dim in self.group.ordered_dims(dims) if dim in self.group.unlimited), None)
        if unlimited is not None and not any(unlimited in other.dims[1:] for other in self.group.own.values()):
            dims = (unlimited, *(dim for dim in dims if dim != unlimited))
        values = values.transpose(*dims)
        if not self.reader.chunking.reads_file_in_blocks:
            values = self.reader.chunking.chunk_like_data(values)
        return xr.Variable(dims, values.data, encoding={"_FillValue": np.nan})

    def _list_coordinates(self, variable: xr.Variable, dims: tuple[Name, ...], extra: str = "") -> None:
        """Give a new data variable the `coordinates` that the other variables on `dims` list, and an extra one."""
        group = self.group
        wanted = group.referenced_by("coordinates", group.variables_on(dims).values())
        if extra:  # xarray lists the coordinates by itself only if none are listed.
            wanted |= group.coordinates - set(group.sizes)
        wanted.discard(self.name)
        names = [
            str(name)
            for name, other in group.variables.items()
            if name in wanted and set(other.dims) <= set(dims) and not str(name).endswith(REFERENCE_SUFFIX)
        ]
        if extra:
            names.append(extra)
        if names:
            variable.encoding["coordinates"] = " ".join(names)

    def _has_vertical_axis(self, result: xr.Variable) -> bool:
        """Return whether the variables that the result describes have a Z axis already."""
        group = self.group
        others = {name: other for name, other in group.metadata.items() if name != self.name}
        # cf-xarray looks for the Z axis in the whole dataset, and fails if it finds two.
        if any(other.matches_cf_criteria("Z") for other in others.values()):
            return True
        dims = group.dims_used_with(result.dims) | set(result.dims)
        coordinates = {*group.coordinates, *group.sizes, *group.referenced_by("coordinates")}
        sources = self.plan.inputs[0].variables
        return any(
            other.is_vertical or name in sources
            for name, other in others.items()
            if name in coordinates and set(other.dims) <= dims
        )

    @cached_property
    def described(self) -> list[Name]:
        """The variables that get the result as a coordinate: the data on its dimensions, or else the coordinates."""
        group = self.group
        if not self.options.as_coordinate:
            return []
        skipped = {*group.sizes, *self.variables, *group.referenced_by("bounds"), *group.referenced_by("climatology")}
        names = [
            name
            for name in group.variables_on(self.variables[self.name].dims)
            if name not in skipped and not is_companion(name, group.own[name])
        ]
        coordinates = group.coordinates | group.referenced_by("coordinates")
        return [name for name in names if name not in coordinates] or names

    def links(self) -> dict[Name, object]:
        """Return the new `coordinates` attribute of each variable whose list gains or loses the result."""
        links: dict[Name, object] = {}
        # Only an earlier result can be in the list of a variable that this one does not describe.
        for name in self.described if self.earlier is None else self.group.own:
            variable = self.group.own[name]
            names = [] if name in self.variables else self.group.metadata[name].names_in("coordinates")
            old = variable.attrs.get("coordinates", variable.encoding.get("coordinates"))
            if name in self.described:
                if self.name not in names:
                    links[name] = append_to_attribute(old, self.name, " ")
            elif self.earlier is not None and self.name in names:
                links[name] = remove_from_attribute(old, [self.name])
        return links


def is_companion(name: Name, variable: xr.Variable) -> bool:
    """Return whether a variable is the bounds or the reference pressure of a result."""
    return has_provenance(variable) and str(name).endswith(COMPANIONS)


def new_variables(operation: str, tree: Tree, options: Options) -> list[NewVariable]:
    """Return the result of an operation for each group of a tree that has its inputs."""
    return list(tree.each(options.group, lambda group: new_variable(operation, tree, group, options)).values())


def new_variable(
    operation: str, tree: Tree, group: Group, options: Options, context: DetectionContext | None = None
) -> NewVariable:
    """Detect the inputs of an operation in one group, and name its result.

    Raises
    ------
    GravDepthError
        If an input is missing or ambiguous, or the name is that of an input or of a result with other options.
    """
    context = context or tree.detection_context(group, options)
    entry = ADD_OPERATIONS[operation]
    usual_name = entry.result_name
    calculation = entry.build_calculation(context, options)
    plan = calculation.plan
    if isinstance(plan, ConversionPlan) and plan.bins:
        usual_name = f"bin_{usual_name}"
    if options.name is None:
        name, notices = free_name(group, usual_name, plan)
        names = entry.names_by_quantity
        if beside := name_beside_other_kind(group, name, calculation.quantity, names, plan, options.replace):
            name, notices = beside
    else:
        name, notices = checked_name(group, options.name), ()
    reader = tree.reader(context, plan)
    result = NewVariable(operation, group, calculation, reader, name, options, (*notices, *plan.all_notices))
    _require_may_write(result)
    return result


def _require_may_write(result: NewVariable) -> None:
    name, earlier = result.name, result.earlier
    if earlier is None:
        return
    if any(name in detected.variables for detected in result.plan.inputs):
        raise GravDepthError(f"`{name}` is an input, and cannot also be the result. Choose another `name=`.")
    if not (result.is_repeat or result.options.replace):
        raise GravDepthError(
            f"`{name}` is already there, made with another {result.conflicts[0]}. "
            "Keep both with `name=`, or replace it with `replace=True`."
        )
