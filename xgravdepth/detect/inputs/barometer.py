"""Puts a barometer's record on the samples of a pressure."""

from xgravdepth.cf import units
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.cf.units import scale_for
from xgravdepth.detect.alignment import aligned, alignment_steps
from xgravdepth.detect.context import BAROMETER_TIME, DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Derived, Expression, Labels, Stored, derived, scaled
from xgravdepth.errors import GravDepthError


def align_barometer(context: DetectionContext, barometer: DetectedInput, source: DetectedInput) -> Expression:
    """The air pressure at each sample of `source`. A barometer with times of its own is interpolated in time.

    Raises
    ------
    GravDepthError
        If neither dimensions nor times relate the two.
    """
    if BAROMETER_TIME in barometer.sizes:
        # The user gave a DataArray whose times differ from the dataset's.
        interpolated = _interpolate_in_time(context, barometer, context.group.metadata_of(BAROMETER_TIME), source)
        if interpolated is None:
            raise GravDepthError(
                f"`{source.name}` has no times to put the barometer on. Line up `atmospheric_pressure=` first."
            )
        return interpolated
    if alignment_steps(context, barometer.sizes, source, free=not barometer.variables) is None:
        interpolated = _interpolate_in_time(context, barometer, context.time_variable_on(barometer.dims), source)
        if interpolated is not None:
            return interpolated
    return aligned(context, barometer, source).values


def _interpolate_in_time(
    context: DetectionContext, barometer: DetectedInput, barometer_time: VariableMetadata | None, source: DetectedInput
) -> Expression | None:
    """The barometer at the source's times, or None unless both have times and the barometer is a single series."""
    if barometer_time is None or barometer_time.ndim != 1:
        return None
    source_time = context.time_variable_on(source.dims)
    if source_time is None:
        return None
    other_sizes = {dim: size for dim, size in barometer.sizes.items() if dim not in barometer_time.dims}
    steps = alignment_steps(context, other_sizes, source, within=True)
    if steps is None or len(steps) != len(other_sizes):
        return None
    inputs = barometer.reindexed(steps).values, _epoch_seconds(barometer_time), _epoch_seconds(source_time)
    return Derived("at_times", inputs, along=barometer_time.dims[0])


def _epoch_seconds(time: VariableMetadata) -> Expression:
    """A time in seconds since 1970, whether or not xarray has decoded it."""
    if not time.is_numeric:
        return derived("seconds", Labels(time.key))
    remedy = "Give both clocks units such as 'days since 1950-01-01', or line up `atmospheric_pressure=` first."
    return scaled(Stored(time.key), scale_for(units.TIME, time.name, time.units, remedy))
