"""Finds the pressure or the depth of a dataset."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from xgravdepth.cf import conventions, sign
from xgravdepth.cf.adjusted import adjusted_twin, merge
from xgravdepth.cf.candidates import Candidate, Choice, Merits, choose, demotion_of, survey
from xgravdepth.cf.conventions import Role
from xgravdepth.cf.decoding import attribute, units_of
from xgravdepth.cf.flags import without_flagged
from xgravdepth.cf.inputs import Input, resolve
from xgravdepth.cf.parametric import is_parametric, terms_of
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.traits import applies, is_ours
from xgravdepth.cf.vertical import read_depth, read_pressure
from xgravdepth.errors import GravDepthError, NotFoundError
from xgravdepth.options import DepthSource, EitherSource, Place, PressureSource


def find_pressure(scope: Scope, options: PressureSource, *, screened: bool = False, ours_first: bool = False) -> Input:
    """With `screened`, flagged samples are missing. With `ours_first`, an earlier result beats the producer's."""
    reader = partial(read_pressure, scope, options=options)
    if options.pressure is not None:
        return read_choice(scope, options.pressure, reader, screened)
    found, rejected = survey(scope, conventions.PRESSURE, _searched(scope, options))
    return read_choice(scope, _choose(scope, conventions.PRESSURE, found, rejected, ours_first), reader, screened)


def find_depth(
    scope: Scope,
    options: DepthSource,
    *,
    screened: bool = False,
    ours_first: bool = False,
    in_air: Literal["never", "heights", "any"] = "never",
) -> Input:
    """`in_air` says which variables may lie mostly above the surface without an error."""

    def reader(given: Any) -> Input:
        name, variable = resolve(scope, given, "depth", "m")
        is_height = attribute(variable, "standard_name") in sign.HEIGHT_NAMES
        is_height = is_height and sign.direction(name, variable, options.positive)[0] == "up"
        return read_depth(scope, given, options, in_air == "never" or (in_air == "heights" and not is_height))

    if options.depth is not None:
        return read_choice(scope, options.depth, reader, screened)
    searched = _searched(scope, options)
    found, rejected = survey(scope, conventions.DEPTH, searched)
    parametric = parametric_candidates(scope, options)
    terms = {name for candidate in parametric for name in terms_of(candidate.variable).values()}
    rejected |= {c.name: "it is a term of a parametric coordinate" for c in found if c.name in terms}
    found = [c for c in found if c.name not in terms and not is_parametric(c.variable)] + parametric
    rejected = {name: reason for name, reason in rejected.items() if not is_parametric(searched[name])}
    return read_choice(scope, _choose(scope, conventions.DEPTH, found, rejected, ours_first), reader, screened)


def find_either(scope: Scope, options: EitherSource, **depth_rules: Any) -> Input:
    """The pressure if there is one, and else the depth."""
    if options.pressure is not None and options.depth is not None:
        raise GravDepthError("Give `pressure=` or `depth=`, not both.")
    if options.depth is not None:
        return find_depth(scope, options, **depth_rules)
    try:
        return find_pressure(scope, options, screened=depth_rules.get("screened", False))
    except NotFoundError as no_pressure:
        if options.pressure is not None:
            raise
        try:
            return find_depth(scope, options, **depth_rules)
        except NotFoundError as no_depth:
            raise NotFoundError(f"{no_pressure} {no_depth}") from None


def parametric_candidates(scope: Scope, options: Place) -> list[Candidate]:
    found = []
    for name, variable in _searched(scope, options).items():
        if is_parametric(variable):
            demotion = demotion_of(conventions.DEPTH, name, variable)
            found.append(Candidate(name, variable, 1, True, attribute(variable, "formula_terms") != "", demotion))
    return found


def read_choice(scope: Scope, choice: Any, reader: Callable[[Any], Input], screened: bool) -> Input:
    """Read what the user gave as it is, and what was found together with its adjusted twin."""

    def read(given: Any) -> Input:
        return without_flagged(scope, reader(given)) if screened else reader(given)

    if not isinstance(choice, Choice):
        return read(choice)
    chosen = read(choice.name)
    if twin := adjusted_twin(scope, choice.name):
        chosen = merge(scope, chosen, read(twin))
    return replace(chosen, reason=choice.reason, rejected=choice.rejected)


def without_twins(scope: Scope, found: list[Candidate]) -> list[Candidate]:
    """A raw variable stands for itself and its adjusted twin."""
    twins = {adjusted_twin(scope, candidate.name) for candidate in found}
    return [candidate for candidate in found if candidate.name not in twins]


def _searched(scope: Scope, options: Place) -> Any:
    """A group's own variables and the axes that they inherit, or all that it sees if the user asks for it."""
    if options.group is not None:
        return scope.variables
    used = {dim for variable in scope.own.values() for dim in variable.dims}
    return {name: variable for name, variable in scope.variables.items() if name in scope.own or name in used}


def _choose(scope: Scope, role: Role, found: list[Candidate], rejected: dict[str, str], ours_first: bool) -> Choice:
    named = scope.coordinates | scope.named_in("coordinates")
    has_axes = any(candidate.variable.dims == (candidate.name,) for candidate in found)

    def merits(candidate: Candidate) -> Merits:
        name, variable = candidate.name, candidate.variable
        has_units = role.measure.scale(units_of(variable)) is not None
        # Selecting one level leaves a scalar, which is still the data's axis beside those of other grids.
        is_selected = has_axes and not variable.ndim and name in named and candidate.by_criteria
        is_axis = is_parametric(variable) or is_selected or (variable.dims == (name,) and has_units)
        derived = is_ours(variable) and not is_axis
        is_height = attribute(variable, "standard_name") in sign.HEIGHT_NAMES and not candidate.by_name
        terms = terms_of(variable).values() if is_parametric(variable) else ()
        return {
            "was added for this" if ours_first else "is the producer's own": derived == ours_first,
            "is in this group": name in scope.own,
            "is not a single height": bool(variable.ndim) or not is_height,
            "is the samples' own": not candidate.demotion,
            "is a vertical coordinate": is_axis,
            "has the better standard name": candidate.standard_name,
            "varies along more dimensions": bool(variable.ndim) or is_selected,
            "is marked as the vertical axis": candidate.by_criteria,
            "has usable units": has_units,
            "has a known name": candidate.by_name,
            "is a dimension": variable.dims == (name,),
            "has all its terms": all(term in scope.variables for term in terms),
            "is at the tracer points": not (terms and applies(conventions.STAGGERED, name, variable)),
        }

    return choose(role, without_twins(scope, found), rejected, merits)
