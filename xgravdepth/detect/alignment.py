"""Works out how to put another variable, such as a latitude or a flag, on the samples of the source.

Broadcasting by dimension name is not enough. The variable may be linked to the samples by a ragged array or by CF's
compression by gathering, or may have a dimension of its own that pairs with one of theirs by position.
"""

from typing import TypeAlias

from xgravdepth.cf import ragged
from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait, sizes_after
from xgravdepth.detect.expressions import ReindexStep
from xgravdepth.errors import GravDepthError, format_names

Alignment: TypeAlias = tuple[ReindexStep, ...]
"""The steps after which a variable broadcasts against the source. Empty if it does so already."""


def alignment_steps(
    context: DetectionContext, sizes: Sizes, source: DetectedInput, *, free: bool = False, within: bool = False
) -> Alignment | None:
    """Return the steps that put a variable on the source's samples, or None if nothing relates the two.

    The variable may keep dimensions that the source lacks only if some data variable has them together with the
    source's. A model's `nav_lat(y, x)` goes with `deptht(deptht)`, as its temperature is on all three.

    Parameters
    ----------
    context : DetectionContext
    sizes : mapping
        The dimensions of the variable, with their sizes.
    source : DetectedInput
    free : bool
        Allow extra dimensions even if no data variable has them, as for an array that the user passed.
    within : bool
        Allow no extra dimensions, as for a flag or a mask.
    """
    steps, extra_dims = _steps_and_extra_dims(context, sizes, source.dims, squeeze=within)
    if not extra_dims:
        return steps
    if within:
        return None
    if not source.dims and any(_lost_its_samples(context, dim) for dim in extra_dims):
        return None
    return steps if free or _has_data_on(context, (*source.dims, *extra_dims)) else None


def _steps_and_extra_dims(
    context: DetectionContext, sizes: Sizes, sample_dims: tuple[Name, ...], *, squeeze: bool
) -> tuple[Alignment, list[Name]]:
    """Return the steps for the dimensions that can be mapped to the samples, and the dimensions that cannot.

    A dimension of length one is dropped if no data have it beside the samples, or in any case with `squeeze`.
    """
    steps = _gathering_steps(context, sizes, sample_dims)
    extra_dims = []
    for dim, size in sizes_after(sizes, steps).items():
        if dim in sample_dims:
            continue
        if ragged_steps := _ragged_steps(context, dim, sample_dims):
            steps += ragged_steps
        elif size == 1 and (squeeze or not _has_data_on(context, (*sample_dims, dim))):
            steps += (ReindexStep("select", (dim,)),)
        else:
            extra_dims.append(dim)
    return steps, extra_dims


def position_alignment_steps(
    context: DetectionContext, sizes: Sizes, source: DetectedInput, chosen: bool = False, free: bool = False
) -> Alignment | None:
    """Return the steps that put a latitude or longitude on the source's samples, or None if nothing relates the two.

    Unlike `alignment_steps`, this never adds a dimension of length one, and it may pair two dimensions by position.

    Parameters
    ----------
    context : DetectionContext
    sizes : mapping
        The dimensions of the position, with their sizes.
    source : DetectedInput
    chosen : bool
        The user chose the position, so it may be broadcast against a vertical axis.
    free : bool
        It may be broadcast against any source.
    """
    # A WOCE CTD file has `latitude(latitude)` of length one beside `pressure(pressure)`.
    squeeze = tuple(
        ReindexStep("select", (dim,)) for dim, size in sizes.items() if size == 1 and dim not in source.sizes
    )
    sizes = sizes_after(sizes, squeeze)
    steps = alignment_steps(context, sizes, source)
    if steps is None:
        steps = _pairing_steps(context, sizes, source)
    if steps is None and (free or _is_same_everywhere(context, source, chosen)):
        steps = alignment_steps(context, sizes, source, free=True)
    return None if steps is None else (*squeeze, *steps)


