"""Hands plain Python functions to numba, which is imported only when one is first compiled."""

import hashlib
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeAlias, TypeVar

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
Real: TypeAlias = Any
"""A float inside a compiled loop, and a float64 array under NumPy."""

_unregistered: list[tuple[Callable[..., Any], bool]] = []
_compiled: dict[tuple[Any, ...], Callable[..., Any]] = {}
_lock = threading.Lock()


def formula(function: Function) -> Function:
    """Let compiled loops call and inline `function`, which stays an ordinary Python function.

    Fast-math is off, so nothing is fused or reordered and both ways give the same bits. It may make
    no arrays, since it goes without numba's costly reference counts.
    """
    _unregistered.append((function, True))
    return function


def subroutine(function: Function) -> Function:
    """Like `formula`, for one that is too long to inline."""
    _unregistered.append((function, False))
    return function


def select(condition: Any, yes: Real, no: Real) -> Real:
    """A formula's only branch."""
    return np.where(condition, yes, no)


def element(values: Real, index: int) -> Real:
    """One value of an array, or the number that stands for all of them."""
    return values[index] if np.ndim(values) else values


def run(loop: Callable[..., Any], *arguments: Any, fused: bool = False) -> Any:
    """Call `loop` as machine code, without the GIL. Only a loop that NumPy never runs may fuse multiply-adds."""
    key = (loop, *map(_kind, arguments))
    if key not in _compiled:
        with _lock:
            if key not in _compiled:
                _compiled[key] = _compile(loop, arguments, fused)
    return _compiled[key](*arguments)


def _kind(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        flags = argument.flags
        return argument.dtype, argument.ndim, flags.c_contiguous, flags.writeable
    return type(argument)


def _compile(loop: Any, arguments: tuple[Any, ...], fused: bool) -> Callable[..., Any]:
    import numba

    _register_primitives()
    while _unregistered:
        function, inline = _unregistered.pop()
        register = numba.extending.register_jitable
        register(error_model="numpy", forceinline=inline, _nrt=False, no_cfunc_wrapper=True)(function)

    signature = tuple(map(numba.typeof, arguments))
    # numba's cache has one index per function name, which parallel workers overwrite when they compile
    # different signatures, and it misses edits to inlined functions. A name for each variant cures both.
    inlined = [cell.cell_contents.__qualname__ for cell in loop.__closure__ or ()]
    variant = hashlib.sha256(repr((inlined, signature, _build())).encode()).hexdigest()[:16]
    twin = FunctionType(loop.__code__, loop.__globals__, loop.__name__, None, loop.__closure__)
    twin.__qualname__ = f"{loop.__name__}_{variant}"
    options = {
        "nogil": True,
        "no_cfunc_wrapper": True,
        "error_model": "numpy",
        "fastmath": {"contract"} if fused else False,
    }
    try:
        return numba.njit([signature], cache=True, **options)(twin)
    except Exception:  # No writable folder, a full disk or a damaged entry: the cache is only a saving.
        return numba.njit([signature], **options)(twin)


@cache
def _build() -> tuple[str, ...]:
    """What compiled code depends on besides its signature: our source, and the processor."""
    from llvmlite.binding import get_host_cpu_name

    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.parent.rglob("*.py")))
    return hashlib.sha256(source).hexdigest(), get_host_cpu_name()


@cache
def _register_primitives() -> None:
    from numba import types
    from numba.extending import overload

    def scalar_select(condition, yes, no):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        return lambda condition, yes, no: yes if condition else no

    def typed_element(values, index):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        if isinstance(values, types.Array):
            return lambda values, index: values[index]
        return lambda values, index: values

    # numba wants these signatures to equal those of the lambdas, which cannot be annotated.
    overload(select, jit_options={"forceinline": True})(scalar_select)
    overload(element, jit_options={"forceinline": True})(typed_element)
