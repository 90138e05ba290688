"""Finds the dimension along which the casts of a dataset run, and what tells them apart."""

from dataclasses import replace

from xgravdepth.cf import ragged
from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.conventions.schema import Direction
from xgravdepth.detect.alignment import alignment_steps
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import CastKey, Casts, Derived, Labels, derived, reindexed
from xgravdepth.errors import GravDepthError, listed, look_up
from xgravdepth.options import as_list

_KINDS = ("profile", "dive", "cast", "station", "platform")
_ROLES = {"profile_id": "profile", "timeseries_id": "station", "station_id": "station", "trajectory_id": "platform"}
_SERIES = ("timeseries", "trajectory", "point")
_NO_UNITS = ("", "1", "-", "none", "n/a", "count", "counts", "index", "number", "unitless", "unspecified", "nodim")


def find_casts(context: DetectionContext, source: DetectedInput) -> Casts:
    options = context.options
    # No levels, as against no times or places to have them at.
    if any(size == 0 and (len(source.dims) == 1 or context.is_vertical(dim)) for dim, size in source.sizes.items()):
        raise GravDepthError(f"`{source.name}` is empty, so there is no cast. Widen the selection.")
    if options.dim is not None and options.dim not in list(source.sizes):
        raise GravDepthError(
            f"`dim=` names `{options.dim}`, but `{source.name}` is on {listed(source.dims) or 'no dimension'}."
        )
    if not source.dims:
        raise GravDepthError(f"`{source.name}` is a single level, and not a cast. Select the level afterwards.")
    if options.direction is not None:
        look_up(dict.fromkeys(("down", "up", "both")), options.direction, "direction")
    direction, named = (options.direction or "").lower(), as_list(options.casts)
    is_auto = "auto" in named and "auto" not in context.group.variables
    if keys := [context.named(name, "casts") for name in named if not (is_auto and name == "auto")]:
        casts = _by_names(context, keys, source)
    elif options.dim is not None or (len(source.dims) == 1 and (is_auto or direction)):
        dim = source.dims[0] if options.dim is None else options.dim
        casts = divided(context, dim, len(source.dims)) or Casts(dim)
    else:
        casts = _unasked(context, source)
    return _by_legs(context, casts, source, direction or "both", is_auto) if is_auto or direction else casts


def _by_names(context: DetectionContext, keys: list[VariableMetadata], source: DetectedInput) -> Casts:
    dims = {header.row_dims for header in keys}
    if len(dims) > 1 or len(rows := dims.pop()) != 1 or rows[0] not in source.sizes:
        raise GravDepthError(
            f"`casts=` names {listed(key.name for key in keys)}, but needs variables with one value for each sample of "
            f"`{source.name}`, on one of {listed(source.dims)}."
        )
    return Casts(rows[0], keys=tuple(_key(context, header) for header in keys))


def _unasked(context: DetectionContext, source: DetectedInput) -> Casts:
    sizes, feature = source.sizes, context.group.feature_type
    for casts in filter(None, (divided(context, dim, len(sizes)) for dim in sizes)):
        # A glider numbers its legs along a trajectory. The cycles of a float's also hold its drift.
        kinds = {kind_of_key(context, context.group.metadata[key.key]) for key in casts.keys}
        is_series = feature in _SERIES or (context.is_time_axis(casts.dim) and kinds <= {"station", "platform", ""})
        if not is_series or kinds & {"profile", "dive"}:
            return casts
    # The levels of a model or a mooring, or the samples of a profile, say so by their coordinate or name.
    dims = [
        dim
        for dim in sizes
        if dim in (source.name, source.settings.get("vertical_dimension")) or context.is_vertical(dim)
    ]
    is_numbered = any(h.size == 1 and kind_of_key(context, h) == "profile" for h in context.group.metadata.values())
    is_one = feature == "profile" or (is_numbered and feature != "timeseries")
    if not dims and is_one and len(sizes) == 1:
        dims = list(sizes)
    elif not dims and feature not in _SERIES:
        dims = [dim for dim in sizes if dim not in _across_casts(context, set(sizes))]
    is_moored = feature in _SERIES or any(size > 1 and context.is_time_axis(dim) for dim, size in sizes.items())
    dims = [dim for dim in dims if sizes[dim] != 1] or ([] if is_moored else dims)
    if len(dims) == 1:
        return Casts(dims[0])
    if dims:
        raise GravDepthError(f"The casts could run along {listed(dims)}. Choose one with `dim=`.")
    raise GravDepthError(
        f"`{source.name}` is a time series or a track, and not a cast: nothing tells its samples apart into water "
        'columns. Split a track at its turns with `casts="auto"`, or name the variables that number or date the casts '
        "with `casts=`. For a profiler's bins give `distance=`, and for samples that are all one cast, `dim=`."
    )


