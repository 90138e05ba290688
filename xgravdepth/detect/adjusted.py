"""Chooses between raw and adjusted values, profile by profile, as Argo and its relatives ask.

An Argo file has both `PRES` and `PRES_ADJUSTED`. Its *data mode* says which to use: R (real time) means the raw
values, and A (adjusted) or D (delayed mode) the adjusted ones.
"""

from dataclasses import replace
from typing import NamedTuple

from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.detect.alignment import alignment_steps
from xgravdepth.detect.candidates import Candidate
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Derived, Expression, Labels, Stored, derived, reindexed
from xgravdepth.detect.inputs.casts import casts_sharing_dim

# The names are those of the Argo user's manual, which OceanSITES and Copernicus follow.
_SUFFIXES = ("_ADJUSTED", "_adjusted")
_MODE_NAMES = ("{raw}_DATA_MODE", "{adjusted}_DM", "DATA_MODE")
# A table with a mode for each parameter, and the variable that names the parameter of each entry.
_PARAMETER_MODE_NAMES = {
    "PARAMETER_DATA_MODE": "STATION_PARAMETERS",
    "TRAJECTORY_PARAMETER_DATA_MODE": "TRAJECTORY_PARAMETERS",
}


class _DataMode(NamedTuple):
    name: str
    """Of the variable that holds the mode."""
    is_adjusted: Expression
    """1 where the adjusted values apply, 0 where the raw ones do, and NaN where the mode does not say."""


def find_adjusted_variable(context: DetectionContext, raw: VariableMetadata) -> VariableMetadata | None:
    """Return the variable with the adjusted values of a raw one, such as `PRES_ADJUSTED` for `PRES`.

    If the user's cf-xarray criteria select only one of the two, they are no pair, and that one is read as it is.
    """
    for suffix in _SUFFIXES:
        adjusted = context.group.metadata.get(f"{raw.name}{suffix}")
        if adjusted is None or not adjusted.is_numeric or adjusted.dims != raw.dims:
            continue
        if (raw.key in context.custom_matches) == (adjusted.key in context.custom_matches):
            return adjusted
    return None


def drop_adjusted_candidates(context: DetectionContext, found: list[Candidate]) -> list[Candidate]:
    """Drop each adjusted variable whose raw variable is a candidate too, as the two are read together."""
    adjusted = [find_adjusted_variable(context, candidate.variable) for candidate in found]
    return [candidate for candidate in found if candidate.variable not in adjusted]


def merge_adjusted(context: DetectionContext, raw: DetectedInput, adjusted: DetectedInput) -> DetectedInput:
    """Combine a raw and an adjusted input into one that takes each profile from one or the other.

    The data mode decides. Where there is none, a profile with any adjusted value uses only adjusted values.
    """
    use_adjusted, condition = _profile_has_values(context, adjusted), "it has values"
    if mode := _mode_by_parameter(context, raw) or _mode_by_profile(context, raw, adjusted):
        use_adjusted = derived("by_mode", mode.is_adjusted, use_adjusted)
        condition = f"`{mode.name}` says A or D"

    unconverted = derived("either", raw.raw or raw.values, adjusted.raw or adjusted.values, use_adjusted)
    if raw.values is raw.raw and adjusted.values is adjusted.raw:
        values = unconverted  # The same object, so that it is evaluated once.
    else:
        values = derived("either", raw.values, adjusted.values, use_adjusted)
    return replace(
        raw,
        name=f"{adjusted.name} or {raw.name}",
        values=values,
        raw=unconverted,
        assumptions=(f"a profile uses `{adjusted.name}` if {condition}, and `{raw.name}` if not", *raw.assumptions),
        variables=(*raw.variables, *adjusted.variables),
    )


def _profile_has_values(context: DetectionContext, adjusted: DetectedInput) -> Expression:
    """Return whether each profile has any adjusted value."""
    key = adjusted.variables[0]
    values, dims = Stored(key), context.group.metadata[key].dims
    if not dims:
        return derived("present", values)
    if len(dims) == 1 and (casts := casts_sharing_dim(context, dims[0], 1)):
        return Derived("present_in_cast", (values,), along=casts.dim, casts=casts)
    vertical_dims = [dim for dim in dims if context.vocabulary.is_dimension("vertical", dim)]
    return Derived("present_in_column", (values,), along=(vertical_dims or dims)[-1])


def _mode_by_parameter(context: DetectionContext, raw: DetectedInput) -> _DataMode | None:
    """Find the mode in a table such as `PARAMETER_DATA_MODE(N_PROF, N_PARAM)`, which outranks `DATA_MODE`."""
    for mode_name, parameters_name in _PARAMETER_MODE_NAMES.items():
        modes, parameters = context.group.look_up(mode_name), context.group.look_up(parameters_name)
        if modes and parameters and modes.ndim and set(modes.dims[:-1]) <= set(raw.dims):
            inputs = Labels(modes.key, joined=False), Labels(parameters.key)
            is_adjusted = Derived("mode_of_parameter", inputs, {"parameter": raw.name}, along=modes.dims[-1])
            return _DataMode(mode_name, is_adjusted)
    return None


def _mode_by_profile(context: DetectionContext, raw: DetectedInput, adjusted: DetectedInput) -> _DataMode | None:
    """Find a mode variable with one letter for each profile, sample or cycle."""
    for pattern in _MODE_NAMES:
        name = pattern.format(raw=raw.name, adjusted=adjusted.name).upper()
        variable = context.group.look_up(name)
        if variable is None:
            continue
        mode = derived("mode", Labels(variable.key, joined=False))
        if name == "DATA_MODE" and (by_cycle := _mode_by_cycle(context, raw, variable, mode)):
            return _DataMode(name, by_cycle)
        steps = alignment_steps(context, variable.sizes, raw, within=True)
        if steps is not None:
            return _DataMode(name, reindexed(mode, steps))
    return None


def _mode_by_cycle(
    context: DetectionContext, raw: DetectedInput, variable: VariableMetadata, mode: Expression
) -> Expression | None:
    """Give each sample of an Argo trajectory the mode of its cycle. Return None for any other file."""
    of_samples, of_modes = context.group.look_up("CYCLE_NUMBER"), context.group.look_up("CYCLE_NUMBER_INDEX")
    if not (of_samples and of_modes and of_modes.dims == variable.dims and set(of_samples.dims) <= set(raw.dims)):
        return None
    inputs = Stored(of_samples.key), Stored(of_modes.key), mode
    if not variable.dims:
        return derived("mode_of_one_cycle", *inputs)
    return Derived("mode_of_cycle", inputs, along=variable.dims[0])
