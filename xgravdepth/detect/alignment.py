"""Lines another variable up with the samples of the source."""

from xgravdepth.cf import ragged
from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait, sizes_after
from xgravdepth.detect.expressions import ReindexStep
from xgravdepth.errors import GravDepthError, listed

Alignment = tuple[ReindexStep, ...]


def alignment_steps(
    context: DetectionContext, sizes: Sizes, source: DetectedInput, *, free: bool = False, within: bool = False
) -> Alignment | None:
    """The steps that put a variable on the source's samples, or None if nothing relates the two.

    Its other dimensions become the result's if some variable has them together with the source's, or if `free`.
    With `within`, it may have no others.
    """
    samples = source.dims
    steps, others = list(_gathering(context, sizes, samples)), []
    for dim, size in sizes_after(sizes, tuple(steps)).items():
        if dim in samples:
            continue
        if through := _through_ragged(context, dim, samples):
            steps += through
        elif size == 1 and (within or not _hosts(context, (*samples, dim))):
            steps.append(ReindexStep("select", (dim,)))
        else:
            others.append(dim)
    if others and (within or (not samples and any(_is_cut_off(context, dim) for dim in others))):
        return None
    return tuple(steps) if not others or free or _hosts(context, (*samples, *others)) else None


def position_alignment_steps(
    context: DetectionContext, sizes: Sizes, source: DetectedInput, chosen: bool = False, free: bool = False
) -> Alignment | None:
    """The same for a latitude or longitude, which adds no dimension of length one, and may pair by position."""
    squeeze = tuple(
        ReindexStep("select", (dim,)) for dim, size in sizes.items() if size == 1 and dim not in source.sizes
    )
    sizes = sizes_after(sizes, squeeze)
    steps = alignment_steps(context, sizes, source)
    if steps is None and len(sizes) == 1:
        steps = _pairing(context, *next(iter(sizes.items())), source)
    # Levels that hold no data, or that the user sets beside a latitude, are the same everywhere.
    is_axis = not source.dims or (len(source.dims) == 1 and Trait.AXIS in source.traits)
    if steps is None and (free or (is_axis and (chosen or not source.dims or not _hosts(context, source.dims)))):
        steps = alignment_steps(context, sizes, source, free=True)
    return None if steps is None else (*squeeze, *steps)


def aligned(
    context: DetectionContext, other: DetectedInput, source: DetectedInput, steps: Alignment | None = None
) -> DetectedInput:
    """An array from the options may bring dimensions of its own."""
    steps = alignment_steps(context, other.sizes, source, free=not other.variables) if steps is None else steps
    if steps is None:
        raise GravDepthError(
            f"`{other.name}` is on {listed(other.dims)}, and nothing relates that to the samples of "
            f"`{source.name}`. Choose another with `{other.role}=`."
        )
    return other.reindexed(steps)


def on_gathered_points(context: DetectionContext, source: DetectedInput) -> DetectedInput:
    """Levels that were gathered along with the horizontal go where their data are."""
    if not source.dims or _hosts(context, source.dims, source.variables):
        return source
    return source.reindexed(_gathering(context, source.sizes, tuple(context.group.sizes)))


def _gathering(context: DetectionContext, sizes: Sizes, samples: tuple[Name, ...]) -> Alignment:
    for point in (dim for dim in context.group.sizes if dim not in sizes):
        dims = ragged.gathered(context.group, point)
        if set(dims) & set(sizes) and (point in samples or _hosts(context, (*samples, point))):
            assumption = f"`{point}` lists the gathered points of {listed(dims)}"
            return (ReindexStep("gather", dims, point, context.group.sizes[point], index=point, assumption=assumption),)
    return ()


def _hosts(context: DetectionContext, dims: tuple[Name, ...], besides: tuple[Name, ...] = ()) -> bool:
    """Whether data lie on all these dimensions. An axis and its bounds are no data."""
    group = context.group
    others = {*group.referenced_by("bounds"), *besides}
    return any(h.ndim > 1 if key in group.sizes else key not in others for key, h in group.variables_on(dims).items())


def _is_cut_off(context: DetectionContext, dim: Name) -> bool:
    """Whether the dimension holds the instances of a ragged array, of which one sample has been selected."""
    return context.group.sizes.get(dim, 0) > 1 and any(
        (not header.ndim and ragged.instance_dimension(header) == dim)
        or (header.dims == (dim,) and ragged.sample_dimension(header) not in ("", *context.group.sizes))
        for header in context.group.metadata.values()
    )


def spreading(context: DetectionContext, chain: list[ragged.Link]) -> Alignment:
    """From the instances at the top of a chain down to its samples."""
    return tuple(
        ReindexStep(
            "spread",
            (link.instances,),
            link.samples,
            context.group.sizes[link.samples],
            (link,),
            assumption=f"`{link.key}` gives the samples of each `{link.instances}`",
        )
        for link in reversed(chain)
    )


def _through_ragged(context: DetectionContext, dim: Name, samples: tuple[Name, ...]) -> Alignment:
    sibling = next(iter(ragged.chain(context.links, dim)), None)
    for chain in filter(None, (ragged.chain(context.links, start) for start in samples)):
        reached, first = [link.instances for link in chain], chain[0]
        if dim in reached:
            return spreading(context, chain[: reached.index(dim) + 1])
        if sibling and sibling.instances == first.instances and sibling.contiguous and first.contiguous:
            # The World Ocean Database gives every variable a sample dimension of its own.
            assumption = f"`{dim}` pairs with `{first.samples}` in the casts where their counts agree"
            size = context.group.sizes[first.samples]
            return (ReindexStep("sibling", (dim,), first.samples, size, (first, sibling), assumption=assumption),)
    return ()


def _pairing(context: DetectionContext, dim: Name, size: int, source: DetectedInput) -> Alignment | None:
    """A position's own dimension may stand for another, as LATITUDE does for TIME in OceanSITES."""
    if not context.vocabulary.is_dimension("position", dim):
        return None
    matches = [d for d in context.group.dims_used_with(source.dims) if context.group.sizes[d] == size]
    matches = [d for d in matches if d not in (dim, source.name) and not context.vocabulary.is_dimension("vertical", d)]
    matches = [d for d in matches if context.is_time_axis(d)] or matches
    if len(matches) != 1:
        return None
    return (
        ReindexStep("rename", (dim,), matches[0], size, assumption=f"`{dim}` pairs with `{matches[0]}` by position"),
    )
