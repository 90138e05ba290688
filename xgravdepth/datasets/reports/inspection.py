"""Says what would be used, and why."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from xgravdepth.cf.groups import Group
from xgravdepth.datasets.adding.new_variable import new_variable
from xgravdepth.datasets.reports.showing import GroupReports, JsonDict, Report
from xgravdepth.datasets.tree import Tree
from xgravdepth.detect.choices import Choice, Evidence
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Casts
from xgravdepth.detect.inputs.sources import find_either
from xgravdepth.detect.plans.base import Plan, casts_of
from xgravdepth.errors import GravDepthError, Note, NotFoundError
from xgravdepth.options import Options


@dataclass(frozen=True, repr=False)
class Inspection(Report):
    """What `inspect` found. Print it, or read its fields."""

    operation: str | None = None
    """add_depth or add_pressure, whichever the dataset calls for."""
    result: str | None = None
    """The name that the result would get."""
    method: str | None = None
    """How the result would be computed."""
    inputs: tuple[JsonDict, ...] = ()
    """The role, name, dims, units and reason of each, the source first."""
    assumptions: tuple[str, ...] = ()
    """What the provenance of the result would record as assumed."""
    rejected: tuple[dict[str, str], ...] = ()
    """The role, name and reason of each candidate that was passed over."""
    notices: tuple[str, ...] = ()
    """The warnings and notes that the operation would give, and whether its result is there already."""
    problem: str | None = None
    """Why the dataset cannot be converted as it is."""
    conventions: tuple[str, ...] = ()
    """Those that matched, besides the general one."""
    casts: str | None = None
    """What tells the casts apart, for a method that needs them."""
    choices: tuple[dict[str, str], ...] = ()
    """Each choice that could give a wrong number, with its `subject` and its `evidence`.

    The `statement` is what was chosen, and the `text` adds the reason.

    The evidence is "given", "stated", "confirmed" or "assumed". For an assumed choice, `value_test` says what in the
    values would settle it.
    """

    @property
    def source(self) -> str | None:
        return self.inputs[0]["name"] if self.inputs else None

    @property
    def units(self) -> str | None:
        return self.inputs[0]["units"] if self.inputs else None

    @property
    def latitude(self) -> str | None:
        return next((given["name"] for given in self.inputs if given["role"] == "latitude"), None)

    def rows(self) -> list[tuple[str, str]]:
        rows = [("result", f"`{self.operation}()` makes `{self.result}`, by {self.method}")] if self.result else []
        rows += [("convention", name) for name in self.conventions]
        rows += map(_input_row, self.inputs)
        if self.casts:
            rows.append(("casts", self.casts))
        rows += self._choice_rows()
        rows += [("rejected", f"{other['name']} as {other['role']}: {other['reason']}") for other in self.rejected]
        rows += [("note" if isinstance(text, Note) else "warning", text) for text in self.notices]
        if self.problem:
            rows.append(("problem", self.problem))
        return rows

    def _choice_rows(self) -> list[tuple[str, str]]:
        """Return each choice under its evidence, and then what else the provenance would record."""
        rows = []
        for choice in self.choices:
            test = f"; what to look for in the values: {choice['value_test']}" if choice["value_test"] else ""
            rows.append((choice["evidence"], choice["text"] + test))
        shown = tuple(choice["statement"] for choice in self.choices)
        return rows + [("recorded", text) for text in self.assumptions if not text.startswith(shown)]

    def to_dict(self) -> JsonDict:
        fields = {
            key: list(value) if isinstance(value, tuple) else value
            for key, value in vars(self).items()
            if not key.startswith("_")
        }
        return {"source": self.source, "units": self.units, "latitude": self.latitude} | fields


def _input_row(given: JsonDict) -> tuple[str, str]:
    name = f"{given['name']} ({', '.join(given['dims'])})" if given["dims"] else given["name"]
    return given["role"], f"{name} in {given['units'] or 'no units'}: {given['reason']}"


def inspect_groups(tree: Tree, options: Options) -> GroupReports[Inspection]:
    """Inspect each group that has a source. If none has, the report of the first says why."""
    conventions: dict[str, None] = {}
    try:
        return GroupReports(tree.each(options.group, lambda group: _inspect(tree, group, options, conventions)))
    except GravDepthError as error:
        return GroupReports({tree.groups[0].path: Inspection(problem=str(error), conventions=tuple(conventions))})


def _inspect(tree: Tree, group: Group, options: Options, without_source: dict[str, None]) -> Inspection:
    """Inspect one group. If it has no source, the conventions that it matched are added to `without_source`."""
    context = tree.detection_context(group, options)
    conventions = tuple(convention.name for convention in context.vocabulary.matched)
    try:
        source = find_either(context)
    except NotFoundError:
        without_source.update(dict.fromkeys(conventions))
        raise
    except GravDepthError as error:
        return Inspection(problem=str(error), conventions=conventions)

    gives_depth = source.role == "pressure" or (Trait.FORMULA in source.traits and options.depth is None)
    operation = "add_depth" if gives_depth or options.distance is not None else "add_pressure"
    plan = Plan(source=source, conventions=conventions)
    try:
        result = new_variable(operation, tree, group, options, context)
        plan = result.plan
        warnings = (*result.notices, *result.validator.check_inputs())
    except GravDepthError as error:
        return replace(_describe(plan), operation=operation, problem=str(error))
    return replace(
        _describe(plan),
        operation=operation,
        result=result.name,
        method=str(result.calculation.settings["method"]),
        notices=(*warnings, Note(f"`{result.name}` is there already.")) if result.is_repeat else warnings,
        choices=tuple(map(_describe_choice, result.validator.choices)),
    )


def _describe(plan: Plan) -> Inspection:
    casts = casts_of(plan)
    return Inspection(
        inputs=tuple(map(_describe_input, plan.inputs)),
        assumptions=plan.assumptions,
        choices=tuple(_describe_choice(choice) for detected in plan.inputs for choice in detected.choices),
        rejected=_rejected_candidates(plan.inputs),
        conventions=plan.conventions,
        casts=_describe_casts(casts) if casts else None,
    )


def _describe_input(detected: DetectedInput) -> JsonDict:
    return {
        "role": detected.role,
        "name": detected.name,
        "dims": list(map(str, detected.dims)),
        "units": detected.units,
        "reason": detected.reason,
    }


def _describe_choice(choice: Choice) -> dict[str, str]:
    return {
        "subject": choice.subject.value,
        "statement": choice.statement,
        "text": f"{choice.statement}: {choice.value_test}" if choice.evidence is Evidence.CONFIRMED else str(choice),
        "evidence": choice.evidence.value,
        "value_test": choice.value_test if choice.evidence is Evidence.ASSUMED else "",
    }


def _rejected_candidates(inputs: Sequence[DetectedInput]) -> tuple[dict[str, str], ...]:
    return tuple(
        {"role": detected.role, "name": name, "reason": str(reason)}
        for detected in inputs
        for name, reason in detected.rejected.items()
    )


def _describe_casts(casts: Casts) -> str:
    separators = [f"`{casts.link.key}`"] if casts.link else [f"`{key.key}`" for key in casts.keys]
    if casts.turns:
        separators.append("the turns of the track")
    if not separators:
        return f"along `{casts.dim}`"
    return f"along `{casts.dim}`, told apart by {', '.join(separators)}"
