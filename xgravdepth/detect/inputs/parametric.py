"""Recognises a parametric vertical coordinate, and expresses its depth by the formula of CF's appendix D."""

import re
from collections.abc import Mapping
from dataclasses import replace

from xgravdepth.cf import units
from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.cf.parametric import CORRECTED_FORMS, SIGMA, form_of, terms_of
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Derived, Expression, derived, reindexed
from xgravdepth.detect.inputs.cell_bounds import CellBounds, find_cell_bounds, interface_steps
from xgravdepth.detect.inputs.formula_choice import with_formula_choice
from xgravdepth.detect.inputs.formula_terms import LEVEL_TERMS, TermFinder, convention_formulas, read_term
from xgravdepth.detect.inputs.vertical import given_missing_values, given_positive
from xgravdepth.errors import GravDepthError

_NON_CF_TERMS = ("vtransform", "draft", "h_s")
_NO_UNITS = ("", "1", "-", "none", "nondimensional")
_DESCRIBED_AS_SIGMA = r"\b(sigma|s) (level|layer|coordinate)s?\b|^(sigma|siglay|siglev|s rho|s w)\b"


def is_parametric(context: DetectionContext, variable: VariableMetadata) -> bool:
    """Whether a variable is a dimensionless vertical coordinate.

    That holds also where its formula is not known, so that it is never read as metres.
    """
    if not variable.is_numeric:
        return False
    if form_of(variable):
        return True
    # ROMS's `s_rho` may have no standard name. But one that is in metres is a depth.
    has_known_form = any(formula.form for formula in convention_formulas(context, variable))
    if has_known_form and not units.LENGTH.scale(variable.units):
        return True
    # An axis may say no more than "sigma layers". Weather models such as HIRLAM have sigma too.
    if not variable.is_axis or variable.standard_name.startswith("atmosphere"):
        return False
    is_dimensionless = variable.units.lower() in _NO_UNITS or "level" in variable.units.lower()
    return is_dimensionless and bool(re.search(_DESCRIBED_AS_SIGMA, variable.description))


def has_parametric_levels(context: DetectionContext) -> bool:
    """Whether the dataset has a parametric coordinate, or at least its dimension, as a ROMS restart has `s_rho`."""
    if any(is_parametric(context, variable) for variable in context.group.metadata.values()):
        return True
    formulas = [formula for convention in context.vocabulary.matched for formula in convention.formula]
    return any(dim in formula.names for formula in formulas for dim in context.group.sizes)


def read_parametric(context: DetectionContext, coordinate: VariableMetadata) -> DetectedInput:
    """Read a parametric coordinate as depth below the moving surface, in metres, with cell edges if it has bounds.

    Raises
    ------
    GravDepthError
        If a term of its formula is missing, or an option is given that does not apply to it.
    """
    if context.options.units or given_missing_values(context):
        raise GravDepthError(
            f"`{coordinate.name}` is parametric, not a length: `units=` and `missing_values=` do not apply."
        )
    finder = TermFinder(context, coordinate)
    terms = finder.find_all()
    formula_name = _formula_name(finder)
    how = f"as an {formula_name}"
    if vtransform := terms.get("vtransform"):
        # CROCO has no such variable, and its convention gives a number.
        how = f"by its `{vtransform.name}`" if vtransform.variables else f"by ROMS's transformation {vtransform.name}"
    assumptions = [f"`{coordinate.name}` is evaluated {how}, which gives depth below the moving surface"]
    for detected in terms.values():
        assumptions += detected.assumptions
    dtype_term = "eta" if "eta" in terms and terms["eta"].variables else "depth"

    source = DetectedInput(
        role="depth",
        name=coordinate.name,
        values=_depth_expression(finder, {term: detected.values for term, detected in terms.items()}),
        sizes=_broadcast_sizes(context, terms),
        units="m",
        assumptions=tuple(assumptions),
        settings={"formula": formula_name, **_terms_provenance(terms), "positive": given_positive(context)},
        variables=(coordinate.key,) if coordinate.key in context.group.variables else (),
        dtype=terms[dtype_term].dtype,
        traits=Trait.FORMULA,
        positive=given_positive(context),
        term_variables=_cf_term_names(terms),
        level_term=_level_term(terms),
    )
    return _with_cell_bounds(finder, with_formula_choice(source, finder, terms), terms)


def between_interfaces(context: DetectionContext, source: DetectedInput) -> DetectedInput:
    """Give a parametric depth that has no cell edges those of the model's interfaces, such as ROMS's `s_w`.

    Any other source is returned as it is, and so is one whose interfaces are incomplete or lack a term.
    """
    if source.edges or not source.variables:
        return source
    centres = context.group.metadata.get(source.variables[0])
    if centres is None or not centres.ndim:
        return source
    interfaces = _find_interfaces(context, centres)
    if interfaces is None:
        return source
    try:
        interface_depths = read_parametric(context, interfaces).values
    except GravDepthError:
        return source
    dim = centres.dims[0]
    edges = []
    for step in interface_steps(interfaces.dims[0], dim, centres.sizes[dim]):
        # The user may have reversed the centres without the interfaces.
        edges.append(Derived("same_way", (reindexed(interface_depths, (step,)), source.values), along=dim))
    return replace(source, edges=tuple(edges))


