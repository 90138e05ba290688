"""Decides whether regridding interpolates each variable, keeps a value for each cast, keeps it or leaves it out."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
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
from xgravdepth.detect.inputs.casts import erddap_instance_variables, kind_of_key
from xgravdepth.detect.inputs.land import Land
from xgravdepth.detect.inputs.position import MAX_DEGREES, position_role
from xgravdepth.detect.plans.cell_sums import is_sum_over_cells
from xgravdepth.detect.reading import read
from xgravdepth.detect.staggering import is_cut_from_other_points, steps_to_variable_points
from xgravdepth.errors import GravDepthError, Note, NotFoundError, format_names
from xgravdepth.kernel.columns.interpolation import CELL_METHODS
from xgravdepth.options import Options, as_list

_ANGLE_WORDS = r"dir|direction|heading|hdg|bearing|course|yaw|orientation|azimuth|phase|roll|angle|lon|longitude|\w*dir"
_ANGLE_UNITS = r"(arc_?|angular_?)?deg(ree)?s?(\b|_)|°|rad(ian)?s?\b"
# Beyond these lie only undeclared fill values. They leave room for ice, hydrothermal vents and brines.
_PLAUSIBLE_CELSIUS = (-80, 500)
_PLAUSIBLE_SALINITY = (-5, 500)

QuantityKind: TypeAlias = Literal["plain", "angle", "decibel", "sum"]
"""How values combine: as they are, the short way round a circle, as power, or as totals over each cell."""


class RegridVariable(NamedTuple):
    """A variable that is interpolated onto the new levels."""

    key: Name
    """Its name in the group."""
    values: Expression
    """Its values, without land, samples flagged as bad and fill values."""
    dtype: str
    """The type of the result."""
    kind: QuantityKind = "plain"
    """How its values combine."""
    full_circle: float = 360
    """For an angle, a full circle in its units."""
    to_own_points: tuple[ReindexStep, ...] = ()
    """The steps that move the levels to the variable's points on a staggered grid, such as those of ROMS's `u`."""


class VariablesToRegrid(NamedTuple):
    """What becomes of each variable of a group. One that is in none of the fields is left out."""

    interpolated: tuple[RegridVariable, ...] = ()
    """The variables that go onto the new levels."""
    per_cast: Mapping[Name, Expression | None] = {}
    """Labels, times and positions, which keep the first valid value of each cast.

    The expression is missing where a value is not valid. None means that all are valid.
    """
    unchanged: tuple[Name, ...] = ()
    """The variables that are not on the old levels."""
    text_per_cast: tuple[Name, ...] = ()
    """Text on each row of a table, which keeps one value for each cast whose rows agree."""
    on_other_levels: Mapping[Name, Name] = {}
    """Requested variables that have another vertical dimension, such as a model's interfaces, with that dimension."""
    per_instance: tuple[Name, ...] = ()
    """The variables of a ragged array's instances, if those are split into legs. Each leg repeats their value."""


def find_variables_to_regrid(
    context: DetectionContext, source: DetectedInput, casts: Casts, land: Land, consumed: set[Name], options: Options
) -> tuple[VariablesToRegrid, list[str]]:
    """Sort the variables of a group by what regridding does with them.

    Parameters
    ----------
    context : DetectionContext
        The group and its conventions.
    source : DetectedInput
        The pressure or depth, with all the dimensions that the old levels have once they are converted.
    casts : Casts
        The dimension to interpolate along, and what divides it into casts.
    land : Land
        The masks of the group.
    consumed : set
        The variables that the new levels replace. They are left out, unless `options.variables` names them.
    options : Options
        Its `variables` and `method` are read.

    Returns
    -------
    variables : VariablesToRegrid
    notices : list of str
        Messages about variables and samples that are left out.

    Raises
    ------
    NotFoundError
        If the group has nothing on the levels.
    GravDepthError
        If `options.variables` names a variable that is not on the levels.
    """
    formula_terms = source.term_variables
    old_dims, consumed = _old_levels(context, casts, consumed.union(formula_terms))
    requested = [context.named(name, "variables").key for name in as_list(options.variables)]

    sorter = _VariableSorter(context, source, casts, land, options, old_dims, requested)
    for key in context.group.own:
        if key not in consumed or key in requested:
            sorter.add(context.group.metadata[key])
    sorter.validate()
    per_instance = _variables_of_split_instances(context, casts, sorter.unchanged, old_dims)
    variables = VariablesToRegrid(
        tuple(sorter.interpolated),
        sorter.per_cast,
        tuple(key for key in sorter.unchanged if key not in per_instance),
        tuple(sorter.text_per_cast),
        sorter.on_other_levels,
        per_instance,
    )
    return variables, sorter.notices()


