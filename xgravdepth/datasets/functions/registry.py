"""Pairs each public function with the entry of the same name in the table of operations."""

from collections.abc import Callable
from typing import Any

from xgravdepth.datasets.operations import OPERATIONS
from xgravdepth.signatures import Function, with_option_help

FUNCTIONS: dict[str, Callable[..., Any]] = {}
"""The public function of each operation, by name. Its signature says which options the operation takes."""


def public_operation(function: Function) -> Function:
    """Record the public function of an operation, and fill in the help of its options. The function is not wrapped."""
    name = function.__name__
    if name not in OPERATIONS:
        raise LookupError(f"`{name}` needs an entry in OPERATIONS, in xgravdepth/datasets/operations.py.")
    FUNCTIONS[name] = function
    return with_option_help(function, OPERATIONS[name].option_specs)
