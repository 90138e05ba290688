"""Chooses between raw and adjusted values, profile by profile, as Argo and its relatives ask."""

from dataclasses import replace

from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.detect.alignment import alignment_steps
from xgravdepth.detect.candidates import Candidate
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Derived, Expression, Labels, Stored, derived, reindexed
from xgravdepth.detect.inputs.casts import divided

# The names are those of the Argo user's manual, which OceanSITES and Copernicus follow.
_SUFFIXES = ("_ADJUSTED", "_adjusted")
_MODES = ("{raw}_DATA_MODE", "{adjusted}_DM", "DATA_MODE")
_PARAMETER_MODES = {
    "PARAMETER_DATA_MODE": "STATION_PARAMETERS",
    "TRAJECTORY_PARAMETER_DATA_MODE": "TRAJECTORY_PARAMETERS",
}
_CYCLES = ("CYCLE_NUMBER", "CYCLE_NUMBER_INDEX")


def adjusted_twin(context: DetectionContext, header: VariableMetadata) -> VariableMetadata | None:
    twins = (context.group.metadata.get(f"{header.name}{suffix}") for suffix in _SUFFIXES)
    return next((twin for twin in twins if twin and twin.is_numeric and twin.dims == header.dims), None)


def without_twins(context: DetectionContext, found: list[Candidate]) -> list[Candidate]:
    """A raw variable stands for itself and its adjusted twin."""
    twins = [adjusted_twin(context, candidate.header) for candidate in found]
    return [candidate for candidate in found if candidate.header not in twins]


def merged(context: DetectionContext, raw: DetectedInput, adjusted: DetectedInput) -> DetectedInput:
    wanted, rule = _has_values(context, adjusted), "it has values"
    if found := _mode(context, raw, adjusted):
        wanted, rule = derived("by_mode", found[1], wanted), f"`{found[0]}` says A or D"
    stored = derived("either", raw.raw or raw.values, adjusted.raw or adjusted.values, wanted)
    is_unscaled = raw.values is raw.raw and adjusted.values is adjusted.raw
    return replace(
        raw,
        name=f"{adjusted.name} or {raw.name}",
        values=stored if is_unscaled else derived("either", raw.values, adjusted.values, wanted),
        raw=stored,
        assumptions=(f"a profile uses `{adjusted.name}` if {rule}, and `{raw.name}` if not", *raw.assumptions),
        variables=(*raw.variables, *adjusted.variables),
    )


def _has_values(context: DetectionContext, adjusted: DetectedInput) -> Expression:
    values, dims = Stored(adjusted.variables[0]), context.group.metadata[adjusted.variables[0]].dims
    if not dims:
        return derived("present", values)
    if len(dims) == 1 and (casts := divided(context, dims[0], 1)):
        return Derived("present_in_cast", (values,), along=casts.dim, casts=casts)
    levels = [dim for dim in dims if context.vocabulary.is_dimension("vertical", dim)]
    return Derived("present_in_column", (values,), along=(levels or dims)[-1])


def _mode(context: DetectionContext, raw: DetectedInput, adjusted: DetectedInput) -> tuple[str, Expression] | None:
    """The data mode's variable, and from it 1 for adjusted, 0 for raw and NaN where it does not say."""
    look_up, samples = context.group.look_up, set(raw.dims)
    for name, labels in _PARAMETER_MODES.items():
        modes, parameters = look_up(name), look_up(labels)
        if modes and parameters and modes.ndim and set(modes.dims[:-1]) <= samples:
            inputs = Labels(modes.key, joined=False), Labels(parameters.key)
            return name, Derived("mode_of_parameter", inputs, {"parameter": raw.name}, modes.dims[-1])
    for name in (pattern.format(raw=raw.name, adjusted=adjusted.name).upper() for pattern in _MODES):
        if (header := look_up(name)) is None:
            continue
        mode = derived("mode", Labels(header.key, joined=False))
        if (steps := alignment_steps(context, header.sizes, raw, within=True)) is not None:
            return name, reindexed(mode, steps)
        cycle, cycles = map(look_up, _CYCLES)
        if cycle and cycles and cycles.dims == header.dims and set(cycle.dims) <= samples:
            return name, Derived("mode_of_cycle", (Stored(cycle.key), Stored(cycles.key), mode), along=header.dims[0])
    return None
