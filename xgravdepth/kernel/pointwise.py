"""Applies a formula to broadcast arrays, block by block, under NumPy or in a compiled loop."""

from collections import Counter
from collections.abc import Callable
from functools import cache
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.compiler import Real, element, formula, run

# Importing numba and loading a loop takes as long as NumPy needs for some ten million values. So a
# formula is compiled for one large array, or once many small ones have cost that much.
_LARGE = 1_000_000
_PATIENCE = 12_000_000
_evaluated: Counter[Callable[..., Any]] = Counter()

# Values per block, so that the buffers and NumPy's temporaries stay in the processor's cache.
_NUMPY_BLOCK = 8192
_COMPILED_BLOCK = 32768

# A term that this many values share is cheaper to compute beforehand than inside the loop.
_SHARED = 32


class Bound(NamedTuple):
    """A formula with the constants that are its last argument."""

    formula: Callable[..., Any]
    constants: tuple[float, ...] = ()

    def __call__(self, *values: Real) -> Real:
        return self.formula(*values, self.constants)


class Gate(NamedTuple):
    """A sign to apply to values, and the limits outside which they become NaN."""

    low: float = -inf
    high: float = inf
    sign: float = 1.0


@formula
def _unchanged(value: Real, constants: tuple[float, ...]) -> Real:
    return value


@formula
def _gated(value: Real, gate: tuple[float, float, float]) -> Real:
    return gate[2] * within(value, gate[0], gate[1])


_OPEN = Gate()
_NO_TERM = Bound(_unchanged)


def evaluate(
    main: Bound,
    first: ArrayLike,
    second: ArrayLike,
    third: ArrayLike,
    *,
    term: Bound = _NO_TERM,
    entry: Gate = _OPEN,
    outlet: Gate = _OPEN,
    dtype: DTypeLike | None = None,
) -> NDArray[Any]:
    """`outlet(main(entry(first), term(second), third))` in float64, stored in the precision of `first`."""
    arrays = [as_numbers(values) for values in (first, second, third)]
    try:
        size = np.broadcast(*arrays).size
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise GravDepthError(f"Shapes {shapes} do not broadcast. Add axes, as in lat[:, None].") from None

    with np.errstate(all="ignore"):
        if arrays[1].size * _SHARED <= size:
            arrays[1], term = np.asarray(term(arrays[1].astype(float))), _NO_TERM
        _evaluated[main.formula] += _PATIENCE if size >= _LARGE else size
        compiled = _evaluated[main.formula] >= _PATIENCE and size > 1000
        sweep = _sweep(main.formula, term.formula, compiled)
        settings = (main.constants, term.constants, tuple(entry), tuple(outlet))
        # A single number stays one, instead of being spread over a buffer.
        single = [float(array.flat[0]) if array.size == 1 else None for array in arrays]
        varying = [array for array, number in zip(arrays, single, strict=True) if number is None]
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        with _blocks(varying, shape, dtype or precision(arrays[0]), compiled) as blocks:
            for *inputs, out in blocks:
                block = iter(inputs)
                sweep(out, *(next(block) if number is None else number for number in single), *settings)
            return blocks.operands[-1]


def as_numbers(values: ArrayLike) -> NDArray[Any]:
    """A real array, with NaN for masked values and with broadcast axes left unexpanded."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise GravDepthError(f"Expected real numbers, and got values of type {array.dtype}.")
    if hasattr(values, "filled") and np.ma.is_masked(values):
        return np.where(np.ma.getmask(values), np.nan, array)
    return array


def precision(values: Any) -> np.dtype[Any]:
    """float32 for float32, and float64 for the rest."""
    return np.dtype("f4" if (values.dtype.kind, values.dtype.itemsize) == ("f", 4) else "f8")


def _blocks(arrays: list[NDArray[Any]], shape: tuple[int, ...], dtype: DTypeLike, compiled: bool) -> Any:
    """Contiguous float64 blocks of the arrays and of a new result, in the arrays' own memory order."""
    arrays = [np.broadcast_to(array, shape) for array in arrays or [np.zeros(())]]
    layout: Any = np.nditer(
        [*arrays, None], ["zerosize_ok"], op_dtypes=[*(array.dtype for array in arrays), np.dtype(dtype)]
    )
    flags: Any = [["readonly", "contig", "aligned"]] * len(arrays) + [["writeonly", "contig", "aligned"]]
    return np.nditer(
        layout.operands,
        ["external_loop", "buffered", "zerosize_ok"],
        flags,
        op_dtypes=["f8"] * len(flags),
        casting="unsafe",
        buffersize=_COMPILED_BLOCK if compiled else _NUMPY_BLOCK,
    )


@cache
def _sweep(main: Callable[..., Any], term: Callable[..., Any], compiled: bool) -> Callable[..., None]:
    def whole(out: Any, a: Real, b: Real, c: Real, of_main: Any, of_term: Any, entry: Any, outlet: Any) -> None:
        out[...] = _gated(main(_gated(a, entry), term(b, of_term), c, of_main), outlet)

    def loop(out: Any, a: Real, b: Real, c: Real, of_main: Any, of_term: Any, entry: Any, outlet: Any) -> None:
        for i in range(out.size):
            value = main(_gated(element(a, i), entry), term(element(b, i), of_term), element(c, i), of_main)
            out[i] = _gated(value, outlet)

    return (lambda *arguments: run(loop, *arguments)) if compiled else whole
