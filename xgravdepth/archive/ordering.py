"""Decides which task of a Dask graph runs first, so that blocks are computed in the order of the file.

Dask's own order may visit the blocks of an array anywhere. That costs memory when blocks share the file's chunks. An
ocean model stores a compressed chunk for each level and time step, whereas a block holds whole columns. Every chunk of
a time step stays decompressed until the last block of that step has been read, so the steps must be taken one by one.

Only the structure of the graph is used, and Dask's convention that the key of a block is ``(array name, i, j, ...)``.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Set
from typing import NamedTuple, TypeAlias

from dask.typing import Key

Dependencies: TypeAlias = Mapping[Key, Set[Key]]
"""For each task, the tasks whose results it takes."""


class Priority(NamedTuple):
    """Sort key of a task. Of the tasks that are ready, the one with the lowest runs first."""

    starts_block: bool
    """False for a task that carries on with a block in memory. Those come first, as they let the block be released."""
    rank: int
    """The place of the task in file order."""


def priorities(dependencies: Dependencies) -> dict[Key, Priority]:
    """Give each task of a graph its priority."""
    block_counts = Counter(_array_name(key) for key in dependencies)

    def continues_block(key: Key) -> bool:
        # An input with a single block, or with fewer than the task's own array, is broadcast, as a latitude is over
        # time. To run all the tasks that use it would run ahead through the file.
        fewest = max(2, block_counts[_array_name(key)])
        return any(block_counts[_array_name(source)] >= fewest for source in dependencies[key])

    ranks = _ranks(dependencies)
    # A task without a rank feeds no block, but summarises some. It runs as soon as it can.
    return {key: Priority(not continues_block(key), ranks.get(key, -1)) for key in dependencies}


def _ranks(dependencies: Dependencies) -> dict[Key, int]:
    """Number the tasks in the order in which the output blocks first need them."""
    ranks: dict[Key, int] = {}
    stack = _output_blocks(dependencies)[::-1]
    while stack:
        key = stack.pop()
        if key not in ranks:
            ranks[key] = len(ranks)
            stack += sorted(dependencies[key], key=_block_index, reverse=True)
    return ranks


def _output_blocks(dependencies: Dependencies) -> list[Key]:
    """List the blocks that feed no other block, so that all their arrays advance together from first to last."""
    blocks = [key for key in dependencies if _block_index(key)]
    intermediate = {source for key in blocks for source in dependencies[key]}
    arrays: defaultdict[Key, list[Key]] = defaultdict(list)
    for key in blocks:
        if key not in intermediate:
            arrays[_array_name(key)].append(key)

    fraction_done = {}
    for keys in arrays.values():
        for position, key in enumerate(sorted(keys, key=_block_index)):
            fraction_done[key] = position / len(keys)
    return sorted(fraction_done, key=lambda key: (fraction_done[key], _block_index(key)))


def _array_name(key: Key) -> Key:
    """The name of the array that a block belongs to. Any other task counts as an array of its own."""
    return key[0] if isinstance(key, tuple) else key


def _block_index(key: Key) -> tuple[int, ...]:
    """The position of a block in its array. Empty for a 0-d array, and for a task that is no block."""
    if not isinstance(key, tuple):
        return ()
    return tuple(part for part in key[1:] if isinstance(part, int))
