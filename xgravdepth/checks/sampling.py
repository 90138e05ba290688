"""Runs a check on a sample: evenly spaced values of an array in memory, or of at most three chunks of a lazy one."""

import bisect
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.apply import Applier
from xgravdepth.wrappers.chunking import ChunkPolicy
from xgravdepth.wrappers.elementwise import Operand, is_chunked, isel, sizes_of, variables_in
from xgravdepth.wrappers.summaries import arrays_in_memory, combine_summaries, summarize_chunks

SAMPLE = 40_000
"""About how many values a check looks at, in memory or in each chunk."""
# Every chunk of a lazy result waits for the checks. If they read all the chunks of an input, so would each of those.
_MOST_CHUNKS = 3

Window: TypeAlias = dict[Name, slice]


class ValueCheck(NamedTuple):
    """A function that looks at values, with the operands to take them from.

    Attributes
    ----------
    function
        Takes a flat float64 sample of each operand, and yields warnings.
    operands
        They are broadcast against each other, and sampled at the same points.
    is_fatal
        Whether the function may raise an error. Only such checks are run on the user's lazy data.
    core_dim
        A dimension that is not thinned. The samples are then 2-D, with this one last.
    """

    function: Callable[..., Iterable[object]]
    operands: tuple[Operand, ...]
    is_fatal: bool = False
    core_dim: Name | None = None

    @property
    def is_lazy(self) -> bool:
        return is_chunked(*self.operands)

    def run_in_memory(self, policy: ChunkPolicy) -> list[object]:
        """Return the list of warnings, for operands that are not lazy."""
        sizes = sizes_of(self.operands)
        window = _thinned({}, sizes, SAMPLE, self.core_dim)
        selected = isel(self.operands, window) if window else self.operands
        sample = _flattened(self.core_dim in sizes, *arrays_in_memory(policy, selected, self.core_dim))
        return _checked(self.function, [sample])

    def run(self, policy: ChunkPolicy) -> xr.Variable:
        """Return a summary that holds the list of warnings. It is lazy if the operands are."""
        sizes = sizes_of(self.operands)
        flatten = partial(_flattened, self.core_dim in sizes)
        samples = []
        for window in self._windows(policy, sizes):
            selected = isel(self.operands, _thinned(window, sizes, SAMPLE, self.core_dim))
            samples.append(summarize_chunks(policy, flatten, *selected, core_dim=self.core_dim))
        return combine_summaries(partial(_checked, self.function), *samples)

    def _windows(self, policy: ChunkPolicy, sizes: Sizes) -> list[Window]:
        """Return the parts of the operands that the sample is taken from."""
        if not self.is_lazy or is_sampled_whole(policy, *self.operands):
            return [{}]
        cuts = _chunk_boundaries(variables_in(self.operands), sizes)
        levels = cuts.pop(self.core_dim, None)
        # The chunks at the start, the middle and the end of every dimension. Whichever dimensions an input has, and
        # however many checks look at it, they meet the same three of its chunks.
        windows = [{dim: _chunk_at(ends, share) for dim, ends in cuts.items()} for share in (0.0, 0.5, 1.0)]
        if levels is not None and len(levels) > 2 and not policy.is_on_disk:
            # A column alone takes several chunks, so there is room for one, or for its upper part.
            return [windows[1] | {self.core_dim: slice(levels[: _MOST_CHUNKS + 1][-1])}]
        return [window for position, window in enumerate(windows) if window not in windows[:position]]


def is_sampled_whole(policy: ChunkPolicy, *operands: Operand) -> bool:
    """Return whether a check of these operands sees every one of their values."""
    if math.prod(sizes_of(operands).values()) > SAMPLE:
        return False
    chunk_counts = (math.prod(map(len, variable.chunks or ())) for variable in variables_in(operands))
    return policy.is_on_disk or all(count <= _MOST_CHUNKS for count in chunk_counts)


def evenly_spaced(applier: Applier, operands: Sequence[Operand], most: int) -> list[Array]:
    """Return a flat sample of at most so many values from all over the operands, computed."""
    selected = isel(operands, _thinned({}, sizes_of(operands), most))
    sample = xr.Dataset({position: applier.evaluate(operand) for position, operand in enumerate(selected)}).compute()
    return [np.asarray(variable.set_dims(sample.sizes).values, float).ravel() for variable in sample.variables.values()]


def _chunk_boundaries(variables: Sequence[xr.Variable], sizes: Sizes) -> dict[Name, list[int]]:
    """Return the positions along each dimension where a chunk of any of the variables begins or ends."""
    boundaries = {dim: {0, size} for dim, size in sizes.items()}
    for variable in variables:
        for dim, lengths in variable.chunksizes.items():
            boundaries[dim].update(itertools.accumulate(lengths))
    return {dim: sorted(positions) for dim, positions in boundaries.items()}


def _chunk_at(boundaries: list[int], share: float) -> slice:
    """Return the chunk that lies this share of the way along a dimension."""
    after = min(bisect.bisect_right(boundaries, share * boundaries[-1]), len(boundaries) - 1)
    return slice(boundaries[after - 1], boundaries[after])


def _thinned(window: Window, sizes: Sizes, most: int, core_dim: Name | None = None) -> Window:
    """Give the slices of a window steps, so that it has at most so many values."""
    spans = {dim: range(size)[window.get(dim, slice(None))] for dim, size in sizes.items()}
    while math.prod(map(len, spans.values())) > most:
        longest = max((dim for dim in spans if dim != core_dim), key=lambda dim: len(spans[dim]), default=None)
        if longest is None or len(spans[longest]) == 1:
            break
        spans[longest] = spans[longest][::3]  # An even step would miss every other row, as of one sensor of two.
    return {dim: slice(span.start, span.stop, span.step) for dim, span in spans.items() if len(span) < sizes[dim]}


def _flattened(keeps_last_axis: bool, *arrays: Array) -> list[Array]:
    broadcast = np.broadcast_arrays(*arrays)
    shape = (-1, broadcast[0].shape[-1]) if keeps_last_axis and broadcast[0].size else (-1,)
    return [np.array(array, float).reshape(shape) for array in broadcast]


def _checked(function: Callable[..., Iterable[object]], *windows: list[list[Array]]) -> list[object]:
    """Join the samples from all chunks of all windows, and run the check on them."""
    chunks = [chunk for window in windows for chunk in window]
    samples = [np.concatenate(parts) for parts in zip(*chunks, strict=True)]
    if not samples[0].size:
        return []
    with np.errstate(all="ignore"):
        return list(function(*samples))
