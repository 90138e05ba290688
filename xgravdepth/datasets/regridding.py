"""Puts a group's variables on depth or pressure levels."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xgravdepth.cf import ragged, units
from xgravdepth.cf.alignment import align
from xgravdepth.cf.attributes import describe
from xgravdepth.cf.candidates import is_flag, is_ours, is_time
from xgravdepth.cf.casts import Casts, find_casts
from xgravdepth.cf.decoding import PACKING, attribute, is_numeric, plain, units_of
from xgravdepth.cf.flags import without_flagged
from xgravdepth.cf.inputs import Input, read
from xgravdepth.cf.parametric import is_parametric, terms_of
from xgravdepth.cf.position import find_latitude
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.sources import find_depth, find_either, find_pressure
from xgravdepth.datasets.groups import for_groups
from xgravdepth.errors import GravDepthError, NotFoundError, listed
from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.options import Formula, Regrid
from xgravdepth.wrappers.conversion import conversion_recipe
from xgravdepth.wrappers.levels import Levels
from xgravdepth.wrappers.recipe import Recipe, Values

# Attributes that speak of the old samples, or of how they were stored.
_OUTDATED = (
    *PACKING,
    "axis",
    "bounds",
    "edges",
    "actual_range",
    "_ChunkSizes",
    "cartesian_axis",
    "_CoordinateAxisType",
)
_RANGES = ("valid_min", "valid_max", "valid_range")


@dataclass(frozen=True, eq=False)
class Regridded:
    """A group as it is after regridding. Its new variables are lazy if the old ones were."""

    scope: Scope
    dim: str
    source: str
    variables: dict[Any, xr.Variable]
    interpolated: list[Any]
    coordinates: set[Any]
    action: str
    notices: list[str]

    def dataset(self, old: xr.Dataset) -> xr.Dataset:
        kept = old.drop_vars(
            [
                name
                for name in old.variables
                if name not in self.variables or name in self.interpolated or name == self.dim
            ]
        )
        new = kept.assign({name: v for name, v in self.variables.items() if name not in kept.indexes})
        new.encoding = {}
        return new.set_coords(self.coordinates & set(new.variables))


def regrid_groups(target: str, scopes: Sequence[Scope], options: Regrid) -> list[Regridded]:
    levels = Levels.of(target, options)
    # A group's data move with the levels that it inherits.
    work = for_groups(scopes, options.group, lambda scope: _regrid(scope, levels, replace(options, group=scope.path)))
    return list(work.values())


def _regrid(scope: Scope, levels: Levels, options: Regrid) -> Regridded:
    find = partial(_find_source, target=levels.dim, options=options)
    source = find(scope)
    if not set(source.variables) & set(scope.own) and not any(
        set(v.dims) & set(source.values.dims) for v in scope.own.values()
    ):
        raise NotFoundError(f"No variable lies on the levels of `{source.name}`.")
    casts = find_casts(scope, source, options.dim)
    if (columns := scope.keeping_whole(casts.dim)) is not scope:
        scope, source = columns, find(columns)
    recipe = _levels_recipe(scope, levels.dim, source, options)
    x = recipe.build().centres

    links = [link for link in ragged.links(scope) if casts.link and link.instances == casts.link.instances]
    old = {casts.dim} | {link.samples for link in links if link.contiguous}
    silently = {link.name for link in links if link.samples in old} | old | scope.named_in("bounds", _on(scope, old))
    silently |= {
        name for v in _on(scope, old) if is_parametric(v) for name in terms_of(v).values() if old & _dims(scope, name)
    }
    if source.role == levels.dim or "formula" in source.settings:
        silently |= set(source.variables)
    if levels.dim in set(scope.sizes) - old:
        raise GravDepthError(f"The dataset has another dimension named `{levels.dim}`. Rename it, or pass `dim=`.")

    settings = {"interpolation": levels.method, "max_gap": "" if options.max_gap is None else levels.max_gap}
    attrs = describe(recipe.quantity, recipe.inputs, {**recipe.settings, **settings}, recipe.references)
    variables = {levels.dim: xr.Variable(levels.dim, levels.values, attrs | {"axis": "Z"}, {"_FillValue": None})}
    interpolated, screened, notices = [], [], []
    left_out: dict[str, list[Any]] = {}
    for name, variable in scope.own.items():
        if name in silently or (name == levels.dim and old & set(variable.dims)):
            continue
        if not old & set(variable.dims):
            if name == levels.dim:
                notices.append(f"`{name}` is now `{name}_original`, as the new dimension takes its name.")
            variables[f"{name}_original" if name == levels.dim else name] = variable
        elif reason := _obstacle(scope, name, variable, x, casts):
            left_out.setdefault(reason, []).append(name)
        else:
            y = read(scope, "variable", name, variable, units.Scale())
            if not options.keep_flagged and (y := without_flagged(scope, y)).assumptions:
                screened.append(name)
            y = y if casts.dim in variable.dims else align(scope, y, source)
            values = _interpolator(name, variable)(partial(levels.interpolate, scope, x, casts=casts), y.values)
            variables[name] = _described(values.astype(y.dtype, copy=False), variable, casts.dim, levels.dim)
            interpolated.append(name)
    notices += [f"Left out, as {reason}: {listed(names)}." for reason, names in left_out.items()]
    if screened:
        notices.append(f"Samples flagged as bad were not used in {listed(screened)}; `keep_flagged=True` uses them.")
    gone = set(scope.own) - set(variables) | {levels.dim}
    action = f"regridded from {source.name} to {levels.values.size} {levels.dim} levels ({levels.method})"
    variables = {name: _without_references(variable, gone) for name, variable in variables.items()}
    return Regridded(scope, levels.dim, source.name, variables, interpolated, set(scope.coordinates), action, notices)


def _on(scope: Scope, dims: set[Any]) -> list[xr.Variable]:
    return [variable for variable in scope.own.values() if dims & set(variable.dims)]


def _dims(scope: Scope, name: str) -> set[Any]:
    return set(scope.variables[name].dims) if name in scope.variables else set()


def _find_source(scope: Scope, target: str, options: Regrid) -> Input:
    """The dataset's own levels of the target's kind, unless those of the other kind are more detailed."""
    rules: dict[str, Any] = {"screened": not options.keep_flagged}
    if options.pressure is not None or options.depth is not None:
        return find_either(scope, options, **rules)
    finders: list[Callable[..., Input]] = [find_depth, find_pressure]
    direct, other = finders if target == "depth" else reversed(finders)
    try:
        source = direct(scope, options, ours_first=True, **rules)
    except NotFoundError:
        return find_either(scope, options, **rules)
    if is_ours(scope.variables[source.variables[0]]):
        return source
    try:
        rival = other(scope, options, **rules)
    except GravDepthError:
        return source
    detailed = set(source.values.dims) < set(rival.values.dims) or "nominal" in source.name.lower()
    return rival if detailed and not is_ours(scope.variables[rival.variables[0]]) else source


def _levels_recipe(scope: Scope, target: str, source: Input, options: Regrid) -> Recipe:
    exact = replace(source, dtype=np.dtype(float), bounds=None)
    if source.role != target:
        return conversion_recipe(scope, target, exact, find_latitude(scope, source, options), Formula())
    # A fill value among the levels would stretch a cast down to it.
    gated = partial(scope.apply, within, source.values, low=PRESSURE_RANGE[0], high=PRESSURE_RANGE[1])
    from_geoid = any(attribute(scope.variables[v], "standard_name") == "depth_below_geoid" for v in source.variables)
    return Recipe("depth_below_geoid" if from_geoid else target, (source,), {}, (), lambda: Values(gated()))


def _obstacle(scope: Scope, name: Any, variable: xr.Variable, x: xr.Variable, casts: Casts) -> str:
    if is_flag(name, variable) or not (is_numeric(variable) or variable.dtype.kind in "mM"):
        return "flags and text are never interpolated"
    if not is_numeric(variable) or is_time(name, variable):
        return "times are not interpolated"
    if "cf_role" in variable.attrs or "instance_dimension" in variable.attrs:
        return "they number the old samples"
    beyond, short = set(variable.dims) - set(x.dims), set(x.dims) - set(variable.dims)
    if casts.dim in variable.dims and beyond and short and not scope.spanning({*x.dims, *variable.dims}):
        return "they lie on another horizontal grid than the levels"
    return ""


def _interpolator(name: Any, variable: xr.Variable) -> Callable[..., xr.Variable]:
    """An angle goes by its sine and cosine, so that halfway from 359° to 1° is not 180°."""
    text = f"{name} {attribute(variable, 'standard_name')} {attribute(variable, 'long_name')}".lower()
    in_degrees = re.match(r"deg(ree)?s?([ _]?(e|east|w|west|true|t|magnetic))?$", units_of(variable).lower())
    if in_degrees and re.search(r"lon|dir|heading|bearing|course", text):
        return partial(_around_the_circle, signed="lon" in text)
    return lambda interpolate, values: interpolate(values)


def _around_the_circle(interpolate: Callable[..., xr.Variable], degrees: Any, signed: bool) -> Any:
    radians = np.radians(degrees.astype(float).where(abs(degrees) <= 720))
    angle = np.degrees(np.arctan2(interpolate(np.sin(radians)), interpolate(np.cos(radians))))
    return angle if signed else angle % 360


def _described(values: xr.Variable, old: xr.Variable, old_dim: Any, new_dim: str) -> xr.Variable:
    packed = any(key in where for key in ("scale_factor", "add_offset") for where in (old.attrs, old.encoding))
    attrs = {key: value for key, value in plain(old).attrs.items() if key not in _OUTDATED}
    for key in attrs.keys() & _RANGES:
        limits = np.asarray(attrs.pop(key))
        if not packed and limits.dtype.kind in "fiu":
            attrs[key] = limits.astype(values.dtype)[()]
    if "cell_methods" in attrs:
        attrs["cell_methods"] = re.sub(rf"\b{re.escape(str(old_dim))}:", f"{new_dim}:", str(attrs["cell_methods"]))
    kept = ("zlib", "compression", "complevel", "shuffle", "coordinates", "grid_mapping")
    encoding = {key: old.encoding[key] for key in kept if key in old.encoding} | {"_FillValue": np.nan}
    return xr.Variable(values.dims, values.data, attrs, encoding)


def _without_references(variable: xr.Variable, gone: set[Any]) -> xr.Variable:
    """The variable, no longer naming those that are gone."""
    variable = variable.copy(deep=False)
    for where in (variable.attrs, variable.encoding):
        for key in ("coordinates", "ancillary_variables"):
            if gone & set(names := str(where.get(key)).split()):
                where[key] = " ".join(name for name in names if name not in gone)
                if not where[key]:
                    del where[key]
        if gone & set(str(where.get("cell_measures")).split()):
            del where["cell_measures"]
    return variable
