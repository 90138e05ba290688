"""Finds latitude and longitude, and lines them up with the source."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np

from xgravdepth.cf import ragged
from xgravdepth.cf.angles import parse_angle
from xgravdepth.cf.metadata import Name, VariableMetadata, as_text, words
from xgravdepth.cf.units import scale_for
from xgravdepth.conventions.vocabulary import Naming
from xgravdepth.detect import roles
from xgravdepth.detect.alignment import aligned, position_alignment_steps, spreading
from xgravdepth.detect.candidates import Candidate, Scores, choose, find_candidates
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Constant, Expression, GapFilled, Labels, Stored, derived, reindexed
from xgravdepth.detect.flags import bad_flags
from xgravdepth.detect.reading import read, read_choice
from xgravdepth.detect.roles import Role
from xgravdepth.errors import GravDepthError, NotFoundError

LIMITS = {"latitude": 90, "longitude": 360}
# Over this many degrees of latitude, depth changes by less than 5 cm in 5000 m.
_ONE_PLACE = 0.1
# The words that may stand beside "latitude" in the name of a global attribute.
_START = {"start", "starting", "initial", "begin", "deployment", "deploy", "launch"}
_END = {"end", "ending", "final", "stop", "recovery"}
_EXTENT = {"min", "max", "southernmost", "northernmost", "westernmost", "easternmost"}
_PLACE = {"station", "site", "nominal", "mooring", "anchor", "location", "event", "cast", "nmea", "gps", "geospatial"}
_PLACE |= {"platform", "instrument"}
_ABOUT = {"resolution", "units", "accuracy", "step"}
_FORM = {"deg", "degree", "degrees", "decimal", "dd", "mm", "n", "north", "e", "east", "w"}


def find_latitude(context: DetectionContext, source: DetectedInput) -> DetectedInput:
    try:
        latitude, runner_up = _find(context, roles.LATITUDE, source)
    except NotFoundError as error:
        # A group without latitude is passed over only if it merely holds the levels for its children.
        group = context.group
        if group.may_have_children and not set(group.variables_on(source.dims)) - {
            *group.sizes,
            *group.referenced_by("bounds"),
        }:
            raise
        raise GravDepthError(str(error)) from None
    if context.options.fill_latitude and latitude.dims:
        latitude = _filled(context, latitude)
    is_map = all(map(context.is_horizontal, latitude.dims)) and len(latitude.dims) > 1
    is_map |= any(context.vocabulary.is_dimension("mesh", dim) for dim in latitude.dims)
    latitude = _on_samples(context, latitude, source).with_trait(Trait.ON_GRID, is_map)
    if runner_up and set(latitude.dims) <= set(source.dims) and not is_map:
        with suppress(GravDepthError):
            other = _on_samples(context, read_position(context, roles.LATITUDE, runner_up), source)
            if set(other.dims) <= set(latitude.dims):
                values = derived("first_within", latitude.values, other.values, low=-90, high=90)
                latitude = replace(latitude, values=values).with_assumptions(
                    f"`{other.name}` serves where `{latitude.name}` has a gap"
                )
    return latitude


def find_longitude(context: DetectionContext, source: DetectedInput) -> DetectedInput | None:
    """The longitude, or None if the dataset does not settle one: it matters too little to stop for."""
    try:
        return _on_samples(context, _find(context, roles.LONGITUDE, source)[0], source)
    except GravDepthError:
        if context.options.longitude is None:
            return None
        raise


def is_position(context: DetectionContext, header: VariableMetadata) -> Role | None:
    return next(
        (role for role in (roles.LATITUDE, roles.LONGITUDE) if find_candidates(context, role, [header])[0]), None
    )


def read_position(context: DetectionContext, role: Role, header: VariableMetadata) -> DetectedInput:
    """In degrees. Unlike a pressure, a latitude without units leaves no doubt."""
    stated = header.units or context.vocabulary.lookup(role.name, header).entry.units
    remedy = f"Give `{role.name}=` a variable in degrees, or a number."
    position = read(
        context, role.name, header, scale_for(role.measure, header.name, stated or role.measure.unit, remedy), stated
    )
    return position if stated else position.with_assumptions(f"`{header.name}` has no units, and is taken as degrees")


def given_position(context: DetectionContext, role: Role) -> DetectedInput:
    given = getattr(context.options, role.name)
    if isinstance(given, str) and given not in context.group.variables and any(map(str.isdigit, given)):
        if (angle := parse_angle(given, role.name)) is None:
            raise GravDepthError(
                f"`{role.name}=` got {given!r}, which is neither a variable nor a {role.name}. "
                "Write a latitude like -33.5, 33.5S or 26 30.920 N, and a longitude with E or W."
            )
        return DetectedInput(role.name, str(angle), Constant(angle), units=role.measure.unit, traits=Trait.USER_CHOSEN)
    return read_position(context, role, context.resolve(role.name)).with_trait(Trait.USER_CHOSEN)


def _on_samples(context: DetectionContext, position: DetectedInput, source: DetectedInput) -> DetectedInput:
    is_chosen = Trait.USER_CHOSEN in position.traits
    steps = position_alignment_steps(
        context, position.sizes, source, is_chosen, free=is_chosen and not position.variables
    )
    return aligned(context, position, source, steps)


def _find(
    context: DetectionContext, role: Role, source: DetectedInput
) -> tuple[DetectedInput, VariableMetadata | None]:
    """The position, and the next best variable for it."""
    if (given := getattr(context.options, role.name)) is not None:
        position = given_position(context, role)
        is_typed = isinstance(given, Real) or isinstance(position.values, Constant)
        if is_typed and not abs(float(position.name)) <= LIMITS[role.name]:
            raise GravDepthError(f"`{role.name}=` got {given}, which is not within ±{LIMITS[role.name]} degrees.")
        return position, None

    def unrelated(candidate: Candidate) -> str:
        if position_alignment_steps(context, candidate.header.sizes, source) is not None:
            return ""
        return f"its dimensions do not line up with `{source.name}`; after a selection, select along them too"

    found, rejected = find_candidates(context, role, objection=unrelated)
    rejected = dict(sorted(rejected.items(), key=lambda item: "line up" not in item[1]))
    if not found and (stated := _from_attributes(context, role, rejected)):
        return replace(stated, rejected=rejected), None
    remedy = (
        f"Give a variable or a number with `{role.name}=`, or the file that has it with `grid=`; none is ever assumed."
    )
    merits = partial(_merits, context, source)
    choice = choose(role, found, rejected, merits, remedy)
    best = choice.candidates[0]
    others = [c for c in found if c is not best and not c.demotion and not roles.STAGGERED.applies(c.header)]
    others = [c for c in others if c.standard_name or c.known.naming]
    runner_up = max(others, key=lambda c: [list(m.values()) for m in merits(c)], default=None)
    return read_choice(
        context, role, choice, partial(read_position, context, role), False
    ), runner_up and runner_up.header


def _merits(context: DetectionContext, source: DetectedInput, candidate: Candidate) -> tuple[Scores, Scores]:
    group, header, samples = context.group, candidate.header, set(source.dims)
    named = group.referenced_by("coordinates", group.variables_on(samples).values()) or group.coordinates - set(
        group.sizes
    )
    distance = next((i for i, other in enumerate(group.lineage()) if header.key in other.own), 0)
    return {
        "is named by its path in the data's `coordinates`": header.key in named and "/" in header.name,
        "is in a nearer group": -distance,
        "is the position of the samples": not candidate.demotion,
        "has a value for each sample": bool(samples) and samples <= set(header.dims),
        "is named in the data's `coordinates`": header.key in named,
        "is at the cell centres": not roles.STAGGERED.applies(header),
        "varies along more dimensions": sum(size > 1 for size in header.sizes.values()),
        "is the data's own": header.key not in group.external_variables,
        "has the standard name": candidate.standard_name,
        "has CF's units": candidate.by_criteria,
        "is an axis": bool(header.text("axis")),
        "has a known name": candidate.known.naming > Naming.NUMBERED,
        "has the better known name": candidate.known.naming,
        "is where the temperature is": roles.has_temperature(context.data_on(header.dims)),
    }, {}


def _filled(context: DetectionContext, latitude: DetectedInput) -> DetectedInput:
    clock = context.time_variable_on(latitude.dims)
    dim = (clock or latitude).dims[-1]
    time = (
        Constant(np.nan)
        if clock is None
        else Stored(clock.key)
        if clock.is_numeric
        else derived("seconds", Labels(clock.key))
    )
    bad = (
        dict(bad_flags(context, latitude, context.group.metadata[latitude.variables[0]])) if latitude.variables else {}
    )
    marks = list(bad.values())
    # A receiver without a fix reports 0°N 0°E.
    if longitudes := [
        c.header for c in find_candidates(context, roles.LONGITUDE)[0] if c.header.sizes == latitude.sizes
    ]:
        marks.append(derived("all_zero", latitude.values, Stored(longitudes[0].key)))
    fixes = derived("mask_where", latitude.values, *marks) if marks else latitude.values
    how = f"gaps in `{latitude.name}` are interpolated along `{dim}`" + (
        f" by `{clock.name}`" if clock else " by position"
    )
    latitude = latitude.with_assumptions(
        how, *(f"fixes that `{name}` flags as bad are gaps" for name in bad), fill_latitude=True
    )
    return replace(latitude, values=GapFilled(fixes, dim, time, _tracks(context, dim)))


def _tracks(context: DetectionContext, dim: Name) -> Expression:
    """A label for the platform of each fix, so that no gap is filled from another platform's."""
    platforms = [table.platform for convention in context.vocabulary.conventions for table in convention.casts]
    for header in context.group.variables_on([dim]).values():
        is_id = header.text("cf_role") == "trajectory_id" or any(header.name in names for names in platforms)
        if is_id and header.row_dims == (dim,):
            return Labels(header.key)
    chain = ragged.chain(context.links, dim)
    if not chain or ("profile" in context.group.feature_type and len(chain) == 1 and chain[0].contiguous):
        return Constant(0)
    top = chain[-1].instances
    return reindexed(Constant(tuple(range(context.group.sizes[top])), (top,)), spreading(context, chain))