def _is_same_everywhere(context: DetectionContext, source: DetectedInput, position_is_chosen: bool) -> bool:
    """Whether the source's levels hold at every position, though no data variable shows it.

    That is so for a scalar, and for an axis that has no data or that the user sets beside a position.
    """
    if not source.dims:
        return True
    is_axis = len(source.dims) == 1 and Trait.AXIS in source.traits
    return is_axis and (position_is_chosen or not _has_data_on(context, source.dims))


def aligned(
    context: DetectionContext, other: DetectedInput, source: DetectedInput, steps: Alignment | None = None
) -> DetectedInput:
    """Return another input on the source's samples, by the given steps or else by `alignment_steps`.

    An array that the user passed as an option may bring dimensions of its own.

    Raises
    ------
    GravDepthError
        If nothing relates its dimensions to the source's.
    """
    if steps is None:
        _require_no_stray_sample(context, other, source)
        steps = alignment_steps(context, other.sizes, source, free=not other.variables)
    if steps is None:
        raise GravDepthError(
            f"`{other.name}` is on {format_names(other.dims)}, and nothing relates that to the samples of "
            f"`{source.name}`. Choose another with `{other.role}=`."
        )
    return other.reindexed(steps)


def _require_no_stray_sample(context: DetectionContext, first: DetectedInput, second: DetectedInput) -> None:
    """Raise if one input is a single sample of a ragged array, and the other is a whole one.

    After `ds.isel(Salinity_obs=0)` of a World Ocean Database file, one salinity is left beside all the temperatures.
    """
    group = context.group
    scalar, whole = (second, first) if first.dims else (first, second)
    if scalar.dims or not scalar.variables or not any(ragged.chain(context.links, dim) for dim in whole.dims):
        return
    for counts in group.metadata.values():
        samples = ragged.sample_dimension(counts)
        if samples not in ("", *group.sizes) and counts.size > 1:
            raise GravDepthError(
                f"`{scalar.name}` is a single value, and `{samples}`, which `{counts.name}` counts, is gone, so "
                f"nothing says which sample of `{whole.name}` it belongs to. Convert before you select."
            )


def on_gathered_points(context: DetectionContext, source: DetectedInput) -> DetectedInput:
    """Move the source to the list of points, if the data are compressed by gathering over its dimensions."""
    if not source.dims or _has_data_on(context, source.dims, ignoring=source.variables):
        return source
    return source.reindexed(_gathering_steps(context, source.sizes, tuple(context.group.sizes)))


def _gathering_steps(context: DetectionContext, sizes: Sizes, sample_dims: tuple[Name, ...]) -> Alignment:
    """Return the step from full dimensions to the list of points that the data are on (CF section 8.2), if any."""
    for list_dim, size in context.group.sizes.items():
        if list_dim in sizes:
            continue
        full_dims = ragged.gathered(context.group, list_dim)
        if not set(full_dims) & set(sizes):
            continue
        if list_dim in sample_dims or _has_data_on(context, (*sample_dims, list_dim)):
            assumption = f"`{list_dim}` lists the gathered points of {format_names(full_dims)}"
            return (ReindexStep("gather", full_dims, list_dim, size, index=list_dim, assumption=assumption),)
    return ()


def _has_data_on(context: DetectionContext, dims: tuple[Name, ...], ignoring: tuple[Name, ...] = ()) -> bool:
    """Whether some variable has all these dimensions, other than a dimension coordinate or cell bounds."""
    group = context.group
    not_data = {*group.referenced_by("bounds"), *ignoring}
    for key, variable in group.variables_on(dims).items():
        if key in group.sizes:
            # SEAMAP's `z(station, z)` has the name of a dimension, but is no dimension coordinate.
            if variable.ndim > 1:
                return True
        elif key not in not_data:
            return True
    return False


