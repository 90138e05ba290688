"""Evaluates a parametric vertical coordinate from its `formula_terms`. A form is one row of `FORMS`."""

import re
from collections.abc import Callable
from inspect import signature
from typing import Any

import numpy as np
import xarray as xr

from xgravdepth.cf import units
from xgravdepth.cf.decoding import as_numbers, attribute, result_type, units_of
from xgravdepth.cf.inputs import Input, read, scale_for
from xgravdepth.cf.scope import Scope
from xgravdepth.errors import GravDepthError, listed
from xgravdepth.kernel import parametric

FORMS: dict[str, Callable[..., Any]] = {
    "ocean_sigma_coordinate": parametric.sigma_coordinate,
    "ocean_sigma/general_coordinate": parametric.sigma_coordinate,  # FVCOM
    "ocean_s_coordinate": parametric.s_coordinate,
    "ocean_s_coordinate_g1": parametric.s_coordinate_g1,
    "ocean_s_coordinate_g2": parametric.s_coordinate_g2,
    "ocean_sigma_z_coordinate": parametric.sigma_z_coordinate,
    "ocean_sigma_z": parametric.sigma_z_coordinate,  # CMIP
    "ocean_double_sigma": parametric.double_sigma_coordinate,  # CMIP
    "ocean_double_sigma_coordinate": parametric.double_sigma_coordinate,
}
_LENGTHS = {"eta", "depth", "depth_c", "zlev", "z1", "z2", "href"}


def is_parametric(variable: xr.Variable) -> bool:
    return attribute(variable, "standard_name") in FORMS


def terms_of(variable: xr.Variable) -> dict[str, str]:
    pairs = re.findall(r"(\w+)\s*:\s*([^\s,:]+)", attribute(variable, "formula_terms"))
    return {term.lower(): name for term, name in pairs}


def read_parametric(scope: Scope, name: str, variable: xr.Variable) -> Input:
    """Depth below the moving surface."""
    form, named = attribute(variable, "standard_name"), terms_of(variable)
    terms: dict[str, Input] = {}
    for term, parameter in signature(FORMS[form]).parameters.items():
        if term == "k":
            terms[term] = _level_numbers(name, variable, "nsigma" in named)
        elif term.lower() in named:
            terms[term] = _read_term(scope, term, named[term.lower()], name, variable)
        elif parameter.default is parameter.empty:
            raise GravDepthError(
                f"`{name}` is an {form}, but its `formula_terms` lack the term `{term}`. Add it to the attribute."
            )
    # The surface first and the level second give the order (time, level, y, x) that models write.
    order = sorted(terms, key=lambda term: term != "eta")
    depth = scope.apply(_evaluate, *(terms[term].values for term in order), form=form, terms=order)
    surface = terms.get("eta", terms["depth"])
    used = {term: given.name for term, given in terms.items() if term != "k"}
    return Input(
        "depth",
        name,
        depth.transpose(*scope.in_order(depth.dims)),
        "m",
        assumptions=(
            f"`{name}` is evaluated as an {form}, which gives depth below the moving surface",
            *(assumption for given in terms.values() for assumption in given.assumptions),
        ),
        settings={"formula": form, "formula_terms": " ".join(f"{term}: {v}" for term, v in used.items())},
        variables=(name,) if name in scope.variables else (),
        dtype=result_type(scope.variables[surface.name]) if surface.variables else surface.dtype,
    )


def _level_numbers(name: str, variable: xr.Variable, counted: bool) -> Input:
    """Older sigma-over-z files count their sigma levels, which holds only while all levels are there, in order."""
    k = np.arange(1.0, variable.size + 1).reshape(variable.shape)
    numbers = Input("k", "k", xr.Variable(variable.dims, k))
    if not counted:
        return numbers
    labels = variable.values if variable.chunks is None else k
    is_numbered = not (labels % 1).any() and np.ptp(labels) < 2 * labels.size
    if variable.ndim != 1 or (is_numbered and not (labels == k).all() and not (labels == k - 1).all()):
        raise GravDepthError(f"The formula of `{name}` counts its levels. Add depth before you select or sort them.")
    return numbers.assuming(f"`{name}` has all its levels, from the top down")


def _read_term(scope: Scope, term: str, name: str, owner: str, coordinate: xr.Variable) -> Input:
    stated = next((group.attrs[name] for group in scope.lineage() if name in group.attrs), None)
    if name in scope.variables:
        variable = scope.variables[name]
    elif term in ("s", "sigma"):  # CROCO names a variable that it does not write.
        name, variable = owner, coordinate
    elif (numbers := as_numbers(() if stated is None else stated)) and len(numbers) in (1, coordinate.size):
        # Older CROCO files keep the stretching curve in global attributes.
        variable = xr.Variable((), numbers[0]) if len(numbers) == 1 else xr.Variable(coordinate.dims, numbers)
    else:
        raise GravDepthError(
            f"The term `{term}` of `{owner}` is the variable `{name}`, which is not in the dataset. "
            f"Merge it in, from the grid file if need be. The terms are {listed(terms_of(coordinate).values())}."
        )
    if term not in _LENGTHS:
        return read(scope, term, name, variable, units.Scale())
    scale = scale_for(units.LENGTH, name, units_of(variable) or "m", "Correct its `units` attribute.")
    length = read(scope, term, name, variable, scale)
    return length if units_of(variable) else length.assuming(f"`{name}` has no units, and is taken as metres")


def _evaluate(*arrays: Any, form: str, terms: list[str]) -> Any:
    # Land is often marked with a huge number that no attribute declares.
    values = {
        term: np.where(abs(array) < 1e5, array, np.nan).astype(float) for term, array in zip(terms, arrays, strict=True)
    }
    with np.errstate(all="ignore"):
        return FORMS[form](**values)
