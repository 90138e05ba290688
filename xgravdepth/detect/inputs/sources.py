"""Chooses the pressure or the depth of a dataset."""

from contextlib import suppress
from functools import partial

from xgravdepth.cf.attributes import PREFIX, is_ours
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.cf.parametric import form_of, terms_of
from xgravdepth.detect import roles
from xgravdepth.detect.adjusted import without_twins
from xgravdepth.detect.alignment import on_gathered_points
from xgravdepth.detect.candidates import Candidate, Choice, Scores, candidate_for, choose, demoted, find_candidates
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.inputs.atmosphere import atmosphere_from_attrs
from xgravdepth.detect.inputs.look_alikes import not_a_depth, not_a_pressure
from xgravdepth.detect.inputs.parametric import is_parametric, read_parametric
from xgravdepth.detect.inputs.surface import below_the_surface
from xgravdepth.detect.inputs.thickness import read_thickness, summed, thicknesses
from xgravdepth.detect.inputs.vertical import read_depth, read_pressure
from xgravdepth.detect.reading import read_choice, read_chosen
from xgravdepth.detect.roles import Role
from xgravdepth.errors import GravDepthError, NotFoundError


def find_pressure(context: DetectionContext, *, screen: bool = False, ours_first: bool = False) -> DetectedInput:
    """With `screen`, what is not data is marked. With `ours_first`, an earlier result beats the producer's."""
    reader = partial(read_pressure, context)
    if context.options.pressure is not None:
        return read_chosen(context, "pressure", reader, screen)
    found, rejected = find_candidates(context, roles.PRESSURE, _searched(context), partial(not_a_pressure, context))
    choice = _choose(context, roles.PRESSURE, found, rejected, ours_first)
    return on_gathered_points(context, read_choice(context, roles.PRESSURE, choice, reader, screen))


def find_depth(context: DetectionContext, *, screen: bool = False, ours_first: bool = False) -> DetectedInput:
    options = context.options
    if options.thickness is not None:
        if options.depth is not None:
            raise GravDepthError("Give `depth=` or `thickness=`, not both.")
        order = None
        with suppress(GravDepthError):
            order = find_depth(context.with_options(thickness=None, units=None))
        return summed(context, read_thickness(context, context.resolve("thickness")), order)
    reader = partial(_read_any_depth, context)
    if options.depth is not None:
        return read_chosen(context, "depth", reader, screen)
    found, rejected = depth_candidates(context)
    remedy = (
        "Name the variable with `depth=`, a model's layers with `thickness=`, or the file that has them with `grid=`."
    )
    if not found and (layers := thicknesses(context)):
        remedy = f'Sum its layers with `thickness="{layers[0].name}"`, or name the variable with `depth=`.'
    choice = _choose(context, roles.DEPTH, found, rejected, ours_first, remedy)
    try:
        source = read_choice(context, roles.DEPTH, choice, reader, screen)
    except GravDepthError:
        # A formula that lacks its terms gives way to the depths of its cells, if the file has them.
        levels = choice.candidates[0].header
        cells = [c for c in found if set(levels.dims) < set(c.header.dims) and not is_parametric(context, c.header)]
        if not (cells and is_parametric(context, levels)) or options.terms:
            raise
        source = read_choice(context, roles.DEPTH, _choose(context, roles.DEPTH, cells, {}, ours_first), reader, screen)
    return on_gathered_points(context, source)


def _read_any_depth(context: DetectionContext, header: VariableMetadata) -> DetectedInput:
    if is_parametric(context, header):
        return read_parametric(context, header)
    if context.options.terms:
        raise GravDepthError(f"`{header.name}` is no parametric coordinate, so it has no terms. Leave out `terms=`.")
    return below_the_surface(context, read_depth(context, header), header)


def depth_candidates(context: DetectionContext) -> tuple[list[Candidate], dict[str, str]]:
    searched = _searched(context)
    formulas = [header for header in searched if is_parametric(context, header)]
    terms = {name.lower() for header in formulas for name in terms_of(header).values()}

    def objection(candidate: Candidate) -> str:
        is_term = candidate.header.lower_name in terms
        return "it is a term of a parametric coordinate" if is_term else not_a_depth(context, candidate)

    found, rejected = find_candidates(context, roles.DEPTH, [h for h in searched if h not in formulas], objection)
    for header in formulas:
        candidate = demoted(roles.DEPTH, candidate_for(context, roles.DEPTH, header))
        found.append(candidate._replace(standard_name=int(bool(form_of(header))), by_criteria=True))
    habits = [habit for convention in context.vocabulary.matched for habit in convention.formula]
    bare = [d for d in context.group.sizes if d not in context.group.variables and any(d in h.names for h in habits)]
    reason = "it is a parametric coordinate whose values are not in the dataset"
    return found, dict.fromkeys(map(str, bare), reason) | rejected


