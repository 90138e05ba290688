"""Finds latitude and longitude, and lines them up with the source."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xgravdepth.cf import conventions
from xgravdepth.cf.alignment import align_position, position_route
from xgravdepth.cf.angles import parse_angle
from xgravdepth.cf.candidates import Candidate, Merits, choose, survey
from xgravdepth.cf.conventions import Role
from xgravdepth.cf.decoding import as_text, attribute, units_of
from xgravdepth.cf.inputs import Input, read, resolve, scale_for
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.track import fill_along_track
from xgravdepth.cf.traits import applies, is_named
from xgravdepth.errors import GravDepthError, NotFoundError
from xgravdepth.options import Place

_LIMITS = {"latitude": 90, "longitude": 360}
# Over this many degrees of latitude, depth changes by less than 5 cm in 5000 m.
_ONE_PLACE = 0.1


def find_latitude(scope: Scope, source: Input, options: Place) -> Input:
    try:
        latitude = _find(scope, conventions.LATITUDE, source, options.latitude)
    except NotFoundError as error:
        # A group without latitude is passed over only if it merely holds the levels for its children.
        holds_data = set(scope.spanning(source.values.dims)) - {*scope.sizes, *scope.named_in("bounds")}
        if scope.may_have_children and not holds_data:
            raise
        raise GravDepthError(str(error)) from None
    if options.fill_latitude:
        latitude = fill_along_track(scope, latitude)
    return align_position(scope, latitude, source, options.latitude)


def find_longitude(scope: Scope, source: Input, given: Any) -> Input | None:
    """The longitude, or None if the dataset does not settle one: it matters too little to stop for."""
    try:
        return align_position(scope, _find(scope, conventions.LONGITUDE, source, given), source, given)
    except GravDepthError:
        if given is None:
            return None
        raise


def read_position(scope: Scope, role: Role, given: Any) -> Input:
    """A latitude or longitude in degrees. Unlike a pressure, one without units leaves no doubt."""
    if isinstance(given, str) and given not in scope.variables and any(map(str.isdigit, given)):
        if (angle := parse_angle(given, role.name)) is None:
            raise GravDepthError(
                f"`{role.name}=` got {given!r}, which is neither a variable nor a {role.name}. "
                "Write a latitude like -33.5, 33.5S or 26 30.920 N, and a longitude with E or W."
            )
        given = angle
    name, variable = resolve(scope, given, role.name, role.measure.unit)
    remedy = f"Give `{role.name}=` a variable in degrees, or a number."
    scale = scale_for(role.measure, name, units_of(variable) or role.measure.unit, remedy)
    position = read(scope, role.name, name, variable, scale)
    return position if units_of(variable) else position.assuming(f"`{name}` has no units, and is taken as degrees")


def _find(scope: Scope, role: Role, source: Input, given: Any) -> Input:
    if given is not None:
        position = read_position(scope, role, given)
        typed = not position.variables and not isinstance(given, xr.DataArray)
        if typed and not abs(position.values) <= _LIMITS[role.name]:
            raise GravDepthError(f"`{role.name}=` got {given}, which is not within ±{_LIMITS[role.name]} degrees.")
        return position

    candidates, rejected = survey(scope, role, scope.variables)
    found = [candidate for candidate in candidates if position_route(scope, candidate.variable, source) is not None]
    unrelated = {candidate.name for candidate in candidates} - {candidate.name for candidate in found}
    rejected = (
        dict.fromkeys(
            sorted(unrelated),
            f"its dimensions do not line up with `{source.name}`; after a selection, select along them too",
        )
        | rejected
    )
    if not found and (stated := _from_attributes(scope, role)):
        return replace(stated, rejected=rejected)
    remedy = f"Give a variable or a number with `{role.name}=`; none is ever assumed."
    choice = choose(role, found, rejected, lambda candidate: _merits(scope, candidate, source), remedy)
    return replace(read_position(scope, role, choice.name), reason=choice.reason, rejected=choice.rejected)


def _merits(scope: Scope, candidate: Candidate, source: Input) -> Merits:
    name, variable, samples = candidate.name, candidate.variable, set(source.values.dims)
    hosts = scope.spanning(samples).values()
    named = scope.named_in("coordinates", hosts) or scope.coordinates - set(scope.sizes)
    return {
        "is in a nearer group": -[name in group.own for group in scope.lineage()].index(True),
        "is the position of the samples": not candidate.demotion,
        "has a value for each sample": bool(samples) and samples <= set(variable.dims),
        "is named in the data's `coordinates`": name in named,
        "is at the cell centres": not applies(conventions.STAGGERED, name, variable),
        "varies along more dimensions": sum(size > 1 for size in variable.shape),
        "has the standard name": candidate.standard_name,
        "has CF's units": candidate.by_criteria,
        "is an axis": bool(attribute(variable, "axis")),
        "has a known name": candidate.by_name,
        "has the plain name": is_named("lat|latitude|lon|longitude", name),
    }


def _from_attributes(scope: Scope, role: Role) -> Input | None:
    extents = conventions.EXTENT_ATTRIBUTES[role.name]
    for group in scope.lineage():
        angles = {str(key).lower(): value for key, value in group.attrs.items()}
        ends = {keys: [_angle(angles.get(key, ""), role, key) for key in keys] for keys in extents}
        spans = {keys: (low, high) for keys, (low, high) in ends.items() if low is not None and high is not None}
        has_moved = any(abs(high - low) > _ONE_PLACE for low, high in spans.values())
        for key, value in angles.items():
            is_position = is_named(conventions.POSITION_ATTRIBUTES[role.name], key)
            starts_a_track = has_moved and key.startswith(("start", "deployment"))
            if is_position and not starts_a_track and (angle := _angle(value, role, key)) is not None:
                return _stated(role, angle, f"the global attribute `{key}`")
        for keys, (low, high) in () if has_moved else spans.items():
            return _stated(role, (low + high) / 2, f"the global attributes `{keys[0]}` and `{keys[1]}`")
    return None


def _angle(value: Any, role: Role, key: str) -> float | None:
    numbers = np.ravel(value)
    if numbers.dtype.kind in "fiu":
        is_pair = "lat" in key and "lon" in key
        angle = float(numbers[0]) if numbers.size == 1 + is_pair else None
    else:
        angle = parse_angle(as_text(value), role.name)
    return angle if angle is not None and abs(angle) <= _LIMITS[role.name] else None


def _stated(role: Role, angle: float, where: str) -> Input:
    assumption = f"the {role.name} of every sample is {angle:.6g}, from {where}"
    return Input(
        role.name, f"{angle:.8g}", xr.Variable((), angle), role.measure.unit, f"it is in {where}", (assumption,)
    )
