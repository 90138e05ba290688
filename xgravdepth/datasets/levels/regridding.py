"""Puts a group's variables on depth, pressure or density levels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xgravdepth.cf.decoding import rename_dims
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.cf.pint_arrays import quantified_like
from xgravdepth.checks.validator import Validator
from xgravdepth.datasets.levels import describing
from xgravdepth.datasets.levels.axis import axis_variables, describe_levels
from xgravdepth.datasets.tree import Tree
from xgravdepth.detect.expressions import Constant
from xgravdepth.detect.plans.regrid_variables import RegridVariable
from xgravdepth.detect.plans.regridding import plan_regridding
from xgravdepth.errors import NameNote
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.interpolation import CELL_METHODS
from xgravdepth.options import Options
from xgravdepth.wrappers.elementwise import Operand, is_chunked
from xgravdepth.wrappers.levels import TargetLevels
from xgravdepth.wrappers.per_cast import first_of_each_cast
from xgravdepth.wrappers.sample_levels import SampleLevels
from xgravdepth.wrappers.seawater import read_property, sigma_property

# Of a file, so many variables go through one task, which finds each column's weights once for them all.
_VARIABLES_IN_TASK = 4
# The key under which the depth of each density surface is interpolated among the variables. No variable has it.
_SURFACE_DEPTH = ("density", "depth")

_Batch = list[tuple[RegridVariable, Operand]]


@dataclass(frozen=True, eq=False)
class Regridded:
    """A group as it is after regridding. Its new variables are lazy if the old ones were.

    Attributes
    ----------
    group
        The group as it was.
    dim, source
        The names of the new dimension, and of the old levels.
    variables, interpolated
        All the variables that the group now has, and the names of those that were put on the new levels.
    action
        What `history` says.
    notices, validator
        The warnings that the metadata call for, and what checks the values.
    """

    group: Group
    dim: str
    source: str
    variables: dict[Name, xr.Variable]
    interpolated: list[Name]
    action: str
    notices: list[str]
    validator: Validator

    def counts(self) -> list[Array]:
        """Return the counts that `Validator.tally_regridded` takes. They are lazy if the variables are."""
        return self.validator.count_regridded({name: self.variables[name] for name in self.interpolated})

    def check_values(self) -> list[str]:
        """Check the inputs, and count the results unless they are lazy. Return all the warnings."""
        warnings = [*self.notices, *self.validator.check_inputs()]
        results = [self.variables[name] for name in self.interpolated]
        if any(result.chunks is not None or not result.size for result in results):
            return warnings
        return warnings + self.validator.tally_regridded(self.interpolated, self.counts(), may_be_empty=True)

    def to_dataset(self, old: xr.Dataset) -> xr.Dataset:
        """Return the group as a dataset, with the attributes and the surviving indexes of the old one."""
        indexed = [
            name
            for name in old.indexes
            if name != self.dim and name in self.variables and self.variables[name].dims == old[name].dims
        ]
        new = old[indexed].assign({name: variable for name, variable in self.variables.items() if name not in indexed})
        new.encoding = {}
        return quantified_like(new.set_coords(self.group.coordinates & set(new.variables)), old)


def regrid_groups(target: str, tree: Tree, options: Options) -> list[Regridded]:
    """Put each group that has levels on the new "depth", "pressure" or "density" levels."""
    levels = TargetLevels.from_options(target, options)

    def regrid(group: Group) -> Regridded:
        # Naming the group makes it look at the levels that it inherits too, since its data must move with them.
        return _GroupRegridder(tree, group, levels, replace(options, group=group.path)).run()

    return list(tree.each(options.group, regrid).values())


class _GroupRegridder:
    """Detects the inputs of one group, and builds its variables on the new levels."""

    def __init__(self, tree: Tree, group: Group, levels: TargetLevels, options: Options) -> None:
        context = tree.detection_context(group, options)
        self.group, self.levels, self.options = group, levels, context.options
        self.plan = plan_regridding(context, levels.dim)
        self.reader = tree.reader(context, self.plan)
        self.cast_index = self.reader.cast_index(self.plan.casts, count=True)
        self.cast_sizes = self._cast_sizes()

    def _cast_sizes(self) -> Sizes:
        """Return the dimension for casts that shared one: that of a ragged array's instances, or a new one."""
        casts = self.plan.casts
        if self.cast_index is None:
            return {}
        if casts.link and not casts.turns:
            return {casts.link.instances: sum(self.cast_index.counts)}
        taken = {*self.group.sizes, *self.group.variables}
        free = next(name for name in ("profile", "cast", "leg", f"{casts.dim}_cast") if name not in taken)
        return {free: sum(self.cast_index.counts)}

    def run(self) -> Regridded:
        plan, levels, own = self.plan, self.levels, self.group.own
        validator = Validator(plan, self.reader, in_cells=levels.method in CELL_METHODS)
        per_cast = dict(self._per_cast_variables())
        validator.add_checks_to_graph()
        on_levels = dict(self._variables_on_levels())
        unchanged = {key: _off_dim(own[key], levels.dim) for key in plan.variables.unchanged}
        old = unchanged | on_levels | per_cast
        new = self._new_coordinates(old)

        names = {key: f"{key}_original" if key in new else key for key in own if key in old}
        renamed = [
            NameNote(f"`{key}` is now `{name}`, as the new levels take its name.")
            for key, name in names.items()
            if key != name
        ]
        gone = set(own) - set(names.values()) | {levels.dim}
        return Regridded(
            self.group,
            levels.dim,
            plan.source.name,
            variables=new | {name: describing.without_references(old[key], gone) for key, name in names.items()},
            interpolated=[names[variable.key] for variable in plan.variables.interpolated],
            action=f"regridded from {plan.source.name} to {len(levels.values)} {levels.dim} levels ({levels.method})",
            notices=[*plan.all_notices, *renamed],
            validator=validator,
        )

    def _new_coordinates(self, results: dict[Name, xr.Variable]) -> dict[Name, xr.Variable]:
        """Return the variables that the dataset did not have: the axis, the depth of surfaces, the legs' direction."""
        new = axis_variables(self.levels, self._describe(self.levels.dim), self.group)
        if _SURFACE_DEPTH in results:
            new["depth"] = results[_SURFACE_DEPTH]
        directions = self.cast_index.directions if self.cast_index else None
        if directions is not None and "direction" not in results:
            attrs = {
                "long_name": "direction of the leg",
                "flag_values": np.array([-1, 1], "i1"),
                "flag_meanings": "up down",
            }
            new["direction"] = xr.Variable(tuple(self.cast_sizes), directions.astype("i1"), attrs)
        return new

    def _describe(self, kind: str) -> dict[str, str]:
        return describe_levels(kind, self.plan, self.levels, self.options, self.reader.group)

    def _per_cast_variables(self) -> Iterator[tuple[Name, xr.Variable]]:
        """Yield the labels, times and positions, each with one value for each cast."""
        for key, expression in self.plan.variables.per_cast.items():
            old, decoded = self.group.own[key], self.reader.read(expression) if expression else None
            first = first_of_each_cast(
                self.reader.applier, old, decoded, self.plan.casts.dim, self.cast_sizes, self.cast_index
            )
            yield key, describing.describe_per_cast(first, old)

    def _variables_on_levels(self) -> Iterator[tuple[Name, xr.Variable]]:
        """Yield the interpolated variables, described."""
        plan, levels = self.plan, self.levels
        old_level_names = [str(plan.casts.dim), plan.source.name, "depth", "volume"]
        for variable, values in self._interpolate():
            if variable.key == _SURFACE_DEPTH:
                yield (
                    variable.key,
                    xr.Variable(values.dims, values.data, self._describe("depth"), {"_FillValue": np.nan}),
                )
                continue
            cell_method = ""
            if levels.method in CELL_METHODS:
                cell_method = f"{levels.dim}: {'sum' if variable.kind == 'sum' else 'mean'}"
            old = self.group.own[variable.key]
            yield variable.key, describing.describe_interpolated(values, old, old_level_names, cell_method)

    def _interpolate(self) -> Iterator[tuple[RegridVariable, xr.Variable]]:
        plan, reader, levels = self.plan, self.reader, self.levels
        variables = [(variable, reader.read(variable.values)) for variable in plan.variables.interpolated]
        coordinates = self._sample_coordinates()
        if levels.dim == "density":
            variables.append((RegridVariable(_SURFACE_DEPTH, Constant(0), plan.source.dtype), coordinates[1]))
        batches = self._batches(variables)
        # The levels are computed once for all batches. On the user's lazy data that would be a layer more in the
        # graph of each variable, which only a density is costly enough to be worth.
        is_lazy = reader.chunking.has_chunked_data and not reader.chunking.is_on_disk
        if len(batches) > 1 and (levels.dim == "density" or not is_lazy):
            coordinates = [reader.applier.evaluate(coordinate) for coordinate in coordinates]
        for batch in batches:
            at_points = [reader.reindexed(coordinate, batch[0][0].to_own_points) for coordinate in coordinates]
            results = levels.interpolate(
                reader.applier, at_points, batch, plan.casts.dim, self.cast_sizes, self.cast_index
            )
            yield from zip((variable for variable, _ in batch), results, strict=True)

    def _sample_coordinates(self) -> list[Operand]:
        """Return where the samples lie, as `TargetLevels.interpolate` takes it."""
        plan, levels = self.plan, self.levels
        samples = SampleLevels(plan, self.reader, self.cast_index)
        if levels.dim == "density":
            assert plan.seawater is not None
            sigma = sigma_property("teos10", self.options.reference_pressure or 0)
            pressure = samples.centres("pressure")
            return [read_property(self.reader, sigma, plan.seawater, plan.latitude, pressure), samples.centres("depth")]
        edges = samples.edges(levels.dim) if levels.method == "conservative" else []
        return [samples.centres(levels.dim), *edges]

    def _batches(self, variables: _Batch) -> Sequence[_Batch]:
        """Group the variables that go through one call: those with the same dimensions and points."""
        alike: dict[object, _Batch] = {}
        for variable, values in variables:
            key = variable.to_own_points, frozenset(values.dims), is_chunked(values)
            alike.setdefault(key, []).append((variable, values))
        batches = []
        for members in alike.values():
            size = len(members)
            if self.reader.chunking.is_on_disk:
                size = _VARIABLES_IN_TASK if is_chunked(members[0][1]) else size
            elif self.reader.chunking.has_chunked_data:
                size = 1  # So that computing one variable of the user's lazy data does not read them all.
            batches += [members[start : start + size] for start in range(0, len(members), size)]
        return batches


def _off_dim(variable: xr.Variable, dim: str) -> xr.Variable:
    """Move a variable off another dimension that has the name of the new one."""
    if dim not in variable.dims:
        return variable
    return rename_dims(variable, (f"{old}_original" if old == dim else old for old in variable.dims))
