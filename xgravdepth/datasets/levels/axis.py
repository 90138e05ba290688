"""The coordinate of the new levels, with its bounds and its provenance."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import xarray as xr

from xgravdepth.cf.attributes import PREFIX, describe
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name
from xgravdepth.detect.detected import Trait
from xgravdepth.detect.plans.regridding import RegridPlan
from xgravdepth.kernel.conversion import TEOS10
from xgravdepth.kernel.teos10.seawater import EQUATIONS
from xgravdepth.options import Options
from xgravdepth.wrappers.conversion import conversion_settings
from xgravdepth.wrappers.levels import TargetLevels
from xgravdepth.wrappers.seawater import checked_reference, with_salinity_provenance

# The settings that new levels take over from the provenance of a depth or pressure that xgravdepth added.
_METHOD_SETTINGS = ("method", "gravity_model", "gravity_gradient", "density")


def axis_variables(levels: TargetLevels, attrs: dict[str, str], group: Group) -> dict[Name, xr.Variable]:
    """Return the coordinate of the new levels, and its bounds if the levels were given as the edges of cells."""
    attrs = dict(attrs)
    if levels.kind == "density":
        attrs["positive"] = "down"
    if "positive" in attrs:  # CF wants a vertical axis to say which way it counts, which a temperature does not.
        attrs["axis"] = "Z"
    axis = xr.Variable(levels.name, np.array(levels.values), attrs, {"_FillValue": None})
    if not levels.edges:
        return {levels.name: axis}
    edge_dim = next(
        dim for dim in ("nv", "bnds", "cell_edge") if group.sizes.get(dim, 2) == 2 and dim not in group.variables
    )
    axis.attrs["bounds"] = f"{levels.name}_bounds"
    bounds = xr.Variable((levels.name, edge_dim), np.array(list(pairwise(levels.edges))), encoding={"_FillValue": None})
    return {levels.name: axis, axis.attrs["bounds"]: bounds}


def describe_levels(
    kind: str, plan: RegridPlan, levels: TargetLevels, options: Options, group: Group
) -> dict[str, str]:
    """Return the attributes of a "depth", "pressure", "density" or "variable" that a regridding makes."""
    if kind == "variable":
        return _describe_variable(plan, levels, options, group)
    source, quantity = plan.source, kind
    settings: dict[str, object] = {}
    references: tuple[str, ...] = ()
    if kind == "density":
        reference = checked_reference(options.reference_pressure or 0)
        quantity = "sigma" if reference else "sigma_theta"
        settings = {"method": "teos10", "reference_pressure": f"{reference} dbar"}
        references = (EQUATIONS["teos10"].citation,)
    elif source.role != kind:
        settings, references = dict(conversion_settings(TEOS10)), (TEOS10.method.citation, TEOS10.gravity.citation)
    elif Trait.EARLIER_RESULT in source.traits:
        earlier = group.metadata[source.variables[0]]
        settings = {key: earlier.text(PREFIX + key) for key in _METHOD_SETTINGS}
        references = (earlier.text("references"),)
    if kind == source.role == "depth" and Trait.FROM_GEOID in source.traits:
        quantity = "depth_below_geoid"
    settings |= _interpolation_settings(plan, levels, options) | _as_recorded(plan, kind).provenance()
    return describe(quantity, settings, references)


def _describe_variable(plan: RegridPlan, levels: TargetLevels, options: Options, group: Group) -> dict[str, str]:
    """Return what the variable behind the levels says of its quantity, with the provenance of the regridding."""
    assert plan.level_variable is not None
    variable = group.metadata[plan.level_variable.variables[0]]
    cf_attrs = {key: variable.text(key) for key in ("standard_name", "long_name", "positive")}
    if "formula_terms" in variable.attrs:  # The terms are gone, so the name of its formula would be untrue.
        del cf_attrs["standard_name"]
    cf_attrs |= {"long_name": cf_attrs["long_name"] or variable.name, "units": variable.units}
    settings = _interpolation_settings(plan, levels, options) | plan.provenance()
    return describe("variable", settings, (), cf_attrs)


def _interpolation_settings(plan: RegridPlan, levels: TargetLevels, options: Options) -> dict[str, object]:
    return {
        "interpolation": levels.method,
        "max_gap": "" if options.max_gap is None else levels.max_gap,
        "extend": levels.extend or "",
        "casts": "auto" if plan.casts.turns else " ".join(str(key.key) for key in plan.casts.keys),
        "direction": options.direction or "",
    }


def _as_recorded(plan: RegridPlan, kind: str) -> RegridPlan:
    """Return the plan as the provenance of one kind of level tells it, without the inputs that this kind lacks."""
    source = plan.source
    if kind == "density" and plan.seawater:
        plan = replace(plan, seawater=with_salinity_provenance(plan.seawater, plan.latitude))
    if plan.fallback_levels:
        how = f"`{plan.fallback_levels.name}` gives the levels of a cast where `{source.name}` does not"
        return replace(plan, source=source.with_assumptions(how))
    return replace(plan, latitude=None, seawater=None) if source.role == kind else plan
