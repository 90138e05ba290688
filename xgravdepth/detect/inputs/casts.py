"""Finds the dimension along which the casts of a dataset run, and what tells them apart."""

from dataclasses import replace

from xgravdepth.cf import ragged
from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.detect.choices import Choice, Evidence, Subject
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import CastKey, Casts, Expression, Labels, Stored, derived
from xgravdepth.detect.inputs.cast_direction import select_direction, split_at_turns
from xgravdepth.detect.inputs.cast_keys import KEY_KINDS, as_cast_key, find_direction_variables, kind_of_key
from xgravdepth.errors import GravDepthError, format_names, look_up
from xgravdepth.options import as_list

# The values of CF's `featureType` whose samples follow each other in time, and not down a water column.
_SERIES_FEATURE_TYPES = ("timeseries", "trajectory", "point")
# Fewer samples than this cannot show that a track is one pass through the water.
_FEWEST_SAMPLES = 5


def find_casts(context: DetectionContext, source: DetectedInput) -> Casts:
    """Find how the samples of a pressure or depth form casts, following the options `dim`, `casts` and `direction`.

    A cast is any one water column: a CTD profile, a glider's leg, a mooring at one time, or a model's column.

    Returns
    -------
    Casts
        The dimension along the casts and, if several casts share it, what tells them apart.

    Raises
    ------
    GravDepthError
        If the source has no levels, an option does not fit it, or the metadata do not settle the casts.
    """
    _require_levels(context, source)
    direction = _given_direction(context)
    names = as_list(context.options.casts)
    is_auto = "auto" in names and "auto" not in context.group.variables
    if is_auto:
        names = [name for name in names if name != "auto"]

    casts = _casts_before_direction(context, source, names, is_track=is_auto or bool(direction))
    casts = _with_levels_and_times(context, casts, source)
    if is_auto:
        casts = split_at_turns(casts, source, direction or "both")
    elif direction:
        casts = select_direction(context, casts, source, direction)
    return replace(casts, choice=casts.choice or _known_choice(context, casts))


def not_a_cast_error(source: DetectedInput) -> GravDepthError:
    """Return the error for a source whose samples follow each other in time, and form no water columns."""
    return GravDepthError(
        f"`{source.name}` is a time series or a track, and not a cast: nothing tells its samples apart into water "
        'columns. Split a track at its turns with `casts="auto"`, or name the variables that number or date the casts '
        "with `casts=`. For a profiler's bins give `distance=`, and for samples that are all one cast, `dim=`."
    )


def casts_sharing_dim(context: DetectionContext, dim: Name, ndim: int) -> Casts | None:
    """Find several casts along one dimension, as in a ragged array or a table with a column of profile numbers.

    Parameters
    ----------
    dim
        A dimension of the source.
    ndim
        How many dimensions the source has. Only with one is it a table.

    Returns
    -------
    Casts or None
        None if nothing divides the dimension.
    """
    if chain := ragged.chain(context.links, dim):
        return Casts(dim, chain[0])
    if ndim != 1:
        return None
    variables = context.group.variables_on([dim]).values()
    columns = [variable for variable in variables if variable.row_dims == (dim,) and variable.key != dim]
    keys = _table_keys(context, columns)
    return Casts(dim, keys=keys) if keys else None


def erddap_instance_variables(context: DetectionContext, feature: str) -> set[str]:
    """The names of the variables that ERDDAP lists as having one value for each "profile", or each "trajectory"."""
    return set(context.group.global_text(f"cdm_{feature}_variables").replace(",", " ").split())


def _known_choice(context: DetectionContext, casts: Casts) -> Choice:
    """Describe casts that the options or the metadata settle."""
    if casts.turns:
        return Choice(Subject.CASTS, Evidence.GIVEN, f"each leg along `{casts.dim}` is a cast", "as was asked for")
    statement = f"the casts run along `{casts.dim}`"
    if labels := [casts.link.key] if casts.link else [key.key for key in casts.keys]:
        statement += f" and are told apart by {format_names(labels)}"
    if context.options.casts or (context.options.dim is not None and not labels):
        return Choice(Subject.CASTS, Evidence.GIVEN, statement, "as was given")
    return Choice(Subject.CASTS, Evidence.STATED, statement, "by the layout of the dataset")


def _with_levels_and_times(context: DetectionContext, casts: Casts, source: DetectedInput) -> Casts:
    """Give the casts of a table the values that show which of its rows belong together."""
    if len(source.dims) != 1:
        return casts
    keys = tuple(key._replace(levels=source.values) if key.is_profile else key for key in casts.keys)
    return replace(casts, keys=keys, times=_times(context, casts.dim))


def _times(context: DetectionContext, dim: Name) -> Expression | None:
    """The time of each row of a table as a number, if it has one."""
    time = context.time_variable_on([dim])
    if time is None:
        return None
    return Stored(time.key) if time.is_numeric else derived("seconds", Labels(time.key))


