"""Finds the latitude and the longitude, and aligns them with the samples of the source."""

from dataclasses import replace
from functools import partial
from numbers import Real

from xgravdepth.cf.angles import parse_angle
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.cf.units import scale_for
from xgravdepth.conventions.vocabulary import NameEvidence
from xgravdepth.detect import roles
from xgravdepth.detect.alignment import Alignment, aligned, position_alignment_steps
from xgravdepth.detect.candidates import Candidate, Scores, choose, find_candidates
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Constant, derived
from xgravdepth.detect.inputs.degrees_minutes import packed_units, read_degrees_and_minutes
from xgravdepth.detect.inputs.latitude_gaps import fill_latitude_gaps
from xgravdepth.detect.inputs.position_attrs import MAX_DEGREES, position_from_attrs
from xgravdepth.detect.inputs.position_evidence import latitude_on_samples
from xgravdepth.detect.reading import read, read_best_candidate
from xgravdepth.detect.roles import Role
from xgravdepth.errors import GravDepthError, NotFoundError


def find_latitude(context: DetectionContext, source: DetectedInput) -> DetectedInput:
    """Find the latitude of each sample of `source`, in degrees: the user's, a variable's or a global attribute's.

    Raises
    ------
    NotFoundError
        If there is none, in a group that only holds coordinates for its children. Such a group is passed over.
    GravDepthError
        If there is none in any other group, or several are equally good.
    """
    try:
        latitude, fallback = _find_position(context, roles.LATITUDE, source)
    except NotFoundError as error:
        if _only_holds_levels_for_children(context, source):
            raise
        raise GravDepthError(str(error)) from None
    if context.options.fill_latitude and latitude.dims:
        latitude = fill_latitude_gaps(context, latitude)
    is_on_grid = _is_on_grid(context, latitude)
    steps = _steps_to_samples(context, latitude, source)
    if steps is None:
        return aligned(context, latitude, source)  # This raises the error that names the dimensions.
    longitude = None if is_on_grid else find_longitude(context.with_options(longitude=None), source)
    latitude = latitude_on_samples(context, latitude, source, steps, longitude).with_trait(Trait.ON_GRID, is_on_grid)
    if fallback and not is_on_grid and set(latitude.dims) <= set(source.dims):
        return _with_fallback(context, latitude, fallback, source)
    return latitude


def find_longitude(context: DetectionContext, source: DetectedInput) -> DetectedInput | None:
    """Find the longitude of each sample of `source`, in degrees.

    Returns
    -------
    DetectedInput or None
        None if the dataset does not settle one, because it changes a result too little to stop for.

    Raises
    ------
    GravDepthError
        If the user gave one that cannot be used.
    """
    try:
        longitude, _ = _find_position(context, roles.LONGITUDE, source)
        return _align_position(context, longitude, source)
    except GravDepthError:
        if context.options.longitude is None:
            return None
        raise


def position_role(context: DetectionContext, variable: VariableMetadata) -> Role | None:
    """The role of latitude or of longitude, if the variable could play either, and else None."""
    for role in (roles.LATITUDE, roles.LONGITUDE):
        candidates, _ = find_candidates(context, role, [variable])
        if candidates:
            return role
    return None


def given_position(context: DetectionContext, role: Role) -> DetectedInput:
    """Read the option `latitude` or `longitude` in degrees. It may be a variable, a number or text such as "33.5S"."""
    given = getattr(context.options, role.name)
    is_angle_text = isinstance(given, str) and given not in context.group.variables and any(map(str.isdigit, given))
    if not is_angle_text:
        return _read_position(context, role, context.resolve(role.name)).with_trait(Trait.USER_CHOSEN)
    angle = parse_angle(given, role.name)
    if angle is None:
        raise GravDepthError(
            f"`{role.name}=` got {given!r}, which is neither a variable nor a {role.name}. "
            "Write a latitude like -33.5, 33.5S or 26 30.920 N, and a longitude with E or W."
        )
    return DetectedInput(role.name, str(angle), Constant(angle), units=role.measure.unit, traits=Trait.USER_CHOSEN)