def divided(context: DetectionContext, dim: Name, ndim: int) -> Casts | None:
    """The casts that share a dimension of a source with `ndim` dimensions, if any do."""
    if link := next(iter(ragged.chain(context.links, dim)), None):
        return Casts(dim, link)
    rows = (
        [h for h in context.group.variables_on([dim]).values() if h.row_dims == (dim,) and h.key != dim]
        if ndim == 1
        else []
    )
    kinds = {header: kind for header in rows if (kind := kind_of_key(context, header))}
    if set(kinds.values()) <= {"station", "platform"}:  # ERDDAP lists the time if each profile has one.
        constant = constant_in(context, "profile")
        kinds |= {header: "cast" for header in rows if header.name in constant and context.is_time(header)}
    if set(kinds.values()) <= {"platform"}:
        return None
    # The finest key comes first, and orders the casts.
    keys = [_key(context, header) for header in sorted(kinds, key=lambda header: _KINDS.index(kinds[header]))]
    if "profile" not in kinds.values():
        for header, table in _directions(context, rows):
            keys.append(
                CastKey(header.key, only=(*table.down, *table.up) if header.is_numeric and _fits(header, table) else ())
            )
    return Casts(dim, keys=tuple(keys))


def constant_in(context: DetectionContext, feature: str) -> set[str]:
    """The variables that ERDDAP lists as having one value for each profile, or each trajectory."""
    return set(context.group.global_text(f"cdm_{feature}_variables").replace(",", " ").split())


def kind_of_key(context: DetectionContext, header: VariableMetadata) -> str:
    if _is_measured(header):
        return _ROLES.get(header.text("cf_role"), "")
    tables = [table for convention in context.vocabulary.conventions for table in convention.casts]
    named = (kind for kind in _KINDS for table in tables if header.name in getattr(table, kind))
    return _ROLES.get(header.text("cf_role") or header.standard_name) or next(named, "")


def _is_measured(header: VariableMetadata) -> bool:
    return header.is_numeric and header.units.lower() not in _NO_UNITS


def _key(context: DetectionContext, header: VariableMetadata) -> CastKey:
    if kind_of_key(context, header) != "profile" or not header.is_numeric or _is_measured(header):
        return CastKey(header.key)
    between = tuple(
        value for convention in context.vocabulary.conventions for table in convention.casts for value in table.between
    )
    return CastKey(header.key, is_profile=True, none=between)


def _directions(context: DetectionContext, among: list[VariableMetadata]) -> list[tuple[VariableMetadata, Direction]]:
    tables = [table for convention in context.vocabulary.conventions for table in convention.direction]
    found = {header: table for header in among for table in reversed(tables) if header.name in table.names}
    return [(header, table) for header, table in found.items() if header.units.lower() in _NO_UNITS]


def _fits(header: VariableMetadata, table: Direction) -> bool:
    return header.is_numeric != any(isinstance(code, str) for code in table.down)


def _by_legs(context: DetectionContext, casts: Casts, source: DetectedInput, direction: str, is_auto: bool) -> Casts:
    """What the file says of each leg's direction comes before what the levels show."""
    markers = [] if is_auto else _directions(context, list(context.group.metadata.values()))
    for header, table in (pair for pair in markers if _fits(*pair)):
        wanted = (*table.down, *table.up) if direction == "both" else getattr(table, direction)
        sizes = {dim: header.sizes[dim] for dim in header.row_dims}
        if casts.keys and header.row_dims == (casts.dim,):
            others = tuple(key for key in casts.keys if key.key != header.key)
            if direction != "both" or not any(key.is_profile for key in others):
                return replace(casts, keys=(*others, CastKey(header.key, only=wanted)))
            return casts
        if (
            casts.dim not in sizes
            and (steps := alignment_steps(context, sizes, source, within=True)) is not None
            and len(source.dims) > 1
        ):
            other_way = derived("flagged", Labels(header.key), good=wanted, blank=True)
            return casts if direction == "both" else replace(casts, other_direction_mask=reindexed(other_way, steps))
    if len(source.dims) == 1 and (is_auto or not casts.link or direction == "both"):
        return replace(casts, turns=source.values, direction=direction)
    if is_auto:
        raise GravDepthError(
            f'`casts="auto"` splits one track, but `{source.name}` is on {listed(source.dims)}. Select one.'
        )
    other_legs = Derived("other_legs", (source.values,), {"direction": direction}, casts.dim, casts)
    return casts if direction == "both" else replace(casts, other_direction_mask=other_legs)


def _across_casts(context: DetectionContext, dims: set[Name]) -> set[Name]:
    """The dimensions along which time or place changes."""
    across = {dim for dim in dims if context.is_time_axis(dim) or context.is_horizontal(dim)}
    for header in context.group.metadata.values():
        if header.ndim == 1 or set(header.dims) < dims:
            is_placed = header.matches_cf_criteria("latitude") or context.vocabulary.lookup("latitude", header).naming
            if is_placed or context.is_time(header) or "cf_role" in header.attrs:
                across |= set(header.dims)
    return across
