"""Applies the `fill_latitude` option: interpolates the latitude of a track between its good fixes."""

from dataclasses import replace

import numpy as np

from xgravdepth.cf import ragged
from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.detect import roles
from xgravdepth.detect.alignment import spreading_steps
from xgravdepth.detect.candidates import find_candidates
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Constant, Expression, GapFilled, Labels, Stored, derived, reindexed
from xgravdepth.detect.flags import bad_flags
from xgravdepth.detect.inputs.cast_keys import cast_tables


def fill_latitude_gaps(context: DetectionContext, latitude: DetectedInput) -> DetectedInput:
    """Interpolate a latitude over its missing and bad fixes, in time if the fixes have times and else by index.

    An Argo trajectory needs this: it has positions only at the surface, on rows that have no pressure.

    Parameters
    ----------
    latitude
        On its own dimensions, of which it has at least one, before it is aligned with the source.
    """
    time = context.time_variable_on(latitude.dims)
    dim = time.dims[-1] if time else latitude.dims[-1]
    by = f"`{time.name}`" if time else "position"
    assumptions = [f"gaps in `{latitude.name}` are interpolated along `{dim}` by {by}"]

    is_bad = []
    if latitude.variables:
        variable = context.group.metadata[latitude.variables[0]]
        for name, is_flagged in dict(bad_flags(context, latitude, variable)).items():
            assumptions.append(f"fixes that `{name}` flags as bad are gaps")
            is_bad.append(is_flagged)
    longitude = _matching_longitude(context, latitude)
    degrees_east = Stored(longitude.key) if longitude else Constant(np.nan)
    is_bad.append(derived("placeholder_fix", latitude.values, degrees_east))
    good_fixes = derived("mask_where", latitude.values, *is_bad)

    filled = GapFilled(good_fixes, dim, time_as_numbers(time), _platform_labels(context, dim))
    return replace(latitude.with_assumptions(*assumptions, fill_latitude=True), values=filled)


def _matching_longitude(context: DetectionContext, latitude: DetectedInput) -> VariableMetadata | None:
    """A longitude on the same dimensions as the latitude."""
    candidates, _ = find_candidates(context, roles.LONGITUDE)
    return next((candidate.variable for candidate in candidates if candidate.variable.sizes == latitude.sizes), None)


def time_as_numbers(time: VariableMetadata | None) -> Expression:
    """The times of the fixes in any linear unit, or NaN if they have none."""
    if time is None:
        return Constant(np.nan)
    if time.is_numeric:
        return Stored(time.key)
    return derived("seconds", Labels(time.key))


def _platform_labels(context: DetectionContext, dim: Name) -> Expression:
    """A label for the platform of each fix, so that no gap is filled from another platform's track."""
    if platform := _platform_variable(context, dim):
        return Labels(platform.key)
    chain = ragged.chain(context.links, dim)
    if not chain:
        return Constant(0)
    # The instances of a plain ragged array of profiles are no platforms: the track runs on through them.
    if "profile" in context.group.feature_type and len(chain) == 1 and chain[0].contiguous:
        return Constant(0)
    instance_dim = chain[-1].instances
    instance_numbers = Constant(tuple(range(context.group.sizes[instance_dim])), (instance_dim,))
    return reindexed(instance_numbers, spreading_steps(context, chain))


def _platform_variable(context: DetectionContext, dim: Name) -> VariableMetadata | None:
    """A variable along this dimension that names the platform, such as Argo's PLATFORM_NUMBER."""
    tables = cast_tables(context)
    for variable in context.group.variables_on([dim]).values():
        if variable.row_dims != (dim,):
            continue
        if variable.text("cf_role") == "trajectory_id" or any(variable.name in table.platform for table in tables):
            return variable
    return None
