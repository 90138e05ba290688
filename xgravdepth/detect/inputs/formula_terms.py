"""Finds the terms of a parametric vertical coordinate: the user's, then the file's, then the model's usual ones."""

import re
from dataclasses import replace
from inspect import signature

from xgravdepth.cf import units
from xgravdepth.cf.metadata import VariableMetadata, as_numbers
from xgravdepth.cf.parametric import CORRECTED_FORMS, FORMS, LENGTHS, SIGMA, form_of, terms_of
from xgravdepth.cf.units import Scale, scale_for
from xgravdepth.conventions.schema import ParametricEntry
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Constant, Derived, derived, negated
from xgravdepth.detect.inputs.thickness import thickness_candidates
from xgravdepth.detect.reading import read
from xgravdepth.errors import GravDepthError, format_names

LEVEL_TERMS = ("s", "sigma")
"""The terms that hold the dimensionless coordinate itself."""
_PER_LEVEL_TERMS = (*LEVEL_TERMS, "C")

# ROMS chooses between its two formulas by the number `Vtransform`. Each standard name implies one, or neither.
_BY_VTRANSFORM = "ocean_s_coordinate_by_vtransform"
_IMPLIED_VTRANSFORM = {"ocean_s_coordinate_g1": 1.0, "ocean_s_coordinate_g2": 2.0, "ocean_s_coordinate": float("nan")}


def convention_formulas(context: DetectionContext, coordinate: VariableMetadata) -> list[ParametricEntry]:
    """The `[formula]` tables that the dataset's conventions have for a coordinate of this name."""
    formulas = (formula for convention in context.vocabulary.conventions for formula in convention.formula)
    return [formula for formula in formulas if coordinate.name in formula.names]


def read_term(context: DetectionContext, term: str, variable: VariableMetadata) -> DetectedInput:
    """Read a variable as a term of a formula, in metres if the term is a length."""
    if term not in LENGTHS:
        return read(context, term, variable, Scale())
    scale = scale_for(units.LENGTH, variable.name, variable.units or "m", "Correct its `units` attribute.")
    length = read(context, term, variable, scale)
    if length.variables and not variable.units:
        return length.with_assumptions(f"`{variable.name}` has no units, and is taken as metres")
    return length


