"""Finds the terms of a parametric vertical coordinate: the user's, then the file's, then the model's usual ones."""

import re
from dataclasses import replace
from inspect import signature

from xgravdepth.cf import units
from xgravdepth.cf.metadata import Name, VariableMetadata, as_numbers
from xgravdepth.cf.parametric import FORMS, LENGTHS, SIGMA, form_of, terms_of
from xgravdepth.cf.units import Scale, scale_for
from xgravdepth.conventions.schema import Formula
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Constant, Derived, Expression, derived, negated, reindexed
from xgravdepth.detect.inputs.thickness import thicknesses
from xgravdepth.detect.inputs.vertical import cell_edges, given_way, interface_steps, marks, pair_dimension
from xgravdepth.detect.reading import read
from xgravdepth.errors import GravDepthError, listed

_BY_NUMBER = "ocean_s_coordinate_by_vtransform"
_NUMBERS = {"ocean_s_coordinate_g1": 1.0, "ocean_s_coordinate_g2": 2.0, "ocean_s_coordinate": float("nan")}
_LEVEL = ("s", "sigma")
_BEYOND_CF = ("vtransform", "draft")
_DIMENSIONLESS = r"\b(sigma|s) (level|layer|coordinate)s?\b|^(sigma|siglay|siglev|s rho|s w)\b"


def is_parametric(context: DetectionContext, header: VariableMetadata) -> bool:
    """Also if its formula is not known: it must not be read as metres."""
    is_usual = any(habit.form for habit in _habits(context, header)) and not units.LENGTH.scale(header.units)
    if form_of(header) or is_usual:
        return header.is_numeric
    is_dimensionless = (
        header.units.lower() in ("", "1", "-", "none", "nondimensional") or "level" in header.units.lower()
    )
    is_level = header.is_axis and header.is_numeric and not header.standard_name.startswith("atmosphere")
    return is_level and is_dimensionless and bool(re.search(_DIMENSIONLESS, header.description))


def _habits(context: DetectionContext, header: VariableMetadata) -> list[Formula]:
    return [f for convention in context.vocabulary.conventions for f in convention.formula if header.name in f.names]


def read_parametric(context: DetectionContext, header: VariableMetadata) -> DetectedInput:
    """Depth below the moving surface."""
    if context.options.units or marks(context):
        raise GravDepthError(
            f"`{header.name}` is parametric, not a length: `units=` and `missing_values=` do not apply."
        )
    formula = _Formula(context, header)
    terms = formula.terms()
    sizes = {dim: size for key in sorted(terms, key=lambda key: key != "eta") for dim, size in terms[key].sizes.items()}
    names = {term: f"{term}: {found.name}" for term, found in terms.items() if term != "k"}
    shown = form_of(header) or formula.form
    how = f"by its `{terms['vtransform'].name}`" if "vtransform" in terms else f"as an {shown}"
    source = DetectedInput(
        "depth",
        header.name,
        formula.evaluated({term: found.values for term, found in terms.items()}),
        {dim: sizes[dim] for dim in context.group.ordered_dims(sizes)},
        "m",
        assumptions=(
            f"`{header.name}` is evaluated {how}, which gives depth below the moving surface",
            *(assumption for found in terms.values() for assumption in found.assumptions),
        ),
        settings={
            "formula": shown,
            "formula_terms": " ".join(text for term, text in names.items() if term not in _BEYOND_CF),
            "model_terms": " ".join(text for term, text in names.items() if term in _BEYOND_CF),
            "positive": given_way(context),
        },
        variables=(header.key,) if header.key in context.group.variables else (),
        dtype=(terms["eta"] if "eta" in terms and terms["eta"].variables else terms["depth"]).dtype,
        traits=Trait.FORMULA,
        level_term=next((terms[term].values for term in _LEVEL if term in terms and "k" not in terms), None),
    )
    return formula.with_edges(source, terms)


def between_interfaces(context: DetectionContext, source: DetectedInput) -> DetectedInput:
    """The source with the model's interfaces as its edges, if it has them all."""
    header = context.group.metadata.get(source.variables[0]) if source.variables and not source.edges else None
    names = [habit.interfaces for habit in _habits(context, header)] if header else []
    if header and header.ndim and (faces := next(filter(None, map(context.group.look_up, names)), None)):
        centres, size = header.dims[0], header.sizes[header.dims[0]]
        if faces.ndim and faces.sizes[faces.dims[0]] == size + 1:
            try:
                depths = read_parametric(context, faces).values
            except GravDepthError:
                return source
            edges = (reindexed(depths, (step,)) for step in interface_steps(faces.dims[0], centres, size))
            return replace(source, edges=tuple(Derived("same_way", (e, source.values), along=centres) for e in edges))
    return source