def _from_attributes(context: DetectionContext, role: Role, rejected: dict[str, str]) -> DetectedInput | None:
    """From the nearest group that states one. What cannot be read joins `rejected`, with its text."""
    own = {role.name, role.name[:3], "latlon" if role is roles.LATITUDE else "lonlat"}
    for attrs in (*(group.attrs for group in context.group.lineage()), context.group.external_attrs):
        angles: dict[str, tuple[set[str], float]] = {}
        for key, value in attrs.items():
            parts = set(re.sub(r"^(lat|lon) (lat|lon)$", r"\1\2", words(str(key))).split())
            if parts & own and parts <= own | _START | _END | _EXTENT | _PLACE | _FORM:
                if (angle := _angle(value, role, bool(parts & {"latlon", "lonlat"}))) is not None:
                    angles[str(key).lower()] = parts - own - _FORM, angle
                else:
                    rejected[str(key)] = f"this global attribute holds {as_text(value)[:40]!r}, which is not understood"
            elif parts & own and not parts & _ABOUT and _angle(value, role, False) is not None:
                rejected[str(key)] = f"this global attribute holds {as_text(value)[:40]!r}, but of what is not known"
        if found := _one_place(angles):
            angle, where = found
            assumption = f"the {role.name} of every sample is {angle:.6g}, from {where}"
            stated = DetectedInput(
                role.name, f"{angle:.8g}", Constant(angle), {}, role.measure.unit, f"it is in {where}", (assumption,)
            )
            doubt = f"The {role.name} in {where} is 0, which may be a placeholder. If so, give `{role.name}=`."
            return stated.with_trait(Trait.FROM_GLOBAL_ATTRIBUTE).with_notices(
                *[doubt] * (angle == 0 and role is roles.LATITUDE)
            )
    return None


