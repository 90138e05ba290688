"""Puts a group's variables on depth, pressure or density levels."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import xarray as xr

from xgravdepth.cf.attributes import PREFIX, describe
from xgravdepth.cf.decoding import rename_dims
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.checks.review import Review
from xgravdepth.datasets.levels import describing
from xgravdepth.datasets.tree import Tree
from xgravdepth.detect.detected import Trait
from xgravdepth.detect.expressions import Casts, Constant
from xgravdepth.detect.plans.regrid_variables import RegridVariable
from xgravdepth.detect.plans.regridding import for_regridding
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.interpolation import IN_CELLS
from xgravdepth.kernel.conversion import TEOS10
from xgravdepth.kernel.teos10.seawater import EQUATIONS
from xgravdepth.options import Regrid
from xgravdepth.wrappers.conversion import conversion_settings
from xgravdepth.wrappers.levels import Levels, first_of_each_cast
from xgravdepth.wrappers.samples import Samples
from xgravdepth.wrappers.seawater import checked_reference, of_seawater, resting_on_the_atlas

# Of a file, so many variables go through one task, which finds each column's weights once for them all.
_TOGETHER = 4
# The key under which the depth of each density surface travels among the variables.
_SURFACES = ("density", "depth")
_HOW_IT_WAS_MADE = ("method", "gravity_model", "gravity_gradient", "density")


@dataclass(frozen=True, eq=False)
class Regridded:
    """A group as it is after regridding. Its new variables are lazy if the old ones were."""

    group: Group
    dim: str
    source: str
    variables: dict[Name, xr.Variable]
    interpolated: list[Name]
    action: str
    notices: list[str]
    review: Review

    def counts(self) -> list[Array]:
        return self.review.counts_on_levels({name: self.variables[name] for name in self.interpolated})

    def dataset(self, old: xr.Dataset) -> xr.Dataset:
        unmoved = {name for name, variable in self.variables.items() if name in old and variable.dims == old[name].dims}
        kept = [name for name in old.indexes if name in unmoved and name != self.dim]
        new = old[kept].assign({name: variable for name, variable in self.variables.items() if name not in kept})
        new.encoding = {}
        return new.set_coords(self.group.coordinates & set(new.variables))


def regrid_groups(target: str, tree: Tree, options: Regrid) -> list[Regridded]:
    levels = Levels.of(target, options)
    # A group's data move with the levels that it inherits.
    work = tree.each(
        options.group, lambda group: _Regridding(tree, group, levels, replace(options, group=group.path)).run()
    )
    return list(work.values())


def _aside(variable: xr.Variable, dim: str) -> xr.Variable:
    """Off another dimension that has the name of the new one."""
    if dim not in variable.dims:
        return variable
    return rename_dims(variable, (f"{d}_original" if d == dim else d for d in variable.dims))


class _Regridding:
    def __init__(self, tree: Tree, group: Group, levels: Levels, options: Regrid) -> None:
        context = tree.detection_context(group, options)
        self.group, self.levels, self.options = group, levels, options
        self.found = for_regridding(context, levels.dim, options)
        self.inputs = tree.inputs(context, self.found)
        assert self.found.casts is not None
        self.casts: Casts = self.found.casts
        self.division = self.inputs.division(self.casts, counted=True)
        self.rows = self._rows()
        self.notices = list(self.found.all_notices)

    def _rows(self) -> Sizes:
        """The dimension for the casts that shared one."""
        if self.division is None:
            return {}
        taken = {*self.group.sizes, *self.group.variables}
        free = next(name for name in ("profile", "cast", "leg", f"{self.casts.dim}_cast") if name not in taken)
        return {
            self.casts.link.instances if self.casts.link and not self.casts.turns else free: sum(self.division.counts)
        }

    def run(self) -> Regridded:
        found, levels, own = self.found, self.levels, self.group.own
        in_cells = levels.method in IN_CELLS
        review, made = Review(found, self.inputs, in_cells=in_cells), self._axis()
        old_names = [str(self.casts.dim), found.level.name, "depth", "volume"]
        moved: dict[Name, xr.Variable] = {key: _aside(own[key], levels.dim) for key in found.cargo.unchanged}
        for carried, values in self._interpolated():
            how = f"{levels.dim}: {'sum' if carried.kind == 'sum' else 'mean'}" * in_cells
            values = review.guarded(values)
            if carried.key == _SURFACES:
                made["depth"] = xr.Variable(values.dims, values.data, self._attrs("depth"), {"_FillValue": np.nan})
            else:
                moved[carried.key] = describing.on_new_levels(values, own[carried.key], old_names, how)
        for key, valid in found.cargo.per_cast.items():
            first = first_of_each_cast(
                self.inputs.engine,
                own[key],
                self.inputs.read(valid) if valid else None,
                self.casts.dim,
                self.rows,
                self.division,
            )
            moved[key] = describing.for_each_cast(first, own[key])
        if self.division and self.division.directions is not None and "direction" not in moved:
            attrs = {
                "long_name": "direction of the leg",
                "flag_values": np.array([-1, 1], "i1"),
                "flag_meanings": "up down",
            }
            made["direction"] = xr.Variable(tuple(self.rows), self.division.directions.astype("i1"), attrs)

        names = {key: f"{key}_original" if key in made else key for key in own if key in moved}
        self.notices += [
            f"`{key}` is now `{name}`, as the new levels take its name." for key, name in names.items() if key != name
        ]
        gone = set(own) - set(names.values()) | {levels.dim}
        variables = made | {name: describing.without_references(moved[key], gone) for key, name in names.items()}
        action = f"regridded from {found.level.name} to {len(levels.values)} {levels.dim} levels ({levels.method})"
        interpolated = [names[carried.key] for carried in found.cargo.interpolated]
        return Regridded(
            self.group, levels.dim, found.level.name, variables, interpolated, action, self.notices, review
        )

    def _interpolated(self) -> list[tuple[RegridVariable, xr.Variable]]:
        found, inputs, levels = self.found, self.inputs, self.levels
        samples = Samples(found, inputs, self.division)
        pairs = [(carried, inputs.read(carried.values)) for carried in found.cargo.interpolated]
        if levels.dim == "density":
            depth, p = (samples.levels(kind).centres for kind in ("depth", "pressure"))
            coordinates = [of_seawater(inputs, found, p, "sigma", EQUATIONS["teos10"], self._reference), depth]
            pairs.append((RegridVariable(_SURFACES, Constant(0), found.level.dtype), depth))
        else:
            centres, edges = samples.levels(levels.dim, with_edges=levels.method == "conservative")
            coordinates = [centres, *edges]

        # On the user's lazy data each variable has tasks of its own, so that computing one does not read them all.
        batches: dict[object, list[tuple[RegridVariable, xr.Variable]]] = {}
        counts: dict[object, int] = {}
        for carried, values in pairs:
            shape = carried.to_own_points, frozenset(values.dims)
            most = len(pairs) if values.chunks is None else _TOGETHER if inputs.engine.is_on_disk else 1
            counts[shape] = counts.get(shape, -1) + 1
            batches.setdefault((shape, most, counts[shape] // most), []).append((carried, values))
        results = []
        for batch in batches.values():
            at_points = [inputs.moved(coordinate, batch[0][0].to_own_points) for coordinate in coordinates]
            made = levels.interpolate(inputs.engine, at_points, batch, self.casts.dim, self.rows, self.division)
            results += [(carried, values) for (carried, _), values in zip(batch, made, strict=True)]
        return results

    @property
    def _reference(self) -> float:
        return checked_reference(getattr(self.options, "reference_pressure", 0))

    def _axis(self) -> dict[Name, xr.Variable]:
        levels = self.levels
        attrs = self._attrs(levels.dim) | {"axis": "Z"} | ({"positive": "down"} if levels.dim == "density" else {})
        axis = xr.Variable(levels.dim, np.array(levels.values), attrs, {"_FillValue": None})
        if not levels.edges:
            return {levels.dim: axis}
        pair = next(
            dim
            for dim in ("nv", "bnds", "cell_edge")
            if self.group.sizes.get(dim, 2) == 2 and dim not in self.group.variables
        )
        axis.attrs["bounds"] = f"{levels.dim}_bounds"
        bounds = xr.Variable((levels.dim, pair), np.array(list(pairwise(levels.edges))), encoding={"_FillValue": None})
        return {levels.dim: axis, axis.attrs["bounds"]: bounds}

    def _attrs(self, kind: str) -> dict[str, str]:
        found, source, options = self.found, self.found.level, self.options
        settings: dict[str, object] = {}
        quantity = kind
        references: tuple[str, ...] = ()
        if kind == "density":
            quantity = "sigma" if self._reference else "sigma_theta"
            settings = {"method": "teos10", "reference_pressure": f"{self._reference} dbar"}
            found, references = resting_on_the_atlas(found), (EQUATIONS["teos10"].citation,)
        elif source.role != kind:
            settings, references = dict(conversion_settings(TEOS10)), (TEOS10.method.citation, TEOS10.gravity.citation)
        elif Trait.EARLIER_RESULT in source.traits:
            made = self.inputs.engine.group.metadata[source.variables[0]]
            settings, references = (
                {key: made.text(PREFIX + key) for key in _HOW_IT_WAS_MADE},
                (made.text("references"),),
            )
        if source.role == kind and not found.other_serves:
            found = replace(found, latitude=None, salinity=None, temperature=None, longitude=None)
        if kind == source.role == "depth" and Trait.FROM_GEOID in source.traits:
            quantity = "depth_below_geoid"
        if found.other and found.other_serves:
            how = f"`{found.other.name}` gives the levels of a cast where `{source.name}` does not"
            found = replace(found, source=source.with_assumptions(how))
        settings |= {
            "interpolation": self.levels.method,
            "max_gap": "" if options.max_gap is None else self.levels.max_gap,
            "extend": self.levels.extend or "",
            "casts": "auto" if self.casts.turns else " ".join(str(key.key) for key in self.casts.keys),
            "direction": options.direction or "",
        }
        return describe(quantity, settings | found.provenance(), references)