class _VariableSorter:
    """Collects the variables of a group, one by one, under what regridding does with them."""

    def __init__(
        self,
        context: DetectionContext,
        source: DetectedInput,
        casts: Casts,
        land: Land,
        options: Options,
        old_dims: set[Name],
        requested: list[Name],
    ) -> None:
        self.context = context
        self.source = source
        self.casts = casts
        self.land = land
        self.options = options
        self.old_dims = old_dims
        self.requested = requested

        self.interpolated: list[RegridVariable] = []
        self.per_cast: dict[Name, Expression | None] = {}
        self.unchanged: list[Name] = []
        self.text_per_cast: list[Name] = []
        self.on_other_levels: dict[Name, Name] = {}
        self._left_out_by_reason: dict[str, list[Name]] = {}
        self._routinely_left_out: dict[str, list[Name]] = {}
        self._interpolated_inputs: list[DetectedInput] = []

    def add(self, variable: VariableMetadata) -> None:
        """Decide what becomes of one variable."""
        if not self.old_dims & set(variable.dims):
            self._add_off_the_levels(variable)
            return
        if self.casts.dim in variable.dims and self._add_if_per_cast(variable):
            return
        if self.requested and variable.key not in self.requested:
            return
        if reason := _reason_in_the_variable(self.context, variable):
            # Nobody expects flags or text on the new levels, unless they asked for them by name.
            left_out = self._left_out_by_reason if self.requested else self._routinely_left_out
            left_out.setdefault(reason, []).append(variable.key)
        elif reason := self._reason_in_the_levels(variable):
            self._left_out_by_reason.setdefault(reason, []).append(variable.key)
        else:
            self._add_interpolated(variable)

    def _add_off_the_levels(self, variable: VariableMetadata) -> None:
        """Leave a variable off the old levels as it is, unless it was requested and has levels of its own."""
        vertical = [dim for dim in variable.dims if self.context.is_vertical(dim)]
        if variable.key in self.requested and len(vertical) == 1:
            self.on_other_levels[variable.key] = vertical[0]
        else:
            self.unchanged.append(variable.key)

    def _add_if_per_cast(self, variable: VariableMetadata) -> bool:
        return self._add_if_label(variable) or self._add_if_time_or_place(variable) or self._add_if_text(variable)

    def _add_if_text(self, variable: VariableMetadata) -> bool:
        """Keep text that a table repeats on each row of a cast, as Argo's tables do with `DATA_MODE`."""
        is_text = variable.dtype.kind in "SUTO" and not _has_compound_type(variable)
        is_on_rows = self.casts.share_a_dimension and variable.row_dims == (self.casts.dim,)
        if not is_text or not is_on_rows or is_flag(variable):
            return False
        self.text_per_cast.append(variable.key)
        return True

    def _add_if_label(self, variable: VariableMetadata) -> bool:
        """Keep one value for each cast of a label that every sample repeats, such as a station's number in a table."""
        context = self.context
        is_constant = variable.name in erddap_instance_variables(context, "profile") | erddap_instance_variables(
            context, "trajectory"
        )
        divides_casts = any(variable.key == cast_key.key for cast_key in self.casts.keys)
        is_label = divides_casts or is_constant or kind_of_key(context, variable)
        if not is_label or variable.row_dims != (self.casts.dim,):
            return False
        self.per_cast[variable.key] = Stored(variable.key) if variable.is_numeric and is_constant else None
        return True

    def _add_if_time_or_place(self, variable: VariableMetadata) -> bool:
        """Keep one value for each cast of a time or a position that every sample has, as on a glider's track."""
        if not set(variable.dims) <= set(self.source.dims) or _repeats_a_dimension(variable) or is_flag(variable):
            return False
        if self.context.is_time(variable) and variable.dtype.kind not in "SUT":
            self.per_cast[variable.key] = Stored(variable.key) if variable.is_numeric else None
            return True
        if role := position_role(self.context, variable):
            limit = MAX_DEGREES[role.name]
            self.per_cast[variable.key] = derived("within", Stored(variable.key), low=-limit, high=limit)
            return True
        return False

    def _reason_in_the_levels(self, variable: VariableMetadata) -> str:
        """Why a variable cannot be interpolated from these levels by this method, or "" if it can."""
        if self.casts.dim not in variable.dims:
            # The World Ocean Database gives each variable a sample dimension of its own.
            if alignment_steps(self.context, variable.sizes, self.source) is None:
                return "their samples do not pair with those of the levels"
        elif steps_to_variable_points(self.context, self.source, variable.sizes) is None:
            return "they lie on another horizontal grid or clock than the levels"
        elif is_cut_from_other_points(self.context, self.source, variable):
            return "they lack a horizontal dimension along which the levels vary (regrid before you select)"
        if self._kind(variable) == "sum" and self.options.method.lower() not in CELL_METHODS:
            return 'they are sums over each cell, which need `method="conservative"`'
        return ""

    def _add_interpolated(self, variable: VariableMetadata) -> None:
        context = self.context
        detected = read_for_regridding(context, variable, self.source, self.casts, self.land)
        self._interpolated_inputs.append(detected)
        kind = self._kind(variable)
        self.interpolated.append(
            RegridVariable(
                key=variable.key,
                values=detected.values,
                dtype=detected.dtype,
                kind=kind,
                full_circle=_full_circle(variable) if kind == "angle" else 0,
                to_own_points=steps_to_variable_points(context, self.source, detected.sizes) or (),
            )
        )

    def _kind(self, variable: VariableMetadata) -> QuantityKind:
        if _is_angle(variable):
            return "angle"
        if _is_in_decibels(variable):
            return "decibel"
        if self._is_sum_over_cells(variable):
            return "sum"
        return "plain"

    def _is_sum_over_cells(self, variable: VariableMetadata) -> bool:
        """Whether each value is a total over its cell: by its attributes, or as a thickness such as NEMO's `e3t`."""
        if is_sum_over_cells(variable, (self.casts.dim, self.source.name)):
            return True
        gives_the_levels = variable.key in self.source.variables and bool(self.source.layers)
        is_thickness = gives_the_levels or self.context.vocabulary.lookup("thickness", variable).naming
        return bool(is_thickness and units.LENGTH.scale(variable.units or "m"))

    def validate(self) -> None:
        """Raise an error if a requested variable is not on the levels, or if nothing is."""
        off_the_levels = [key for key in self.requested if key in self.unchanged]
        if off_the_levels:
            raise GravDepthError(
                f"`variables=` names {format_names(off_the_levels)}, which is not on the levels of "
                f"`{self.source.name}`."
            )
        kept = self.interpolated, self.per_cast, self.text_per_cast, self.on_other_levels
        is_empty = not any((*kept, self._left_out_by_reason, self._routinely_left_out))
        # A parent may hold nothing but the levels of its children.
        # The surfaces of a variable have their depth, even if nothing else goes onto them.
        if is_empty and not self.context.group.may_have_children and self.options.variable is None:
            raise NotFoundError(
                f"No numeric variable lies on the levels of `{self.source.name}`. "
                "Choose others with `pressure=` or `depth=`."
            )

    def notices(self) -> list[str]:
        """The warnings and notes about what is left out."""
        notices = [_left_out(reason, keys) for reason, keys in self._left_out_by_reason.items()]
        notices += [Note(_left_out(reason, keys)) for reason, keys in self._routinely_left_out.items()]
        notices += self.land.unused_mask_notices(self._interpolated_inputs)
        elsewhere = [key for key in self.unchanged if _is_on_a_vertical_dimension(self.context, key)]
        if elsewhere:
            names = format_names(elsewhere)
            problem = f"Not regridded, as they lie on other levels than `{self.source.name}`: {names}."
            notices.append(Note(f"{problem} Name them in `variables=` to regrid them from their own depths."))
        if self.text_per_cast:
            names = format_names(self.text_per_cast)
            notices.append(Note(f"Text keeps one value for each cast, which is empty where its rows differ: {names}."))
        return notices