def _read_position(context: DetectionContext, role: Role, variable: VariableMetadata) -> DetectedInput:
    """Read a latitude or longitude in degrees. Unlike a pressure it may lack units, and then it is in degrees."""
    if packed := packed_units(context, role.name, variable):
        return read_degrees_and_minutes(context, role.name, variable, packed)
    # MPAS states no units, and its convention says radians.
    stated = variable.units or context.vocabulary.lookup(role.name, variable).entry.units
    remedy = f"Give `{role.name}=` a variable in degrees, or a number."
    scale = scale_for(role.measure, variable.name, stated or role.measure.unit, remedy)
    position = read(context, role.name, variable, scale, stated)
    if not stated:
        return position.with_assumptions(f"`{variable.name}` has no units, and is taken as degrees")
    return position


def _align_position(context: DetectionContext, position: DetectedInput, source: DetectedInput) -> DetectedInput:
    """Put a position on the source's samples."""
    return aligned(context, position, source, _steps_to_samples(context, position, source))


def _steps_to_samples(context: DetectionContext, position: DetectedInput, source: DetectedInput) -> Alignment | None:
    """The steps from a position to the source's samples. An array from the options may bring dimensions of its own."""
    is_chosen = Trait.USER_CHOSEN in position.traits
    is_given_array = is_chosen and not position.variables
    return position_alignment_steps(context, position.sizes, source, is_chosen, free=is_given_array)


def _only_holds_levels_for_children(context: DetectionContext, source: DetectedInput) -> bool:
    """Whether the group may have children, and has nothing but axes and their bounds on the source's dimensions."""
    group = context.group
    axes_and_bounds = {*group.sizes, *group.referenced_by("bounds")}
    return group.may_have_children and set(group.variables_on(source.dims)) <= axes_and_bounds


def _is_on_grid(context: DetectionContext, latitude: DetectedInput) -> bool:
    """Whether a latitude is that of a curvilinear grid, such as NEMO's `nav_lat`, or of a mesh."""
    if len(latitude.dims) > 1 and all(map(context.is_horizontal, latitude.dims)):
        return True
    return any(context.vocabulary.is_dimension("mesh", dim) for dim in latitude.dims)


def _with_fallback(
    context: DetectionContext, latitude: DetectedInput, fallback: VariableMetadata, source: DetectedInput
) -> DetectedInput:
    """Take the next best latitude wherever the best is missing, if it can be read and adds no dimension.

    A glider's `precise_lat` may be missing at nearly every sample, while each of its profiles has a latitude.
    """
    try:
        other = _align_position(context, _read_position(context, roles.LATITUDE, fallback), source)
    except GravDepthError:
        return latitude
    if not set(other.dims) <= set(latitude.dims):
        return latitude
    limit = MAX_DEGREES["latitude"]
    latitude = replace(latitude, values=derived("first_within", latitude.values, other.values, low=-limit, high=limit))
    return latitude.with_assumptions(f"`{other.name}` serves where `{latitude.name}` has a gap")


def _find_position(
    context: DetectionContext, role: Role, source: DetectedInput
) -> tuple[DetectedInput, VariableMetadata | None]:
    """The latitude or longitude on its own dimensions, and the next best variable for it if there is one."""
    if getattr(context.options, role.name) is not None:
        return _given_position_in_range(context, role), None

    candidates, rejected = _aligned_candidates(context, role, source)
    if not candidates:
        from_attrs, rejected_attrs = position_from_attrs(context, role)
        rejected |= rejected_attrs
        if from_attrs:
            return replace(from_attrs, rejected=rejected), None

    remedy = (
        f"Give a variable or a number with `{role.name}=`, or the file that has it with `grid=`; none is ever assumed."
    )
    choice = choose(role, candidates, rejected, partial(_scores, context, source), remedy)
    others = [candidate for candidate in candidates if candidate is not choice.candidates[0]]
    position = read_best_candidate(context, role, choice, partial(_read_position, context, role), False)
    return position, _best_fallback(context, source, others)


