"""Finds the source of an operation: the pressure or the depth of the samples."""

from contextlib import suppress
from functools import partial

from xgravdepth.cf.attributes import PREFIX, has_provenance
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.cf.parametric import form_of, terms_of
from xgravdepth.detect import roles
from xgravdepth.detect.alignment import on_gathered_points
from xgravdepth.detect.candidates import Candidate, find_candidates, prefer_custom_matches
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.evidence import candidate_for, with_demotion
from xgravdepth.detect.inputs.look_alikes import why_not_a_depth, why_not_a_pressure
from xgravdepth.detect.inputs.medium import medium_choice
from xgravdepth.detect.inputs.parametric import is_parametric, read_parametric
from xgravdepth.detect.inputs.source_ranking import rank_sources
from xgravdepth.detect.inputs.surface import below_the_surface
from xgravdepth.detect.inputs.thickness import depth_from_thickness, read_thickness, thickness_candidates
from xgravdepth.detect.inputs.vertical import read_depth, read_pressure
from xgravdepth.detect.reading import read_best_candidate, read_user_choice
from xgravdepth.errors import GravDepthError, NotFoundError


def find_pressure(context: DetectionContext, *, screen: bool = False, ours_first: bool = False) -> DetectedInput:
    """Find the sea pressure of the samples: the user's choice, or else the best candidate.

    Parameters
    ----------
    context : DetectionContext
    screen : bool
        Mask the values that are flagged as bad.
    ours_first : bool
        Prefer a variable that xgravdepth added earlier to the producer's own, and not the reverse.

    Raises
    ------
    NotFoundError
        If the group has no pressure.
    GravDepthError
        If it has one that cannot be read, or several that nothing tells apart.
    """
    reader = partial(read_pressure, context)
    if context.options.pressure is not None:
        return read_user_choice(context, "pressure", reader, screen)
    found, rejected = find_candidates(
        context, roles.PRESSURE, _variables_to_search(context), partial(why_not_a_pressure, context)
    )
    ranked = rank_sources(context, roles.PRESSURE, found, rejected, ours_first=ours_first)
    return on_gathered_points(context, read_best_candidate(context, roles.PRESSURE, ranked, reader, screen))


def find_depth(context: DetectionContext, *, screen: bool = False, ours_first: bool = False) -> DetectedInput:
    """Find the depth of the samples: a variable, a parametric coordinate, or the sum of the user's `thickness`.

    The parameters and errors are those of `find_pressure`.
    """
    if context.options.thickness is not None:
        return _depth_from_thickness(context)
    reader = partial(_read_any_depth, context)
    if context.options.depth is not None:
        return read_user_choice(context, "depth", reader, screen)
    found, rejected = depth_candidates(context)
    remedy = "" if found else _remedy_for_no_depth(context)
    ranked = rank_sources(context, roles.DEPTH, found, rejected, ours_first=ours_first, remedy=remedy)
    try:
        source = read_best_candidate(context, roles.DEPTH, ranked, reader, screen)
    except GravDepthError:
        fallbacks = _fallbacks_for_formula(context, ranked.candidates[0].variable, found)
        if not fallbacks:
            raise
        ranked = rank_sources(context, roles.DEPTH, fallbacks, {}, ours_first=ours_first)
        source = read_best_candidate(context, roles.DEPTH, ranked, reader, screen)
    return on_gathered_points(context, source)


def find_either(context: DetectionContext, *, screen: bool = False) -> DetectedInput:
    """Find the source that the options name, or else the pressure if there is one, or else the depth.

    The parameters and errors are those of `find_pressure`.
    """
    options = context.options
    if options.depth is not None or options.thickness is not None or options.terms:
        if options.pressure is not None:
            raise GravDepthError("Give `pressure=` or `depth=`, not both.")
        return find_depth(context, screen=screen)
    try:
        return find_pressure(context, screen=screen)
    except NotFoundError as no_pressure:
        if options.pressure is not None:
            raise
        try:
            return find_depth(context, screen=screen)
        except NotFoundError as no_depth:
            raise NotFoundError(f"{no_pressure} {no_depth}") from None


def find_cell_geometry(context: DetectionContext, source: DetectedInput) -> tuple[DetectedInput, ...]:
    """Find the cell depths and layer thicknesses against which a model's 1-D depth axis can be checked.

    Such an axis may hold only reference levels. In NEMO's terrain-following AMM7, `deptht` reaches 5822 m while `e3t`
    sums to far less.

    Returns
    -------
    tuple of DetectedInput
        At most one depth and then at most one thickness. Empty unless the source is a plain 1-D depth of the
        producer's that the user did not choose.
    """
    is_trusted = source.traits & (Trait.USER_CHOSEN | Trait.EARLIER_RESULT | Trait.FORMULA)
    if source.role != "depth" or len(source.dims) != 1 or is_trusted:
        return ()
    as_in_file = context.without_source_options()
    found = []
    with suppress(GravDepthError):
        layers = [variable for variable in thickness_candidates(context) if source.dims[0] in variable.dims]
        found = [read_thickness(as_in_file, variable) for variable in layers][:1]
    return (*_cell_depths(as_in_file, source), *found)