class _Formula:
    def __init__(self, context: DetectionContext, header: VariableMetadata) -> None:
        self.search, self.header, self.named = context, header, terms_of(header)
        self.habits = _habits(context, header)
        self.given = {self._term_for(str(term).lower()): term for term in context.options.terms or {}}
        self.stated = form_of(header)
        self.form = self.stated or next((habit.form for habit in self.habits if habit.form), "")
        if not self.form:
            self.form = _BY_NUMBER if "c" in self.given else "ocean_s_coordinate" if "a" in self.given else SIGMA
        if self.form not in FORMS:
            raise GravDepthError(
                f"A convention gives `{header.name}` the form {self.form!r}. Choose one of {', '.join(FORMS)}."
            )
        if self.form in _NUMBERS and self._find("vtransform"):
            self.form = _BY_NUMBER  # It is what the model used, whatever the standard name says.
        self.parameters = signature(FORMS[self.form]).parameters
        if unknown := set(self.given) - {*map(str.lower, self.parameters), "draft", "bedlevel"}:
            raise GravDepthError(
                f"`terms=` has {listed(sorted(unknown))}, but `{header.name}` takes {listed(self.parameters)}."
            )

    def _term_for(self, key: str) -> str:
        """Users know a term by its variable too, as ROMS's `hc` for `depth_c`."""
        usual = [(term, name) for habit in self.habits for term, names in habit.terms.items() for name in names]
        pairs = [(term.lower(), str(name).lower()) for term, name in (*self.named.items(), *usual)]
        return key if key in dict(pairs) else next((term for term, name in pairs if name == key), key)

    def terms(self) -> dict[str, DetectedInput]:
        terms = {}
        for term, parameter in self.parameters.items():
            found = self._level_numbers() if term == "k" else self._find(term) or self._stand_in(term)
            if found:
                terms[term] = found
            elif parameter.default is parameter.empty:
                raise self._lacking(term)
        if "vtransform" in terms and self.stated in _NUMBERS:
            known = derived("first_within", terms["vtransform"].values, Constant(_NUMBERS[self.stated]), low=1, high=2)
            terms["vtransform"] = replace(terms["vtransform"], values=known)
        if draft := self._find("draft"):
            terms["draft"] = draft.with_assumptions(f"the levels lie below the ice shelf `{draft.name}`")
        if "eta" in terms and self._is_total(terms["depth"], terms["eta"]):
            floor = derived("sum", terms["depth"].values, negated(terms["eta"].values))
            terms["depth"] = replace(terms["depth"], values=floor).with_assumptions(
                f"`{terms['depth'].name}` includes the tide"
            )
        return terms

    def _is_total(self, depth: DetectedInput, eta: DetectedInput) -> bool:
        """Older D-Flow FM files name the moving depth of the water, where the formula wants that of the floor."""
        names = [self.search.group.metadata[key].standard_name for key in depth.variables]
        moves = depth.sizes == eta.sizes and any(map(self.search.is_time_axis, depth.dims))
        return moves and names == ["sea_floor_depth_below_sea_surface"]

    def evaluated(self, terms: dict[str, Expression]) -> Expression:
        if self.form in (SIGMA, "ocean_sigma/general_coordinate"):
            way = given_way(self.search) or ("up" if "bedlevel" in self.named else self.header.positive)
            along = self.header.dims[0] if self.header.ndim else None
            terms = terms | {"sigma": Derived("cf_sigma", (terms["sigma"],), {"positive": way}, along)}
        # The surface first and the level second give the order (time, level, y, x) that models write.
        order = sorted(terms, key=lambda term: term != "eta")
        return derived("parametric", *(terms[term] for term in order), form=self.form, terms=tuple(order))

    def with_edges(self, source: DetectedInput, terms: dict[str, DetectedInput]) -> DetectedInput:
        """The bounds have terms of their own. Before CF 1.7, each term's own bounds serve."""
        if not (found := cell_edges(self.search, self.header)):
            return source
        bounds, pair, sides = found
        named, varying = terms_of(bounds), {}
        for term, finding in terms.items():
            if term != "k" and set(self.header.dims[:1]) & set(finding.dims):
                own = (
                    cell_edges(self.search, self.search.group.metadata[finding.variables[0]])
                    if finding.variables
                    else None
                )
                edges = self.search.group.look_up(named.get(term.lower(), "")) or (own[0] if own else None)
                if edges is None or not set(sides[0].old) <= set(edges.dims):
                    return source
                varying[term] = self._read(term, edges).values
        fixed = {term: finding.values for term, finding in terms.items()}
        edges_ = (
            self.evaluated(fixed | {t: reindexed(values, (side,)) for t, values in varying.items()}) for side in sides
        )
        return replace(source, edges=tuple(edges_), edge_dim=pair or pair_dimension(self.search), edge_name=bounds.name)

    def _find(self, term: str) -> DetectedInput | None:
        context, key = self.search, term.lower()
        if key in self.given:
            return self._read(term, context.resolve("terms", self.given[key]))
        if term == "eta" and context.options.surface_height is not None:
            return self._read(term, context.resolve("surface_height"))
        usual = [] if term == "eta" and self.named and term not in self.named else self._usual(term)
        for name in [self.named[key], *usual] if key in self.named else usual:
            if found := self._by_name(term, name):
                return found
        return None

    def _usual(self, term: str) -> list[str | float]:
        pairs = (pair for habit in self.habits for pair in habit.terms.items())
        return [name for key, names in pairs if key.lower() == term.lower() for name in names]

    def _by_name(self, term: str, name: str | float) -> DetectedInput | None:
        group, levels = self.search.group, self.header.dims[:1]
        if not isinstance(name, str):
            return DetectedInput(term, f"{name:g}", Constant(name))
        if (header := group.look_up(name)) and header.is_numeric:
            # FVCOM's interfaces name the layers, and CROCO's w levels may name the curve of the centres.
            is_another = term in _LEVEL and header is not self.header and form_of(header) == self.stated != ""
            is_off = term in (*_LEVEL, "C") and not set(levels) <= set(header.dims)
            return None if is_another or is_off else self._read(term, header)
        # CROCO keeps its parameters in global attributes, which stay whole when levels are selected.
        numbers = as_numbers(group.global_attrs.get(name.lower(), ()))
        if term in (*_LEVEL, "C") and numbers and len(numbers) == self.header.size and self.header.ndim == 1:
            return DetectedInput(term, name, Constant(tuple(numbers), levels), self.header.sizes)
        return (
            DetectedInput(term, name, Constant(numbers[0]))
            if len(numbers) == 1 and term not in (*_LEVEL, "C")
            else None
        )

    def _stand_in(self, term: str) -> DetectedInput | None:
        if term in _LEVEL:
            return self._read(term, self.header)
        if term == "eta" and self.named and term not in self.named:
            return DetectedInput(term, "0", Constant(0.0)).with_assumptions(
                "`eta` is 0, as the `formula_terms` leave it out"
            )
        if term == "depth" and (bed := self._find("bedlevel")):
            return replace(bed, name=f"-{bed.name}", values=negated(bed.values))
        return None

    def _read(self, term: str, header: VariableMetadata) -> DetectedInput:
        if term not in LENGTHS:
            return read(self.search, term, header, Scale())
        scale = scale_for(units.LENGTH, header.name, header.units or "m", "Correct its `units` attribute.")
        length = read(self.search, term, header, scale)
        is_bare = not header.units and length.variables
        return length.with_assumptions(f"`{header.name}` has no units, and is taken as metres") if is_bare else length

    def _level_numbers(self) -> DetectedInput:
        """Older sigma-over-z files count their sigma levels, which holds only while all levels are there, in order."""
        header = self.header
        dims: tuple[Name, ...] = header.dims[:1]
        if "nsigma" not in self.named:
            return DetectedInput(
                "k", "k", Constant(tuple(range(1, header.sizes[dims[0]] + 1)), dims) if dims else Constant(1)
            )
        if header.ndim != 1:
            raise GravDepthError(
                f"The formula of `{header.name}` counts its levels. Add depth before you select or sort them."
            )
        inputs = [found.values for term in ("sigma", "zlev") if (found := self._find(term))]
        numbers = Derived(
            "level_numbers", (read(self.search, "k", header, Scale()).values, *inputs), {"name": header.name}, dims[0]
        )
        return DetectedInput("k", "k", numbers).with_assumptions(
            f"`{header.name}` has all its levels, from the top down"
        )

    def _lacking(self, term: str) -> GravDepthError:
        name, key, usual = self.header.name, term.lower(), self._usual(term)
        is_by_habit = not self.named or (self.form == _BY_NUMBER and not self.stated.endswith(("_g1", "_g2")))
        if key in self.named or (usual and is_by_habit):
            problem = (
                f"The term `{term}` of `{name}` is the variable `{self.named.get(key) or usual[0]}`, which is not in "
                "the dataset" + " and which its Vtransform needs" * (self.form == _BY_NUMBER and key == "c")
            )
        elif self.named:
            problem = f"`{name}` is an {self.stated or self.form}, but its `formula_terms` lack the term `{term}`"
        else:
            problem = (
                f"`{name}` is a parametric coordinate without `formula_terms`, so its depth lacks the term `{term}`"
            )
        if not self.named and (layers := thicknesses(self.search)):
            return GravDepthError(f'{problem}. Sum its layers with `thickness="{layers[0].name}"`, or give `terms=`.')
        example = {
            "eta": 'or take the sea at rest with `terms={"eta": 0}`',
            "vtransform": 'which is 1 or 2, as in `terms={"vtransform": 2}`',
        }
        return GravDepthError(
            f"{problem}. Give the file that has it with `grid=`, or name it with `terms=`, "
            f"""{example.get(term, f'as in `terms={{"{term}": "NAME"}}`')}."""
        )
