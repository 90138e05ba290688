"""Says what would be used, and why."""

from dataclasses import dataclass, replace

from xgravdepth.cf.groups import Group
from xgravdepth.datasets.adding.plan import make_plan
from xgravdepth.datasets.reports.showing import Facts, GroupReports, Report
from xgravdepth.datasets.tree import Tree
from xgravdepth.detect.detected import Findings, Trait
from xgravdepth.detect.expressions import Casts
from xgravdepth.detect.inputs.sources import find_either
from xgravdepth.errors import GravDepthError, NotFoundError
from xgravdepth.options import Inspect


@dataclass(frozen=True, repr=False)
class Inspection(Report):
    """What `inspect` found. Print it, or read its fields."""

    operation: str | None = None
    """add_depth or add_pressure, whichever the dataset calls for."""
    result: str | None = None
    """The name that the result would get."""
    method: str | None = None
    inputs: tuple[Facts, ...] = ()
    """The role, name, dims, units and reason of each, the source first."""
    assumptions: tuple[str, ...] = ()
    rejected: tuple[dict[str, str], ...] = ()
    """The role, name and reason of each candidate that was passed over."""
    notices: tuple[str, ...] = ()
    problem: str | None = None
    """Why the dataset cannot be converted as it is."""
    conventions: tuple[str, ...] = ()
    """Those that matched, besides the general one."""
    casts: str | None = None
    """What tells the casts apart, for a method that needs them."""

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
        for given in self.inputs:
            name = f"{given['name']} ({', '.join(given['dims'])})" if given["dims"] else given["name"]
            rows.append((given["role"], f"{name} in {given['units'] or 'no units'}: {given['reason']}"))
        rows += [("casts", self.casts)] if self.casts else []
        rows += [("assumed", text) for text in self.assumptions]
        rows += [("rejected", f"{other['name']} as {other['role']}: {other['reason']}") for other in self.rejected]
        rows += [("note", text) for text in self.notices]
        return rows + ([("problem", self.problem)] if self.problem else [])

    def to_dict(self) -> Facts:
        fields = {key: list(value) if isinstance(value, tuple) else value for key, value in vars(self).items()}
        return {"source": self.source, "units": self.units, "latitude": self.latitude} | fields


def inspect_groups(tree: Tree, options: Inspect) -> GroupReports[Inspection]:
    matched: dict[str, None] = {}
    try:
        return GroupReports(tree.each(options.group, lambda group: _inspect(tree, group, options, matched)))
    except GravDepthError as error:
        return GroupReports({tree.groups[0].path: Inspection(problem=str(error), conventions=tuple(matched))})


def _inspect(tree: Tree, group: Group, options: Inspect, matched: dict[str, None]) -> Inspection:
    """`matched` gains the conventions of a group that has no source."""
    context = tree.detection_context(group, options)
    found = Findings(tuple(convention.name for convention in context.vocabulary.matched))
    try:
        source = find_either(context)
    except NotFoundError:
        matched.update(dict.fromkeys(found.conventions))
        raise
    except GravDepthError as error:
        return _of(found, problem=str(error))
    gives_depth = source.role == "pressure" or (Trait.FORMULA in source.traits and options.depth is None)
    operation = "add_depth" if gives_depth or options.distance is not None else "add_pressure"
    found = replace(found, source=source)
    try:
        plan = make_plan(operation, tree, group, options, context)
        found = plan.found
        notices = (*plan.notices, *plan.review.doubts(), *[f"`{plan.name}` is there already."] * plan.is_repeat)
    except GravDepthError as error:
        return replace(_of(found, problem=str(error)), operation=operation)
    method = str(plan.recipe.settings["method"])
    return replace(_of(found), operation=operation, result=plan.name, method=method, notices=notices)


def _of(found: Findings, problem: str | None = None) -> Inspection:
    inputs = found.inputs
    return Inspection(
        inputs=tuple(
            {"role": i.role, "name": i.name, "dims": list(map(str, i.dims)), "units": i.units, "reason": i.reason}
            for i in inputs
        ),
        assumptions=found.assumptions,
        rejected=tuple(
            {"role": i.role, "name": name, "reason": why} for i in inputs for name, why in i.rejected.items()
        ),
        problem=problem,
        conventions=found.conventions,
        casts=_told_apart(found.casts) if found.casts else None,
    )


def _told_apart(casts: Casts) -> str:
    by = [f"`{casts.link.key}`"] if casts.link else [f"`{key.key}`" for key in casts.keys]
    by += ["the turns of the track"] * bool(casts.turns)
    return f"along `{casts.dim}`" + f", told apart by {', '.join(by)}" * bool(by)