def _cell_depths(context: DetectionContext, axis: DetectedInput) -> list[DetectedInput]:
    """Return the first depth that varies over the grid as well as along the axis, or none if any is unreadable."""
    if not any(size > 1 and context.is_horizontal(dim) for dim, size in context.group.sizes.items()):
        return []
    candidates, _ = depth_candidates(context)
    try:
        depths = [_read_any_depth(context, each.variable) for each in candidates if _is_cell_depth(each, axis)]
    except GravDepthError:
        return []
    return depths[:1]


def _is_cell_depth(candidate: Candidate, axis: DetectedInput) -> bool:
    variable = candidate.variable
    # One of our own results is independent of the axis only if it was summed from thicknesses.
    is_independent = not has_provenance(variable) or bool(variable.text(f"{PREFIX}thickness"))
    return not candidate.demotion and is_independent and set(axis.dims) < set(variable.dims)


def _depth_from_thickness(context: DetectionContext) -> DetectedInput:
    """Sum the layers that the user gave as `thickness`."""
    if context.options.depth is not None:
        raise GravDepthError("Give `depth=` or `thickness=`, not both.")
    # Any depth of the layers tells at which end the surface is.
    layer_depth = None
    with suppress(GravDepthError):
        layer_depth = find_depth(context.with_options(thickness=None, units=None))
    return depth_from_thickness(context, read_thickness(context, context.resolve("thickness")), layer_depth)


def _remedy_for_no_depth(context: DetectionContext) -> str:
    if layers := thickness_candidates(context):
        return f'Sum its layers with `thickness="{layers[0].name}"`, or name the variable with `depth=`.'
    return (
        "Name the variable with `depth=`, a model's layers with `thickness=`, or the file that has them with `grid=`."
    )


def _fallbacks_for_formula(
    context: DetectionContext, unreadable: VariableMetadata, found: list[Candidate]
) -> list[Candidate]:
    """Return the stored cell depths that can replace a parametric coordinate whose terms are not in the file."""
    if context.options.terms or not is_parametric(context, unreadable):
        return []
    return [
        candidate
        for candidate in found
        if set(unreadable.dims) < set(candidate.variable.dims) and not is_parametric(context, candidate.variable)
    ]


def _read_any_depth(context: DetectionContext, variable: VariableMetadata) -> DetectedInput:
    """Read a depth, a height or a parametric coordinate as the depth below the sea surface."""
    if is_parametric(context, variable):
        return read_parametric(context, variable)
    if context.options.terms:
        raise GravDepthError(f"`{variable.name}` is no parametric coordinate, so it has no terms. Leave out `terms=`.")
    depth = read_depth(context, variable).with_choice(medium_choice(context, variable), record=False)
    return below_the_surface(context, depth, variable)


def depth_candidates(context: DetectionContext) -> tuple[list[Candidate], dict[str, str]]:
    """Return the candidates and the rejections for the depth, as `find_candidates` does, with parametric ones too."""
    variables = _variables_to_search(context)
    parametric = [variable for variable in variables if is_parametric(context, variable)]
    ordinary = [variable for variable in variables if variable not in parametric]
    term_names = {name.lower() for variable in parametric for name in terms_of(variable).values()}

    def why_not(candidate: Candidate) -> str:
        if candidate.variable.lower_name in term_names:  # ROMS's `h` and `zeta` are in metres, but are no levels.
            return "it is a term of a parametric coordinate"
        return why_not_a_depth(context, candidate)

    found, rejected = find_candidates(context, roles.DEPTH, ordinary, why_not)
    for variable in parametric:
        candidate = with_demotion(roles.DEPTH, candidate_for(context, roles.DEPTH, variable))
        found.append(candidate._replace(standard_name=1 if form_of(variable) else 0, by_criteria=True))
    return prefer_custom_matches(found, _parametric_dims_without_values(context) | rejected)


def _parametric_dims_without_values(context: DetectionContext) -> dict[str, str]:
    """Return a rejection for each dimension such as `s_rho` whose coordinate variable was dropped."""
    group = context.group
    formulas = [formula for convention in context.vocabulary.matched for formula in convention.formula]
    return {
        str(dim): "it is a parametric coordinate whose values are not in the dataset"
        for dim in group.sizes
        if dim not in group.variables and any(dim in formula.names for formula in formulas)
    }


def _variables_to_search(context: DetectionContext) -> list[VariableMetadata]:
    """Return the group's own variables, their dimension coordinates and the external variables.

    The other variables of parent groups are searched only if the user named this group with `group=`.
    """
    group = context.group
    if context.options.group is not None:
        return list(group.metadata.values())
    own_dims = {dim for variable in group.own.values() for dim in variable.dims}
    keys = {*group.own, *group.external_variables, *own_dims}
    return [variable for key, variable in group.metadata.items() if key in keys]
