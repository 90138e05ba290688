"""Decides what becomes of each variable of a group on new levels."""

import math
import re
from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias

from xgravdepth.cf import ragged, units
from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.cf.parametric import form_of, terms_of
from xgravdepth.cf.units import Scale
from xgravdepth.detect import roles
from xgravdepth.detect.alignment import alignment_steps
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Casts, Expression, ReindexStep, Stored, derived, masked
from xgravdepth.detect.flags import apply_qc_flags, is_flag
from xgravdepth.detect.inputs.casts import constant_in, kind_of_key
from xgravdepth.detect.inputs.land import Land
from xgravdepth.detect.inputs.position import LIMITS, is_position
from xgravdepth.detect.reading import read
from xgravdepth.detect.staggering import own_points
from xgravdepth.errors import GravDepthError, NotFoundError, listed
from xgravdepth.kernel.columns.interpolation import IN_CELLS
from xgravdepth.options import Options, as_list

_ANGLES = r"dir|direction|heading|hdg|bearing|course|yaw|orientation|azimuth|phase|roll|angle|lon|longitude|\w*dir"
_ANGULAR = r"(arc_?|angular_?)?deg(ree)?s?(\b|_)|°|rad(ian)?s?\b"
_EXTENSIVE = ("cell_thickness", "ocean_volume", "sea_water_mass_per_unit_area", "sea_water_volume")


Kind: TypeAlias = Literal["plain", "angle", "decibel", "sum"]


class RegridVariable(NamedTuple):
    """A variable that goes onto new levels."""

    key: Name
    values: Expression
    dtype: str
    kind: Kind = "plain"
    full_circle: float = 360
    """A full circle, in an angle's units."""
    to_own_points: tuple[ReindexStep, ...] = ()
    """What takes the levels to the variable's own points."""


class VariablesToRegrid(NamedTuple):
    """What becomes of each variable of a group on new levels."""

    interpolated: tuple[RegridVariable, ...] = ()
    per_cast: Mapping[Name, Expression | None] = {}
    """Labels, times and positions, which keep their first value that the expression has."""
    unchanged: tuple[Name, ...] = ()


def find_variables_to_regrid(
    context: DetectionContext, source: DetectedInput, casts: Casts, land: Land, spent: set[Name], options: Options
) -> tuple[VariablesToRegrid, list[str]]:
    """`source` is on all the dimensions of the levels, and `spent` are the variables that gave them."""
    group = context.group
    old, spent = _old_levels(context, casts, spent | set(str(source.settings.get("formula_terms", "")).split()))
    wanted = [context.named(name, "variables").key for name in as_list(options.variables)]
    carried, per_cast, kept, flagged, findings = [], {}, [], [], []
    left_out: dict[str, list[Name]] = {}
    for key in (key for key in group.own if key not in spent or key in wanted):
        header = group.metadata[key]
        if not old & set(header.dims):
            kept.append(key)
        elif casts.dim in header.dims and (valid := _per_cast(context, header, casts, source)) is not False:
            per_cast[key] = valid
        elif wanted and key not in wanted:
            continue
        elif reason := _obstacle(context, header, source, casts, options):
            left_out.setdefault(reason, []).append(key)
        else:
            finding = apply_qc_flags(context, read(context, _role_of(context, header), header, Scale()), header)
            flagged += [key] * ("flags" in finding.settings)
            finding = (
                finding
                if casts.dim in header.dims
                else finding.reindexed(alignment_steps(context, header.sizes, source) or ())
            )
            findings.append(finding)
            values = masked(finding.values, (*land.of(finding)[1], *_absurd(finding, header)))
            points = own_points(context, source, finding.sizes)
            carried.append(
                RegridVariable(key, values, finding.dtype, *_kind(context, header, casts, source), points or ())
            )
    if idle := [key for key in wanted if key in kept]:
        raise GravDepthError(f"`variables=` names {listed(idle)}, which is not on the levels of `{source.name}`.")
    notices = [f"Left out, as {reason}: {listed(keys)}." for reason, keys in left_out.items()]
    # A parent may hold nothing but the levels of its children.
    if not (carried or per_cast or left_out or group.may_have_children):
        raise NotFoundError(
            f"No numeric variable lies on the levels of `{source.name}`. Choose others with `pressure=` or `depth=`."
        )
    notices += land.doubts(findings)
    others = (group.metadata[key] for key in kept if key not in context.auxiliary and group.metadata[key].ndim > 1)
    if apart := [h.key for h in others if any(n > 1 and context.is_vertical(dim) for dim, n in h.sizes.items())]:
        notices.append(f"Not regridded, as they lie on other levels than `{source.name}`: {listed(apart)}.")
    if flagged:
        notices.append(f"Any samples flagged as bad in {listed(flagged)} are unused; `keep_flagged=True` uses them.")
    return VariablesToRegrid(tuple(carried), per_cast, tuple(kept)), notices


