"""Puts a group's variables on depth or pressure levels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xgravdepth.cf import ragged, units
from xgravdepth.cf.alignment import align
from xgravdepth.cf.attributes import describe
from xgravdepth.cf.casts import Casts, find_casts
from xgravdepth.cf.decoding import attribute
from xgravdepth.cf.flags import without_flagged
from xgravdepth.cf.inputs import Input, read
from xgravdepth.cf.parametric import is_parametric, terms_of
from xgravdepth.cf.position import find_latitude
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.sources import find_depth, find_either, find_pressure
from xgravdepth.cf.traits import is_ours, is_time
from xgravdepth.datasets import carrying
from xgravdepth.datasets.groups import for_groups
from xgravdepth.errors import GravDepthError, NotFoundError, listed
from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.options import Formula, Regrid
from xgravdepth.wrappers.conversion import conversion_recipe
from xgravdepth.wrappers.levels import Levels
from xgravdepth.wrappers.recipe import Recipe, Values


@dataclass(frozen=True, eq=False)
class Regridded:
    """A group as it is after regridding. Its new variables are lazy if the old ones were."""

    scope: Scope
    dim: str
    source: str
    variables: dict[Any, xr.Variable]
    interpolated: list[Any]
    action: str
    notices: list[str]

    def dataset(self, old: xr.Dataset) -> xr.Dataset:
        unmoved = {name for name, variable in self.variables.items() if name in old and variable.dims == old[name].dims}
        kept = [name for name in old.indexes if name in unmoved and name != self.dim]
        new = old[kept].assign({name: variable for name, variable in self.variables.items() if name not in kept})
        new.encoding = {}
        return new.set_coords(self.scope.coordinates & set(new.variables))


def regrid_groups(target: str, scopes: Sequence[Scope], options: Regrid) -> list[Regridded]:
    levels = Levels.of(target, options)
    # A group's data move with the levels that it inherits.
    work = for_groups(scopes, options.group, lambda scope: _regrid(scope, levels, replace(options, group=scope.path)))
    return list(work.values())


def _regrid(scope: Scope, levels: Levels, options: Regrid) -> Regridded:
    source = _find_source(scope, levels.dim, options)
    if not set(source.variables) & set(scope.own) and not _on(scope, set(source.values.dims)):
        raise NotFoundError(f"No variable lies on the levels of `{source.name}`.")
    casts = find_casts(scope, source, options.dim)
    if (columns := scope.keeping_whole(casts.dim)) is not scope:
        scope, source = columns, _find_source(columns, levels.dim, options)
    recipe = _levels_recipe(scope, levels.dim, source, options)
    x, (rows, labels) = recipe.build().centres, _rows(scope, casts)
    old, spent = _old_levels(scope, casts, source, levels.dim)

    settings = {"interpolation": levels.method, "max_gap": "" if options.max_gap is None else levels.max_gap}
    attrs = describe(recipe.quantity, recipe.inputs, {**recipe.settings, **settings}, recipe.references)
    variables = {levels.dim: xr.Variable(levels.dim, levels.values, attrs | {"axis": "Z"}, {"_FillValue": None})}
    interpolated, screened, notices = [], [], []
    left_out: dict[str, list[Any]] = {}
    for name, variable in scope.own.items():
        if name in spent:
            continue
        if name in labels or not old & set(variable.dims):
            if name == levels.dim:
                notices.append(f"`{name}` is now `{name}_original`, as the new dimension takes its name.")
            variables[f"{name}_original" if name == levels.dim else name] = labels.get(name, variable)
        elif reason := carrying.obstacle(scope, name, variable, source, x, casts):
            left_out.setdefault(reason, []).append(name)
        else:
            y = read(scope, "variable", name, variable, units.Scale())
            if not options.keep_flagged and (y := without_flagged(scope, y)).assumptions:
                screened.append(name)
            y = y if casts.dim in variable.dims else align(scope, y, source)
            linear = partial(levels.interpolate, scope, x, casts=casts, rows=rows)
            values = carrying.interpolator(name, variable)(linear, y.values).astype(y.dtype, copy=False)
            variables[name] = carrying.described(values, variable, casts.dim, levels.dim)
            interpolated.append(name)
    # A parent may hold nothing but the levels of its children.
    if not interpolated and not scope.may_have_children:
        raise NotFoundError(
            f"No numeric variable lies on the levels of `{source.name}`. Choose others with `pressure=` or `depth=`."
        )

    notices += [f"Left out, as {reason}: {listed(names)}." for reason, names in left_out.items()]
    if screened:
        notices.append(f"Any samples flagged as bad in {listed(screened)} are unused; `keep_flagged=True` uses them.")
    gone = set(scope.own) - set(variables) | {levels.dim}
    action = f"regridded from {source.name} to {levels.values.size} {levels.dim} levels ({levels.method})"
    variables = {name: carrying.without_references(variable, gone) for name, variable in variables.items()}
    return Regridded(scope, levels.dim, source.name, variables, interpolated, action, notices)


def _on(scope: Scope, dims: set[Any]) -> dict[Any, xr.Variable]:
    return {name: variable for name, variable in scope.own.items() if dims & set(variable.dims)}


def _old_levels(scope: Scope, casts: Casts, source: Input, target: str) -> tuple[set[Any], set[Any]]:
    """The dimensions that go, and the variables that only described them."""
    links = [link for link in ragged.links(scope) if casts.link and link.instances == casts.link.instances]
    old = {casts.dim} | {link.samples for link in links if link.contiguous}
    if target in set(scope.sizes) - old:
        raise GravDepthError(f"The dataset has another dimension named `{target}`. Rename it, or pass `dim=`.")
    on = _on(scope, old)
    terms = {name for variable in on.values() if is_parametric(variable) for name in terms_of(variable).values()}
    spent = {target, *old, *terms, *scope.named_in("bounds", on.values())} & set(on)
    if source.role == target or "formula" in source.settings:
        spent |= set(source.variables)
    return old, spent | {link.name for link in links if link.samples in old}


def _rows(scope: Scope, casts: Casts) -> tuple[dict[Any, int], dict[Any, xr.Variable]]:
    """The dimension for the casts that shared one. Those of a flat table keep their labels and first times."""
    if casts.owners is None or casts.link:
        return {casts.link.instances: scope.sizes[casts.link.instances]} if casts.link else {}, {}
    if casts.owners.chunks is not None and scope.room is None:
        raise GravDepthError(
            f"The number of casts is known only from the values of {listed(casts.labels)}. Load those first."
        )
    numbers, first = np.unique(casts.owners.values, return_index=True)
    first, dim = first[numbers >= 0], "cast" if "profile" in {*scope.sizes, *scope.variables} else "profile"
    kept = {
        k: v for k, v in scope.spanning([casts.dim]).items() if k in casts.labels or (v.ndim == 1 and is_time(k, v))
    }
    return {dim: first.size}, {
        name: xr.Variable((dim, *v.dims[1:]), v.to_base_variable().data[first], v.attrs) for name, v in kept.items()
    }


def _find_source(scope: Scope, target: str, options: Regrid) -> Input:
    """The dataset's own levels of the target's kind, unless they are a mere summary of the other kind."""
    screened = not options.keep_flagged
    if options.pressure is not None or options.depth is not None:
        return find_either(scope, options, screened=screened)
    finders: list[Callable[..., Input]] = [find_depth, find_pressure]
    direct, other = finders if target == "depth" else reversed(finders)
    try:
        source = direct(scope, options, ours_first=True, screened=screened)
    except NotFoundError:
        return find_either(scope, options, screened=screened)
    except GravDepthError as error:
        try:
            return other(scope, options, screened=screened)
        except GravDepthError:
            raise error from None
    if source.name in source.values.dims or is_ours(scope.variables[source.variables[0]]):
        return source
    try:
        rival = other(scope, options, screened=screened)
    except GravDepthError:
        return source
    detailed = set(source.values.dims) < set(rival.values.dims) or "nominal" in str(source.name).lower()
    return rival if detailed and not is_ours(scope.variables[rival.variables[0]]) else source


def _levels_recipe(scope: Scope, target: str, source: Input, options: Regrid) -> Recipe:
    exact = replace(source, dtype=np.dtype(float), bounds=None)
    if source.role != target:
        return conversion_recipe(scope, target, exact, find_latitude(scope, source, options), Formula())
    # A fill value among the levels would stretch a cast down to it.
    gated = partial(scope.apply, within, source.values, low=PRESSURE_RANGE[0], high=PRESSURE_RANGE[1])
    from_geoid = any(attribute(scope.variables[v], "standard_name") == "depth_below_geoid" for v in source.variables)
    return Recipe("depth_below_geoid" if from_geoid else target, (source,), {}, (), lambda: Values(gated()))