def read_for_regridding(
    context: DetectionContext, variable: VariableMetadata, source: DetectedInput, casts: Casts, land: Land
) -> DetectedInput:
    """Read a variable in its own units on the samples of `source`, without land, bad samples and fill values."""
    detected = apply_qc_flags(context, read(context, _role_of(context, variable), variable, Scale()), variable)
    if casts.dim not in variable.dims:
        detected = detected.reindexed(alignment_steps(context, variable.sizes, source) or ())
    masks = (*land.of(detected).conditions, *_implausible_values(detected, variable))
    return replace(detected, values=masked(detected.values, masks))


def _left_out(reason: str, keys: list[Name]) -> str:
    return f"Left out, as {reason}: {format_names(keys)}."


def _old_levels(context: DetectionContext, casts: Casts, consumed: set[Name]) -> tuple[set[Name], set[Name]]:
    """Find the dimensions that regridding removes, and the variables that only describe them.

    Those variables are the dimensions' coordinates, formula terms, bounds and ragged counts, and any of `consumed`
    that lie on the dimensions.
    """
    group = context.group
    links = _links_to_casts(context, casts)
    old_dims = {casts.dim} | {link.samples for link in links if link.contiguous}
    on_old_dims = {key: group.metadata[key] for key in group.own if old_dims & set(group.metadata[key].dims)}

    describing = consumed | group.referenced_by("bounds", on_old_dims.values())
    for key, variable in on_old_dims.items():
        describing |= _variables_defining_levels(context, variable, is_dimension=key in old_dims)
    ragged_keys = {link.key for link in links if link.samples in old_dims}
    return old_dims, describing.intersection(on_old_dims) | ragged_keys