def _old_levels(context: DetectionContext, casts: Casts, spent: set[Name]) -> tuple[set[Name], set[Name]]:
    """The dimensions that go, and the variables that only described them."""
    group = context.group
    links = [link for link in context.links if casts.link and link.instances == casts.link.instances]
    old = {casts.dim} | {link.samples for link in links if link.contiguous}
    on = {key: group.metadata[key] for key in group.own if old & set(group.metadata[key].dims)}
    axes = {dim for dim in old if not (dim in on and context.is_time(on[dim]))}
    formulas = (header for header in on.values() if form_of(header))
    terms = {found.key for header in formulas for name in terms_of(header).values() if (found := group.look_up(name))}
    spent = {*spent, *axes, *terms, *group.referenced_by("bounds", on.values())} & set(on)
    return old, spent | {link.key for link in links if link.samples in old}


def _per_cast(
    context: DetectionContext, header: VariableMetadata, casts: Casts, source: DetectedInput
) -> Expression | Literal[False] | None:
    """For a label, a time or a position: its values where they count, or None if all do. Else False."""
    constant = constant_in(context, "profile") | constant_in(context, "trajectory")
    is_label = header.key in [key.key for key in casts.keys] or header.name in constant or kind_of_key(context, header)
    if is_label and header.row_dims == (casts.dim,):
        return Stored(header.key) if header.is_numeric and header.name in constant else None
    if not set(header.dims) <= set(source.dims) or len(set(header.dims)) < header.ndim or is_flag(header):
        return False
    if context.is_time(header) and header.dtype.kind not in "SUT":
        return Stored(header.key) if header.is_numeric else None
    if role := is_position(context, header):
        return derived("within", Stored(header.key), low=-LIMITS[role.name], high=LIMITS[role.name])
    return False


def _role_of(context: DetectionContext, header: VariableMetadata) -> str:
    """Some flags name what they describe, and no valid range applies to a pressure or a depth."""
    for role in (roles.PRESSURE, roles.DEPTH, roles.TEMPERATURE, roles.SALINITY):
        if header.standard_name in role.standard_names or context.vocabulary.lookup(role.name, header).naming:
            return role.name
    return "variable"


def _absurd(finding: DetectedInput, header: VariableMetadata) -> tuple[Expression, ...]:
    """Fill values that a file does not declare. The limits leave room for ice, vents and brines."""
    if finding.role == "temperature" and (scale := units.TEMPERATURE.spelled(header.units)):
        low, high = ((limit - scale.offset) / scale.factor for limit in (-80, 500))
    elif finding.role == "salinity" and roles.has_word(roles.SALINITY.hints, header.description):
        low, high = -5, 500
    else:
        return ()
    return (derived("outside", finding.values, low=low, high=high),)


def _obstacle(
    context: DetectionContext, header: VariableMetadata, source: DetectedInput, casts: Casts, options: Options
) -> str:
    if (header.get("user_defined") and not is_flag(header)) or header.dtype.kind == "V":
        return "their type is compound or of variable length"
    if is_flag(header) or context.vocabulary.lookup("mask", header).naming or header.dtype.kind not in "fiumM":
        return "flags and text are never interpolated"
    if not header.is_numeric or context.is_time(header):
        return "times are not interpolated"
    if len(set(header.dims)) < header.ndim:
        return "they have one dimension twice"
    if "cf_role" in header.attrs or ragged.instance_dimension(header):
        return "they number the old samples"
    if casts.dim not in header.dims and alignment_steps(context, header.sizes, source) is None:
        return "their samples do not pair with those of the levels"
    if casts.dim in header.dims and own_points(context, source, header.sizes) is None:
        return "they lie on another horizontal grid or clock than the levels"
    if _kind(context, header, casts, source)[0] == "sum" and options.method.lower() not in IN_CELLS:
        return 'they are sums over each cell, which need `method="conservative"`'
    return ""


def _kind(
    context: DetectionContext, header: VariableMetadata, casts: Casts, source: DetectedInput
) -> tuple[Kind, float]:
    stated = header.units.lower()
    is_angular = re.match(_ANGULAR, stated) and not re.search(r"[/\d]|\bper\b", stated)
    if (
        is_angular
        and roles.has_word(_ANGLES, header.description)
        and not roles.has_word("temp|temperature", header.description)
    ):
        return "angle", 2 * math.pi if stated.startswith("rad") else 360
    if re.match(r"db\b|decibels?\b", stated) and not roles.has_word(
        roles.PRESSURE.hints + r"|p|pr\w+", header.description
    ):
        return "decibel", 0
    names = "|".join(re.escape(str(name)) for name in (casts.dim, source.name, "depth", "volume"))
    is_summed = re.search(rf"\b({names}):\s*(\w+:\s*)*sum\b", header.text("cell_methods"))
    is_thickness = context.vocabulary.lookup("thickness", header).naming or (
        header.key in source.variables and bool(source.layers)
    )
    is_layer = is_thickness and units.LENGTH.scale(header.units or "m")
    return "sum" if is_summed or is_layer or header.standard_name in _EXTENSIVE else "plain", 0