def _lost_its_samples(context: DetectionContext, dim: Name) -> bool:
    """Whether this is the instance dimension of a ragged array from which a single sample has been selected.

    After `ds.isel(obs=0)` the pressure is a scalar, and must not be broadcast over the latitudes of all profiles.
    """
    group = context.group
    if group.sizes.get(dim, 0) <= 1:
        return False
    for variable in group.metadata.values():
        is_scalar_index = not variable.ndim and ragged.instance_dimension(variable) == dim
        is_orphaned_count = variable.dims == (dim,) and ragged.sample_dimension(variable) not in ("", *group.sizes)
        if is_scalar_index or is_orphaned_count:
            return True
    return False


def paired_position_dims(context: DetectionContext, source: DetectedInput) -> list[Name]:
    """Return the dimensions, such as Copernicus's `LONGITUDE`, that hold a position for each time of the source."""
    of_data = context.group.dims_used_with(source.dims)
    return [
        dim
        for dim, size in context.group.sizes.items()
        if size > 1
        and dim not in of_data
        and (steps := _pairing_steps(context, {dim: size}, source))
        and context.is_time_axis(steps[0].new)
    ]


def spreading_steps(context: DetectionContext, chain: list[ragged.RaggedLink]) -> Alignment:
    """Return the steps that repeat each instance's value on its samples, down a chain from `ragged.chain`.

    For ragged profiles at stations, that is from stations to profiles and then from profiles to samples.
    """
    return tuple(
        ReindexStep(
            "spread",
            old=(link.instances,),
            new=link.samples,
            size=context.group.sizes[link.samples],
            links=(link,),
            assumption=f"`{link.key}` gives the samples of each `{link.instances}`",
        )
        for link in reversed(chain)
    )


def _ragged_steps(context: DetectionContext, dim: Name, sample_dims: tuple[Name, ...]) -> Alignment:
    """Return the steps from a dimension to the samples through ragged arrays, or none if these do not link them."""
    own_chain = ragged.chain(context.links, dim)
    for sample_dim in sample_dims:
        chain = ragged.chain(context.links, sample_dim)
        instance_dims = [link.instances for link in chain]
        if dim in instance_dims:
            return spreading_steps(context, chain[: instance_dims.index(dim) + 1])
        if chain and own_chain and (steps := _sibling_steps(context, own_chain[0], chain[0])):
            return steps
    return ()


def _sibling_steps(context: DetectionContext, own: ragged.RaggedLink, target: ragged.RaggedLink) -> Alignment:
    """Return the step between two contiguous ragged arrays of the same casts, if that is what they are.

    The World Ocean Database gives every variable a sample dimension of its own, such as `z_obs` and `Pressure_obs`.
    """
    if own.instances != target.instances or not (own.contiguous and target.contiguous):
        return ()
    assumption = f"`{own.samples}` pairs with `{target.samples}` in the casts where their counts agree"
    size = context.group.sizes[target.samples]
    return (ReindexStep("sibling", (own.samples,), target.samples, size, links=(target, own), assumption=assumption),)


def _pairing_steps(context: DetectionContext, sizes: Sizes, source: DetectedInput) -> Alignment | None:
    """Return the step that renames a position's own dimension to the one that it stands for, if just one fits.

    OceanSITES and Copernicus files have `LATITUDE(LATITUDE)` with one value for each `TIME`.
    """
    if len(sizes) != 1:
        return None
    [(dim, size)] = sizes.items()
    if not context.vocabulary.is_dimension("position", dim):
        return None
    partners = _dims_to_pair_with(context, dim, size, source)
    if len(partners) != 1:
        return None
    assumption = f"`{dim}` pairs with `{partners[0]}` by position"
    return (ReindexStep("rename", (dim,), partners[0], size, assumption=assumption),)


def _dims_to_pair_with(context: DetectionContext, dim: Name, size: int, source: DetectedInput) -> list[Name]:
    """Return the data's other dimensions of this size that are not vertical. If some are times, only those."""
    partners = [
        other
        for other in context.group.dims_used_with(source.dims)
        if context.group.sizes[other] == size
        and other not in (dim, source.name)
        and not context.vocabulary.is_dimension("vertical", other)
    ]
    return [other for other in partners if context.is_time_axis(other)] or partners
