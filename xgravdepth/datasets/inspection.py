"""Says what would be used, and why."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from xgravdepth.cf.inputs import Input, assumptions_of
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.sources import find_either
from xgravdepth.datasets.groups import for_groups
from xgravdepth.datasets.plan import make_plan
from xgravdepth.datasets.reports import GroupReports, Report
from xgravdepth.errors import GravDepthError, NotFoundError
from xgravdepth.options import EitherSource, Inspect


@dataclass(frozen=True, repr=False)
class Inspection(Report):
    """What `inspect` found. Print it, or read its fields."""

    operation: str | None = None
    """add_depth or add_pressure, whichever the dataset calls for."""
    result: str | None = None
    """The name that the result would get."""
    method: str | None = None
    inputs: tuple[dict[str, Any], ...] = ()
    """The role, name, dims, units and reason of each, the source first."""
    assumptions: tuple[str, ...] = ()
    rejected: tuple[dict[str, str], ...] = ()
    """The role, name and reason of each candidate that was passed over."""
    notices: tuple[str, ...] = ()
    problem: str | None = None
    """Why the dataset cannot be converted as it is."""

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
        for given in self.inputs:
            name = f"{given['name']} ({', '.join(given['dims'])})" if given["dims"] else given["name"]
            rows.append((given["role"], f"{name} in {given['units'] or 'no units'}: {given['reason']}"))
        rows += [("assumed", text) for text in self.assumptions]
        rows += [("rejected", f"{other['name']} as {other['role']}: {other['reason']}") for other in self.rejected]
        rows += [("note", text) for text in self.notices]
        return rows + ([("problem", self.problem)] if self.problem else [])

    def to_dict(self) -> dict[str, Any]:
        fields = {key: list(value) if isinstance(value, tuple) else value for key, value in vars(self).items()}
        return {"source": self.source, "units": self.units, "latitude": self.latitude} | fields


def inspect_groups(scopes: Sequence[Scope], options: Inspect) -> GroupReports[Inspection]:
    try:
        return GroupReports(for_groups(scopes, options.group, lambda scope: _inspect(scope, options)))
    except GravDepthError as error:
        return GroupReports({scopes[0].path: Inspection(problem=str(error))})


def _inspect(scope: Scope, options: Inspect) -> Inspection:
    either = EitherSource(**{key: getattr(options, key) for key in vars(EitherSource())})
    try:
        source = find_either(scope, either)
    except NotFoundError:
        raise
    except GravDepthError as error:
        return Inspection(problem=str(error))
    converts_pressure = source.role == "pressure" or ("formula" in source.settings and options.depth is None)
    operation = "add_depth" if converts_pressure else "add_pressure"
    try:
        plan = make_plan(operation, scope, options)
    except GravDepthError as error:
        return Inspection(operation, problem=str(error), **_facts([source]))
    notices = (*plan.notices, *[f"`{plan.name}` is there already."] * plan.is_repeat)
    return Inspection(
        operation, plan.name, plan.recipe.settings["method"], notices=notices, **_facts(plan.recipe.inputs)
    )


def _facts(inputs: Sequence[Input]) -> dict[str, Any]:
    inputs = list({given.role: given for given in inputs}.values())
    return {
        "inputs": tuple(
            {
                "role": i.role,
                "name": str(i.name),
                "dims": list(map(str, i.values.dims)),
                "units": i.units,
                "reason": i.reason,
            }
            for i in inputs
        ),
        "assumptions": assumptions_of(inputs),
        "rejected": tuple(
            {"role": given.role, "name": str(name), "reason": reason}
            for given in inputs
            for name, reason in given.rejected.items()
        ),
    }