def _given_position_in_range(context: DetectionContext, role: Role) -> DetectedInput:
    """The user's position. A single number that is out of range is an error, and not just a missing value."""
    given = getattr(context.options, role.name)
    position = given_position(context, role)
    is_number = isinstance(given, Real) or isinstance(position.values, Constant)
    if is_number and not abs(float(position.name)) <= MAX_DEGREES[role.name]:
        raise GravDepthError(f"`{role.name}=` got {given}, which is not within ±{MAX_DEGREES[role.name]} degrees.")
    return position


def _aligned_candidates(
    context: DetectionContext, role: Role, source: DetectedInput
) -> tuple[list[Candidate], dict[str, str]]:
    """The variables that could be the position of the source's samples, and why the other likely ones cannot.

    Those whose only fault is their dimensions come first among the rejected, as an error quotes just the first few.
    """
    unaligned = set()

    def reject_unaligned(candidate: Candidate) -> str:
        if position_alignment_steps(context, candidate.variable.sizes, source) is not None:
            return ""
        unaligned.add(candidate.variable.name)
        return f"its dimensions do not line up with `{source.name}`; after a selection, select along them too"

    candidates, rejected = find_candidates(context, role, None, reject_unaligned)
    return candidates, {name: rejected[name] for name in sorted(rejected, key=lambda name: name not in unaligned)}


def _best_fallback(
    context: DetectionContext, source: DetectedInput, candidates: list[Candidate]
) -> VariableMetadata | None:
    """The best of the candidates that are clearly positions of the same samples, unlike a glider's `lat_uv`."""

    def is_suitable(candidate: Candidate) -> bool:
        if candidate.demotion or roles.STAGGERED.applies(candidate.variable):
            return False
        return bool(candidate.standard_name or candidate.known.naming)

    def rank(candidate: Candidate) -> list[float]:
        decisive, _ = _scores(context, source, candidate)
        return list(decisive.values())

    best = max(filter(is_suitable, candidates), key=rank, default=None)
    return None if best is None else best.variable


def _is_of_other_points(context: DetectionContext, source: DetectedInput, position: VariableMetadata) -> bool:
    """Whether a position is that of staggered points, while the levels are computed for each cell centre."""
    if Trait.FORMULA not in source.traits:
        return False
    is_on_same_points = bool(position.dims) and set(position.dims) <= set(source.dims)
    return roles.STAGGERED.applies(position) and not is_on_same_points


def _scores(context: DetectionContext, source: DetectedInput, candidate: Candidate) -> tuple[Scores, Scores]:
    """The reasons to prefer a position, the weightiest first, as `choose` takes them. There are no tie-breakers."""
    group, variable, sample_dims = context.group, candidate.variable, set(source.dims)
    named_by_data = group.referenced_by("coordinates", group.variables_on(sample_dims).values())
    coordinates = named_by_data or group.coordinates - set(group.sizes)
    groups_up = next(
        (count for count, ancestor in enumerate(group.self_and_parents()) if variable.key in ancestor.own), 0
    )
    decisive: Scores = {
        "is named by its path in the data's `coordinates`": variable.key in coordinates and "/" in variable.name,
        "is in a nearer group": -groups_up,
        "is the position of the samples": not candidate.demotion,
        # After one row of ROMS's rho points is selected, `lat_v` is still whole, and is named by `v`.
        "is on the points of the levels": not _is_of_other_points(context, source, variable),
        # In a Glider DAC file `coordinates` names latitude(profile), but precise_lat(obs) is the complete one.
        "has a value for each sample": bool(sample_dims) and sample_dims <= set(variable.dims),
        "is named in the data's `coordinates`": variable.key in coordinates,
        # POP has TLAT and ULAT.
        "is at the cell centres": not roles.STAGGERED.applies(variable),
        # On a curvilinear grid a 1-D axis, such as MOM6's `yh`, is only nominal.
        "varies along more dimensions": sum(size > 1 for size in variable.sizes.values()),
        "is the data's own": variable.key not in group.external_variables,
        "has the standard name": candidate.standard_name,
        "has CF's units": candidate.by_criteria,
        "is an axis": bool(variable.text("axis")),
        "has a known name": candidate.known.naming > NameEvidence.NUMBERED,
        "has the better known name": candidate.known.naming,
        "is where the temperature is": roles.has_temperature(context.data_on(variable.dims)),
    }
    return decisive, {}