class TermFinder:
    """Decides which formula a parametric coordinate has, and finds its terms.

    The terms of a formula are the parameters of its function in `FORMS`. Their letter case does not matter.

    Attributes
    ----------
    form
        The key in `FORMS` of the formula to evaluate.
    stated_form
        The formula that the standard name gives, or "".
    stated_terms
        The `formula_terms` attribute, as a variable's name for each term in lower case.

    Raises
    ------
    GravDepthError
        If a convention names an unknown formula, or `terms=` has a term that the formula lacks.
    """

    def __init__(self, context: DetectionContext, coordinate: VariableMetadata) -> None:
        self.context = context
        self.coordinate = coordinate
        self.stated_form = form_of(coordinate)
        self.stated_terms = terms_of(coordinate)
        self._convention_formulas = convention_formulas(context, coordinate)
        # For each term in lower case, the key that the user wrote for it in `terms=`.
        self._given_keys = {self._term_meant_by(str(key).lower()): key for key in context.options.terms or {}}
        self.form = self._choose_form()
        self._parameters = signature(FORMS[self.form]).parameters
        if unknown := set(self._given_keys) - {*map(str.lower, self._parameters), "draft", "bedlevel"}:
            raise GravDepthError(
                f"`terms=` has {format_names(sorted(unknown))}, but `{coordinate.name}` takes "
                f"{format_names(self._parameters)}."
            )

    def find_all(self) -> dict[str, DetectedInput]:
        """Every term of the formula, by name. A required one that is missing is an error."""
        terms = {}
        for term, parameter in self._parameters.items():
            detected = self._level_numbers() if term == "k" else self._find(term) or self._default(term)
            if detected:
                terms[term] = detected
            elif parameter.default is parameter.empty:
                raise self._missing_term_error(term)
        if "vtransform" in terms:
            terms["vtransform"] = self._with_implied_vtransform(terms["vtransform"])
        if draft := self._find("draft"):  # ROMS's `zice`.
            terms["draft"] = draft.with_assumptions(f"the levels lie below the ice shelf `{draft.name}`")
        elif self._has_ice_shelves():
            raise GravDepthError(
                f"The run has ice shelves, by the ICESHELF in its `CPP_options`, and `{self.coordinate.name}` begins "
                "at their base. But their draft `zice` is not in the dataset. Give the file that has it with `grid=`, "
                'or pass `terms={"draft": 0}` if these columns are in open water.'
            )
        if "eta" in terms:
            terms["depth"] = self._without_tide(terms["depth"], terms["eta"])
        return terms

    @property
    def takes_sea_at_rest(self) -> bool:
        """Whether `eta` is 0 only because the `formula_terms` leave it out, and the user gave none."""
        return self._omits_eta() and "eta" not in self._given_keys and self.context.options.surface_height is None

    def _has_ice_shelves(self) -> bool:
        """Whether ROMS was compiled to hang its levels from the base of floating ice."""
        return bool(re.search(r"\bICESHELF\b", str(self.context.group.global_attrs.get("cpp_options", ""))))

    def _term_meant_by(self, key: str) -> str:
        """The term that a key of `terms=` stands for. Users also know terms by their variables: `hc` is `depth_c`."""
        pairs: list[tuple[str, str | float]] = list(self.stated_terms.items())
        for formula in self._convention_formulas:
            pairs += [(term.lower(), name) for term, names in formula.terms.items() for name in names]
        if any(term == key for term, _ in pairs):
            return key
        return next((term for term, name in pairs if str(name).lower() == key), key)

    def _choose_form(self) -> str:
        """The formula by the standard name, or else by a convention, or else by the terms that the user gave."""
        by_convention = next((formula.form for formula in self._convention_formulas if formula.form), "")
        if CORRECTED_FORMS.get(by_convention) == self.stated_form:
            return by_convention
        form = self.stated_form or by_convention or self._form_of_given_terms()
        if form not in FORMS:
            raise GravDepthError(
                f"A convention gives `{self.coordinate.name}` the form {form!r}. Choose one of {', '.join(FORMS)}."
            )
        if form in _IMPLIED_VTRANSFORM and self._find("vtransform"):
            return _BY_VTRANSFORM  # It is what the model used, whatever the standard name says.
        return form

    def _form_of_given_terms(self) -> str:
        """The formula that the keys of `terms=` suggest: by a stretching curve, its parameters, or neither."""
        if "c" in self._given_keys:
            return _BY_VTRANSFORM
        if "a" in self._given_keys:
            return "ocean_s_coordinate"
        return SIGMA

    def _with_implied_vtransform(self, vtransform: DetectedInput) -> DetectedInput:
        """Fall back on the standard name where the value of `Vtransform` is neither 1 nor 2."""
        if self.stated_form not in _IMPLIED_VTRANSFORM:
            return vtransform
        implied = Constant(_IMPLIED_VTRANSFORM[self.stated_form])
        return replace(vtransform, values=derived("first_within", vtransform.values, implied, low=1, high=2))

    def _without_tide(self, depth: DetectedInput, eta: DetectedInput) -> DetectedInput:
        """The depth of the floor below the datum, for which older D-Flow FM files name the moving water depth."""
        standard_names = [self.context.group.metadata[key].standard_name for key in depth.variables]
        varies_in_time = depth.sizes == eta.sizes and any(map(self.context.is_time_axis, depth.dims))
        if not varies_in_time or standard_names != ["sea_floor_depth_below_sea_surface"]:
            return depth
        floor = replace(depth, values=derived("sum", depth.values, negated(eta.values)))
        return floor.with_assumptions(f"`{depth.name}` includes the tide")

    def _find(self, term: str) -> DetectedInput | None:
        """A term from the options, or else from `formula_terms`, or else by the names that a convention lists."""
        context, key = self.context, term.lower()
        if key in self._given_keys:
            return read_term(context, term, context.resolve("terms", self._given_keys[key]))
        if term == "eta" and context.options.surface_height is not None:
            return read_term(context, term, context.resolve("surface_height"))
        if term == "eta" and self._omits_eta():
            return None
        # `formula_terms` may name what is not there: CROCO's name `sc_r`, and those of MARS3D misspell `theta`.
        names = self._usual_names(term)
        if key in self.stated_terms:
            names.insert(0, self.stated_terms[key])
        for name in names:
            if detected := self._from_name(term, name):
                return detected
        return None

    def _omits_eta(self) -> bool:
        """Whether there are `formula_terms` that leave the free surface out, which by CF makes it 0."""
        return bool(self.stated_terms) and "eta" not in self.stated_terms

    def _usual_names(self, term: str) -> list[str | float]:
        """The variables, global attributes and numbers that the conventions list for a term, in the order to try."""
        usual: list[str | float] = []
        for formula in self._convention_formulas:
            for key, names in formula.terms.items():
                if key.lower() == term.lower():
                    usual += names
        return usual

    def _from_name(self, term: str, name: str | float) -> DetectedInput | None:
        """A term from a number, or from the variable or global attribute of this name if there is one that fits."""
        if not isinstance(name, str):
            return DetectedInput(term, f"{name:g}", Constant(name))
        variable = self.context.group.look_up(name)
        if variable is None or not variable.is_numeric:
            return self._from_attribute(term, name)
        if self._is_of_other_levels(term, variable):
            return None
        return read_term(self.context, term, variable)

    def _is_of_other_levels(self, term: str, variable: VariableMetadata) -> bool:
        """Whether the variable that is named for a term belongs to another set of levels than the coordinate's."""
        # The `formula_terms` of FVCOM's interfaces name the layers.
        is_other_coordinate = variable is not self.coordinate and form_of(variable) == self.stated_form
        if term in LEVEL_TERMS and self.stated_form and is_other_coordinate:
            return True
        # Those of CROCO's w levels may name the stretching curve of the centres.
        return term in _PER_LEVEL_TERMS and not set(self.coordinate.dims[:1]) <= set(variable.dims)

    def _from_attribute(self, term: str, name: str) -> DetectedInput | None:
        """A term from a global attribute, as CROCO's `hc` and `Cs_r`, or from the coordinate's, as SCHISM's `h_s`."""
        coordinate = self.coordinate
        numbers = as_numbers(self.context.group.global_attrs.get(name.lower(), coordinate.attrs.get(name, ())))
        if term not in _PER_LEVEL_TERMS:
            return DetectedInput(term, name, Constant(numbers[0])) if len(numbers) == 1 else None
        # An attribute stays whole when levels are selected, and then it does not fit.
        if numbers and coordinate.ndim == 1 and len(numbers) == coordinate.size:
            return DetectedInput(term, name, Constant(tuple(numbers), coordinate.dims), coordinate.sizes)
        return None

    def _default(self, term: str) -> DetectedInput | None:
        """What stands in for a term that was not found, if anything can."""
        if term in LEVEL_TERMS:
            return read_term(self.context, term, self.coordinate)
        if term == "eta" and self._omits_eta():
            at_rest = DetectedInput(term, "0", Constant(0.0))
            return at_rest.with_assumptions("`eta` is 0, as the `formula_terms` leave it out")
        if term == "depth" and (bed := self._find("bedlevel")):  # D-Flow FM gives the height of the bed.
            return replace(bed, name=f"-{bed.name}", values=negated(bed.values))
        return None

    def _level_numbers(self) -> DetectedInput:
        """The term `k`, which numbers the levels from 1."""
        coordinate = self.coordinate
        if "nsigma" not in self.stated_terms:
            if not coordinate.ndim:
                return DetectedInput("k", "k", Constant(1))
            dim = coordinate.dims[0]
            return DetectedInput("k", "k", Constant(tuple(range(1, coordinate.sizes[dim] + 1)), (dim,)))

        # Older sigma-over-z files say that the first `nsigma` levels are sigma levels. That holds only while all
        # levels are there and in order, which the rule checks against the coordinate's values.
        if coordinate.ndim != 1:
            raise GravDepthError(
                f"The formula of `{coordinate.name}` counts its levels. Add depth before you select or sort them."
            )
        inputs = [read(self.context, "k", coordinate, Scale()).values]
        for term in ("sigma", "zlev"):
            if detected := self._find(term):
                inputs.append(detected.values)
        numbers = Derived("level_numbers", tuple(inputs), {"name": coordinate.name}, along=coordinate.dims[0])
        assumption = f"`{coordinate.name}` has all its levels, from the top down"
        return DetectedInput("k", "k", numbers).with_assumptions(assumption)

    def _missing_term_error(self, term: str) -> GravDepthError:
        """The error for a required term that was not found, with the options that supply it."""
        problem = self._describe_missing_term(term)
        if not self.stated_terms and (layers := thickness_candidates(self.context)):
            return GravDepthError(f'{problem}. Sum its layers with `thickness="{layers[0].name}"`, or give `terms=`.')
        if term == "eta":
            example = 'or take the sea at rest with `terms={"eta": 0}`'
        elif term == "vtransform":
            example = 'which is 1 or 2, as in `terms={"vtransform": 2}`'
        else:
            example = f'as in `terms={{"{term}": "NAME"}}`'
        return GravDepthError(
            f"{problem}. Give the file that has it with `grid=`, or name it with `terms=`, {example}."
        )

    def _describe_missing_term(self, term: str) -> str:
        """Say which variable is absent, or that nothing names one for the term."""
        name = self.coordinate.name
        if (expected := self._expected_name(term)) is not None:
            problem = f"The term `{term}` of `{name}` is the variable `{expected}`, which is not in the dataset"
            if self.form == _BY_VTRANSFORM and term == "C":
                problem += " and which its Vtransform needs"
            return problem
        if self.stated_terms:
            return f"`{name}` is an {self.stated_form or self.form}, but its `formula_terms` lack the term `{term}`"
        return f"`{name}` is a parametric coordinate without `formula_terms`, so its depth lacks the term `{term}`"

    def _expected_name(self, term: str) -> str | float | None:
        """The name under which a term ought to be in the dataset, if one is known."""
        if term.lower() in self.stated_terms:
            return self.stated_terms[term.lower()]
        # `formula_terms` should be complete, unless Vtransform has replaced the formula that they are for.
        is_replaced = self.form == _BY_VTRANSFORM and not self.stated_form.endswith(("_g1", "_g2"))
        if self.stated_terms and not is_replaced:
            return None
        usual = self._usual_names(term)
        return usual[0] if usual else None
