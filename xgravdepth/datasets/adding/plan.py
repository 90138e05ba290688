"""The one plan that the library, `inspect` and the command all follow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from xgravdepth.cf.attributes import QUANTITIES, VERSION, differences, extended, is_ours
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name
from xgravdepth.checks.review import Review
from xgravdepth.datasets.adding.naming import free_name, given_name
from xgravdepth.datasets.adding.recipes import ADDITIONS, Adding
from xgravdepth.datasets.tree import Tree
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import Findings
from xgravdepth.errors import GravDepthError
from xgravdepth.wrappers.inputs import Inputs
from xgravdepth.wrappers.recipe import Recipe, Values

COMPANIONS = ("_bounds", "_reference_pressure")
"""What follows a result's name in those of the variables that go with it."""


@dataclass(frozen=True, eq=False)
class Plan:
    operation: str
    group: Group
    recipe: Recipe
    inputs: Inputs
    name: str
    options: Adding
    notices: tuple[str, ...]

    @property
    def found(self) -> Findings:
        return self.recipe.found

    @cached_property
    def _values(self) -> Values:
        return self.recipe.build(self.inputs)

    @cached_property
    def review(self) -> Review:
        return Review(self.found, self.inputs)

    @property
    def earlier(self) -> xr.Variable | None:
        """The result of an earlier run that has this name."""
        return self.group.own.get(self.name)

    @property
    def is_repeat(self) -> bool:
        return self.earlier is not None and not differences(self.earlier.attrs, self.recipe.attrs)

    @property
    def action(self) -> str:
        """What `history` says."""
        where = "" if self.group.path == "/" else f" in {self.group.path}"
        method = self.recipe.settings.get("method") or self.recipe.settings["gravity_model"]
        return f"{self.operation} made {self.name} from {self.found.inputs[0].name}{where} ({method})"

    @cached_property
    def variables(self) -> dict[str, xr.Variable]:
        """The described result, and its bounds if it has any. They are lazy if the group is."""
        centres, edges = self._values
        values = self._laid_out(centres, self.group.ordered_dims(centres.dims))
        values.attrs = self.recipe.attrs
        if "positive" in values.attrs and self.options.as_coordinate and not self._has_vertical_axis(values):
            values.attrs["axis"] = "Z"
        if not self.options.as_coordinate:
            self._locate(values)
        variables = {self.name: values}
        bounds, reference = (self.name + suffix for suffix in COMPANIONS)
        if edges and self._is_free(bounds):
            variables[bounds] = self._bounds(values, edges, bounds)
        # Without such a coordinate, CF's potential density refers to the surface.
        if (pressure := getattr(self.options, "reference_pressure", None)) and self._is_free(reference):
            attrs = QUANTITIES["reference_pressure"] | {VERSION: values.attrs[VERSION]}
            variables[reference] = xr.Variable((), float(pressure), attrs, {"_FillValue": None})
            self._locate(values, also=reference)
        return variables

    def _is_free(self, name: str) -> bool:
        return name not in self.group.variables or is_ours(self.group.variables[name])

    def _bounds(self, values: xr.Variable, edges: tuple[xr.Variable, ...], name: str) -> xr.Variable:
        pair, cells = self.found.level.edge_dim, self.group.ordered_dims(edges[0].dims)
        bounds = xr.Variable.concat([edge.transpose(*cells) for edge in edges], pair)
        if values.ndim == len(cells) == 1:
            values.attrs["bounds"] = name
            bounds = self._laid_out(bounds, (*cells, pair))
            bounds.encoding["_FillValue"] = None
        else:
            # On more dimensions, CF's `bounds` are the corners of a cell and not its top and bottom. So this is
            # an ordinary variable, whose extra dimension CF wants before those of space and time.
            bounds = self._laid_out(bounds, (pair, *cells))
            bounds.attrs = {"long_name": f"{self.name} at the two edges of each cell", "units": values.attrs["units"]}
            self._locate(bounds, values.dims)
        bounds.attrs[VERSION] = values.attrs[VERSION]
        return bounds

    def _laid_out(self, values: xr.Variable, order: tuple[Name, ...]) -> xr.Variable:
        # The classic formats allow the unlimited dimension in the first place only.
        first = next((dim for dim in self.group.ordered_dims(order) if dim in self.group.unlimited), None)
        if first is not None and not any(v.dims[1:].count(first) for v in self.group.own.values()):
            order = (first, *(dim for dim in order if dim != first))
        values = values.transpose(*order)
        if not self.inputs.engine.in_blocks:
            values = self.review.guarded(*self.inputs.engine.chunked(values))
        return xr.Variable(order, values.data, encoding={"_FillValue": np.nan})

    def _locate(self, variable: xr.Variable, dims: tuple[Name, ...] | None = None, also: str = "") -> None:
        """Give a new data variable the coordinates that its neighbours list."""
        group, dims = self.group, variable.dims if dims is None else dims
        listed = group.referenced_by("coordinates", group.variables_on(dims).values()) - {self.name}
        if also:  # xarray lists the coordinates by itself only if none are listed.
            listed |= group.coordinates - {*group.sizes, self.name}
        names = [
            str(k)
            for k, v in group.variables.items()
            if k in listed and set(v.dims) <= set(dims) and not str(k).endswith(COMPANIONS[1])
        ]
        if names or also:
            variable.encoding["coordinates"] = " ".join(filter(None, (*names, also)))

    def _has_vertical_axis(self, result: xr.Variable) -> bool:
        group = self.group
        around = group.dims_used_with(result.dims) | set(result.dims)
        coordinates = {*group.coordinates, *group.sizes, *group.referenced_by("coordinates")}
        others = {name: other for name, other in group.metadata.items() if name != self.name}
        # cf-xarray looks for the Z axis in the whole dataset, and fails if it finds two.
        return any(other.matches_cf_criteria("Z") for other in others.values()) or any(
            name in coordinates and (other.is_vertical or name in self.found.inputs[0].variables)
            for name, other in others.items()
            if set(other.dims) <= around
        )

    @cached_property
    def described(self) -> list[Name]:
        """The variables that get the result as a coordinate."""
        group = self.group
        if not self.options.as_coordinate:
            return []
        apart = {*group.sizes, *self.variables, *group.referenced_by("bounds"), *group.referenced_by("climatology")}
        users = [name for name in group.variables_on(self.variables[self.name].dims) if name not in apart]
        users = [name for name in users if not (is_ours(group.own[name]) and str(name).endswith(COMPANIONS))]
        coordinates = group.coordinates | group.referenced_by("coordinates")
        return [name for name in users if name not in coordinates] or users

    def links(self) -> dict[Name, object]:
        """The new `coordinates` of each variable whose list changes."""
        links: dict[Name, object] = {}
        for name, variable in self.group.own.items():
            listed = [] if name in self.variables else self.group.metadata[name].names_in("coordinates")
            if name in self.described and self.name not in listed:
                links[name] = extended(
                    variable.attrs.get("coordinates", variable.encoding.get("coordinates")), self.name, " "
                )
            elif self.earlier is not None and name not in self.described and self.name in listed:
                links[name] = " ".join(word for word in listed if word != self.name)
        return links


