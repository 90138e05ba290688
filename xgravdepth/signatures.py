"""Fills the help of the options into the docstrings of the public functions.

A docstring has the line ``{options}`` in its Parameters section. That line becomes a numpydoc entry for each
parameter that the docstring does not describe itself, in the order of the signature.
"""

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin

from xgravdepth.options import OPTION_SPECS, OptionSpec

Function = TypeVar("Function", bound=Callable[..., Any])

_PLACEHOLDER = "{options}"
_LINE_WIDTH = 100


def with_option_help(function: Function, specs: Mapping[str, OptionSpec] = OPTION_SPECS) -> Function:
    """Complete the docstring of `function`, and return the function itself. It can be used as a decorator.

    Parameters
    ----------
    function : callable
        A function whose docstring has the placeholder.
    specs : mapping of str to OptionSpec, optional
        The descriptions of the parameters, if they are not simply those in `Options`.
    """
    if function.__doc__ is None:  # `python -OO` strips docstrings.
        return function
    docstring = inspect.cleandoc(function.__doc__)
    parameters_section = docstring.partition("\nReturns\n")[0]
    described = re.findall(r"^(\w+) : ", parameters_section, re.MULTILINE)
    entries = [
        _numpydoc_entry(specs[name], parameter.default)
        for name, parameter in inspect.signature(function).parameters.items()
        if name not in described
    ]
    function.__doc__ = docstring.replace(_PLACEHOLDER, "\n".join(entries))
    return function


def summary_of(function: Callable[..., object]) -> str:
    """Return the first paragraph of a function's docstring."""
    return (inspect.getdoc(function) or "").partition("\n\n")[0]


def _numpydoc_entry(spec: OptionSpec, default: object) -> str:
    """Return the lines that describe one parameter: its name, type and default, and then its help."""
    heading = f"{spec.name} : {_type_in_words(spec)}"
    if default is None:
        heading += ", optional"
    elif default is not inspect.Parameter.empty:
        heading += f", default: {default!r}"
    return heading + "\n" + textwrap.indent(textwrap.fill(spec.help, _LINE_WIDTH), "    ")


def _type_in_words(spec: OptionSpec) -> str:
    """Return an option's type as numpydoc writes it, such as "str or float" or "{'up', 'down'}"."""
    if spec.choices:
        return "{" + ", ".join(map(repr, spec.choices)) + "}"
    if spec.name == "levels":  # NumPy's `ArrayLike` is a union of a dozen private types.
        return "array_like"
    members = get_args(spec.type) if get_origin(spec.type) in (Union, UnionType) else (spec.type,)
    classes: list[Any] = [get_origin(member) or member for member in members if member is not NoneType]
    return " or ".join(cls.__name__ for cls in classes)
