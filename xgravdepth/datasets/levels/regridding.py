"""Puts a group's variables on levels of depth, pressure, density or any variable."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xgravdepth.cf import units
from xgravdepth.cf.decoding import rename_dims
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.checks.validator import Validator
from xgravdepth.datasets.levels import describing
from xgravdepth.datasets.levels.axis import axis_variables, describe_levels
from xgravdepth.datasets.levels.column_levels import read_column_levels
from xgravdepth.datasets.levels.interfaces import options_for_other_levels
from xgravdepth.datasets.levels.regridded import Regridded
from xgravdepth.datasets.tree import Tree
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Constant
from xgravdepth.detect.plans.regrid_variables import RegridVariable
from xgravdepth.detect.plans.regridding import plan_regridding
from xgravdepth.errors import GravDepthError, NameNote, Note
from xgravdepth.kernel.columns.interpolation import CELL_METHODS
from xgravdepth.options import Options
from xgravdepth.wrappers.elementwise import Operand, is_chunked
from xgravdepth.wrappers.levels import NEW_DIM, TargetLevels, factor_of_levels, units_of_levels, validate_levels
from xgravdepth.wrappers.per_cast import at_instances, common_text_of_each_cast, first_of_each_cast
from xgravdepth.wrappers.reindexing import instance_of_each_sample
from xgravdepth.wrappers.sample_levels import SampleLevels
from xgravdepth.wrappers.seawater import read_property, sigma_property

# Of a file, so many variables go through one task, which finds each column's weights once for them all.
_VARIABLES_IN_TASK = 4
# The key under which the depth of each surface is interpolated among the variables. No variable has it.
_SURFACE_DEPTH = ("density", "depth")

_Batch = list[tuple[RegridVariable, Operand]]


def regrid_groups(target: str, tree: Tree, options: Options) -> list[Regridded]:
    """Put each group that has levels on new levels of "depth", "pressure", "density" or any "variable"."""
    validate_levels(target, options)

    def regrid(group: Group) -> Regridded:
        # Naming the group makes it look at the levels that it inherits too, since its data must move with them.
        regridder = _GroupRegridder(tree, group, target, replace(options, group=group.path))
        result = regridder.run()
        for other_options in options_for_other_levels(regridder.context, regridder.plan):
            result = _merged(result, regridder.for_other_levels(result, other_options).run())
        return result

    return list(tree.each(options.group, regrid).values())


def _merged(first: Regridded, second: Regridded) -> Regridded:
    """Add the variables that were regridded from another vertical dimension, and the warnings about their levels."""
    # The second regridding's notes are about the variables of the first, which it left alone.
    warnings = [text for text in (*second.notices, *second.validator.check_inputs()) if not isinstance(text, Note)]
    return replace(
        first,
        variables=first.variables | {name: second.variables[name] for name in second.interpolated},
        originals=first.originals | second.originals,
        notices=first.notices + warnings,
    )


class _GroupRegridder:
    """Detects the inputs of one group, and builds its variables on the new levels."""

    def __init__(self, tree: Tree, group: Group, target: str, options: Options) -> None:
        self.tree, self.group, self.options = tree, group, options
        self.context = tree.detection_context(group, options)
        self.plan = plan_regridding(self.context, target)
        if self.plan.level_variable:
            _require_units_of_variable(options.levels, self.plan.level_variable)
        self.reader = tree.reader(self.context, self.plan)
        self.cast_index = self.reader.cast_index(self.plan.casts, count=True)
        self.cast_sizes = self._cast_sizes()
        self.column_levels = read_column_levels(
            options.levels,
            {**self.plan.column_dims, **self.cast_sizes},
            factor_of_levels(options.levels, target),
            group,
            self.reader.applier,
        )
        self.levels = TargetLevels.from_options(target, options, per_column=self.column_levels is not None)
        self.new_dim = self.column_levels.dim if self.column_levels else self.levels.name

    def for_other_levels(self, result: Regridded, options: Options) -> "_GroupRegridder":
        """Return the regridder of variables on another vertical dimension. They meet a surface at its depth."""
        if not self.levels.are_surfaces:
            return _GroupRegridder(self.tree, self.group, self.levels.kind, options)
        if self.levels.method in CELL_METHODS:
            raise GravDepthError(
                f"Variables on other levels than `{self.plan.source.name}` cannot be put in cells of "
                f'`{self.levels.name}`. Use `method="linear"`, or leave them out of `variables=`.'
            )
        at_surfaces = replace(options, levels=xr.DataArray(result.variables["depth"]), max_gap=None, extend=0)
        regridder = _GroupRegridder(self.tree, self.group, "depth", at_surfaces)
        regridder.new_dim = self.new_dim
        return regridder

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
        per_cast = dict(self._per_cast_variables()) | dict(self._per_instance_variables())
        validator.add_checks_to_graph()
        on_levels = dict(self._variables_on_levels())
        unchanged = {key: _off_dim(own[key], self.new_dim) for key in plan.variables.unchanged}
        old = unchanged | on_levels | per_cast
        new = self._new_coordinates(old)

        names = {key: f"{key}_original" if key in new else key for key in own if key in old}
        renamed = [
            NameNote(f"`{key}` is now `{name}`, as the new levels take its name.")
            for key, name in names.items()
            if key != name
        ]
        count = len(levels.values) or "each column's own"
        gone = set(own) - set(names.values()) | {levels.name}
        return Regridded(
            self.group,
            levels.name,
            plan.source.name,
            new_dims=() if self.new_dim is None else (self.new_dim,),
            variables=new | {name: describing.without_references(old[key], gone) for key, name in names.items()},
            originals={names[each.key]: self.reader.read(each.values) for each in plan.variables.interpolated},
            action=f"regridded from {plan.source.name} to {count} {levels.name} levels ({levels.method})",
            notices=[*plan.all_notices, *renamed],
            validator=validator,
        )

    def _new_coordinates(self, results: dict[Name, xr.Variable]) -> dict[Name, xr.Variable]:
        """Return the variables that the dataset did not have: the axis, the depth of surfaces, the legs' direction."""
        new = self._level_coordinates()
        if _SURFACE_DEPTH in results:
            new.setdefault("depth", results[_SURFACE_DEPTH])
        directions = self.cast_index.directions if self.cast_index else None
        if directions is not None and "direction" not in results:
            attrs = {
                "long_name": "direction of the leg",
                "flag_values": np.array([-1, 1], "i1"),
                "flag_meanings": "up down",
            }
            new["direction"] = xr.Variable(tuple(self.cast_sizes), directions.astype("i1"), attrs)
        return new

    def _level_coordinates(self) -> dict[Name, xr.Variable]:
        """Return the coordinate that holds the levels, with its bounds or the labels of its own dimension."""
        attrs, per_column = self._describe(self.levels.kind), self.column_levels
        if per_column is None:
            return axis_variables(self.levels, attrs, self.group)
        values = self.reader.applier.evaluate(per_column.values)
        levels = xr.Variable(values.dims, values.data, attrs, {"_FillValue": np.nan})
        if per_column.labels is None or per_column.dim == self.levels.name:
            return {self.levels.name: levels}
        return {self.levels.name: levels, per_column.dim: per_column.labels.to_base_variable()}

    def _describe(self, kind: str) -> dict[str, str]:
        return describe_levels(kind, self.plan, self.levels, self.options, self.reader.group)

    def _per_cast_variables(self) -> Iterator[tuple[Name, xr.Variable]]:
        """Yield the labels, times, positions and text, each with one value for each cast."""
        for key, expression in self.plan.variables.per_cast.items():
            old, decoded = self.group.own[key], self.reader.read(expression) if expression else None
            first = first_of_each_cast(
                self.reader.applier, old, decoded, self.plan.casts.dim, self.cast_sizes, self.cast_index
            )
            yield key, describing.describe_per_cast(first, old)
        for key in self.plan.variables.text_per_cast:
            old = self.group.own[key]
            text = common_text_of_each_cast(
                self.reader.applier, old, self.plan.casts.dim, self.cast_sizes, self.cast_index
            )
            yield key, describing.describe_per_cast(text, old)

    def _per_instance_variables(self) -> Iterator[tuple[Name, xr.Variable]]:
        """Yield the variables of a ragged array's instances, with a value for each leg that those are split into."""
        link, applier = self.plan.casts.link, self.reader.applier
        if link is None or not self.plan.variables.per_instance:
            return
        of_samples = applier.evaluate(instance_of_each_sample(applier, self.reader.decoded, link))
        of_legs = first_of_each_cast(applier, of_samples, None, link.samples, self.cast_sizes, self.cast_index)
        for key in self.plan.variables.per_instance:
            old = self.group.own[key]
            yield key, describing.describe_per_cast(at_instances(applier, old, of_legs, link.instances), old)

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
                cell_method = f"{levels.name}: {'sum' if variable.kind == 'sum' else 'mean'}"
            old = self.group.own[variable.key]
            yield variable.key, describing.describe_interpolated(values, old, old_level_names, cell_method)

    def _interpolate(self) -> Iterator[tuple[RegridVariable, xr.Variable]]:
        plan, reader, levels = self.plan, self.reader, self.levels
        variables = [(variable, reader.read(variable.values)) for variable in plan.variables.interpolated]
        coordinates = self._sample_coordinates()
        if levels.are_surfaces:
            variables.append((RegridVariable(_SURFACE_DEPTH, Constant(0), plan.source.dtype), coordinates[1]))
        batches = self._batches(variables)
        if len(batches) > 1:
            coordinates = self._shared_among_batches(coordinates)
        column_levels = []
        if self.column_levels:
            column_levels = self.column_levels.on_samples(reader.applier, self.cast_sizes, self.cast_index)
        for batch in batches:
            at_own_points = partial(reader.reindexed, steps=batch[0][0].to_own_points)
            results = levels.interpolate(
                reader.applier,
                list(map(at_own_points, coordinates)),
                list(map(at_own_points, column_levels)),
                batch,
                plan.casts.dim,
                self.cast_sizes,
                self.cast_index,
            )
            for (variable, _), result in zip(batch, results, strict=True):
                yield variable, self._on_new_dim(result)

    def _shared_among_batches(self, coordinates: list[Operand]) -> list[Operand]:
        """Compute the levels of the samples once, and not for each batch.

        On the user's lazy data that is a layer more in each variable's graph, which only a density is worth.
        """
        chunking = self.reader.chunking
        if chunking.has_chunked_data and not chunking.is_on_disk and self.levels.kind != "density":
            return coordinates
        return [self.reader.applier.evaluate(coordinate) for coordinate in coordinates]

    def _on_new_dim(self, result: xr.Variable) -> xr.Variable:
        """Give the new dimension its name, or drop it if each column has a single level."""
        if self.new_dim is None:
            return result.isel({NEW_DIM: 0})
        return xr.Variable([self.new_dim if dim == NEW_DIM else dim for dim in result.dims], result.data)

    def _sample_coordinates(self) -> list[Operand]:
        """Return where the samples lie, as `TargetLevels.interpolate` takes it."""
        plan, levels = self.plan, self.levels
        samples = SampleLevels(plan, self.reader, self.cast_index)
        if not levels.are_surfaces:
            edges = samples.edges(levels.kind) if levels.method == "conservative" else []
            return [samples.centres(levels.kind), *edges]
        if plan.level_variable:
            quantity = self.reader.read(plan.level_variable.values)
        else:
            assert plan.seawater is not None
            sigma = sigma_property("teos10", self.options.reference_pressure or 0)
            quantity = read_property(self.reader, sigma, plan.seawater, plan.latitude, samples.centres("pressure"))
        return [quantity, samples.centres("depth")]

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


def _require_units_of_variable(levels: object, variable: DetectedInput) -> None:
    """Raise if the levels state units, and those are not the variable's in any spelling."""
    stated = units_of_levels(levels)
    if stated and variable.units and not units.are_same(stated, variable.units):
        raise GravDepthError(
            f"`levels=` are in {stated!r}, and `{variable.name}` is in {variable.units!r}. Convert the levels to its "
            "units, or if they are in those already, correct their `units`."
        )


def _off_dim(variable: xr.Variable, dim: Name | None) -> xr.Variable:
    """Move a variable off another dimension that has the name of the new one."""
    if dim not in variable.dims:
        return variable
    return rename_dims(variable, (f"{old}_original" if old == dim else old for old in variable.dims))