def _require_levels(context: DetectionContext, source: DetectedInput) -> None:
    """Raise unless the source has levels along some dimension, and has the dimension given as `dim`."""
    # A dataset that has levels, but no times or no places, is not an error: its result is empty.
    for dim, size in source.sizes.items():
        if size == 0 and (len(source.dims) == 1 or context.is_vertical(dim)):
            raise GravDepthError(f"`{source.name}` is empty, so there is no cast. Widen the selection.")
    given_dim = context.options.dim
    if given_dim is not None and given_dim not in source.dims:
        raise GravDepthError(
            f"`dim=` names `{given_dim}`, but `{source.name}` is on {format_names(source.dims) or 'no dimension'}."
        )
    if not source.dims:
        raise GravDepthError(f"`{source.name}` is a single level, and not a cast. Select the level afterwards.")


def _given_direction(context: DetectionContext) -> str:
    """The `direction` option as "down", "up" or "both", or "" if it is not given. Any other value is an error."""
    if context.options.direction is None:
        return ""
    look_up(dict.fromkeys(("down", "up", "both")), context.options.direction, "direction")
    return context.options.direction.lower()


def _casts_before_direction(
    context: DetectionContext, source: DetectedInput, key_names: list[object], is_track: bool
) -> Casts:
    """The casts by the keys or the dimension that the user named, or else by the metadata.

    `is_track` says that the user asks for legs, so a source with one dimension may be a time series.
    """
    if key_names:
        return _casts_from_given_keys(context, [context.named(name, "casts") for name in key_names], source)
    dim: Name | None = context.options.dim
    if dim is None and is_track and len(source.dims) == 1:
        dim = source.dims[0]
    if dim is None:
        return _casts_from_metadata(context, source)
    # Naming the dimension does not merge the dives along it.
    return casts_sharing_dim(context, dim, len(source.dims)) or Casts(dim)


def _casts_from_given_keys(context: DetectionContext, keys: list[VariableMetadata], source: DetectedInput) -> Casts:
    """The casts that these variables tell apart. They must all lie along the same dimension of the source."""
    dims = keys[0].row_dims
    if any(key.row_dims != dims for key in keys) or len(dims) != 1 or dims[0] not in source.sizes:
        raise GravDepthError(
            f"`casts=` names {format_names(key.name for key in keys)}, but needs variables with one value for "
            "each sample of "
            f"`{source.name}`, on one of {format_names(source.dims)}."
        )
    return Casts(dims[0], keys=tuple(as_cast_key(context, key) for key in keys))


def _table_keys(context: DetectionContext, columns: list[VariableMetadata]) -> tuple[CastKey, ...]:
    """The keys among the columns of a table, or none if they do not divide it into casts.

    All count together, as EXPOCODE, STNNBR and CASTNO do in WOCE data. The finest comes first, and orders the casts.
    """
    kinds = _key_kinds(context, columns)
    if set(kinds.values()) <= {"platform"}:
        return ()
    finest_first = sorted(kinds, key=lambda variable: KEY_KINDS.index(kinds[variable]))
    keys = [as_cast_key(context, variable) for variable in finest_first]
    if "profile" in kinds.values():
        return tuple(keys)
    # An Argo cycle or a glider's dive has two legs, which only the direction tells apart.
    for stated in find_direction_variables(context, columns):
        if stated.variable.is_numeric and stated.has_fitting_type:
            # EGO's PHASE has further codes, which belong to neither leg.
            keys.append(CastKey(stated.variable.key, only=stated.codes_for("both")))
        else:
            keys.append(CastKey(stated.variable.key))
    return tuple(keys)


def _key_kinds(context: DetectionContext, columns: list[VariableMetadata]) -> dict[VariableMetadata, str]:
    """The columns of a table that are keys, each with its kind."""
    kinds = {variable: kind for variable in columns if (kind := kind_of_key(context, variable))}
    if set(kinds.values()) <= {"station", "platform"}:
        # The time tells visits to a station apart, if each has just one: cdm_profile_variables = "time, latitude".
        per_profile = erddap_instance_variables(context, "profile")
        for variable in columns:
            if variable.name in per_profile and context.is_time(variable):
                kinds[variable] = "cast"
    return kinds


def _casts_from_metadata(context: DetectionContext, source: DetectedInput) -> Casts:
    """The casts where no option says anything: several along a dimension, or else one along the only vertical one."""
    for dim in source.dims:
        casts = casts_sharing_dim(context, dim, len(source.dims))
        if casts and _are_water_columns(context, casts):
            return casts

    _require_plain_counts(context, source)
    dims = _possible_level_dims(context, source)
    # A single level can make a cast, but not at a mooring, where it is one instrument.
    longer_dims = [dim for dim in dims if source.sizes[dim] != 1]
    if longer_dims or _is_time_series(context, source):
        dims = longer_dims
    if len(dims) == 1:
        return Casts(dims[0])
    if dims:
        raise GravDepthError(f"The casts could run along {format_names(dims)}. Choose one with `dim=`.")
    return _assumed_single_cast(context, source)


