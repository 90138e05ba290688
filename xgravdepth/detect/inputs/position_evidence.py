"""Records how sure the latitude and its pairing with the samples are, and what the checks can verify them by."""

from dataclasses import dataclass, fields, replace

from xgravdepth.cf import ragged
from xgravdepth.cf.metadata import Name
from xgravdepth.detect.alignment import Alignment, paired_position_dims
from xgravdepth.detect.choices import Choice, Evidence, Subject
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Expression, reindexed
from xgravdepth.detect.flags import bad_flags
from xgravdepth.detect.inputs.latitude_gaps import time_as_numbers


@dataclass(frozen=True, eq=False)
class DetectedLatitude(DetectedInput):
    """A latitude on the samples of the source, with what the checks compare it with.

    Attributes
    ----------
    longitude
        The longitude of the same samples, which tells a missing fix at 0°N 0°E from one on the equator.
    flagged_fixes
        The name of each variable that flags the position, and where it marks a fix as bad.
    is_of_stations
        Whether each value is the place of a fixed station, and no fix along a track.
    paired_times
        The times along the dimension that the latitude's own dimension pairs with by position, if it does.
    single_instance
        The count or index variable of the samples' ragged array, if only one of its instances is left.
    """

    longitude: DetectedInput | None = None
    flagged_fixes: tuple[tuple[str, Expression], ...] = ()
    is_of_stations: bool = False
    paired_times: Expression | None = None
    single_instance: ragged.RaggedLink | None = None


def latitude_on_samples(
    context: DetectionContext,
    latitude: DetectedInput,
    source: DetectedInput,
    steps: Alignment,
    longitude: DetectedInput | None,
) -> DetectedLatitude:
    """Put a latitude on the samples of the source, with the evidence for it and for that pairing.

    Parameters
    ----------
    context : DetectionContext
    latitude : DetectedInput
        On its own dimensions.
    source : DetectedInput
    steps : tuple of ReindexStep
        From those dimensions to the source's.
    longitude : DetectedInput or None
        On the source's samples.
    """
    on_samples = latitude.reindexed(steps)
    detected = DetectedLatitude(
        **{field.name: getattr(on_samples, field.name) for field in fields(DetectedInput)},
        longitude=longitude,
        flagged_fixes=_flagged_fixes(context, latitude, steps),
        is_of_stations=_is_of_stations(context, latitude.dims),
        paired_times=_paired_times(context, steps),
    )
    choices = [] if detected.choices else [_position_choice(context, detected)]
    if described := [step.assumption for step in steps if step.assumption]:
        choices.append(Choice(Subject.PAIRING, Evidence.STATED, " and ".join(described), "by the file's layout"))
    elif latitude.variables and not detected.dims and Trait.USER_CHOSEN not in latitude.traits:
        link = ragged.link_to_single_instance(context.group, source.dims)
        detected = replace(detected, single_instance=link)
        choices += _choices_for_scalar(context, latitude, source, link)
    return replace(detected, choices=(*detected.choices, *choices))


def _position_choice(context: DetectionContext, latitude: DetectedInput) -> Choice:
    """Say what shows that this is the latitude of the samples."""
    evidence = Evidence.STATED if context.options.latitude is None else Evidence.GIVEN
    return Choice(Subject.POSITION, evidence, f"`{latitude.name}` is the latitude", f"as {latitude.reason}")


def _choices_for_scalar(
    context: DetectionContext, latitude: DetectedInput, source: DetectedInput, link: ragged.RaggedLink | None
) -> list[Choice]:
    """Return the assumption in spreading one latitude over all samples, if a selection may have left only that one."""
    statement = f"the one value of `{latitude.name}` holds for all of `{source.name}`"
    if link:
        # After `ds.isel(casts=0)` of a World Ocean Database file, the samples of all casts are still there.
        reason = f"though `{link.key}` does not show that all of `{link.samples}` belongs to that one instance"
        remedy = f"Convert before you select, select along `{link.samples}` too, or give `latitude=`."
        value_test = f"`{link.key}` confirms it if it puts every sample in one instance"
        return [Choice(Subject.PAIRING, Evidence.ASSUMED, statement, reason, remedy, value_test, warns_if_lazy=True)]
    if dims := paired_position_dims(context, source):
        # After `ds.isel(LATITUDE=0)` of a Copernicus file, `LONGITUDE` still has a value for each `TIME`.
        reason = f"though `{dims[0]}` has a position for each sample"
        remedy = "Convert before you select, or give `latitude=`."
        return [Choice(Subject.PAIRING, Evidence.ASSUMED, statement, reason, remedy)]
    return []


def _flagged_fixes(
    context: DetectionContext, latitude: DetectedInput, steps: Alignment
) -> tuple[tuple[str, Expression], ...]:
    """Return where each flag variable, such as Argo's `POSITION_QC`, marks a fix as bad that is used all the same."""
    is_filled = context.options.fill_latitude and latitude.dims
    if not latitude.variables or is_filled or context.options.keep_flagged:
        return ()
    flagged = dict(bad_flags(context, latitude, context.group.metadata[latitude.variables[0]]))
    return tuple((name, reindexed(is_bad, steps)) for name, is_bad in flagged.items())


def _is_of_stations(context: DetectionContext, dims: tuple[Name, ...]) -> bool:
    """Whether these dimensions count the stations of CF's time series, such as the moorings of the PIRATA array."""
    if not dims or any(map(context.is_time_axis, dims)):
        return False
    has_ids = any(
        variable.text("cf_role") == "timeseries_id" and variable.row_dims == dims
        for variable in context.group.metadata.values()
    )
    return has_ids or context.group.feature_type.startswith("timeseries")


def _paired_times(context: DetectionContext, steps: Alignment) -> Expression | None:
    """Return the times along the dimension that a step pairs the latitude with by position, if there are any."""
    for step in steps:
        if step.how == "rename" and (time := context.time_variable_on([step.new])):
            return time_as_numbers(time)
    return None
