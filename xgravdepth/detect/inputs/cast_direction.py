"""Applies the options `direction` and `casts="auto"`: splits casts into down and up legs, and selects among them."""

from dataclasses import replace

from xgravdepth.detect.alignment import alignment_steps
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import CastKey, Casts, Derived, Labels, derived, reindexed
from xgravdepth.detect.inputs.cast_keys import DirectionVariable, find_direction_variables
from xgravdepth.errors import GravDepthError, format_names


def split_at_turns(casts: Casts, source: DetectedInput, direction: str) -> Casts:
    """Split a track wherever its level turns, and make a cast of each leg that goes "down", "up" or "both" ways.

    Raises
    ------
    GravDepthError
        If `source` is not a single track.
    """
    if len(source.dims) != 1:
        raise GravDepthError(
            f'`casts="auto"` splits one track, but `{source.name}` is on {format_names(source.dims)}. Select one.'
        )
    return replace(casts, turns=source.values, direction=direction)


def select_direction(context: DetectionContext, casts: Casts, source: DetectedInput, direction: str) -> Casts:
    """Restrict casts to the legs that go "down", "up" or "both" ways.

    A variable that states the direction is used if the dataset has one. Otherwise the levels show it.
    """
    for stated in find_direction_variables(context, context.group.metadata.values()):
        if not stated.has_fitting_type:
            continue
        if casts.keys and stated.variable.row_dims == (casts.dim,):
            return _by_direction_of_samples(casts, stated, direction)
        if selected := _by_direction_of_profiles(context, casts, source, stated, direction):
            return selected
    return _by_levels(casts, source, direction)


def _by_direction_of_samples(casts: Casts, stated: DirectionVariable, direction: str) -> Casts:
    """Make a key of a direction that each sample has, such as pyglider's `profile_direction`."""
    other_keys = tuple(key for key in casts.keys if key.key != stated.variable.key)
    if direction == "both" and any(key.is_profile for key in other_keys):
        return casts  # Profile numbers tell the legs apart already.
    direction_key = CastKey(stated.variable.key, only=stated.codes_for(direction))
    return replace(casts, keys=(*other_keys, direction_key), direction=direction)


def _by_direction_of_profiles(
    context: DetectionContext, casts: Casts, source: DetectedInput, stated: DirectionVariable, direction: str
) -> Casts | None:
    """Mask whole profiles by a direction such as Argo's DIRECTION(N_PROF). None if it is not one for each profile."""
    variable = stated.variable
    if len(source.dims) < 2 or casts.dim in variable.row_dims:
        return None
    steps = alignment_steps(context, {dim: variable.sizes[dim] for dim in variable.row_dims}, source, within=True)
    if steps is None:
        return None
    if direction == "both":
        return casts
    is_other_direction = derived("flagged", Labels(variable.key), good=stated.codes_for(direction), blank=True)
    return replace(casts, other_direction_mask=reindexed(is_other_direction, steps))


def _by_levels(casts: Casts, source: DetectedInput, direction: str) -> Casts:
    """Find the legs from the levels, as for a CTD file that holds the downcast and the upcast."""
    if len(source.dims) == 1 and (not casts.link or direction == "both"):
        return split_at_turns(casts, source, direction)
    if direction == "both":
        return casts
    # The rows of an array and the casts of a ragged array keep their places, and lose the samples of other legs.
    is_other_direction = Derived("other_legs", (source.values,), {"direction": direction}, along=casts.dim, casts=casts)
    return replace(casts, other_direction_mask=is_other_direction)