def make_plans(operation: str, tree: Tree, options: Adding) -> list[Plan]:
    return list(tree.each(options.group, lambda group: make_plan(operation, tree, group, options)).values())


def make_plan(
    operation: str, tree: Tree, group: Group, options: Adding, context: DetectionContext | None = None
) -> Plan:
    context = context or tree.detection_context(group, options)
    plain, recipe_for = ADDITIONS[operation]
    recipe = recipe_for(context, options)
    plain = f"bin_{plain}" if recipe.found.bins else plain
    name, notices = free_name(group, plain, recipe) if options.name is None else (given_name(group, options.name), ())
    plan = Plan(
        operation,
        group,
        recipe,
        tree.inputs(context, recipe.found),
        name,
        options,
        (*notices, *recipe.found.all_notices),
    )
    if name in {variable for finding in recipe.found.inputs for variable in finding.variables} & set(group.own):
        raise GravDepthError(f"`{name}` is an input, and cannot also be the result. Choose another `name=`.")
    if plan.earlier is not None and not (plan.is_repeat or options.replace):
        raise GravDepthError(
            f"`{name}` is already there, made with another {differences(plan.earlier.attrs, recipe.attrs)[0]}. "
            "Keep both with `name=`, or replace it with `replace=True`."
        )
    return plan