def _require_plain_counts(context: DetectionContext, source: DetectedInput) -> None:
    """Raise if a ragged array's counts have several dimensions, as after `xarray.concat` along a new one."""
    for variable in context.group.metadata.values():
        if variable.ndim > 1 and ragged.sample_dimension(variable) in source.dims:
            raise GravDepthError(
                f"`{variable.name}` counts the samples of each cast, but is on {format_names(variable.dims)}, so it "
                "does not tell the casts apart. Convert each ragged array before you concatenate them."
            )


def _assumed_single_cast(context: DetectionContext, source: DetectedInput) -> Casts:
    """Take a track for one cast, which its values have to confirm.

    A CTD file may have a time and a position on each row, and then only its values tell it from a glider's.
    """
    is_track = len(source.dims) == 1 and context.group.feature_type not in ("timeseries", "point")
    if not is_track or source.sizes[source.dims[0]] < _FEWEST_SAMPLES:
        raise not_a_cast_error(source)
    from xgravdepth.detect.inputs.bins import known_bins  # It reads variables, and reading needs the casts.

    # A profiler's columns run along its bins, and a dimension that is divided holds several tracks.
    if known_bins(context) or casts_sharing_dim(context, source.dims[0], 1):
        raise not_a_cast_error(source)
    choice = Choice(
        Subject.CASTS,
        Evidence.ASSUMED,
        f"all samples of `{source.name}` are one cast",
        "as nothing tells them apart",
        remedy=f'If they are, say so with `dim="{source.dims[0]}"`. Split a track at its turns with `casts="auto"`.',
        value_test="one pass through the water confirms it",
        warns_if_lazy=True,
    )
    return Casts(source.dims[0], choice=choice)


def _are_water_columns(context: DetectionContext, casts: Casts) -> bool:
    """Whether the parts into which a dimension is divided are casts, and not time series or tracks."""
    kinds = {kind_of_key(context, context.group.metadata[key.key]) for key in casts.keys}
    if kinds & {"profile", "dive"}:  # A glider numbers its legs along a trajectory.
        return True
    if context.group.feature_type in _SERIES_FEATURE_TYPES:  # The cycles of an Argo trajectory also hold the drift.
        return False
    return "cast" in kinds or not context.is_time_axis(casts.dim)


def _possible_level_dims(context: DetectionContext, source: DetectedInput) -> list[Name]:
    """The dimensions of the source that could run down a water column."""
    # The levels of a model or a mooring, or the samples of a profile, say so by their coordinate or name.
    own_dims = (source.name, source.layer_dim)
    if dims := [dim for dim in source.dims if dim in own_dims or context.is_vertical(dim)]:
        return dims
    if len(source.dims) == 1 and _is_single_profile(context):
        return list(source.dims)
    if context.group.feature_type in _SERIES_FEATURE_TYPES:
        return []
    across_casts = _time_and_place_dims(context, set(source.dims))
    return [dim for dim in source.dims if dim not in across_casts]


def _is_single_profile(context: DetectionContext) -> bool:
    """Whether the dataset says that it is one profile. A glider's file may be a trajectory with one `profile_id`."""
    feature_type = context.group.feature_type
    if feature_type == "profile":
        return True
    if feature_type == "timeseries":  # A mooring may have a profile number too.
        return False
    variables = context.group.metadata.values()
    return any(variable.size == 1 and kind_of_key(context, variable) == "profile" for variable in variables)


def _is_time_series(context: DetectionContext, source: DetectedInput) -> bool:
    """Whether the feature type is a series, or the source has several times."""
    if context.group.feature_type in _SERIES_FEATURE_TYPES:
        return True
    return any(size > 1 and context.is_time_axis(dim) for dim, size in source.sizes.items())


def _time_and_place_dims(context: DetectionContext, dims: set[Name]) -> set[Name]:
    """The dimensions along which time or place changes, as Argo's N_PROF is known by LATITUDE(N_PROF)."""
    found = {dim for dim in dims if context.is_time_axis(dim) or context.is_horizontal(dim)}
    for variable in context.group.metadata.values():
        # One that is on all the dimensions of an array, as a time of each sample is, singles none of them out.
        if (variable.ndim == 1 or set(variable.dims) < dims) and _is_time_or_place(context, variable):
            found.update(variable.dims)
    return found


def _is_time_or_place(context: DetectionContext, variable: VariableMetadata) -> bool:
    """Whether a variable is a latitude, a time, or the identifier of a station or a profile."""
    if variable.matches_cf_criteria("latitude") or context.vocabulary.lookup("latitude", variable).naming:
        return True
    return context.is_time(variable) or "cf_role" in variable.attrs