def find_either(context: DetectionContext, *, screen: bool = False) -> DetectedInput:
    """The pressure if there is one, and else the depth."""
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


def true_levels(context: DetectionContext, source: DetectedInput) -> tuple[DetectedInput, ...]:
    """Thicknesses and cell depths along an axis that nobody chose, which may be mere reference levels."""
    if (
        source.role != "depth"
        or len(source.dims) != 1
        or source.traits & (Trait.USER_CHOSEN | Trait.EARLIER_RESULT | Trait.FORMULA)
    ):
        return ()
    found, plain = [], context.without_source_options()
    if any(size > 1 and context.is_horizontal(dim) for dim, size in context.group.sizes.items()):
        cells = [c for c in depth_candidates(plain)[0] if not c.demotion]
        cells = [c for c in cells if not is_ours(c.header) or c.header.text(f"{PREFIX}thickness")]
        with suppress(GravDepthError):
            found += [_read_any_depth(plain, c.header) for c in cells if set(source.dims) < set(c.header.dims)][:1]
    with suppress(GravDepthError):
        found += [read_thickness(plain, h) for h in thicknesses(context) if set(source.dims) <= set(h.dims)][:1]
    return tuple(found)


def _searched(context: DetectionContext) -> list[VariableMetadata]:
    """A group's own variables, the axes that they inherit and the grid's, or all that it sees if the user asks."""
    group = context.group
    seen = {*group.own, *group.external_variables, *(dim for variable in group.own.values() for dim in variable.dims)}
    return [header for key, header in group.metadata.items() if key in seen or context.options.group is not None]


def _choose(
    context: DetectionContext,
    role: Role,
    found: list[Candidate],
    rejected: dict[str, str],
    ours_first: bool,
    remedy: str = "",
) -> Choice:
    group = context.group
    named = group.coordinates | group.referenced_by("coordinates")
    has_axes = any(candidate.header.is_axis for candidate in found)

    def merits(candidate: Candidate) -> tuple[Scores, Scores]:
        header, is_formula = candidate.header, role is roles.DEPTH and is_parametric(context, candidate.header)
        has_units = role.measure.scale(candidate.units) is not None
        # Selecting one level leaves a scalar, which is still the data's axis beside those of other grids.
        is_selected = has_axes and not header.ndim and header.key in named and candidate.by_criteria
        is_axis = is_formula or is_selected or (header.is_axis and has_units)
        is_height = header.standard_name in roles.HEIGHTS and not candidate.known.naming
        terms = terms_of(header).values() if is_formula else ()
        data = [h for h in context.data_on(header.dims[:1] if is_formula else header.dims) if h is not header]
        is_idle = is_axis and not any(h.ndim > 1 or not is_formula for h in data)
        firm: Scores = {
            "was added for this" if ours_first else "is the producer's own": (is_ours(header) and not is_axis)
            == ours_first,
            "comes first for this producer": candidate.known.entry.rank == "first",
            "is in this group": header.key in group.own,
            "is not a single height": bool(header.ndim) or not is_height,
            "carries the data": not is_idle or not has_data,
            "is the samples' own": not candidate.demotion,
            "is a vertical coordinate": is_axis,
            "has a standard name": candidate.standard_name if role is roles.DEPTH else bool(candidate.standard_name),
            "varies along more dimensions": bool(header.ndim) or is_selected,
        }
        air = atmosphere_from_attrs(header, header.units) if role is roles.PRESSURE and len(found) > 1 else None
        return firm, {
            "says that it is free of the atmosphere": air is not None and not air[0],
            "has the better standard name": candidate.standard_name,
            "is marked as the vertical axis": candidate.by_criteria,
            "has usable units": has_units,
            "has the better known name": candidate.known.naming,
            "is a dimension": header.is_axis,
            "has all its terms": is_formula and bool(terms) and all(map(group.look_up, terms)),
            "is at the tracer points": not (terms and roles.STAGGERED.applies(header)),
            "carries the temperature": is_axis and roles.has_temperature(data),
            "has no idle dimension": 1 not in header.sizes.values(),
        }

    found = without_twins(context, found)
    has_data = any(
        context.data_on(c.header.dims) for c in found if c.header.ndim and (c.header.is_axis or form_of(c.header))
    )
    choice = choose(role, found, rejected, merits, remedy)
    if is_parametric(context, choice.candidates[0].header):  # A formula is too costly to evaluate as a mere stand-in.
        return choice._replace(candidates=choice.candidates[:1], ranks=(0,))
    return choice