def _find_interfaces(context: DetectionContext, centres: VariableMetadata) -> VariableMetadata | None:
    """The coordinate that a convention names as the interfaces of these levels, if it has one level more."""
    for formula in convention_formulas(context, centres):
        if interfaces := context.group.look_up(formula.interfaces):
            # An excerpt of CROCO output may have three `s_rho` and all 33 `s_w`.
            fits = interfaces.ndim and interfaces.sizes[interfaces.dims[0]] == centres.sizes[centres.dims[0]] + 1
            return interfaces if fits else None
    return None


def _formula_name(finder: TermFinder) -> str:
    """What the provenance calls the formula: its standard name, unless it has none or the model departs from it."""
    if finder.form in CORRECTED_FORMS:
        return finder.form
    return finder.stated_form or finder.form


def _surface_first(terms: Mapping[str, object]) -> list[str]:
    """The terms' names with `eta` first, so that they broadcast to the (time, level, y, x) that models write."""
    return sorted(terms, key=lambda term: term != "eta")


def _broadcast_sizes(context: DetectionContext, terms: Mapping[str, DetectedInput]) -> dict[Name, int]:
    """The dimensions of all terms together, in the order in which the data have them."""
    sizes: dict[Name, int] = {}
    for term in _surface_first(terms):
        sizes.update(terms[term].sizes)
    return {dim: sizes[dim] for dim in context.group.ordered_dims(sizes)}


def _terms_provenance(terms: Mapping[str, DetectedInput]) -> dict[str, str]:
    """The terms in the syntax of `formula_terms`, with those that CF does not know listed apart."""
    pairs = {term: f"{term}: {detected.name}" for term, detected in terms.items() if term != "k"}
    return {
        "formula_terms": " ".join(pair for term, pair in pairs.items() if term not in _NON_CF_TERMS),
        "model_terms": " ".join(pair for term, pair in pairs.items() if term in _NON_CF_TERMS),
    }


def _cf_term_names(terms: Mapping[str, DetectedInput]) -> tuple[str, ...]:
    """The variables and numbers behind the terms that CF knows."""
    return tuple(terms[term].name for term in terms if term not in ("k", *_NON_CF_TERMS))


def _level_term(terms: Mapping[str, DetectedInput]) -> Expression | None:
    """The term `s` or `sigma`, unless the formula also tells its levels apart by their number `k`."""
    if "k" in terms:
        return None
    return next((terms[term].values for term in LEVEL_TERMS if term in terms), None)


def _depth_expression(finder: TermFinder, values: dict[str, Expression]) -> Expression:
    """The formula applied to these values of its terms."""
    coordinate = finder.coordinate
    if finder.form in (SIGMA, "ocean_sigma/general_coordinate"):
        # CF's sigma runs from 0 at the surface to −1 at the bed. That of D-Flow FM, which has the term `bedlevel`,
        # runs from 0 at the bed to 1.
        stated_positive = "up" if "bedlevel" in finder.stated_terms else coordinate.positive
        positive = given_positive(finder.context) or stated_positive
        level_dim = coordinate.dims[0] if coordinate.ndim else None
        values = values | {"sigma": Derived("cf_sigma", (values["sigma"],), {"positive": positive}, along=level_dim)}
    names = _surface_first(values)
    return derived("parametric", *(values[term] for term in names), form=finder.form, terms=tuple(names))


def _with_cell_bounds(finder: TermFinder, source: DetectedInput, terms: Mapping[str, DetectedInput]) -> DetectedInput:
    """Add cell edges to the depth, if the coordinate has bounds and so has each term that varies by level."""
    context, coordinate = finder.context, finder.coordinate
    bounds = find_cell_bounds(context, coordinate)
    if bounds is None:
        return source
    term_bounds = {}
    for term, detected in terms.items():
        if term == "k" or set(coordinate.dims[:1]).isdisjoint(detected.dims):
            continue
        variable = _bounds_of_term(context, bounds, term, detected)
        if variable is None:
            return source
        term_bounds[term] = read_term(context, term, variable).values

    edges = []
    for step in bounds.steps:
        at_edge = {term: detected.values for term, detected in terms.items()}
        for term, values in term_bounds.items():
            at_edge[term] = reindexed(values, (step,))
        edges.append(_depth_expression(finder, at_edge))
    return replace(source, edges=tuple(edges), edge_dim=bounds.bounds_dim, edge_name=bounds.variable.name)


def _bounds_of_term(
    context: DetectionContext, bounds: CellBounds, term: str, detected: DetectedInput
) -> VariableMetadata | None:
    """The variable that holds one term at the cell edges, laid out like the coordinate's `bounds`.

    Since CF 1.7 the coordinate's bounds name it in `formula_terms` of their own. Before, it is the term's bounds.
    """
    variable = context.group.look_up(terms_of(bounds.variable).get(term.lower(), ""))
    if variable is None and detected.variables:
        own_bounds = find_cell_bounds(context, context.group.metadata[detected.variables[0]])
        variable = own_bounds.variable if own_bounds else None
    if variable is None or not set(bounds.steps[0].old) <= set(variable.dims):
        return None
    return variable