def _variables_of_split_instances(
    context: DetectionContext, casts: Casts, keys: list[Name], old_dims: set[Name]
) -> tuple[Name, ...]:
    """Those of `keys` that describe the instances of a ragged array which is split into legs.

    The IOOS Glider DAC has `time`, `latitude` and `profile_id` for each profile, and the legs need them too.
    """
    if not (casts.link and casts.turns):
        return ()
    instances = casts.link.instances
    # Another ragged array that outlasts the regridding may rely on the instances as they are.
    for link in context.links:
        points_to_them = link.instances == instances and link.samples not in old_dims
        if points_to_them or (link.samples == instances and link.contiguous):
            return ()
    variables = (context.group.metadata[key] for key in keys)
    return tuple(v.key for v in variables if v.dims.count(instances) == 1 and not _has_compound_type(v))


def _links_to_casts(context: DetectionContext, casts: Casts) -> list[ragged.RaggedLink]:
    """The ragged arrays whose rows are these casts. A World Ocean Database file has one for each variable."""
    if not casts.link:
        return []
    return [link for link in context.links if link.instances == casts.link.instances]


def _variables_defining_levels(context: DetectionContext, variable: VariableMetadata, is_dimension: bool) -> set[Name]:
    """The variable itself if it is the coordinate of the old levels, and the terms of its formula if it has one."""
    keys: set[Name] = set()
    # A glider's samples lie along `time`, of which each cast keeps a value.
    if is_dimension and not context.is_time(variable):
        keys.add(variable.key)
    if form_of(variable):
        terms = (context.group.look_up(name) for name in terms_of(variable).values())
        keys.update(term.key for term in terms if term)
    return keys


