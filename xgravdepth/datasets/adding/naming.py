"""Chooses a name for a result that takes nothing from the dataset's producer."""

import re
from collections.abc import Mapping

from xgravdepth.cf.attributes import QUANTITY, has_provenance
from xgravdepth.cf.groups import Group
from xgravdepth.detect.plans.base import Plan
from xgravdepth.errors import GravDepthError, NameNote

# What NetCDF and Zarr both accept, and a `coordinates` attribute can list.
_VALID_NAME = r"[^\W_][\w.@+-]{0,200}"


def checked_name(group: Group, name: str) -> str:
    """Return the option `name`, or raise if it is no valid name or belongs to the dataset."""
    if not (isinstance(name, str) and re.fullmatch(_VALID_NAME, name)):
        raise GravDepthError(f"{name!r} cannot name a variable. Give `name=` letters, digits and underscores.")
    if name in _names_in_use(group) and not _is_earlier_result(group, name):
        raise GravDepthError(f"`{name}` belongs to the dataset, and is never replaced. Choose another `name=`.")
    return name


def free_name(group: Group, usual: str, plan: Plan) -> tuple[str, tuple[str, ...]]:
    """Return the name for a result, and a notice if it is not the usual one.

    That is `usual`, such as "depth", unless the dataset uses it in any letter case. Then it is a longer one, such as
    "depth_from_pressure". An earlier result under either name keeps its name.
    """
    longer = f"{usual}_from_{_origin(plan, usual)}"
    for name in (usual, longer):
        if _is_earlier_result(group, name):
            return name, ()
    in_use = {name.lower(): name for name in sorted(_names_in_use(group))}
    if usual not in in_use:
        return usual, ()
    if longer.lower() in in_use:
        raise GravDepthError(f"The dataset uses both `{usual}` and `{longer}`. Choose another name with `name=`.")
    return longer, (NameNote(f"The name `{in_use[usual]}` is in use, so the result is `{longer}`."),)


def name_beside_other_kind(
    group: Group, name: str, quantity: str, names_by_quantity: Mapping[str, str], plan: Plan, replace: bool
) -> tuple[str, tuple[str, ...]] | None:
    """Return the name and notices for a result whose usual name is held by our other kind of it, and else None.

    So potential density is "potential_density" where in-situ density is "density". With `replace` it takes the place
    of the other kind, unless an earlier result of its own kind is there to be replaced.
    """
    if not _is_earlier_result(group, name):
        return None
    held = group.own[name].attrs.get(QUANTITY)
    if held == quantity or held not in names_by_quantity:
        return None
    specific = names_by_quantity[quantity]
    own_names = specific, f"{specific}_from_{_origin(plan, specific)}"
    if replace and not any(_is_earlier_result(group, own) for own in own_names):
        return None
    return free_name(group, specific, plan)


def _origin(plan: Plan, usual: str) -> str:
    """Return what a result is said to come from. A depth does not come "from depth", but from a formula or layers."""
    first = plan.inputs[0]
    if usual.removeprefix("bin_") in ("depth", "height"):
        if first.is_parametric:
            return first.name
        if first.is_layer_sum:
            return "thickness"
    return first.role


def _is_earlier_result(group: Group, name: str) -> bool:
    """Return whether xgravdepth added this variable. The axis of a regridding is never replaced."""
    return name in group.own and has_provenance(group.own[name]) and name not in group.sizes


def _names_in_use(group: Group) -> set[str]:
    return {str(name) for name in (*group.own, *group.sizes, *group.reserved)}
