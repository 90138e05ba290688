"""The one plan that the library, `inspect` and the command all follow."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from xgravdepth.cf.attributes import VERSION, differences, extended
from xgravdepth.cf.decoding import attribute
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.traits import is_ours, is_vertical, meets
from xgravdepth.datasets.groups import for_groups
from xgravdepth.datasets.naming import free_name, given_name
from xgravdepth.datasets.recipes import ADDITIONS
from xgravdepth.errors import GravDepthError
from xgravdepth.options import Naming
from xgravdepth.wrappers.recipe import Recipe


@dataclass(frozen=True, eq=False)
class Plan:
    operation: str
    scope: Scope
    recipe: Recipe
    name: str
    options: Naming
    notices: tuple[str, ...]

    @property
    def earlier(self) -> xr.Variable | None:
        """The result of an earlier run that has this name."""
        return self.scope.own.get(self.name)

    @property
    def is_repeat(self) -> bool:
        return self.earlier is not None and not differences(self.earlier.attrs, self.recipe.attrs)

    @property
    def action(self) -> str:
        """What `history` says."""
        where = "" if self.scope.path == "/" else f" in {self.scope.path}"
        method = self.recipe.settings.get("method") or self.recipe.settings["gravity_model"]
        return f"{self.operation} made {self.name} from {self.recipe.source.name}{where} ({method})"

    @cached_property
    def variables(self) -> dict[str, xr.Variable]:
        """The described result, and its bounds if it has any. They are lazy if the group is."""
        values, bounds = self.recipe.build()
        values = self._laid_out(values, self.scope.in_order(values.dims))
        values.attrs = self.recipe.attrs
        if "positive" in values.attrs and self.options.as_coordinate and not self._has_vertical_axis(values):
            values.attrs["axis"] = "Z"
        if not self.options.as_coordinate:
            self._locate(values)
        name = f"{self.name}_bounds"
        if bounds is None or (name in self.scope.variables and not is_ours(self.scope.variables[name])):
            return {self.name: values}
        pair = self.recipe.source.bounds.dims[-1]  # type: ignore[union-attr]
        cells = self.scope.in_order(dim for dim in bounds.dims if dim != pair)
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
        return {self.name: values, name: bounds}

    def _laid_out(self, values: xr.Variable, order: tuple[Any, ...]) -> xr.Variable:
        # The classic formats allow the unlimited dimension in the first place only.
        first = next((dim for dim in self.scope.in_order(order) if dim in self.scope.unlimited), None)
        if first is not None and not any(v.dims[1:].count(first) for v in self.scope.own.values()):
            order = (first, *(dim for dim in order if dim != first))
        values = values.transpose(*order)
        if not self.scope.in_blocks:
            (values,) = self.scope.chunked(values)
        return xr.Variable(order, values.data, encoding={"_FillValue": np.nan})

    def _locate(self, variable: xr.Variable, dims: tuple[Any, ...] | None = None) -> None:
        """Give a new data variable the coordinates that its neighbours list."""
        scope, dims = self.scope, variable.dims if dims is None else dims
        listed = scope.named_in("coordinates", scope.spanning(dims).values()) - {self.name}
        if names := [k for k, other in scope.variables.items() if k in listed and set(other.dims) <= set(dims)]:
            variable.encoding["coordinates"] = " ".join(names)

    def _has_vertical_axis(self, result: xr.Variable) -> bool:
        scope = self.scope
        around = scope.around(result.dims) | set(result.dims)
        coordinates = {*scope.coordinates, *scope.sizes, *scope.named_in("coordinates")}
        others = {name: other for name, other in scope.variables.items() if name != self.name}
        # cf-xarray looks for the Z axis in the whole dataset, and fails if it finds two.
        return any(meets("Z", other) for other in others.values()) or any(
            name in coordinates and (is_vertical(other) or name in self.recipe.source.variables)
            for name, other in others.items()
            if set(other.dims) <= around
        )

    @cached_property
    def described(self) -> list[Any]:
        """The variables that get the result as a coordinate."""
        scope = self.scope
        if not self.options.as_coordinate:
            return []
        apart = {*scope.sizes, *self.variables, *scope.named_in("bounds"), *scope.named_in("climatology")}
        users = [name for name in scope.spanning(self.variables[self.name].dims) if name not in apart]
        users = [name for name in users if not (is_ours(scope.own[name]) and str(name).endswith("_bounds"))]
        coordinates = scope.coordinates | scope.named_in("coordinates")
        return [name for name in users if name not in coordinates] or users

    def links(self) -> dict[Any, Any]:
        """The new `coordinates` of each variable whose list changes."""
        links = {}
        for name, variable in self.scope.own.items():
            listed = [] if name in self.variables else attribute(variable, "coordinates").split()
            if name in self.described and self.name not in listed:
                links[name] = extended(
                    variable.attrs.get("coordinates", variable.encoding.get("coordinates")), self.name, " "
                )
            elif self.earlier is not None and name not in self.described and self.name in listed:
                links[name] = " ".join(word for word in listed if word != self.name)
        return links


def make_plans(operation: str, scopes: Sequence[Scope], options: Any) -> list[Plan]:
    return list(for_groups(scopes, options.group, lambda scope: make_plan(operation, scope, options)).values())


def make_plan(operation: str, scope: Scope, options: Any) -> Plan:
    addition = ADDITIONS[operation]
    recipe = addition.recipe(scope, options)
    name, notices = (
        free_name(scope, addition.name, recipe) if options.name is None else (given_name(scope, options.name), ())
    )
    plan = Plan(operation, scope, recipe, name, options, (*notices, *recipe.notices))
    if name in {variable for given in recipe.inputs for variable in given.variables}:
        raise GravDepthError(f"`{name}` is an input, and cannot also be the result. Choose another `name=`.")
    if plan.earlier is not None and not (plan.is_repeat or options.replace):
        raise GravDepthError(
            f"`{name}` is already there, made with another {differences(plan.earlier.attrs, recipe.attrs)[0]}. "
            "Keep both with `name=`, or replace it with `replace=True`."
        )
    return plan