def _one_place(angles: dict[str, tuple[set[str], float]]) -> tuple[float, str] | None:
    """A plain position, or else the start or the extent of something that stayed where it was."""
    ends = [angle for parts, angle in angles.values() if parts & (_START | _END | _EXTENT)]
    has_moved = bool(ends) and max(ends) - min(ends) > _ONE_PLACE
    for key, (parts, angle) in sorted(angles.items(), key=lambda item: (bool(item[1][0] & _START), len(item[1][0]))):
        if not parts & (_END | _EXTENT) and not (has_moved and parts & _START):
            return angle, f"the global attribute `{key}`"
    extent = {key: angle for key, (parts, angle) in angles.items() if parts & _EXTENT}
    keys = sorted(extent, key=lambda key: ("geospatial" not in key, not re.search("min|south|west", key)))[:2]
    if has_moved or len(keys) < 2:
        return None
    return (extent[keys[0]] + extent[keys[1]]) / 2, f"the global attributes `{keys[0]}` and `{keys[1]}`"


def _angle(value: object, role: Role, is_pair: bool) -> float | None:
    numbers = np.ravel(np.asarray(value))
    if numbers.dtype.kind in "fiu":
        angle = float(numbers[0]) if numbers.size == 1 + is_pair else None
    else:
        angle = parse_angle(as_text(value), role.name)
    return angle if angle is not None and abs(angle) <= LIMITS[role.name] else None