def _is_on_a_vertical_dimension(context: DetectionContext, key: Name) -> bool:
    """Whether a data variable has several levels, as CESM's have on `z_t_150m` when `z_t` is being regridded."""
    variable = context.group.metadata[key]
    if key in context.auxiliary or variable.ndim <= 1:
        return False
    return any(size > 1 and context.is_vertical(dim) for dim, size in variable.sizes.items())


def _repeats_a_dimension(variable: VariableMetadata) -> bool:
    return len(set(variable.dims)) < variable.ndim


def _reason_in_the_variable(context: DetectionContext, variable: VariableMetadata) -> str:
    """Why a variable cannot be interpolated onto any levels, or "" if it can."""
    if _has_compound_type(variable):
        return "their type is compound or of variable length"
    if is_flag(variable) or context.vocabulary.lookup("mask", variable).naming or variable.dtype.kind not in "fiumM":
        return "flags and text are never interpolated"
    if not variable.is_numeric or context.is_time(variable):
        return "times are not interpolated"
    if _repeats_a_dimension(variable):
        return "they have one dimension twice"
    if "cf_role" in variable.attrs or ragged.instance_dimension(variable):
        return "they number the old samples"
    return ""


def _has_compound_type(variable: VariableMetadata) -> bool:
    """Whether the type is one of NetCDF-4's user-defined ones, other than an enumeration of flags."""
    return variable.dtype.kind == "V" or bool(variable.get("user_defined") and not is_flag(variable))


def _role_of(context: DetectionContext, variable: VariableMetadata) -> str:
    """The role in which to read a variable.

    It matters because some flags name the role that they describe, and no valid range applies to a pressure or depth.
    """
    for role in (roles.PRESSURE, roles.DEPTH, roles.TEMPERATURE, roles.SALINITY):
        if variable.standard_name in role.standard_names or context.vocabulary.lookup(role.name, variable).naming:
            return role.name
    return "variable"


def _implausible_values(detected: DetectedInput, variable: VariableMetadata) -> tuple[Expression, ...]:
    """A mask of the undeclared fill values in a temperature or a salinity, and none for any other variable."""
    if detected.role == "temperature" and (scale := units.TEMPERATURE.scale_from_table(variable.units)):
        low, high = ((limit - scale.offset) / scale.factor for limit in _PLAUSIBLE_CELSIUS)
    elif detected.role == "salinity" and roles.has_word(roles.SALINITY.hints, variable.description):
        low, high = _PLAUSIBLE_SALINITY
    else:
        return ()
    return (derived("outside", detected.values, low=low, high=high),)


def _is_angle(variable: VariableMetadata) -> bool:
    """Whether a variable wraps round like a heading, unlike a rate in "degrees/s" or a temperature in "degrees"."""
    stated = variable.units.lower()
    if not re.match(_ANGLE_UNITS, stated) or re.search(r"[/\d]|\bper\b", stated):
        return False
    description = variable.description
    return bool(roles.has_word(_ANGLE_WORDS, description) and not roles.has_word("temp|temperature", description))


def _full_circle(angle: VariableMetadata) -> float:
    return 2 * math.pi if angle.units.lower().startswith("rad") else 360


def _is_in_decibels(variable: VariableMetadata) -> bool:
    """Whether the units are decibels. On a pressure, "db" and "dB" mean decibars."""
    if not re.match(r"db\b|decibels?\b", variable.units.lower()):
        return False
    return not roles.has_word(roles.PRESSURE.hints + r"|p|pr\w+", variable.description)
